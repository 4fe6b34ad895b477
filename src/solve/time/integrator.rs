//! The integrator's state, and the course of one step.
//!
//! A step is tried, and tried again shorter, until its estimated error is within the tolerance. No step passes over a
//! jump or a pulse in time, and one that crosses a threshold of the state is cut short there. So the right-hand side is
//! smooth within each step, as the estimate of the error needs, and after a jump the methods start afresh.

use super::attempt::WorstError;
use super::control::ErrorControl;
use super::dynamics::{DenseOutput, Dynamics, TimedState};
use super::forcing::Forcing;
use super::methods::MethodPair;
use super::negative::NegativeAmounts;
use super::progress::ProgressCounters;
use super::rhs::Rhs;
use super::round_off::RoundOffDetector;
use super::stiffness::StiffnessDetector;
use super::tolerance::Tolerance;
use super::tuning::{LARGE_SYSTEM, accuracy, implicit, step};
use super::underflow::{Underflows, clip};
use crate::error::Result;

/// Steps a system through time. Its time and state are read through [`DenseOutput`].
pub struct Integrator {
    pub(super) methods: MethodPair,
    pub(super) stiffness: StiffnessDetector,
    pub(super) control: ErrorControl,
    forcing: Forcing,
    pub(super) until: f64,

    /// The two ends of the last step.
    pub(super) step_start: f64,
    pub(super) time: f64,
    /// The length that it had before any cut at a threshold.
    pub(super) uncut_step: f64,
    /// The state at its end, if it was cut short at a threshold.
    pub(super) state_at_crossing: Option<Vec<f64>>,
    /// Whether it ended on a jump in time.
    pub(super) is_at_jump: bool,
    /// The length to try next. None at a fresh start.
    pub(super) next_step: Option<f64>,
    /// Steps since the last fresh start, by which the measurements of the tails are spaced.
    pub(super) steps_since_start: usize,

    pub(super) progress: ProgressCounters,
    pub(super) underflows: Underflows,
    pub(super) negative_amounts: NegativeAmounts,
    pub(super) round_off: RoundOffDetector,
    /// Evaluations of the right-hand side so far, or their equivalent.
    pub work: f64,
}

/// Where an attempt is to end.
struct StepEnd {
    time: f64,
    /// The last time up to which the right-hand side is smooth: just before the end, if that is a jump.
    smooth_until: f64,
    is_jump: bool,
}

impl Integrator {
    /// Starts at time 0, and will not pass `until`.
    pub fn new(state: Vec<f64>, until: f64, tolerance: Tolerance, forcing: Forcing) -> Self {
        Self {
            methods: MethodPair::new(&state),
            stiffness: StiffnessDetector::default(),
            control: ErrorControl::new(tolerance),
            forcing,
            until,
            step_start: 0.0,
            time: 0.0,
            uncut_step: 0.0,
            state_at_crossing: None,
            is_at_jump: false,
            next_step: None,
            steps_since_start: 0,
            progress: ProgressCounters::default(),
            underflows: Underflows::default(),
            negative_amounts: NegativeAmounts::default(),
            round_off: RoundOffDetector::default(),
            work: 0.0,
        }
    }

    /// Goes on from another state.
    pub fn restart(&mut self, time: f64, state: &[f64]) {
        self.underflows.forget_those_set(&self.control, state);
        self.methods.set_state(state);
        self.state_at_crossing = None;
        self.next_step = None;
        self.step_start = time;
        self.time = time;
    }

    /// Takes one step.
    pub fn step(&mut self, dynamics: &mut dyn Dynamics) -> Result<()> {
        let mut rhs = Rhs::new(dynamics);
        let wanted = self.choose_method(&mut rhs);
        let Some(worst) = self.attempt_until_accepted(&mut rhs, wanted)? else { return Ok(()) };
        self.review_method(rhs.work);

        let crossing = rhs.dynamics.thresholds().and_then(|thresholds| thresholds.first_crossing(self));
        match crossing {
            Some(time) => self.cut_short(time, rhs.work),
            None => self.complete_step(&mut rhs),
        }
        self.work += rhs.work;
        self.review_progress(dynamics, worst)
    }

    /// Gives the worst error of the accepted step, or nothing if the way to the next stop was too short for a step.
    fn attempt_until_accepted(&mut self, rhs: &mut Rhs, wanted: f64) -> Result<Option<WorstError>> {
        let start = self.time;
        let shortest = shortest_step(start);
        let short_with_room = step::ROOM_TO_SHRINK * shortest;
        let mut wanted = wanted.min(self.longest_step(rhs.dynamics).max(short_with_room));
        self.prepare_control(rhs, wanted);

        let mut attempts = 0;
        loop {
            attempts += 1;
            let end = self.choose_end(wanted);
            self.is_at_jump = end.is_jump;
            let is_as_wanted = end.time == start + wanted;
            if !is_as_wanted && end.time - start < shortest {
                self.skip_to(end.time);
                return Ok(None);
            }

            rhs.latest_time = if end.is_jump { end.smooth_until } else { f64::INFINITY };
            let length = if is_as_wanted { wanted } else { end.time - start };
            let is_instant = length <= step::INSTANT * self.until;
            let attempt = self.methods.attempt(rhs, &mut self.control, start, length, is_instant);

            if attempt.is_accepted {
                if let Some(share) = self.undo_if_over_peak(rhs, end.smooth_until.min(end.time)) {
                    wanted = (share * length).max(short_with_room);
                    continue;
                }
                // An explicit step that only a stop has shortened is no reason for the next to be short.
                let was_stopped = length < wanted && !self.methods.is_implicit();
                self.next_step = Some(if was_stopped { attempt.next_step.max(wanted) } else { attempt.next_step });
                self.step_start = start;
                self.time = end.time;
                self.uncut_step = end.time - start;
                return Ok(Some(attempt.worst));
            }

            self.progress.since_review.setbacks += 1;
            wanted = attempt.next_step;
            if self.methods.is_implicit() && (attempts >= implicit::MAX_FAILURES || wanted < shortest) {
                wanted = self.start_afresh(rhs).min(wanted).max(short_with_room);
            } else if length < step::INSTANT * self.until && self.admit_negative_amount(rhs, attempt.worst, length) {
                wanted = length;
            } else if wanted < shortest {
                if !self.make_jumps_cheaper(rhs.dynamics) {
                    return Err(self.explain_stall(rhs.dynamics));
                }
                wanted = short_with_room;
            }
        }
    }

    /// A rate may be on only while the state crosses a narrow band. Where that is not located, nothing warns a long
    /// step of it, and short steps cost a small system next to nothing.
    fn longest_step(&self, dynamics: &mut dyn Dynamics) -> f64 {
        let is_limited = self.forcing.has_unlocated_jumps && self.state().len() <= LARGE_SYSTEM;
        let longest = if is_limited { self.until / step::FEWEST_WITH_UNLOCATED_JUMPS } else { f64::INFINITY };
        longest.min(dynamics.longest_step(self.time, self.state()))
    }

    /// Tells the error control what it has to know before a step of about this `length`.
    fn prepare_control(&mut self, rhs: &mut Rhs, length: f64) {
        self.control.has_unlocated_jumps =
            self.forcing.has_unlocated_jumps || self.forcing.is_sampled || rhs.dynamics.has_unlocated_jumps();
        let state = self.methods.state();
        self.control.update_floors(rhs.dynamics, state);

        let is_due = self.steps_since_start.is_multiple_of(accuracy::STEPS_BETWEEN_TAIL_TESTS);
        self.steps_since_start += 1;
        let may_miss_a_season = self.forcing.depends_on_time && length > accuracy::SEASON * self.until;
        if self.control.is_spatial() && (is_due || state.len() <= LARGE_SYSTEM || may_miss_a_season) {
            // Growth that sets in during the step shows at its end.
            let end = self.until.min(self.time + length);
            let smooth_until = self.forcing.first_jump(self.time, end).map_or(end, f64::next_down);
            self.control.measure_tails(rhs, smooth_until, state, self.until, self.forcing.depends_on_time);
        }
    }

    /// The first of: the `wanted` length, the end of the run, a jump in time, and the peak of a pulse.
    fn choose_end(&mut self, wanted: f64) -> StepEnd {
        let start = self.time;
        let reach = if start + step::STRETCH_TO_END * wanted >= self.until { self.until } else { start + wanted };
        let jump = self.forcing.first_jump(start, reach);
        let smooth_until = jump.map_or(reach, f64::next_down);
        let before_pulses = self.forcing.end_before_pulses(start, smooth_until);
        let time = if before_pulses < smooth_until { before_pulses } else { jump.unwrap_or(reach) };
        StepEnd { time, smooth_until, is_jump: jump == Some(time) }
    }

    /// Moves on with the state as it is, to a time that is too near for a step.
    fn skip_to(&mut self, time: f64) {
        self.step_start = self.time;
        self.time = time;
        self.next_step = None;
        self.leave_implicit();
    }

    /// Takes back an accepted attempt if it has passed over a peak of a rate. Gives the share of it that leads up to
    /// that.
    fn undo_if_over_peak(&mut self, rhs: &mut Rhs, end_time: f64) -> Option<f64> {
        if end_time - self.time < step::TOO_SHORT_FOR_PEAKS * shortest_step(self.time) {
            return None;
        }
        let (before, after) = self.methods.before_and_after();
        let start = TimedState { time: self.time, state: before };
        let end = TimedState { time: end_time, state: after };
        let share = rhs.dynamics.hidden_peak(start, end)?;

        after.copy_from_slice(before);
        self.start_afresh(rhs);
        Some(share.min(step::MOST_UP_TO_PEAK))
    }

    /// Ends the accepted step, which took this `work`, at the crossing of a threshold.
    fn cut_short(&mut self, crossing_time: f64, work: f64) {
        let mut state = self.state().to_vec();
        if crossing_time < self.time {
            self.interpolate_unclipped(crossing_time, &mut state);
            self.is_at_jump = false;
        }
        clip(&self.control, &mut state);
        self.time = crossing_time;
        self.state_at_crossing = Some(state);
        self.progress.threshold_work += work;
        self.progress.since_review.setbacks += 1;
    }

    /// Mends the state at the end of the accepted step, and looks for amounts that have gone astray.
    fn complete_step(&mut self, rhs: &mut Rhs) {
        let (before, after) = self.methods.before_and_after();
        self.control.accept_attempt();
        rhs.dynamics.repair(after);
        self.underflows.hold(&self.control, self.time, before, after);
        self.underflows.review(&self.control, rhs, self.time, after);
        self.negative_amounts.review(&self.control, rhs.dynamics, after);
    }

    /// How many steps like the last it would take to reach the end.
    pub(super) fn steps_left(&self) -> f64 {
        (self.until - self.time) / self.uncut_step
    }

    /// Whether the state at a time in the last step has to be interpolated, or else is the present one.
    pub(super) fn needs_interpolation(&self, time: f64) -> bool {
        let is_present = time >= self.time || self.next_step.is_none();
        !is_present
    }
}

impl DenseOutput for Integrator {
    fn step_start(&self) -> f64 {
        self.step_start
    }

    fn time(&self) -> f64 {
        self.time
    }

    fn state(&self) -> &[f64] {
        self.state_at_crossing.as_deref().unwrap_or(self.methods.state())
    }

    fn interpolate(&self, time: f64, out: &mut [f64]) {
        if self.needs_interpolation(time) {
            self.interpolate_unclipped(time, out);
            clip(&self.control, out);
        } else {
            out.copy_from_slice(self.state());
        }
    }

    fn interpolate_unclipped(&self, time: f64, out: &mut [f64]) {
        let share = (time - self.step_start) / self.uncut_step;
        self.methods.interpolate(share, out);
    }
}

/// The shortest step that can be taken from a time.
pub(super) fn shortest_step(time: f64) -> f64 {
    (step::SHORTEST * time).max(step::SHORTEST_AT_START)
}
