//! Slopes that are lost in round-off.
//!
//! A slope that is the difference of two large terms is round-off once that difference is small, and then no step meets
//! a relative tolerance. It shows as short steps that are limited by an unknown which hardly moves. But a small value
//! that is held by fast turnover limits the steps in the same way, and its digits may matter later. So such steps only
//! raise a suspicion, which is tested before the unknown's group is given an absolute tolerance.

use super::attempt::WorstError;
use super::control::ErrorControl;
use super::dynamics::{Dynamics, TimedState};
use super::tuning::{NEGLIGIBLE, round_off};

#[derive(Default)]
pub struct RoundOffDetector {
    /// Recent steps that were limited by an unknown which hardly moved.
    suspect_steps: usize,
    /// About the latest group that has been left with few digits.
    pub warning: Option<String>,
}

impl RoundOffDetector {
    /// Counts a step that took this share of the run, and tells whether round-off is now suspected.
    pub fn count_step(&mut self, control: &ErrorControl, worst: WorstError, share_of_run: f64) -> bool {
        let peak = control.group_of(worst.unknown).peak;
        let is_negligible = peak < NEGLIGIBLE * control.greatest_peak();
        let short_step = if is_negligible { round_off::SHORT_STEP_IF_NEGLIGIBLE } else { round_off::SHORT_STEP };
        let is_far_below_peak = worst.size() < round_off::FAR_BELOW_PEAK * peak;
        let is_limiting = worst.ratio > round_off::LIMITING_ERROR;
        let hardly_moves = (worst.after - worst.before).abs() < round_off::HARDLY_MOVES * worst.size();
        let is_suspect = is_limiting && hardly_moves && (is_far_below_peak || share_of_run < short_step);
        if !is_suspect {
            self.suspect_steps = self.suspect_steps.saturating_sub(1);
            return false;
        }

        self.suspect_steps += 1;
        let needed = if is_far_below_peak { round_off::STEPS_FAR_BELOW_PEAK } else { round_off::STEPS_NEAR_PEAK };
        let is_enough = self.suspect_steps >= needed;
        if is_enough {
            self.suspect_steps = 0;
        }
        is_enough
    }

    /// Gives the worst unknown's group an absolute tolerance, or a wider one.
    pub fn widen_tolerance(&mut self, control: &mut ErrorControl, dynamics: &dyn Dynamics, worst: WorstError) {
        let relative_part = control.relative * worst.size();
        let group = control.group_of_mut(worst.unknown);
        group.absolute_tolerance = round_off::WIDENING * group.absolute_tolerance.max(relative_part);
        if group.absolute_tolerance > round_off::WORTH_A_WARNING * group.peak {
            let name = dynamics.describe(worst.unknown);
            self.warning = Some(format!(
                "warning: the change in {name} is lost in round-off, as that of a small difference of large terms is, \
                 so {name} has few digits or none"
            ));
        }
    }
}

/// The test: whether a change in the last digits of the other unknowns moves the worst one, over a `step`, by a fair
/// share of its tolerance.
pub fn shows_round_off(
    control: &ErrorControl,
    dynamics: &mut dyn Dynamics,
    at: TimedState,
    step: f64,
    worst: WorstError,
) -> bool {
    let mut slope = vec![0.0; at.state.len()];
    dynamics.derivative(at.time, at.state, &mut slope);
    let unperturbed = slope[worst.unknown];

    for frequency in round_off::FREQUENCIES {
        let mut state = at.state.to_vec();
        for (unknown, value) in state.iter_mut().enumerate() {
            if unknown != worst.unknown {
                *value *= 1.0 + round_off::PERTURBATION * (frequency * (unknown + 1) as f64).sin();
            }
        }
        dynamics.derivative(at.time, &state, &mut slope);
        let response = (slope[worst.unknown] - unperturbed).abs() * step;
        if response > round_off::TELLING_RESPONSE * control.relative * worst.size() {
            return true;
        }
    }
    false
}
