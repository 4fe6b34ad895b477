//! Amounts that the equations themselves take below zero.
//!
//! A negative amount normally counts as an error, so the step is tried again, shorter. Where no step is short enough,
//! the amount's group is allowed either sign from then on, and the user is warned if it becomes clearly negative.

use super::attempt::WorstError;
use super::control::ErrorControl;
use super::dynamics::Dynamics;
use super::tuning::{NEGLIGIBLE, negative};
use crate::expr::brief;

#[derive(Default)]
pub struct NegativeAmounts {
    /// One for each group that has been allowed either sign.
    admitted: Vec<SignChange>,
    /// About the first that became clearly negative.
    pub warning: Option<String>,
}

struct SignChange {
    unknown: usize,
    time: f64,
}

impl NegativeAmounts {
    /// Lets the worst unknown's group take either sign, if it is at zero and still falling. Tells whether it was.
    pub fn admit(&mut self, control: &mut ErrorControl, worst: WorstError, time: f64) -> bool {
        let group = control.group_of_mut(worst.unknown);
        let falls_from_zero = !group.is_signed && worst.after < 0.0 && worst.before <= group.underflow_level();
        if falls_from_zero {
            group.is_signed = true;
            self.admitted.push(SignChange { unknown: worst.unknown, time });
        }
        falls_from_zero
    }

    /// Looks at the state after a step.
    pub fn review(&mut self, control: &ErrorControl, dynamics: &dyn Dynamics, state: &[f64]) {
        if self.warning.is_some() {
            return;
        }
        for change in &self.admitted {
            let group = control.group_of(change.unknown);
            // A group that has held nothing but round-off has no size of its own to be compared with.
            let negligible = (NEGLIGIBLE * group.peak).max(negative::ROUND_OFF * control.greatest_peak());
            if let Some(unknown) = group.unknowns.clone().find(|&unknown| state[unknown] < -negligible) {
                self.warning = Some(format!(
                    "warning: the equations take {} below zero from t = {}. A rate such as `A - 1` is negative where \
                     the mean count is under 1; write `max(A - 1, 0)`, or a transition with two reactants",
                    dynamics.describe(unknown),
                    brief(change.time)
                ));
                return;
            }
        }
    }
}
