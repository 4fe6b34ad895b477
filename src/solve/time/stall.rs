//! Finds out why no step can be taken.

use super::dynamics::{DenseOutput, Dynamics};
use super::error::IntegrationError;
use super::integrator::Integrator;
use super::tuning::stall::{AHEAD_OF_RUN, AHEAD_OF_TIME, EXPLOSIVE_GROWTH, HUGE, NEAR_PEAK};
use crate::error::Error;

impl Integrator {
    /// The most telling reason: a blow-up, a fault that the system can name, or else just the unknown that changes
    /// fastest.
    pub(super) fn explain_stall(&self, dynamics: &mut dyn Dynamics) -> Error {
        let time = self.time;
        let state = self.state();
        let mut slope = vec![0.0; state.len()];
        dynamics.derivative(time, state, &mut slope);
        let sizes = self.control.sizes(state);
        let biggest = index_of_greatest(state.len(), |unknown| state[unknown].abs());
        let fastest = index_of_greatest(state.len(), |unknown| (slope[unknown] / sizes[unknown]).abs());

        if state[biggest] > HUGE {
            return IntegrationError::BlowUp { unknown: dynamics.describe(biggest), time }.into();
        }
        let is_near_peak = state[fastest] > 0.0 && state[fastest] >= NEAR_PEAK * self.control.group_of(fastest).peak;
        let growth = time * slope[fastest] / state[fastest];
        if is_near_peak && (EXPLOSIVE_GROWTH..f64::INFINITY).contains(&growth) {
            return IntegrationError::BlowUp { unknown: dynamics.describe(fastest), time }.into();
        }

        let just_after = time + (AHEAD_OF_TIME * time).max(AHEAD_OF_RUN * self.until);
        for moment in [time, just_after] {
            if let Err(fault) = dynamics.check(moment, state) {
                return fault;
            }
        }
        if let Some(failure) = dynamics.failure() {
            return failure;
        }
        IntegrationError::UndefinedSlope { unknown: dynamics.describe(fastest), time }.into()
    }
}

fn index_of_greatest(count: usize, value: impl Fn(usize) -> f64) -> usize {
    (0..count).max_by(|&a, &b| value(a).total_cmp(&value(b))).unwrap_or(0)
}
