//! An approximate inverse of I − γJ for stiff spatial equations: the reactions at each place are solved for exactly, and
//! then each state's fastest movement over the grid.

use super::equations::{Equations, Stage};
use super::lu::{factor, substitute};
use super::operator::has_tail;
use super::pointwise::Slot;
use super::vector::largest;
use crate::error::caps;
use crate::graph::StateId;

#[derive(Default)]
pub struct Preconditioner {
    /// Each place's block, factored. Empty if they would take too much memory.
    blocks: Vec<f64>,
    swaps: Vec<usize>,
    movements: Vec<Movement>,
}

struct Movement {
    state: usize,
    operator: usize,
    /// The mean number of jumps in a time γ.
    jumps: f64,
    has_tail: bool,
}

impl Preconditioner {
    pub fn new(equations: &mut Equations, time: f64, unknowns: &[f64], gamma: f64) -> Self {
        let (places, states) = (equations.layout.places(), equations.layout.graph.states.len());
        if 8.0 * (unknowns.len() * states) as f64 > 0.25 * caps::MEMORY {
            return Self::default();
        }
        let (mut blocks, mut swaps, mut movements) =
            (vec![0.0; unknowns.len() * states], vec![0; unknowns.len()], Vec::new());
        let (mut base, mut slopes, mut without) = (unknowns.to_vec(), unknowns.to_vec(), unknowns.to_vec());
        equations.evaluate(time, unknowns, &mut base);
        for state in 0..states {
            let own = state * places..(state + 1) * places;
            let values = &unknowns[own.clone()];
            // Every place is moved at once, so a tail is moved by enough to show beside its neighbours' round-off.
            let least = (1e-4 * largest(values)).max(1e-200);
            let nudges: Vec<f64> = values.iter().map(|value| 1.5e-8 * value.abs().max(least)).collect();
            let mut moved = unknowns.to_vec();
            moved[own.clone()].iter_mut().zip(&nudges).for_each(|(value, nudge)| *value += nudge);
            equations.respond_locally(time, [unknowns, &moved], None, &mut slopes);
            for (index, (after, before)) in slopes.iter().zip(&base).enumerate() {
                let (row, place) = (index / places, index % places);
                blocks[(place * states + row) * states + state] =
                    f64::from(row == state) - gamma * (after - before) / nudges[place];
            }
            let mut fastest: Option<Movement> = None;
            for (stage, operator) in equations.integrals_of(state) {
                equations.respond_locally(time, [unknowns, &moved], Some(stage), &mut without);
                let rates = own.clone().zip(&nudges).map(|(index, nudge)| (slopes[index] - without[index]) / nudge);
                let jumps = gamma * rates.sum::<f64>() / places as f64;
                if jumps > fastest.as_ref().map_or(1.0, |movement| movement.jumps) {
                    fastest = Some(Movement { state, operator, jumps, has_tail: has_tail(values) });
                }
            }
            movements.extend(fastest);
        }
        for (place, (block, swaps)) in blocks.chunks_mut(states * states).zip(swaps.chunks_mut(states)).enumerate() {
            if equations.layout.outside.binary_search(&place).is_ok() || !factor(block, swaps) {
                block.iter_mut().enumerate().for_each(|(index, entry)| *entry = f64::from(index % (states + 1) == 0));
                factor(block, swaps);
            }
        }
        Self { blocks, swaps, movements }
    }

    pub fn apply(&self, equations: &mut Equations, vector: &mut [f64]) {
        let (places, states) = (equations.layout.places(), equations.layout.graph.states.len());
        let mut own = vec![0.0; states];
        for (place, (block, swaps)) in self.blocks.chunks(states * states).zip(self.swaps.chunks(states)).enumerate() {
            own.iter_mut().enumerate().for_each(|(state, value)| *value = vector[state * places + place]);
            substitute(block, swaps, &mut own);
            own.iter().enumerate().for_each(|(state, value)| vector[state * places + place] = *value);
        }
        for &Movement { state, operator, jumps, has_tail } in &self.movements {
            let values = &mut vector[state * places..][..places];
            equations.operators.built[operator].resolve(jumps, has_tail, values);
            equations.layout.outside.iter().for_each(|&place| values[place] = 0.0);
        }
    }
}

impl Equations<'_> {
    /// The stage and operator of each integral of a state.
    fn integrals_of(&self, state: usize) -> Vec<(usize, usize)> {
        let of_state = |(index, stage): (usize, &Stage)| match stage {
            Stage::Integral { operator, integrand, .. } if integrand.reads(Slot::Unknown(StateId::new(state))) => {
                Some((index, *operator))
            }
            _ => None,
        };
        self.stages.iter().enumerate().filter_map(of_state).collect()
    }

    /// The slopes after a small move from the unknowns last evaluated, if each integral answered only to the place's
    /// own move. The stage that is `held` does not answer at all.
    fn respond_locally(&mut self, time: f64, [from, to]: [&[f64]; 2], held: Option<usize>, slopes: &mut [f64]) {
        let (places, mut inputs) = (self.layout.places(), self.inputs.written_out());
        let (mut before, mut after) = (vec![0.0; places], vec![0.0; places]);
        for (index, stage) in self.stages.iter_mut().enumerate().filter(|own| Some(own.0) != held) {
            match stage {
                Stage::Integral { operator, integrand, .. } => {
                    integrand.evaluate(self.inputs.values(places, time, from), &mut before);
                    integrand.evaluate(inputs.values(places, time, to), &mut after);
                    for (place, part) in self.operators.built[*operator].local_part(places).into_iter().enumerate() {
                        inputs.derived[index][place] += part * (after[place] - before[place]);
                    }
                }
                Stage::Expectation(averaged) => {
                    if averaged.evaluate(inputs.values(places, time, to), &mut after).is_ok() {
                        inputs.derived[index].copy_from_slice(&after);
                    }
                }
            }
        }
        self.derivatives.evaluate(inputs.values(places, time, to), slopes);
    }
}
