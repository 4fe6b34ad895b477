//! The vector field with the side that each switch is on, which the equations and the `when` lines share.

use crate::analysis::vector_field::{PhasePoint, SwitchCrossing, VectorField};

/// The equations with each switch kept on its side, until a crossing or a `when` line changes that.
pub struct SidedField {
    pub field: VectorField,
    pub point: PhasePoint,
    /// What cut the last step short.
    pub crossing: Option<SwitchCrossing>,
}

impl SidedField {
    /// Moves to the unknowns that a state starts with, and gives their velocity.
    pub fn velocity(&mut self, time: f64, state: &[f64]) -> Vec<f64> {
        let mut velocity = vec![0.0; self.field.size()];
        self.point.set_unknowns(&state[..velocity.len()]);
        self.field.write_sliding_velocity(time, &mut self.point, &mut velocity);
        velocity
    }
}
