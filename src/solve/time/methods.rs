//! The two methods behind one face. The state is held by whichever is in use.

use super::attempt::Attempt;
use super::control::ErrorControl;
use super::explicit::RungeKutta;
use super::implicit::Bdf;
use super::rhs::Rhs;

pub struct MethodPair {
    pub explicit: RungeKutta,
    /// Present while the steps are implicit.
    implicit: Option<Bdf>,
}

impl MethodPair {
    pub fn new(state: &[f64]) -> Self {
        Self { explicit: RungeKutta::new(state), implicit: None }
    }

    pub fn is_implicit(&self) -> bool {
        self.implicit.is_some()
    }

    pub fn state(&self) -> &[f64] {
        match &self.implicit {
            Some(implicit) => implicit.state(),
            None => &self.explicit.state,
        }
    }

    /// Hands a new state to the explicit method.
    pub fn set_state(&mut self, state: &[f64]) {
        self.implicit = None;
        self.explicit.state.copy_from_slice(state);
    }

    /// Hands the explicit method's state to the implicit one.
    pub fn turn_implicit(&mut self, rhs: &mut Rhs, time: f64) {
        self.implicit = Some(Bdf::new(rhs, time, &self.explicit.state));
    }

    /// Hands it back.
    pub fn turn_explicit(&mut self) {
        if let Some(implicit) = self.implicit.take() {
            self.explicit.state.copy_from_slice(implicit.state());
        }
    }

    /// Tries a `step` from `time`. For `is_instant` see [`RungeKutta::attempt`].
    pub fn attempt(
        &mut self,
        rhs: &mut Rhs,
        control: &mut ErrorControl,
        time: f64,
        step: f64,
        is_instant: bool,
    ) -> Attempt {
        control.begin_attempt(time, step, self.is_implicit());
        match &mut self.implicit {
            Some(implicit) => implicit.attempt(rhs, control, time, step),
            None => self.explicit.attempt(rhs, control, time, step, is_instant),
        }
    }

    /// The states at the two ends of the step just accepted.
    pub fn before_and_after(&mut self) -> (&[f64], &mut [f64]) {
        match &mut self.implicit {
            Some(implicit) => implicit.before_and_after(),
            None => self.explicit.before_and_after(),
        }
    }

    /// Writes the state at a `share` of the way through the step just accepted.
    pub fn interpolate(&self, share: f64, out: &mut [f64]) {
        match &self.implicit {
            Some(implicit) => implicit.interpolate(share, out),
            None => self.explicit.interpolate(share, out),
        }
    }
}
