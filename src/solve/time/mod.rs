//! Adaptive integration in time. Knows nothing of what the unknowns stand for.
//!
//! Steps are explicit until stability rather than accuracy limits them, and then implicit for as long as that is less
//! work. Implement [`Dynamics`], and call [`Integrator::run`] for rows or [`Integrator::step`] for single steps.

mod control;
mod doubts;
mod dynamics;
mod explicit;
mod forcing;
mod implicit;
mod linear;
mod rows;
mod selection;
#[cfg(test)]
mod tests;
mod trouble;
pub mod vector;

pub use control::shown;
pub use dynamics::{Dynamics, Thresholds};
pub use forcing::{Forcing, furthest_beyond, is_comparison, is_jump, jumps_in};
pub use rows::Events;

use crate::{Result, limits};
use control::{Control, Limiter};
use doubts::Doubts;
use explicit::RungeKutta;
use implicit::Bdf;
use selection::Selection;
use trouble::Progress;

/// The most vectors of unknowns that an integrator holds, for estimates of memory.
pub const VECTORS: f64 = 30.0 + linear::DIRECTIONS as f64;
/// A step of this share of the run may take a state from nothing to a first, inexact value.
const INSTANT: f64 = 1e-7;
/// Failed attempts at one implicit step after which the explicit method takes over, as it must at a kink.
const IMPLICIT_FAILURES: usize = 10;
/// So many steps in a row, each under this share of the time so far, will never reach the end. The deepest trough
/// takes far fewer.
const CREEP: f64 = 1e-8;
const CREEPING_STEPS: usize = 100_000;
/// In a system of more unknowns than this, growth in the tails is measured only every so many steps.
const LARGE: usize = 1000;
const STEPS_BETWEEN_PROBES: usize = 24;

/// An evaluation costs as much as this many more unknowns would.
pub const OVERHEAD: f64 = 20.0;

/// The relative error allowed in one step.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    relative: f64,
    /// How far it may be eased at jumps with no loss of the accuracy that is promised.
    harmless: f64,
}

impl Tolerance {
    pub fn new(relative: f64) -> Self {
        Self { relative, harmless: relative }
    }

    /// The same, but it may be eased by this factor at jumps without a warning.
    pub fn with_slack(self, factor: f64) -> Self {
        Self { harmless: self.relative * factor, ..self }
    }
}

/// The right-hand side as the methods see it.
struct Slopes<'a> {
    dynamics: &'a mut dyn Dynamics,
    /// A step that ends on a jump reads the time as just before it.
    latest: f64,
    /// In evaluations or their equivalent.
    work: f64,
}

impl Slopes<'_> {
    fn at(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        self.work += 1.0;
        self.dynamics.derivative(time.min(self.latest), state, slope);
    }
}

/// Where a step starts, and its length.
#[derive(Clone, Copy)]
struct Span {
    time: f64,
    step: f64,
}

struct Attempt {
    accepted: bool,
    /// The step to try next.
    next: f64,
    limiter: Limiter,
}

pub struct Integrator {
    explicit: RungeKutta,
    /// Present while the steps are implicit.
    implicit: Option<Bdf>,
    selection: Selection,
    control: Control,
    doubts: Doubts,
    forcing: Forcing,
    until: f64,
    /// The two ends of the last step.
    span: [f64; 2],
    /// The length that it had before any cut.
    whole_step: f64,
    /// The state at its end, if it was cut short at a threshold.
    cut: Option<Vec<f64>>,
    /// None at a fresh start.
    next_step: Option<f64>,
    /// Whether the last step ended on a jump in time.
    at_jump: bool,
    progress: Progress,
    tolerance: Tolerance,
    /// The loosest that the relative tolerance has been.
    loosest: f64,
    /// Evaluations that have gone into following thresholds.
    threshold_work: f64,
    idle_crossings: usize,
    /// How often round-off has been suspected while the steps were far too short.
    suspicions: usize,
    /// Steps taken while jumps were not located.
    rough_steps: usize,
    creeping_steps: usize,
    steps_since_probe: usize,
    /// Evaluations of the right-hand side so far, or their equivalent.
    pub work: f64,
}

impl Integrator {
    /// Starts at time 0, and will not pass `until`.
    pub fn new(state: Vec<f64>, until: f64, tolerance: Tolerance, forcing: Forcing) -> Self {
        Self {
            explicit: RungeKutta::new(&state),
            implicit: None,
            selection: Selection::default(),
            control: Control::new(tolerance),
            doubts: Doubts::default(),
            forcing,
            until,
            span: [0.0; 2],
            whole_step: 0.0,
            cut: None,
            next_step: None,
            at_jump: false,
            progress: Progress::default(),
            tolerance,
            loosest: tolerance.relative,
            threshold_work: 0.0,
            idle_crossings: 0,
            suspicions: 0,
            rough_steps: 0,
            creeping_steps: 0,
            steps_since_probe: 0,
            work: 0.0,
        }
    }

    pub fn time(&self) -> f64 {
        self.span[1]
    }

    /// The two ends of the last step.
    pub fn span(&self) -> [f64; 2] {
        self.span
    }

    pub fn state(&self) -> &[f64] {
        match (&self.cut, &self.implicit) {
            (Some(cut), _) => cut,
            (None, Some(implicit)) => implicit.state(),
            (None, None) => &self.explicit.state,
        }
    }

    /// The state at a time within the last step.
    pub fn interpolate(&self, time: f64, out: &mut [f64]) {
        if time >= self.span[1] || self.next_step.is_none() {
            return out.copy_from_slice(self.state());
        }
        self.extend(time, out);
        self.control.clip(out);
    }

    /// The method's own polynomial over the last step, in which an amount that runs out goes on below zero.
    pub fn extend(&self, time: f64, out: &mut [f64]) {
        let share = (time - self.span[0]) / self.whole_step;
        match &self.implicit {
            Some(implicit) => implicit.interpolate(share, out),
            None => self.explicit.interpolate(share, out),
        }
    }

    /// Goes on from another state.
    pub fn restart(&mut self, time: f64, state: &[f64]) {
        let control = &self.control;
        self.doubts
            .forget_losses(|unknown| state[unknown] > 1e100 * control.groups[control.group_of(unknown)].bottom());
        self.explicit.state.copy_from_slice(state);
        self.implicit = None;
        self.cut = None;
        self.next_step = None;
        self.span = [time; 2];
    }

    /// Takes one step.
    pub fn step(&mut self, dynamics: &mut dyn Dynamics) -> Result<()> {
        let mut slopes = Slopes { dynamics, latest: f64::INFINITY, work: 0.0 };
        let wanted = self.choose_method(&mut slopes);
        let Some(limiter) = self.advance(&mut slopes, wanted)? else { return Ok(()) };
        self.review_method(slopes.work);
        self.mend(&mut slopes);
        self.work += slopes.work;
        self.watch_thresholds(dynamics);
        self.watch_progress(dynamics, limiter);
        self.creeping_steps = if self.whole_step < CREEP * self.span[0] { self.creeping_steps + 1 } else { 0 };
        let has_stalled = self.next_step.is_some_and(|step| step < shortest_step(self.span[0]))
            || (self.creeping_steps > 0 && self.creeping_steps.is_multiple_of(CREEPING_STEPS));
        let has_overflowed = self.control.groups.iter().any(|group| group.largest > 1e290);
        if has_overflowed || (has_stalled && !self.at_jump && !self.ease(dynamics)) {
            return Err(self.stalled(dynamics));
        }
        Ok(())
    }

    /// Makes attempts until one is accepted. Gives nothing if the way to the next stop was too short for a step.
    fn advance(&mut self, slopes: &mut Slopes, wanted: f64) -> Result<Option<Limiter>> {
        let time = self.time();
        let shortest = shortest_step(time);
        let mut wanted = wanted.min(self.longest_step(slopes.dynamics).max(100.0 * shortest));
        self.prepare_control(slopes, wanted);
        for failures in 1.. {
            let reach = if time + 1.01 * wanted >= self.until { self.until } else { time + wanted };
            let jump = self.forcing.first_jump(time, reach);
            let smooth_until = jump.map_or(reach, f64::next_down);
            let peak = Some(self.forcing.before_pulses(time, smooth_until)).filter(|&peak| peak < smooth_until);
            let end = peak.or(jump).unwrap_or(reach);
            self.at_jump = jump == Some(end);
            if end - time < shortest && end != time + wanted {
                self.span = [time, end];
                self.next_step = None;
                self.leave_implicit();
                break;
            }
            slopes.latest = if self.at_jump { smooth_until } else { f64::INFINITY };
            let step = if end == time + wanted { wanted } else { end - time };
            let attempt = self.attempt(slopes, Span { time, step });
            if attempt.accepted
                && let Some(share) = self.undo_if_blind(slopes, [time, smooth_until.min(end)])
            {
                wanted = (share * step).max(100.0 * shortest);
                continue;
            }
            if attempt.accepted {
                let cut_short = step < wanted && self.implicit.is_none();
                self.next_step = Some(if cut_short { attempt.next.max(wanted) } else { attempt.next });
                self.span = [time, end];
                self.whole_step = end - time;
                return Ok(Some(attempt.limiter));
            }
            self.progress.setbacks += 1;
            wanted = attempt.next;
            if self.implicit.is_some() && (failures >= IMPLICIT_FAILURES || wanted < shortest) {
                wanted = self.start_afresh(slopes).min(wanted).max(100.0 * shortest);
            } else if step < INSTANT * self.until && self.is_pushed_under(slopes, attempt.limiter, step) {
                wanted = step;
            } else if wanted < shortest {
                if !self.ease(slopes.dynamics) {
                    return Err(self.stalled(slopes.dynamics));
                }
                wanted = 100.0 * shortest;
            }
        }
        Ok(None)
    }

    fn attempt(&mut self, slopes: &mut Slopes, span: Span) -> Attempt {
        self.control.begin(span.time, span.step, self.implicit.is_some());
        match &mut self.implicit {
            Some(implicit) => implicit.attempt(slopes, &mut self.control, span),
            None => self.explicit.attempt(slopes, &mut self.control, span, span.step <= INSTANT * self.until),
        }
    }

    /// Takes back the step just accepted if it has passed over a peak, and gives the share of it that leads up to that.
    fn undo_if_blind(&mut self, slopes: &mut Slopes, times: [f64; 2]) -> Option<f64> {
        if times[1] - times[0] < 1e3 * shortest_step(times[0]) {
            return None;
        }
        let (before, after) = self.implicit.as_mut().map_or_else(|| self.explicit.ends(), Bdf::ends);
        let share = slopes.dynamics.hidden_peak(times, [before, after])?;
        after.copy_from_slice(before);
        self.start_afresh(slopes);
        Some(share.min(0.95))
    }

    fn prepare_control(&mut self, slopes: &mut Slopes, step: f64) {
        self.control.rough = self.forcing.rough || self.forcing.sampled || slopes.dynamics.is_rough();
        let state = self.implicit.as_ref().map_or(&*self.explicit.state, Bdf::state);
        self.control.ask_for_floors(slopes.dynamics, state);
        let is_due = self.steps_since_probe.is_multiple_of(STEPS_BETWEEN_PROBES);
        self.steps_since_probe += 1;
        let may_miss_a_season = self.forcing.timed && step > 0.01 * self.until;
        if self.control.is_spatial() && (is_due || state.len() <= LARGE || may_miss_a_season) {
            // Growth that sets in during the step shows at its end.
            let time = self.time();
            let end = self.until.min(time + step);
            let end = self.forcing.first_jump(time, end).map_or(end, f64::next_down);
            self.control.probe(slopes, end, state, self.until, self.forcing.timed);
        }
    }

    /// Cuts the accepted step short at a threshold, and mends what it has left below zero.
    fn mend(&mut self, slopes: &mut Slopes) {
        let crossing = slopes.dynamics.thresholds().and_then(|thresholds| thresholds.first_crossing(self));
        if let Some(time) = crossing {
            let mut state = self.state().to_vec();
            if time < self.span[1] {
                self.extend(time, &mut state);
                self.at_jump = false;
            }
            self.control.clip(&mut state);
            self.threshold_work += slopes.work;
            self.span[1] = time;
            self.cut = Some(state);
            self.progress.setbacks += 1;
            return;
        }
        let time = self.time();
        let (before, after) = self.implicit.as_mut().map_or_else(|| self.explicit.ends(), Bdf::ends);
        self.control.accept();
        slopes.dynamics.repair(after);
        if self.control.reaches_bottom(after) {
            self.control.bound_below(before, after);
            self.doubts.note_losses(&self.control, time, before, after);
        }
        self.doubts.review_losses(&self.control, slopes, time, after);
        self.doubts.review_signs(&self.control, slopes.dynamics, after);
    }

    /// Switches between the methods if that is due, and gives the step to try.
    fn choose_method(&mut self, slopes: &mut Slopes) -> f64 {
        let time = self.time();
        if let Some(state) = self.cut.take() {
            // The rates have jumped, but the last step is still the best guess.
            let was_implicit = self.implicit.take().is_some();
            let last = if was_implicit { None } else { self.next_step };
            self.selection.forget_stiffness();
            self.explicit.state.copy_from_slice(&state);
            let suggested = self.start_afresh(slopes);
            let step = last.unwrap_or(suggested).max(1e3 * f64::EPSILON * time);
            if (was_implicit && self.selection.outlasts_thresholds()) || self.turns_implicit(step) {
                self.implicit = Some(Bdf::new(slopes, time, &self.explicit.state));
            }
            return step;
        }
        let gives_up = self.implicit.is_some() && self.selection.implicit_costs_more(time);
        let Some(step) = self.next_step.filter(|_| !self.at_jump && !gives_up) else {
            self.steps_since_probe = 0;
            return self.start_afresh(slopes);
        };
        if self.turns_implicit(step) {
            self.implicit = Some(Bdf::new(slopes, time, &self.explicit.state));
        }
        step.max(8.0 * f64::EPSILON * time)
    }

    fn turns_implicit(&mut self, step: f64) -> bool {
        let has_room = 8.0 * VECTORS * self.state().len() as f64 <= limits::MEMORY;
        self.implicit.is_none() && has_room && self.selection.turn_implicit(self.time(), step)
    }

    /// Forgets all earlier slopes, and suggests a first step.
    fn start_afresh(&mut self, slopes: &mut Slopes) -> f64 {
        let time = self.time();
        self.leave_implicit();
        if let Some(thresholds) = slopes.dynamics.thresholds() {
            thresholds.choose_sides(time, &mut self.explicit.state);
        }
        self.control.start(slopes.dynamics, &self.explicit.state);
        let step = self.explicit.start(slopes, time, &self.control);
        step.min(0.05 * self.until).max(1e3 * f64::EPSILON * time).max(1e-20 * self.until)
    }

    /// A rate may be on only while the state crosses a narrow band. Where that is not located, nothing warns a long
    /// step of it, and short steps cost a small system next to nothing.
    fn longest_step(&self, dynamics: &mut dyn Dynamics) -> f64 {
        let is_blind = self.forcing.rough && self.state().len() <= LARGE;
        let longest = if is_blind { self.until / 1000.0 } else { f64::INFINITY };
        longest.min(dynamics.longest_step(self.time(), self.state()))
    }

    fn leave_implicit(&mut self) {
        if let Some(implicit) = self.implicit.take() {
            self.explicit.state.copy_from_slice(implicit.state());
            self.selection.forget_stiffness();
        }
    }

    fn review_method(&mut self, work: f64) {
        let time = self.time();
        if self.implicit.is_some() {
            self.selection.count_implicit_step(time, work);
        } else {
            let steps_left = (self.until - time) / self.whole_step;
            let stiffness = || self.whole_step * self.explicit.fastest_rate(&self.control);
            self.selection.count_explicit_step(steps_left, stiffness);
        }
    }
}

/// The time itself is only known to about this.
fn shortest_step(time: f64) -> f64 {
    (4.0 * f64::EPSILON * time).max(1e-100)
}
