//! The choice between explicit and implicit steps, by the work that each takes for a unit of time.
//!
//! Equations are stiff where stability, and not accuracy, limits the explicit steps. That is detected as in Hairer and
//! Wanner (1996, section IV.2), from the step times the fastest rate. Implicit steps are then tried and their work is
//! counted. If they prove dearer, explicit ones return, and the next trial is put off for longer.

use super::explicit::{EVALUATIONS_PER_STEP, STABILITY_LIMIT};
use super::tuning::stiffness::{self, WARM_UP_STEPS};

pub struct StiffnessDetector {
    /// Recent explicit steps that stability has limited, and how many of them call for implicit ones.
    stiff_steps: usize,
    stiff_steps_needed: usize,
    /// Explicit steps in a row that were too short ever to reach the end, and how many of them call for implicit ones.
    slow_steps: usize,
    slow_steps_needed: usize,
    /// Whether slow steps are why implicit ones were last turned to.
    turned_for_slow_steps: bool,
    /// Work for a unit of time when the explicit steps were given up.
    explicit_cost: f64,
    /// Steps since implicit ones were last turned to. After each comparison of costs it goes back to the warm-up's end.
    steps: usize,
    /// The work of the implicit steps since a time.
    implicit_work: f64,
    counted_since: f64,
}

impl Default for StiffnessDetector {
    fn default() -> Self {
        Self {
            stiff_steps: 0,
            stiff_steps_needed: stiffness::FIRST_STIFF_STEPS,
            slow_steps: 0,
            slow_steps_needed: stiffness::FIRST_SLOW_STEPS,
            turned_for_slow_steps: false,
            explicit_cost: 0.0,
            steps: 0,
            implicit_work: 0.0,
            counted_since: 0.0,
        }
    }
}

impl StiffnessDetector {
    pub fn is_stiff(&self) -> bool {
        self.stiff_steps > 0
    }

    pub fn forget_stiff_steps(&mut self) {
        self.stiff_steps = 0;
    }

    /// `step_times_rate` gives the step times the fastest rate at work. That takes time, so it is not always asked for.
    pub fn count_explicit_step(&mut self, steps_left: f64, step_times_rate: impl FnOnce() -> f64) {
        self.steps += 1;
        self.slow_steps = if steps_left > stiffness::ENDLESS_STEPS_LEFT { self.slow_steps + 1 } else { 0 };

        if steps_left < stiffness::FEW_STEPS_LEFT {
            self.stiff_steps = 0;
        } else if self.is_stiff() || self.steps.is_multiple_of(stiffness::STEPS_BETWEEN_TESTS) {
            if step_times_rate() > stiffness::SHARE_OF_STABILITY * STABILITY_LIMIT {
                self.stiff_steps += 1;
            } else {
                self.stiff_steps = self.stiff_steps.saturating_sub(stiffness::CANCELLED_BY_NONSTIFF_STEP);
            }
        }
    }

    /// Tells whether to go on by implicit steps, in place of explicit ones of this length. If so, their trial begins.
    pub fn begin_implicit_if_due(&mut self, time: f64, step: f64) -> bool {
        let is_too_slow = self.slow_steps >= self.slow_steps_needed;
        if is_too_slow {
            self.slow_steps_needed *= stiffness::SLOW_BACK_OFF;
        }
        let is_due = is_too_slow || self.stiff_steps >= self.stiff_steps_needed;
        if is_due {
            self.slow_steps = 0;
            self.turned_for_slow_steps = is_too_slow;
            self.explicit_cost = EVALUATIONS_PER_STEP / step;
            self.steps = 0;
            self.count_work_from(time);
        }
        is_due
    }

    /// Whether implicit steps go on past a threshold. Unstable explicit ones may be what keeps running into it.
    pub fn stays_implicit_past_crossings(&self) -> bool {
        self.turned_for_slow_steps && self.steps < WARM_UP_STEPS
    }

    pub fn count_implicit_step(&mut self, time: f64, work: f64) {
        self.steps += 1;
        self.implicit_work += work;
        if self.steps == WARM_UP_STEPS {
            self.count_work_from(time);
        }
    }

    /// Compares the two costs if enough implicit steps have been counted, and tells whether to go back to explicit
    /// ones.
    pub fn implicit_costs_more(&mut self, time: f64) -> bool {
        if self.steps < 2 * WARM_UP_STEPS {
            return false;
        }
        let implicit_cost = self.implicit_work / (time - self.counted_since);
        let costs_more = implicit_cost > self.explicit_cost;
        if costs_more {
            self.stiff_steps_needed *= stiffness::STIFF_BACK_OFF;
        }
        self.steps = WARM_UP_STEPS;
        self.count_work_from(time);
        costs_more
    }

    fn count_work_from(&mut self, time: f64) {
        self.implicit_work = 0.0;
        self.counted_since = time;
    }
}
