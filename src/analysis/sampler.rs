//! Random states to start from. The seed is fixed, so they are the same on every run.
//!
//! Nothing is assumed about a model's units. States are drawn about the likely size of each unknown, which is learnt
//! from the model's start and its trajectory, and some lie many orders of magnitude away from that.

use super::linear_algebra::{Combination, is_total};
use super::vector_field::{PhasePoint, VectorField};
use crate::graph::Family;
use crate::solve::vector::{dot, largest};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// How many orders of magnitude a state may lie from its likely size: at most, and in the commoner cases where all
/// states move together and where each moves by itself.
const MOST_DECADES: f64 = 12.0;
const DECADES_TOGETHER: f64 = 1.5;
const DECADES_APART: f64 = 3.0;
/// How far an unknown lies from the rest of its state: half the greatest logarithm of the ratio. The first is the
/// usual.
const SPREADS: [f64; 3] = [0.5, 1.0, 3.0];
/// A state's size is kept below this share of the ceiling, and each of its unknowns below so many times that. This
/// leaves Newton's method room to overshoot.
const SHARE_OF_CEILING: f64 = 0.02;
const MOST_OVER_STATE: f64 = 10.0;
/// The weights of switches that clearly mix both sides.
const MIXED_WEIGHTS: std::ops::Range<f64> = 0.1..0.9;
/// The chances that a state takes its sizes from a known equilibrium, that it is alike in all patches, and that a patch
/// of a patchwork is copied from some other patch.
const CHANCE_NEAR_KNOWN: f64 = 0.4;
const CHANCE_ALIKE: f64 = 0.25;
const CHANCE_OF_OTHER_PATCH: f64 = 0.3;

pub struct Sampler {
    rng: Xoshiro256PlusPlus,
    family: Family,
    /// What each place counts for in a total.
    weights: Vec<f64>,
    /// A likely size for each state, or 0 while none is known.
    known: Vec<f64>,
    typical: f64,
    ceiling: f64,
}

impl Sampler {
    pub fn new(field: &VectorField) -> Self {
        Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(1),
            family: field.graph.family,
            weights: field.data.weights.clone(),
            known: field.data.start.chunks(field.places()).map(largest).collect(),
            typical: field.typical(),
            ceiling: field.ceiling(),
        }
    }

    /// Starts one of many independent streams of states.
    pub fn choose_stream(&mut self, stream: u64) {
        self.rng = Xoshiro256PlusPlus::seed_from_u64(1 + stream);
    }

    fn places(&self) -> usize {
        self.weights.len()
    }

    /// Takes the likely size of each state from some unknowns, if it is present in them.
    pub fn learn(&mut self, unknowns: &[f64]) {
        let places = self.places();
        for (known, amounts) in self.known.iter_mut().zip(unknowns.chunks(places)) {
            if largest(amounts).is_normal() {
                *known = largest(amounts);
            }
        }
    }

    /// A likely size for each unknown.
    pub fn sizes(&self) -> Vec<f64> {
        let size = |&known: &f64| if known > 0.0 && self.family != Family::Sites { known } else { self.typical };
        self.known.iter().flat_map(|known| vec![size(known); self.places()]).collect()
    }

    /// The same, but a state that has never been seen takes the size of any that has. The largest may be unrelated.
    fn borrowed_sizes(&mut self) -> Vec<f64> {
        let mut sizes = self.sizes();
        let seen: Vec<f64> = self.known.iter().copied().filter(|&known| known > 0.0).collect();
        if self.family != Family::Sites && seen.len() > 1 {
            for (of_state, &known) in sizes.chunks_mut(self.places()).zip(&self.known) {
                if known == 0.0 {
                    of_state.fill(seen[self.rng.random_range(0..seen.len())]);
                }
            }
        }
        sizes
    }

    /// A state with everything present, and counts about `magnitude` times their likely size.
    pub fn inside(&mut self, magnitude: f64) -> Vec<f64> {
        let state = self.scattered(&self.sizes(), magnitude, 0.0, SPREADS[0]);
        self.normalised(state)
    }

    /// The same with each state at an order of magnitude of its own.
    pub fn uneven(&mut self, magnitude: f64) -> Vec<f64> {
        let state = self.scattered(&self.sizes(), magnitude, MOST_DECADES, SPREADS[0]);
        self.normalised(state)
    }

    /// Sets some weights of switches between their two sides.
    pub fn mix(&mut self, weights: &mut [f64]) {
        weights.fill_with(|| self.rng.random_range(MIXED_WEIGHTS));
    }

    /// A factor within so many orders of magnitude of 1.
    fn factor_within(&mut self, decades: f64) -> f64 {
        10f64.powf(decades * self.rng.random_range(-1.0..1.0))
    }

    fn any_of<'p>(&mut self, points: &[&'p PhasePoint]) -> &'p PhasePoint {
        points[self.rng.random_range(0..points.len())]
    }

    /// Each state is up to so many `decades` off the `magnitude`, and each unknown off its state by the `spread`.
    fn scattered(&mut self, sizes: &[f64], magnitude: f64, decades: f64, spread: f64) -> Vec<f64> {
        let most = SHARE_OF_CEILING * self.ceiling;
        let mut state = Vec::with_capacity(sizes.len());
        for of_state in sizes.chunks(self.places()) {
            let factor = magnitude * self.factor_within(decades);
            for size in of_state {
                // What would be too great is folded back to an ordinary size.
                let size = if factor * size > most { most * self.rng.random::<f64>() } else { factor * size };
                let jitter = (spread * self.rng.random_range(-2.0..2.0f64)).exp();
                state.push((size * jitter).min(MOST_OVER_STATE * most));
            }
        }
        state
    }

    /// In a model of sites, makes the fractions at each place sum to 1.
    fn normalised(&self, mut state: Vec<f64>) -> Vec<f64> {
        if self.family != Family::Sites {
            return state;
        }
        for (place, &weight) in self.weights.iter().enumerate() {
            let sum: f64 = state[place..].iter().step_by(self.places()).sum();
            let factor = if weight > 0.0 && sum > 0.0 { 1.0 / sum } else { 0.0 };
            for value in state[place..].iter_mut().step_by(self.places()) {
                *value *= factor;
            }
        }
        state
    }

    /// Any state: of any size, often alike in all patches, and often with some states or single unknowns absent. It is
    /// sometimes near one of the equilibria `found`, and it has the totals that are `conserved`, where that is easy.
    pub fn anywhere(&mut self, field: &VectorField, conserved: &[Combination], found: &[&PhasePoint]) -> Vec<f64> {
        let mut sizes = self.borrowed_sizes();
        if !found.is_empty() && self.family != Family::Sites && self.rng.random_bool(CHANCE_NEAR_KNOWN) {
            for (size, &value) in sizes.iter_mut().zip(&self.any_of(found).values) {
                if value > 0.0 {
                    *size = value;
                }
            }
        }

        let (together, apart) = match self.rng.random_range(0..10) {
            0..5 => (DECADES_TOGETHER, 0.0),
            5..7 => (MOST_DECADES, 0.0),
            7..9 => (0.0, DECADES_APART),
            _ => (0.0, MOST_DECADES),
        };
        let magnitude = self.factor_within(together);
        let spread = SPREADS[self.rng.random_range(0..SPREADS.len())];
        let mut state = self.scattered(&sizes, magnitude, apart, spread);
        self.simplify(&mut state);
        let mut state = self.normalised(state);

        for total in conserved.iter().filter(|law| is_total(law)) {
            let factor = dot(total, &field.data.start) / dot(total, &state);
            for (value, &coefficient) in state.iter_mut().zip(total) {
                if coefficient > 0.0 && factor.is_finite() {
                    *value *= factor;
                }
            }
        }
        state
    }

    /// One time in five, takes away single unknowns, and two times in five whole states. May make the patches alike
    /// too.
    fn simplify(&mut self, state: &mut [f64]) {
        let is_alike = self.rng.random_bool(CHANCE_ALIKE);
        let kind = self.rng.random_range(0..5);
        let absence = self.rng.random::<f64>();
        for values in state.chunks_mut(self.places()) {
            if kind == 0 {
                for value in values.iter_mut() {
                    *value *= f64::from(!self.rng.random_bool(absence));
                }
            } else if kind <= 2 && self.rng.random_bool(absence) {
                values.fill(0.0);
            }
            if is_alike {
                values.fill(values[0]);
            }
        }
    }

    /// So many unknowns between two of those `found`, where a saddle between two attractors would be.
    pub fn between(&mut self, found: &[&PhasePoint], size: usize) -> Vec<f64> {
        let one = &self.any_of(found).values[..size];
        let other = &self.any_of(found).values[..size];
        // The saddle may lie many orders of magnitude below one of them.
        let share = if self.rng.random_bool(0.5) {
            self.rng.random::<f64>()
        } else {
            10f64.powf(-MOST_DECADES * self.rng.random::<f64>())
        };
        one.iter().zip(other).map(|(a, b)| (1.0 - share) * a + share * b).collect()
    }

    /// A state in which each patch is as some patch is in one of those `found`. Weakly linked patches rest in any such
    /// mixture, and patches that are alike in any order.
    pub fn patchwork(&mut self, field: &VectorField, found: &[&PhasePoint]) -> PhasePoint {
        let places = field.places();
        let first = self.any_of(found);
        let mut point = first.clone();
        let is_shuffle = self.rng.random_bool(0.5);
        let switch_columns = field.switch_columns();
        for place in 0..places {
            let donor = if is_shuffle { first } else { self.any_of(found) };
            let is_moved = is_shuffle || self.rng.random_bool(CHANCE_OF_OTHER_PATCH);
            let from = if is_moved { self.rng.random_range(0..places) } else { place };
            if self.weights[place] == 0.0 || self.weights[from] == 0.0 {
                continue;
            }
            for column in (place..point.values.len()).step_by(places) {
                let source = column - place + from;
                if column < field.size() {
                    point.values[column] = donor.values[source];
                } else if switch_columns.contains(&column) && switch_columns.contains(&source) {
                    point.turn_off(column);
                    point.values[column] = donor.values[source];
                    if donor.slides(source) {
                        point.slide(column);
                    }
                }
            }
        }
        point
    }

    /// Half the time, puts switches on any side or on their thresholds, whatever the state.
    pub fn shuffle_sides(&mut self, field: &VectorField, point: &mut PhasePoint) {
        let columns = field.switch_columns();
        if columns.is_empty() || self.rng.random_bool(0.5) {
            return;
        }
        let is_alike = self.rng.random_bool(0.5);
        let mut choice = 0;
        for column in columns {
            if column.is_multiple_of(field.places()) || !is_alike {
                choice = self.rng.random_range(0..4);
            }
            match choice {
                0 => point.turn_off(column),
                1 => point.turn_on(column),
                2 => point.slide_evenly(column),
                _ => {}
            }
        }
    }
}
