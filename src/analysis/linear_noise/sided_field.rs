//! The vector field with the side that each switch is on, which the equations and the `when` lines share.

use super::passage::{Passage, Viewpoint};
use super::saltation::{Transit, map_covariance, saltation};
use crate::analysis::linear_algebra::{Combination, Matrix};
use crate::analysis::vector_field::{Linearisation, PhasePoint, SlidingMode, SwitchCrossing, VectorField};
use std::ops::Range;

/// The equations with each switch kept on its side, until a crossing or a `when` line changes that.
pub struct SidedField {
    pub field: VectorField,
    pub point: PhasePoint,
    /// What cut the last step short.
    pub crossing: Option<SwitchCrossing>,
    /// The last passage of each threshold, while some runs have yet to make it.
    pub passages: Vec<Passage>,
}

impl SidedField {
    /// Moves to the unknowns that a state starts with, and gives their velocity.
    pub fn velocity(&mut self, time: f64, state: &[f64]) -> Vec<f64> {
        let mut velocity = vec![0.0; self.field.size()];
        self.point.set_unknowns(&state[..velocity.len()]);
        self.field.write_sliding_velocity(time, &mut self.point, &mut velocity);
        velocity
    }

    /// The total of each state.
    pub fn totals(&self) -> Vec<Combination> {
        let total = |unknowns: Range<usize>| {
            let mut total = vec![0.0; self.field.size()];
            total[unknowns].copy_from_slice(&self.field.data.weights);
            total
        };
        self.field.unknowns_by_state().map(total).collect()
    }

    /// Each unknown, less what would push the state off a threshold that holds it. That is undone at once, by the
    /// switch's own transitions.
    pub fn free_parts(&self, linear: &Linearisation) -> Vec<Combination> {
        let all: Vec<usize> = (0..self.field.size()).collect();
        let mut combinations = self.field.stoichiometry.singly(&all);
        if !self.point.sliding.is_empty()
            && let Some(sliding) = SlidingMode::new(linear, &[], &self.point.sliding)
        {
            let responses = linear.changes(&combinations, &self.point.sliding);
            for (combination, response) in combinations.iter_mut().zip(responses) {
                sliding.project(combination, &response.slopes);
            }
        }
        combinations
    }

    /// The passage of the runs through a transit that has just led to this point.
    pub fn passage(&mut self, transit: &Transit, from: &Viewpoint) -> Option<Passage> {
        let linear = self.field.linearise(from.time, &self.point.values);
        Passage::new(transit, from, &jacobian(&linear, &self.free_parts(&linear)), &self.totals())
    }

    /// Makes the covariance jump with a transit of the solution, and keeps its passage for the rows that follow.
    pub fn pass(&mut self, time: f64, transit: &Transit, state: &mut [f64]) {
        let from = Viewpoint { time, covariance: &state[self.field.size()..], ahead: None };
        let passage = self.passage(transit, &from);
        self.passages.retain(|past| past.source != transit.source);
        self.passages.extend(passage);
        map_covariance(&saltation(transit), state);
    }
}

/// The derivatives by the unknowns of how fast their free `parts` change.
pub fn jacobian(linear: &Linearisation, parts: &[Combination]) -> Matrix {
    let all: Vec<usize> = (0..linear.size()).collect();
    Matrix::of_slopes(&linear.changes(parts, &all))
}
