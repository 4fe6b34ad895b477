//! Motion along thresholds: the weights that keep a state on them, and the side that it leaves by.

use super::{CANCELLED, Combination, Equation, Flow, Linearisation, Phase};
use crate::solve::time::vector::add_scaled;

/// How fast the levels of some switches change, each solved for its own weight.
pub struct Sliding {
    /// The weights are their last columns.
    rates: Vec<Equation>,
    /// The combination of the unknowns that each is the change of.
    normals: Vec<Combination>,
    /// Whether the state is pushed back onto each threshold from both sides.
    pub attracts: bool,
}

impl Sliding {
    /// The equations are in some `unknowns`, and then the weights of the `sliding` switches. None if a weight does not
    /// act on its own level.
    pub fn new(linear: &Linearisation, unknowns: &[usize], sliding: &[usize]) -> Option<Self> {
        let normals: Vec<Combination> = sliding.iter().map(|&column| linear.normal(column)).collect();
        Self::of(linear.changes(&normals, &[unknowns, sliding].concat()), normals)
    }

    fn of(mut rates: Vec<Equation>, mut normals: Vec<Combination>) -> Option<Self> {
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
    pub fn eliminate(&self, equation: &mut Equation) {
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
    /// How much faster a switch's level rises when it is on than when it is off. Below 0, its threshold can hold a state.
    pub fn feedback(&self, column: usize) -> f64 {
        self.changes(&[self.normal(column)], &[column])[0].slope(0)
    }

    /// Whether a switch's level is 0, but for this share of its gross size.
    pub fn is_on_threshold(&self, column: usize, share: f64) -> bool {
        self.level(column).value.abs() <= share * self.level(column).gross
    }
}

impl Flow {
    /// How fast some switches' levels change, with the derivatives of that by their weights.
    pub fn level_rates(&mut self, time: f64, values: &[f64], columns: &[usize]) -> Vec<Equation> {
        let linear = self.linearise(time, values);
        let normals: Vec<Combination> = columns.iter().map(|&column| linear.normal(column)).collect();
        let mut rates = linear.changes(&normals, columns);
        for (rate, &column) in rates.iter_mut().zip(columns) {
            if self.switch(column).moves_in_time {
                // A difference backwards does not reach over a jump at which a step ends.
                let earlier = time - (1e-7 * time).max(1e-12);
                let index = column - self.size();
                let drift = (linear.level(column).value - self.levels(earlier, values)[index]) / (time - earlier);
                rate.value += drift;
                rate.gross += drift.abs();
            }
        }
        rates
    }

    /// Sets the sliding weights so that their levels stay as they are.
    pub fn hold(&mut self, time: f64, phase: &mut Phase) {
        // The rates are linear in each weight, but not in several at once.
        let rounds = phase.sliding.len().min(4);
        for _ in 0..rounds {
            let rates = self.level_rates(time, &phase.values, &phase.sliding);
            let Some(sliding) = Sliding::of(rates, vec![Vec::new(); phase.sliding.len()]) else { return };
            if sliding.rates.iter().all(|rate| rate.imbalance() < 4.0 * f64::EPSILON) {
                return;
            }
            for (index, (rate, &column)) in sliding.rates.iter().zip(&phase.sliding).enumerate() {
                let before = phase.values[column];
                let weight = before - rate.value / rate.slopes[index];
                phase.values[column] = match weight {
                    _ if weight.abs() < CANCELLED * before.abs() => 0.0,
                    _ if (weight - 1.0).abs() < 4.0 * f64::EPSILON => 1.0,
                    _ => weight,
                };
            }
        }
    }

    /// The time derivatives while some switches slide, whose weights are brought up to date.
    pub fn sliding_slopes(&mut self, time: f64, phase: &mut Phase, slopes: &mut [f64]) {
        self.hold(time, phase);
        self.slopes(time, &phase.values, slopes);
        for unknown in phase.sliding.iter().filter_map(|&column| self.unknown_at_zero(column)) {
            slopes[unknown] = 0.0;
        }
    }

    /// The unknown that is 0 on a switch's threshold, if the switch tests for its presence.
    pub fn unknown_at_zero(&self, column: usize) -> Option<usize> {
        self.switch(column).presence_of().map(|state| state * self.places() + column % self.places())
    }

    /// Chooses how a state goes on from a switch's threshold: along it if both sides push towards it, and otherwise to
    /// the side that it is carried to. If both sides lead away, or neither, that is the side it is `bound_for`.
    pub fn choose_side(&mut self, time: f64, phase: &mut Phase, column: usize, bound_for: bool) {
        let mut rise = |is_on: bool| {
            phase.set_side(column, is_on);
            self.hold(time, phase);
            let rate = &self.level_rates(time, &phase.values, &[column])[0];
            if rate.imbalance() < CANCELLED { 0.0 } else { rate.value }
        };
        let when_on = rise(true);
        let when_off = rise(false);
        let can_stay_on = when_on >= 0.0;
        let can_stay_off = when_off < 0.0 || (when_off == 0.0 && can_stay_on);
        match (can_stay_on, can_stay_off) {
            (true, true) => phase.set_side(column, bound_for),
            (true, false) => phase.set_side(column, true),
            (false, true) => phase.set_side(column, false),
            (false, false) => phase.slide(column),
        }
        self.hold(time, phase);
    }
}
