//! An approximate inverse of I − γJ for stiff spatial equations, in which J is the Jacobian.
//!
//! It splits the equations in two. The reactions at each place are solved for exactly, with one small block of J for
//! each place. Then each state's fastest movement over the grid is, by its kernel's operator.

use super::derived::DerivedField;
use super::equations::PlaceEquations;
use super::lu::{factor, substitute};
use super::operator::has_tail;
use super::operator_set::OperatorId;
use super::pointwise::Slot;
use super::tuning::memory::PRECONDITIONER_SHARE;
use super::tuning::preconditioner::{DIFFERENCE, LEAST_SHARE, LEAST_VALUE};
use super::vector::{add_scaled, largest};
use crate::error::caps;
use crate::graph::StateId;

#[derive(Default)]
pub struct Preconditioner {
    /// Each place's block, as LU factors. Empty if they would take too much memory.
    blocks: Vec<f64>,
    swaps: Vec<usize>,
    movements: Vec<FastMovement>,
}

struct FastMovement {
    state: StateId,
    operator: OperatorId,
    /// The mean number of jumps in a time γ.
    jumps: f64,
    has_tail: bool,
}

/// A small change in one state at every place at once, for finite differences.
struct StatePerturbation<'a> {
    time: f64,
    state: StateId,
    /// By place.
    changes: Vec<f64>,
    /// All the unknowns, without the change and with it.
    before: &'a [f64],
    after: Vec<f64>,
}

impl Preconditioner {
    pub fn new(equations: &mut PlaceEquations, time: f64, unknowns: &[f64], gamma: f64) -> Self {
        let places = equations.layout.places();
        let states = equations.layout.graph.states.len();
        let entries = unknowns.len() * states;
        if 8.0 * entries as f64 > PRECONDITIONER_SHARE * caps::MEMORY {
            return Self::default();
        }

        let mut new = Self { blocks: vec![0.0; entries], swaps: vec![0; unknowns.len()], movements: Vec::new() };
        let mut slopes = vec![0.0; unknowns.len()];
        let mut perturbed_slopes = vec![0.0; unknowns.len()];
        equations.evaluate(time, unknowns, &mut slopes);
        for state in StateId::all(states) {
            // One perturbation gives this state's column of every block.
            let perturbation = StatePerturbation::new(equations, time, unknowns, state);
            perturbation.write_local_slopes(equations, None, &mut perturbed_slopes);
            let column = state.index();
            for (unknown, (after, before)) in perturbed_slopes.iter().zip(&slopes).enumerate() {
                let row = unknown / places;
                let place = unknown % places;
                new.blocks[(place * states + row) * states + column] =
                    f64::from(row == column) - gamma * (after - before) / perturbation.changes[place];
            }
            new.movements.extend(perturbation.fastest_movement(equations, &perturbed_slopes, gamma));
        }

        for (place, (block, swaps)) in
            new.blocks.chunks_mut(states * states).zip(new.swaps.chunks_mut(states)).enumerate()
        {
            let is_factored = equations.layout.is_inside(place) && factor(block, swaps);
            if !is_factored {
                // The identity leaves the place as it is.
                for (index, entry) in block.iter_mut().enumerate() {
                    *entry = f64::from(index / states == index % states);
                }
                factor(block, swaps);
            }
        }
        new
    }

    /// Multiplies a vector by the approximate inverse.
    pub fn apply(&self, equations: &mut PlaceEquations, vector: &mut [f64]) {
        let layout = &equations.layout;
        let states = layout.graph.states.len();
        let mut at_place = vec![0.0; states];
        for (place, (block, swaps)) in self.blocks.chunks(states * states).zip(self.swaps.chunks(states)).enumerate() {
            layout.read_place(vector, place, &mut at_place);
            substitute(block, swaps, &mut at_place);
            layout.write_place(vector, place, &at_place);
        }

        for movement in &self.movements {
            let values = &mut vector[layout.unknowns_of(movement.state)];
            equations.operators.built[movement.operator].resolve(movement.jumps, movement.has_tail, values);
            layout.clear_outside(values);
        }
    }
}

impl<'a> StatePerturbation<'a> {
    fn new(equations: &PlaceEquations, time: f64, unknowns: &'a [f64], state: StateId) -> Self {
        let of_state = equations.layout.unknowns_of(state);
        let values = &unknowns[of_state.clone()];
        let least = (LEAST_SHARE * largest(values)).max(LEAST_VALUE);
        let changes: Vec<f64> = values.iter().map(|value| DIFFERENCE * value.abs().max(least)).collect();
        let mut after = unknowns.to_vec();
        add_scaled(&mut after[of_state], 1.0, &changes);
        Self { time, state, changes, before: unknowns, after }
    }

    /// Of the integrals that read the state, the one that adds most to its slope, if that makes over one jump in a time
    /// γ.
    fn fastest_movement(&self, equations: &mut PlaceEquations, slopes: &[f64], gamma: f64) -> Option<FastMovement> {
        let of_state = equations.layout.unknowns_of(self.state);
        let mut fastest: Option<FastMovement> = None;
        let mut slopes_without = Vec::new();
        for index in 0..equations.derived.len() {
            let Some(integral) = equations.derived[index].as_integral() else { continue };
            if !integral.integrand.reads(Slot::Unknown(self.state)) {
                continue;
            }
            let operator = integral.operator;
            slopes_without.resize(slopes.len(), 0.0);
            self.write_local_slopes(equations, Some(index), &mut slopes_without);

            let responses = of_state.clone().map(|unknown| slopes[unknown] - slopes_without[unknown]);
            let rates = responses.zip(&self.changes).map(|(response, change)| response / change);
            let jumps = gamma * rates.sum::<f64>() / self.changes.len() as f64;
            if jumps > fastest.as_ref().map_or(1.0, |movement| movement.jumps) {
                let has_tail = has_tail(&self.before[of_state.clone()]);
                fastest = Some(FastMovement { state: self.state, operator, jumps, has_tail });
            }
        }
        fastest
    }

    /// The slopes after the change, if each integral answered only to the place's own change. The derived field that is
    /// `held` does not answer at all. The equations have to have been evaluated last without the change.
    fn write_local_slopes(&self, equations: &mut PlaceEquations, held: Option<usize>, slopes: &mut [f64]) {
        let places = equations.layout.places();
        let mut perturbed = equations.fields.written_out();
        let mut before = vec![0.0; places];
        let mut after = vec![0.0; places];
        for (index, derived) in equations.derived.iter_mut().enumerate() {
            if held == Some(index) {
                continue;
            }
            match derived {
                DerivedField::Integral(integral) => {
                    integral.integrand.evaluate(equations.fields.values(places, self.time, self.before), &mut before);
                    integral.integrand.evaluate(perturbed.values(places, self.time, &self.after), &mut after);
                    let local_weights = equations.operators.built[integral.operator].local_part(places);
                    for (place, weight) in local_weights.into_iter().enumerate() {
                        perturbed.derived[index][place] += weight * (after[place] - before[place]);
                    }
                }
                DerivedField::Expectation(expectation) => {
                    if expectation.evaluate(perturbed.values(places, self.time, &self.after), &mut after).is_ok() {
                        perturbed.derived[index].copy_from_slice(&after);
                    }
                }
            }
        }
        equations.derivatives.evaluate(perturbed.values(places, self.time, &self.after), slopes);
    }
}
