//! What the integrator does when its steps get nowhere: it eases the tolerance with a warning, or says why it stops.

use super::control::Limiter;
use super::{Dynamics, Integrator, LARGE, Slopes};
use crate::Error;
use crate::expr::brief;

/// The loosest that the tolerance may become at jumps which cannot be located.
const LOOSEST: f64 = 1e-4;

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
        let eased = (self.loosest > self.control.asked).then(|| {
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

    /// A solution that chatters across a jump, or a grid whose cells cross one by turns, would take steps as short as
    /// the tolerance for ever. The tolerance gives way just enough for the run to end.
    pub(super) fn watch_progress(&mut self, dynamics: &mut dyn Dynamics, limiter: Limiter) {
        if self.implicit.is_some() || !self.selection.is_stiff() {
            let share_of_run = if self.control.rough { 1.0 } else { self.whole_step / self.until };
            self.doubts.watch_noise(&mut self.control, dynamics, limiter, share_of_run);
        }
        self.progress.steps += 1;
        let Progress { since, steps, setbacks } = self.progress;
        let size = self.state().len();
        if steps < if size > LARGE { 16 } else { 200 } {
            return;
        }
        let steps_needed = steps as f64 * self.until / (self.time() - since);
        let affordable = (4e7 / size as f64).clamp(500.0, 3e5);
        // Crossings often come in a burst, so they are given a good part of the work before it is judged.
        let has_had_its_chance = self.control.rough || self.crossings as f64 > (0.5 * affordable).min(2e4);
        if steps_needed > affordable && 10 * setbacks > steps && has_had_its_chance {
            self.ease(dynamics);
        } else if steps_needed < 0.05 * affordable {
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
