//! Before each step: starting afresh after a jump, and changing method when `stiffness` calls for it.

use super::dynamics::DenseOutput;
use super::integrator::Integrator;
use super::rhs::Rhs;
use super::tuning::{VECTORS, step};
use crate::error::caps;

impl Integrator {
    /// Gets the right method ready, and gives the length of step to try.
    pub(super) fn choose_method(&mut self, rhs: &mut Rhs) -> f64 {
        if let Some(state) = self.state_at_crossing.take() {
            return self.resume_after_crossing(rhs, &state);
        }
        let gives_up_implicit = self.methods.is_implicit() && self.stiffness.implicit_costs_more(self.time);
        match self.next_step {
            Some(length) if !self.is_at_jump && !gives_up_implicit => {
                if self.decides_on_implicit(length) {
                    self.methods.turn_implicit(rhs, self.time);
                }
                length.max(step::LEAST_NEXT * self.time)
            }
            _ => {
                self.steps_since_start = 0;
                self.start_afresh(rhs)
            }
        }
    }

    /// The same from the `state` at a threshold.
    fn resume_after_crossing(&mut self, rhs: &mut Rhs, state: &[f64]) -> f64 {
        let was_implicit = self.methods.is_implicit();
        self.stiffness.forget_stiff_steps();
        self.methods.set_state(state);
        let suggested = self.start_afresh(rhs);

        // The rates have jumped, but the last explicit step is still the best guess.
        let guess = if was_implicit { suggested } else { self.next_step.unwrap_or(suggested) };
        let length = guess.max(step::LEAST_FIRST * self.time);
        let stays_implicit = was_implicit && self.stiffness.stays_implicit_past_crossings();
        if stays_implicit || self.decides_on_implicit(length) {
            self.methods.turn_implicit(rhs, self.time);
        }
        length
    }

    /// Whether implicit steps are to take over now from explicit ones of this `length`.
    fn decides_on_implicit(&mut self, length: f64) -> bool {
        let bytes = 8.0 * VECTORS * self.state().len() as f64;
        !self.methods.is_implicit() && bytes <= caps::MEMORY && self.stiffness.begin_implicit_if_due(self.time, length)
    }

    /// Forgets all earlier slopes, and suggests a first, explicit step.
    pub(super) fn start_afresh(&mut self, rhs: &mut Rhs) -> f64 {
        self.leave_implicit();
        let explicit = &mut self.methods.explicit;
        if let Some(thresholds) = rhs.dynamics.thresholds() {
            thresholds.choose_sides(self.time, &mut explicit.state);
        }
        self.control.start(rhs.dynamics, &explicit.state);
        let suggested = explicit.start(rhs, self.time, &self.control);
        suggested
            .min(step::MOST_FIRST_OF_RUN * self.until)
            .max(step::LEAST_FIRST * self.time)
            .max(step::LEAST_FIRST_OF_RUN * self.until)
    }

    pub(super) fn leave_implicit(&mut self) {
        if self.methods.is_implicit() {
            self.methods.turn_explicit();
            self.stiffness.forget_stiff_steps();
        }
    }

    /// Counts the step just accepted, which took this `work`, toward the choice of method.
    pub(super) fn review_method(&mut self, work: f64) {
        if self.methods.is_implicit() {
            self.stiffness.count_implicit_step(self.time, work);
        } else {
            let steps_left = self.steps_left();
            let step_times_rate = || self.uncut_step * self.methods.explicit.fastest_rate(&self.control);
            self.stiffness.count_explicit_step(steps_left, step_times_rate);
        }
    }
}
