//! States to start from. They are the same on every run.

use crate::analysis::conservation::Laws;
use crate::analysis::flow::{Flow, Phase};
use crate::graph::Family;
use crate::solve::time::vector::{dot, largest};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// How many orders of magnitude a state may lie from its likely size.
const DECADES: f64 = 12.0;

pub struct Sampler {
    rng: Xoshiro256PlusPlus,
    family: Family,
    weights: Vec<f64>,
    /// A likely size for each state, or 0 while none is known.
    known: Vec<f64>,
    typical: f64,
    ceiling: f64,
}

impl Sampler {
    pub fn new(flow: &Flow) -> Self {
        Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(1),
            family: flow.graph.family,
            weights: flow.setting.weights.clone(),
            known: flow.setting.start.chunks(flow.places()).map(largest).collect(),
            typical: flow.typical(),
            ceiling: flow.ceiling(),
        }
    }

    /// Each turn has its own states.
    pub fn take_turn(&mut self, turn: u64) {
        self.rng = Xoshiro256PlusPlus::seed_from_u64(1 + turn);
    }

    /// Takes the likely size of each state from some unknowns, if it is present in them.
    pub fn learn(&mut self, unknowns: &[f64]) {
        for (known, amounts) in self.known.iter_mut().zip(unknowns.chunks(self.weights.len())) {
            if largest(amounts).is_normal() {
                *known = largest(amounts);
            }
        }
    }

    /// A likely size for each unknown.
    pub fn sizes(&self) -> Vec<f64> {
        let size = |&known: &f64| if known > 0.0 && self.family != Family::Sites { known } else { self.typical };
        self.known.iter().flat_map(|known| vec![size(known); self.weights.len()]).collect()
    }

    /// The same, but a state that has never been seen takes the size of any that has. The largest may be unrelated.
    fn borrowed_sizes(&mut self) -> Vec<f64> {
        let mut sizes = self.sizes();
        let seen: Vec<f64> = self.known.iter().copied().filter(|&known| known > 0.0).collect();
        if self.family != Family::Sites && seen.len() > 1 {
            for (sizes, _) in sizes.chunks_mut(self.weights.len()).zip(&self.known).filter(|own| *own.1 == 0.0) {
                sizes.fill(seen[self.rng.random_range(0..seen.len())]);
            }
        }
        sizes
    }

    /// A state with everything present, and counts about `magnitude` times their likely size.
    pub fn inside(&mut self, magnitude: f64) -> Vec<f64> {
        let state = self.scattered(&self.sizes(), magnitude, 0.0, 0.5);
        self.normalised(state)
    }

    /// The same with each state at an order of magnitude of its own.
    pub fn uneven(&mut self, magnitude: f64) -> Vec<f64> {
        let state = self.scattered(&self.sizes(), magnitude, DECADES, 0.5);
        self.normalised(state)
    }

    /// Sets some weights of switches between their two sides.
    pub fn mix(&mut self, weights: &mut [f64]) {
        weights.fill_with(|| self.rng.random_range(0.1..0.9));
    }

    /// Each state is up to so many `decades` off the `magnitude`, and each unknown off its state by the `spread`.
    fn scattered(&mut self, sizes: &[f64], magnitude: f64, decades: f64, spread: f64) -> Vec<f64> {
        let mut state = Vec::with_capacity(sizes.len());
        for sizes in sizes.chunks(self.weights.len()) {
            let factor = magnitude * 10f64.powf(decades * self.rng.random_range(-1.0..1.0));
            for size in sizes {
                // What would be too great is folded back to an ordinary size.
                let most = 0.02 * self.ceiling;
                let size = if factor * size > most { most * self.rng.random::<f64>() } else { factor * size };
                state.push((size * (spread * self.rng.random_range(-2.0..2.0f64)).exp()).min(10.0 * most));
            }
        }
        state
    }

    fn normalised(&self, mut state: Vec<f64>) -> Vec<f64> {
        let places = self.weights.len();
        for (place, &weight) in self.weights.iter().enumerate().filter(|_| self.family == Family::Sites) {
            let sum: f64 = state[place..].iter().step_by(places).sum();
            let factor = if weight > 0.0 && sum > 0.0 { 1.0 / sum } else { 0.0 };
            for value in state[place..].iter_mut().step_by(places) {
                *value *= factor;
            }
        }
        state
    }

    /// Any state: of any size, often alike in all patches, and often with some states or single unknowns absent.
    /// It is sometimes near one of the equilibria `found`, and it has the totals that are conserved, where that is easy.
    pub fn anywhere(&mut self, flow: &Flow, laws: &Laws, found: &[&Phase]) -> Vec<f64> {
        let mut sizes = self.borrowed_sizes();
        if !found.is_empty() && self.family != Family::Sites && self.rng.random_bool(0.4) {
            let near = found[self.rng.random_range(0..found.len())];
            for (size, &value) in sizes.iter_mut().zip(&near.values).filter(|own| *own.1 > 0.0) {
                *size = value;
            }
        }
        let (together, apart) = match self.rng.random_range(0..10) {
            0..5 => (1.5, 0.0),
            5..7 => (DECADES, 0.0),
            7..9 => (0.0, 3.0),
            _ => (0.0, DECADES),
        };
        let magnitude = 10f64.powf(together * self.rng.random_range(-1.0..1.0));
        let spread = [0.5, 1.0, 3.0][self.rng.random_range(0..3)];
        let mut state = self.scattered(&sizes, magnitude, apart, spread);
        self.thin(&mut state);
        let mut state = self.normalised(state);
        for law in laws.conserved.iter().filter(|law| law.iter().all(|&own| own >= 0.0)) {
            let factor = dot(law, &flow.setting.start) / dot(law, &state);
            for (value, _) in state.iter_mut().zip(law).filter(|own| *own.1 > 0.0 && factor.is_finite()) {
                *value *= factor;
            }
        }
        state
    }

    fn thin(&mut self, state: &mut [f64]) {
        let is_alike = self.rng.random_bool(0.25);
        let kind = self.rng.random_range(0..5);
        let absence = self.rng.random::<f64>();
        for values in state.chunks_mut(self.weights.len()) {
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

    /// A state between two of those `found`, where a saddle between two attractors would be.
    pub fn between(&mut self, found: &[&Phase], size: usize) -> Vec<f64> {
        let [a, b] = [(); 2].map(|()| &found[self.rng.random_range(0..found.len())].values[..size]);
        // The saddle may lie many orders of magnitude below one of them.
        let share = match self.rng.random_bool(0.5) {
            true => self.rng.random::<f64>(),
            false => 10f64.powf(-DECADES * self.rng.random::<f64>()),
        };
        a.iter().zip(b).map(|(a, b)| (1.0 - share) * a + share * b).collect()
    }

    /// A state in which each patch is as some patch is in one of those `found`. Weakly linked patches rest in any such
    /// mixture, and patches that are alike in any order.
    pub fn patchwork(&mut self, flow: &Flow, found: &[&Phase]) -> Phase {
        let places = flow.places();
        let mut phase = found[self.rng.random_range(0..found.len())].clone();
        let first = phase.clone();
        let is_shuffle = self.rng.random_bool(0.5);
        let switch_columns = flow.switch_columns();
        for place in 0..places {
            let donor = if is_shuffle { &first } else { found[self.rng.random_range(0..found.len())] };
            let from = if is_shuffle || self.rng.random_bool(0.3) { self.rng.random_range(0..places) } else { place };
            if self.weights[place] == 0.0 || self.weights[from] == 0.0 {
                continue;
            }
            for column in (place..phase.values.len()).step_by(places) {
                let source = column - place + from;
                if column < flow.size() {
                    phase.values[column] = donor.values[source];
                } else if switch_columns.contains(&column) && switch_columns.contains(&source) {
                    phase.set_side(column, false);
                    phase.values[column] = donor.values[source];
                    if donor.slides(source) {
                        phase.slide(column);
                    }
                }
            }
        }
        phase
    }

    /// Half the time, puts switches on any side or on their thresholds, whatever the state.
    pub fn shuffle_sides(&mut self, flow: &Flow, phase: &mut Phase) {
        let columns = flow.switch_columns();
        if columns.is_empty() || self.rng.random_bool(0.5) {
            return;
        }
        let is_alike = self.rng.random_bool(0.5);
        let mut side = 0;
        for column in columns {
            if column.is_multiple_of(flow.places()) || !is_alike {
                side = self.rng.random_range(0..4);
            }
            match side {
                0 | 1 => phase.set_side(column, side == 1),
                2 => {
                    phase.values[column] = 0.5;
                    phase.slide(column);
                }
                _ => {}
            }
        }
    }
}
