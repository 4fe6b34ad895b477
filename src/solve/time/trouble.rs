//! What the integrator does when its steps get nowhere: it eases the tolerance with a warning, or says why it stops.

use super::control::Limiter;
use super::{Dynamics, Integrator, LARGE, OVERHEAD, Slopes};
use crate::Error;
use crate::expr::brief;

/// The loosest that the tolerance may become at jumps which cannot be located.
const LOOSEST: f64 = 1e-4;
/// Steps that reach the end within this many are not put down to round-off.
const BEARABLE_STEPS: f64 = 1000.0;
/// Round-off that no test shows is taken on trust after so many suspicions in a row, with over so many steps to go.
const SUSPICIONS: usize = 100;
const UNBEARABLE_STEPS: f64 = 1e5;
/// The share by which the unknowns are shaken to show it.
const SHAKE: f64 = 1e-15;
/// It goes past what is harmless only once so many steps have been taken across jumps, or fewer in a large system.
const FAIR_CHANCE: f64 = 1e4;
/// Thresholds are given up if following them to the end would take more than so many evaluations of one unknown, which
/// is several seconds. Crossings often come in a burst, so that is judged only once a share of it has been spent.
const THRESHOLD_WORK: f64 = 3e8;
const BURST: f64 = 0.2;
/// So many crossings in a row, besides one for each unknown, that each gain under this share of the time so far, are
/// thresholds that set each other off.
const IDLE_CROSSINGS: usize = 100;
const IDLE: f64 = 1e-7;
/// Where the tolerance has this much slack, short steps across the jumps are as good, and far sooner the cheaper way.
const AMPLE_SLACK: f64 = 100.0;
const SOONER: f64 = 0.1;

/// What has happened since some time.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    since: f64,
    steps: usize,
    /// Rejected attempts, and steps cut short at a threshold.
    pub setbacks: usize,
}

impl Integrator {
    /// What a user should be told of the steps so far.
    pub fn warning(&self) -> Vec<String> {
        let eased = (self.loosest > 1.01 * self.tolerance.harmless).then(|| {
            format!(
                "warning: a rate jumps with the state too often for each jump to be located, so the tolerance was \
                 eased to {} in places. A steep but smooth function in place of the jump is solved more exactly",
                brief(self.loosest)
            )
        });
        eased.into_iter().chain(self.doubts.warnings()).collect()
    }

    /// Whether it is the equations, and not a step that is too long, that take an amount below zero.
    pub(super) fn is_pushed_under(&mut self, slopes: &mut Slopes, limiter: Limiter, step: f64) -> bool {
        if limiter.after >= 0.0 {
            return false;
        }
        let time = self.time();
        let mut state = self.state().to_vec();
        let mut slope = vec![0.0; state.len()];
        state[limiter.unknown] = 0.0;
        slopes.at(time, &state, &mut slope);
        // The push may only be setting in, so that it shows in no slope at the start.
        let is_pushed = slope[limiter.unknown] < 0.0 || step < 1e-14 * self.until;
        is_pushed && self.doubts.admit_negative(&mut self.control, limiter, time)
    }

    /// Stops locating crossings and sliding where that has become dearer than stepping across the jumps.
    pub(super) fn watch_thresholds(&mut self, dynamics: &mut dyn Dynamics) {
        let size = self.state().len();
        let has_slack = self.tolerance.harmless >= AMPLE_SLACK * self.tolerance.relative;
        // Without slack the other way is dear too, and the dearer the more that an evaluation costs.
        let cost = if has_slack { dynamics.cost(size) } else { size as f64 + OVERHEAD };
        let Some(thresholds) = dynamics.thresholds() else { return };
        let work = thresholds.take_work();
        self.work += work;
        self.threshold_work += work;
        let affordable = THRESHOLD_WORK * if has_slack { SOONER } else { 1.0 };
        let spent = self.threshold_work * (cost + 4.0 * OVERHEAD);
        let is_too_dear = spent > BURST * affordable && spent * self.until > affordable * self.time();
        let is_idle = self.cut.is_some() && self.span[1] - self.span[0] < IDLE * self.span[0];
        self.idle_crossings = if is_idle { self.idle_crossings + 1 } else { self.idle_crossings / 2 };
        if (is_too_dear || self.idle_crossings > IDLE_CROSSINGS + size) && thresholds.release() {
            self.control.rough = true;
        }
    }

    /// Gives up the digits of a small value only if round-off really limits the steps. A small value that is held by fast
    /// turnover, or approaches its level, limits them in the same way, and its digits may matter later.
    fn watch_noise(&mut self, dynamics: &mut dyn Dynamics, limiter: Limiter) {
        let steps_left = (self.until - self.time()) / self.whole_step;
        let share_of_run = if self.control.rough { 1.0 } else { self.whole_step / self.until };
        if steps_left < UNBEARABLE_STEPS {
            self.suspicions = 0;
        }
        let may_be_noise = steps_left > BEARABLE_STEPS && (self.implicit.is_some() || !self.selection.is_stiff());
        if !(may_be_noise && self.doubts.suspects_noise(&self.control, limiter, share_of_run)) {
            return;
        }
        self.suspicions += 1;
        if self.suspicions > SUSPICIONS || self.is_shaken_by_round_off(dynamics, limiter) {
            self.doubts.allow_for_noise(&mut self.control, dynamics, limiter);
        }
    }

    /// Whether a change in the last digits of the state moves the limiter over a step by a fair share of its tolerance.
    fn is_shaken_by_round_off(&self, dynamics: &mut dyn Dynamics, limiter: Limiter) -> bool {
        let time = self.span[0].midpoint(self.span[1]);
        let size = limiter.before.abs().max(limiter.after.abs());
        let mut slope = vec![0.0; self.state().len()];
        dynamics.derivative(time, self.state(), &mut slope);
        let plain = slope[limiter.unknown];
        [1.0, 2.3, 3.7].into_iter().any(|pattern: f64| {
            let mut state = self.state().to_vec();
            for (unknown, value) in state.iter_mut().enumerate().filter(|own| own.0 != limiter.unknown) {
                *value *= 1.0 + SHAKE * (pattern * (unknown + 1) as f64).sin();
            }
            dynamics.derivative(time, &state, &mut slope);
            (slope[limiter.unknown] - plain).abs() * self.whole_step > 0.1 * self.control.relative * size
        })
    }

    /// A solution that chatters across a jump, or a grid whose cells cross one by turns, would take steps as short as
    /// the tolerance for ever. The tolerance gives way just enough for the run to end.
    pub(super) fn watch_progress(&mut self, dynamics: &mut dyn Dynamics, limiter: Limiter) {
        self.watch_noise(dynamics, limiter);
        self.progress.steps += 1;
        let Progress { since, steps, setbacks } = self.progress;
        let size = self.state().len();
        if steps < if size > LARGE { 16 } else { 200 } {
            return;
        }
        let steps_needed = steps as f64 * self.until / (self.time() - since);
        let affordable = (4e7 / size as f64).clamp(500.0, 3e5);
        let is_harmless = self.control.relative < 0.99 * self.tolerance.harmless;
        let wanted = if is_harmless { SOONER * affordable } else { affordable };
        let is_eased_too_far = self.control.relative > 1.01 * self.tolerance.harmless;
        self.rough_steps += if self.control.rough { steps } else { 0 };
        // The first steps across jumps are often the shortest, and accuracy is not given up on their account.
        let has_had_its_chance = is_harmless || self.rough_steps as f64 > (0.5 * affordable).min(FAIR_CHANCE);
        if steps_needed > wanted && 10 * setbacks > steps && self.control.rough && has_had_its_chance {
            self.ease(dynamics);
        } else if steps_needed < 0.05 * affordable * if is_eased_too_far { 1.0 } else { SOONER } {
            self.control.relative = (0.1 * self.control.relative).max(self.control.asked);
        }
        self.progress = Progress { since: self.time(), ..Progress::default() };
    }

    /// Makes jumps cheaper to pass, if that can still be done.
    pub(super) fn ease(&mut self, dynamics: &mut dyn Dynamics) -> bool {
        if dynamics.thresholds().is_some_and(|thresholds| thresholds.release()) {
            self.control.rough = true;
            return true;
        }
        let possible = self.control.rough && self.control.relative < 0.99 * LOOSEST;
        if possible {
            self.control.relative *= 10.0;
            self.loosest = self.loosest.max(self.control.relative);
        }
        possible
    }

    /// Why no step can be taken.
    pub(super) fn stalled(&self, dynamics: &mut dyn Dynamics) -> Error {
        let (time, state) = (self.time(), self.state());
        let mut slope = vec![0.0; state.len()];
        dynamics.derivative(time, state, &mut slope);
        let sizes = self.control.sizes(state);
        let speed = |unknown: usize| (slope[unknown] / sizes[unknown]).abs();
        let greatest = |size: &dyn Fn(usize) -> f64| (0..state.len()).max_by(|&a, &b| size(a).total_cmp(&size(b)));
        let biggest = greatest(&|unknown| state[unknown].abs()).unwrap_or(0);
        let fastest = greatest(&speed).unwrap_or(0);
        let is_at_peak = state[fastest] >= 0.5 * self.control.groups[self.control.group_of(fastest)].peak;
        let explodes = is_at_peak
            && state[fastest] > 0.0
            && (1e12..f64::INFINITY).contains(&(time * slope[fastest] / state[fastest]));
        if state[biggest] > 1e100 || explodes {
            let name = dynamics.describe(if state[biggest] > 1e100 { biggest } else { fastest });
            return Error::run(format!("the solution blows up: {name} grows without bound near t = {}", brief(time)));
        }
        let just_after = time + (1e-9 * time).max(1e-12 * self.until);
        if let Err(fault) = dynamics.check(time, state).and_then(|()| dynamics.check(just_after, state)) {
            return fault;
        }
        if let Some(failure) = dynamics.failure() {
            return failure;
        }
        let (name, time) = (dynamics.describe(fastest), brief(time));
        Error::run(format!(
            "the equations cannot be followed past t = {time}: the change in {name} becomes infinite or undefined there"
        ))
    }
}
