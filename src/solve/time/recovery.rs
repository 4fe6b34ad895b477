//! What the integrator does when its steps get nowhere. `progress` lists the causes and their remedies.

use super::attempt::WorstError;
use super::dynamics::{DenseOutput, Dynamics, TimedState};
use super::integrator::{Integrator, shortest_step};
use super::progress::StepsSinceReview;
use super::rhs::Rhs;
use super::round_off::shows_round_off;
use super::tuning::{LARGE_SYSTEM, OVERHEAD, easing, negative, round_off, stall, thresholds};
use crate::error::Result;
use crate::expr::brief;

impl Integrator {
    /// What a user should be told of the steps so far.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.control.loosest > easing::CLEARLY_ABOVE * self.control.requested.harmless {
            warnings.push(format!(
                "warning: a rate jumps with the state too often for each jump to be located, so the tolerance was \
                 eased to {} in places. A steep but smooth function in place of the jump is solved more exactly",
                brief(self.control.loosest)
            ));
        }
        warnings.extend(self.underflows.warning.clone());
        warnings.extend(self.negative_amounts.warning.clone());
        warnings.extend(self.round_off.warning.clone());
        warnings
    }

    /// After an accepted step, applies any remedy that is due. Fails if the run is stuck and none is left.
    pub(super) fn review_progress(&mut self, dynamics: &mut dyn Dynamics, worst: WorstError) -> Result<()> {
        self.review_thresholds(dynamics);
        self.review_round_off(dynamics, worst);
        self.review_tolerance(dynamics);

        let is_tiny = self.uncut_step < stall::TINY_STEP * self.step_start;
        self.progress.tiny_steps = if is_tiny { self.progress.tiny_steps + 1 } else { 0 };
        let has_too_many_tiny = is_tiny && self.progress.tiny_steps.is_multiple_of(stall::MAX_TINY_STEPS);
        let is_next_too_short = self.next_step.is_some_and(|step| step < shortest_step(self.step_start));
        let has_stalled = (is_next_too_short || has_too_many_tiny) && !self.is_at_jump;
        let has_overflowed = self.control.groups.iter().any(|group| group.largest > stall::OVERFLOW);
        if has_overflowed || (has_stalled && !self.make_jumps_cheaper(dynamics)) {
            return Err(self.explain_stall(dynamics));
        }
        Ok(())
    }

    /// Stops locating crossings and sliding where that has become dearer than stepping across the jumps.
    fn review_thresholds(&mut self, dynamics: &mut dyn Dynamics) {
        let size = self.state().len();
        let requested = self.control.requested;
        let has_slack = requested.harmless >= thresholds::AMPLE_SLACK * requested.relative;
        // Without slack the other way is dear too, and the dearer the more that an evaluation costs.
        let evaluation_cost = if has_slack { dynamics.cost(size) } else { size as f64 + OVERHEAD };
        let Some(located) = dynamics.thresholds() else { return };
        let work = located.take_work();
        self.work += work;
        self.progress.threshold_work += work;

        let affordable = thresholds::AFFORDABLE_WORK * if has_slack { thresholds::SHARE_WITH_SLACK } else { 1.0 };
        let spent = self.progress.threshold_work * (evaluation_cost + thresholds::SEARCH_OVERHEAD);
        let is_too_dear = spent > thresholds::BURST * affordable && spent * self.until > affordable * self.time;

        let gain = self.time - self.step_start;
        if self.state_at_crossing.is_some() && gain < thresholds::CHATTERING_STEP * self.step_start {
            self.progress.chattering_crossings += 1;
        } else {
            self.progress.chattering_crossings /= 2;
        }
        let chatters = self.progress.chattering_crossings > thresholds::MAX_CHATTERING_CROSSINGS + size;

        if (is_too_dear || chatters) && located.stop_locating() {
            self.control.has_unlocated_jumps = true;
        }
    }

    /// Gives up the digits of a small value, but only if round-off really limits the steps.
    fn review_round_off(&mut self, dynamics: &mut dyn Dynamics, worst: WorstError) {
        let steps_left = self.steps_left();
        if steps_left < round_off::UNBEARABLE_STEPS_LEFT {
            self.progress.round_off_suspicions = 0;
        }
        let is_limited_by_stability = !self.methods.is_implicit() && self.stiffness.is_stiff();
        let may_be_round_off = steps_left > round_off::BEARABLE_STEPS_LEFT && !is_limited_by_stability;
        if !may_be_round_off {
            return;
        }
        // Among jumps the steps are short anyway, so their length is no evidence.
        let share_of_run = if self.control.has_unlocated_jumps { 1.0 } else { self.uncut_step / self.until };
        if !self.round_off.count_step(&self.control, worst, share_of_run) {
            return;
        }

        self.progress.round_off_suspicions += 1;
        let at = TimedState { time: self.step_start.midpoint(self.time), state: self.state() };
        if self.progress.round_off_suspicions > round_off::MAX_SUSPICIONS
            || shows_round_off(&self.control, dynamics, at, self.uncut_step, worst)
        {
            self.round_off.widen_tolerance(&mut self.control, dynamics, worst);
        }
    }

    /// A solution that chatters across a jump, or a grid whose cells cross one by turns, would take steps as short as
    /// the tolerance for ever. The tolerance gives way just enough for the run to end, and returns when it can.
    fn review_tolerance(&mut self, dynamics: &mut dyn Dynamics) {
        self.progress.since_review.steps += 1;
        let StepsSinceReview { start_time, steps, setbacks } = self.progress.since_review;
        let size = self.state().len();
        let review_steps = if size > LARGE_SYSTEM { easing::REVIEW_STEPS_IF_LARGE } else { easing::REVIEW_STEPS };
        if steps < review_steps {
            return;
        }
        self.progress.since_review = StepsSinceReview { start_time: self.time, steps: 0, setbacks: 0 };
        if self.control.has_unlocated_jumps {
            self.progress.steps_across_jumps += steps;
        }

        // The steps that the whole run would need at the recent pace, and those that it can have.
        let needed = steps as f64 * self.until / (self.time - start_time);
        let affordable =
            (easing::AFFORDABLE_WORK / size as f64).clamp(easing::MIN_AFFORDABLE_STEPS, easing::MAX_AFFORDABLE_STEPS);

        let harmless = self.control.requested.harmless;
        let is_easing_harmless = self.control.relative < easing::CLEARLY_BELOW * harmless;
        let ease_above = if is_easing_harmless { easing::SHARE_IF_HARMLESS * affordable } else { affordable };
        let grace_steps = (easing::GRACE_SHARE * affordable).min(easing::GRACE_STEPS);
        let may_ease = is_easing_harmless || self.progress.steps_across_jumps as f64 > grace_steps;
        let is_held_back_by_jumps = self.control.has_unlocated_jumps && easing::STEPS_PER_SETBACK * setbacks > steps;

        let is_doing_harm = self.control.relative > easing::CLEARLY_ABOVE * harmless;
        let share_afforded = if is_doing_harm { 1.0 } else { easing::SHARE_IF_HARMLESS };
        let tighten_below = easing::SHARE_TO_TIGHTEN * affordable * share_afforded;

        if needed > ease_above && is_held_back_by_jumps && may_ease {
            self.make_jumps_cheaper(dynamics);
        } else if needed < tighten_below {
            self.control.tighten();
        }
    }

    /// Stops locating thresholds, or else eases the tolerance at jumps. Tells whether either could still be done.
    pub(super) fn make_jumps_cheaper(&mut self, dynamics: &mut dyn Dynamics) -> bool {
        if dynamics.thresholds().is_some_and(|thresholds| thresholds.stop_locating()) {
            self.control.has_unlocated_jumps = true;
            return true;
        }
        self.control.has_unlocated_jumps && self.control.ease()
    }

    /// After a rejected step, lets an amount go below zero if it is the equations, and not the length of the step, that
    /// take it there. Tells whether it did.
    pub(super) fn admit_negative_amount(&mut self, rhs: &mut Rhs, worst: WorstError, step: f64) -> bool {
        if worst.after >= 0.0 {
            return false;
        }
        let mut at_zero = self.state().to_vec();
        at_zero[worst.unknown] = 0.0;
        let mut slope = vec![0.0; at_zero.len()];
        rhs.evaluate(self.time, &at_zero, &mut slope);
        // The fall may only be setting in, so that it shows in no slope at the start.
        let is_taken_below = slope[worst.unknown] < 0.0 || step < negative::CONCLUSIVE_STEP * self.until;
        is_taken_below && self.negative_amounts.admit(&mut self.control, worst, self.time)
    }
}
