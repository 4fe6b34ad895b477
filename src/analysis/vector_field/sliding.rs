//! Sliding motion (Filippov 1988): the weights that keep a trajectory on some thresholds, and the side that it leaves
//! by.
//!
//! Where the field on both sides pushes towards a threshold, the trajectory moves along it under that mixture of the
//! two sides which keeps the switch's level at 0.

use super::field::VectorField;
use super::linearisation::Linearisation;
use super::phase_point::PhasePoint;
use super::place_data::unknown_of;
use super::tuning::{
    GREATEST_RELATIVE_DEGREE, LEAST_TIME_DIFFERENCE, MOST_SLIDING_ROUNDS, SETTLED_WEIGHT, TIME_DIFFERENCE,
};
use crate::analysis::linear_algebra::{CANCELLED, Combination, LinearEquation};
use crate::solve::vector::add_scaled;

/// How fast the levels of some switches change, each solved for its own weight.
pub struct SlidingMode {
    /// The weights are their last columns.
    rates: Vec<LinearEquation>,
    /// The combination of the unknowns that each is the change of.
    normals: Vec<Combination>,
    /// Whether the state is pushed back onto each threshold from both sides.
    pub attracts: bool,
}

impl SlidingMode {
    /// The equations are in some `unknowns`, and then the weights of the `sliding` switches. None if a weight does not
    /// act on its own level.
    pub fn new(linear: &Linearisation, unknowns: &[usize], sliding: &[usize]) -> Option<Self> {
        let normals: Vec<Combination> = sliding.iter().map(|&column| linear.normal(column)).collect();
        Self::solved(linear.changes(&normals, &[unknowns, sliding].concat()), normals)
    }

    /// Gauss–Jordan elimination on the columns of the weights.
    fn solved(mut rates: Vec<LinearEquation>, mut normals: Vec<Combination>) -> Option<Self> {
        let mut attracts = true;
        for index in 0..rates.len() {
            let pivot = rates[index].clone();
            let column = pivot.slopes.len() - rates.len() + index;
            if !pivot.slope(column).is_normal() {
                return None;
            }
            attracts &= pivot.slopes[column] < 0.0;
            let pivot_normal = normals[index].clone();
            for (other, (rate, normal)) in rates.iter_mut().zip(&mut normals).enumerate() {
                if other != index && rate.slopes[column] != 0.0 {
                    let multiple = -rate.slopes[column] / pivot.slopes[column];
                    rate.add(multiple, &pivot);
                    add_scaled(normal, multiple, &pivot_normal);
                }
            }
        }
        Some(Self { rates, normals, attracts })
    }

    /// Adds to a combination so much of the levels that the weights no longer act on it. `responses` says how they do.
    pub fn project(&self, combination: &mut [f64], responses: &[f64]) {
        for (index, (rate, normal)) in self.rates.iter().zip(&self.normals).enumerate() {
            let feedback = rate.slopes[rate.slopes.len() - self.rates.len() + index];
            add_scaled(combination, -responses[index] / feedback, normal);
        }
    }

    /// Rewrites an equation in the same columns for weights that follow the unknowns, and drops their columns.
    pub fn eliminate(&self, equation: &mut LinearEquation) {
        let unknowns = equation.slopes.len() - self.rates.len();
        for (column, rate) in (unknowns..).zip(&self.rates) {
            if equation.slopes[column] != 0.0 {
                equation.add(-equation.slopes[column] / rate.slopes[column], rate);
            }
        }
        equation.slopes.truncate(unknowns);
        equation.gross_slopes.truncate(unknowns);
    }
}

impl Linearisation {
    /// How much faster a switch's level rises when it is on than when it is off. Below 0, its threshold can hold a
    /// state.
    pub fn feedback(&self, column: usize) -> f64 {
        self.changes(&[self.normal(column)], &[column])[0].slope(0)
    }

    /// The same for a switch that may act on its level only through other unknowns: its effect on the first derivative
    /// of the level that it has any on, while the other `sliding` switches hold theirs.
    pub fn indirect_feedback(&self, column: usize, sliding: &[usize]) -> f64 {
        let size = self.size();
        let all: Vec<usize> = (0..size).collect();
        let free = [&all[..], &[column]].concat();
        let others: Vec<usize> = sliding.iter().copied().filter(|&other| other != column).collect();
        let Some(held) = SlidingMode::new(self, &free, &others) else { return 0.0 };
        let mut velocity = self.changes(&self.stoichiometry.singly(&all), &[free.clone(), others].concat());
        for part in &mut velocity {
            held.eliminate(part);
        }

        let mut derivative = self.level_equation(column, &free);
        for _ in 0..size.min(GREATEST_RELATIVE_DEGREE) {
            let mut next = LinearEquation::zero(free.len());
            for (unknown, part) in velocity.iter().enumerate() {
                if derivative.slope(unknown) != 0.0 {
                    next.add(derivative.slope(unknown), part);
                }
            }
            if next.slope(size) != 0.0 {
                return next.slope(size);
            }
            derivative = next;
        }
        0.0
    }

    /// Whether a switch's level is 0, but for this share of its gross size.
    pub fn is_on_threshold(&self, column: usize, share: f64) -> bool {
        self.level(column).value.abs() <= share * self.level(column).gross
    }
}

impl VectorField {
    /// How fast some switches' levels change, with the derivatives of that by their weights.
    pub fn level_rates(&mut self, time: f64, values: &[f64], columns: &[usize]) -> Vec<LinearEquation> {
        let linear = self.linearise(time, values);
        let normals: Vec<Combination> = columns.iter().map(|&column| linear.normal(column)).collect();
        let mut rates = linear.changes(&normals, columns);
        for (rate, &column) in rates.iter_mut().zip(columns) {
            if self.switch(column).moves_in_time {
                // A difference backwards does not reach over a jump at which a step ends.
                let earlier = time - (TIME_DIFFERENCE * time).max(LEAST_TIME_DIFFERENCE);
                let index = column - self.size();
                let drift = (linear.level(column).value - self.levels(earlier, values)[index]) / (time - earlier);
                rate.value += drift;
                rate.gross += drift.abs();
            }
        }
        rates
    }

    /// Sets the sliding weights so that their levels stay as they are.
    pub fn update_weights(&mut self, time: f64, point: &mut PhasePoint) {
        // The rates are linear in each weight, but not in several at once.
        let rounds = point.sliding.len().min(MOST_SLIDING_ROUNDS);
        for _ in 0..rounds {
            let rates = self.level_rates(time, &point.values, &point.sliding);
            let Some(sliding) = SlidingMode::solved(rates, vec![Vec::new(); point.sliding.len()]) else { return };
            if sliding.rates.iter().all(|rate| rate.imbalance() < SETTLED_WEIGHT) {
                return;
            }
            for (index, (rate, &column)) in sliding.rates.iter().zip(&point.sliding).enumerate() {
                let before = point.values[column];
                let weight = before - rate.value / rate.slopes[index];
                point.values[column] = if weight.abs() < CANCELLED * before.abs() {
                    0.0
                } else if (weight - 1.0).abs() < SETTLED_WEIGHT {
                    1.0
                } else {
                    weight
                };
            }
        }
    }

    /// The time derivatives while some switches slide, whose weights are brought up to date.
    pub fn write_sliding_velocity(&mut self, time: f64, point: &mut PhasePoint, velocity: &mut [f64]) {
        self.update_weights(time, point);
        self.write_velocity(time, &point.values, velocity);
        for unknown in point.sliding.iter().filter_map(|&column| self.unknown_at_zero(column)) {
            velocity[unknown] = 0.0;
        }
    }

    /// The unknown that is 0 on a switch's threshold, if the switch tests for its presence.
    pub fn unknown_at_zero(&self, column: usize) -> Option<usize> {
        self.switch(column).presence_of().map(|state| unknown_of(state, column % self.places(), self.places()))
    }

    /// How fast a switch's level rises once the sliding weights are brought up to date, or 0 if that is round-off.
    fn rise_of_level(&mut self, time: f64, point: &mut PhasePoint, column: usize) -> f64 {
        self.update_weights(time, point);
        let rate = &self.level_rates(time, &point.values, &[column])[0];
        if rate.imbalance() < CANCELLED { 0.0 } else { rate.value }
    }

    /// Chooses how a state goes on from a switch's threshold: along it if both sides push towards it, and otherwise to
    /// the side that it is carried to. If both sides lead away, or neither, the switch is on if it `prefers_on`.
    pub fn choose_side(&mut self, time: f64, point: &mut PhasePoint, column: usize, prefers_on: bool) {
        point.turn_on(column);
        let when_on = self.rise_of_level(time, point, column);
        point.turn_off(column);
        let when_off = self.rise_of_level(time, point, column);

        let can_stay_on = when_on >= 0.0;
        let can_stay_off = when_off < 0.0 || (when_off == 0.0 && can_stay_on);
        match (can_stay_on, can_stay_off) {
            (true, true) => point.set_side(column, prefers_on),
            (true, false) => point.turn_on(column),
            (false, true) => point.turn_off(column),
            (false, false) => point.slide(column),
        }
        self.update_weights(time, point);
    }
}
