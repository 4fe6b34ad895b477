//! The point about which an implicit step linearises the equations.

use super::control::ErrorControl;

/// Newton's present guess at the state at the end of a step.
pub struct NewtonIterate<'a> {
    pub time: f64,
    pub state: &'a [f64],
    pub slope: &'a [f64],
    /// The state at the start of the step.
    pub before: &'a [f64],
    pub control: &'a ErrorControl,
}

impl NewtonIterate<'_> {
    /// The size of each unknown over the step.
    pub fn sizes(&self) -> Vec<f64> {
        let mut sizes = self.control.sizes(self.state);
        for (size, before) in sizes.iter_mut().zip(self.before) {
            *size = size.max(before.abs());
        }
        sizes
    }
}
