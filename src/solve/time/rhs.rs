//! The right-hand side as the two methods call it during one step.

use super::dynamics::Dynamics;

/// Counts the evaluations of a system, and keeps them on the near side of a jump in time.
pub struct Rhs<'a> {
    pub dynamics: &'a mut dyn Dynamics,
    /// The latest time that the system is shown. A step that ends on a jump reads the time as just before it.
    pub latest_time: f64,
    /// In evaluations or their equivalent.
    pub work: f64,
}

impl<'a> Rhs<'a> {
    pub fn new(dynamics: &'a mut dyn Dynamics) -> Self {
        Self { dynamics, latest_time: f64::INFINITY, work: 0.0 }
    }

    /// Writes the time derivative.
    pub fn evaluate(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        self.work += 1.0;
        self.dynamics.derivative(time.min(self.latest_time), state, slope);
    }
}
