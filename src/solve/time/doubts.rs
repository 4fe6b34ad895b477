//! Watches for the rare cases in which the error control cannot keep its promise, and words the warnings.

use super::control::{Control, Limiter, SMALLEST};
use super::{Dynamics, Slopes};
use crate::expr::brief;

/// Steps that round-off has to limit before an amount far below its peak, or any other, is given an absolute tolerance.
const NOISY_STEPS: usize = 20;
const NOISY_STEPS_NEAR_PEAK: usize = 500;
/// An error below this share of a state's peak is no cause for a warning.
const NEGLIGIBLE: f64 = 1e-9;

#[derive(Default)]
pub struct Doubts {
    /// Amounts that have fallen too low to have digits, each once, with the time.
    lost: Vec<(usize, f64)>,
    is_lost: Vec<bool>,
    /// Amounts that the equations themselves take below zero, with the time.
    negative: Vec<(usize, f64)>,
    /// Recent steps that were limited by an unknown which hardly moved.
    noisy_steps: usize,
    /// The first warning of each kind.
    regrown: Option<String>,
    below_zero: Option<String>,
    noisy: Option<String>,
}

impl Doubts {
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        [&self.regrown, &self.below_zero, &self.noisy].into_iter().flatten().cloned()
    }

    /// Notes the amounts that the last step has taken below their bottom, unless they need no digits there.
    pub fn note_losses(&mut self, control: &Control, time: f64, before: &[f64], after: &[f64]) {
        for group in control.groups.iter().filter(|group| !group.signed) {
            let bottom = group.bottom();
            let fell = |(&before, &after): (&f64, &f64)| (before >= bottom) & (after < bottom);
            let pairs = || before[group.unknowns.clone()].iter().zip(&after[group.unknowns.clone()]);
            // Counting, unlike searching, runs in vector instructions.
            if pairs().map(|pair| usize::from(fell(pair))).sum::<usize>() > 0 {
                for (unknown, _) in group
                    .unknowns
                    .clone()
                    .zip(pairs())
                    .filter(|entry| fell(entry.1) && control.floor(entry.0) <= SMALLEST)
                {
                    self.lose(unknown, time, after.len());
                }
            }
        }
    }

    fn lose(&mut self, unknown: usize, time: f64, size: usize) {
        self.is_lost.resize(size, false);
        if !std::mem::replace(&mut self.is_lost[unknown], true) {
            self.lost.push((unknown, time));
        }
    }

    /// Forgets the loss of whatever an intervention has set.
    pub fn forget_losses(&mut self, was_set: impl Fn(usize) -> bool) {
        let is_lost = &mut self.is_lost;
        self.lost.retain(|&(unknown, _)| {
            is_lost[unknown] = !was_set(unknown);
            is_lost[unknown]
        });
    }

    /// A lost amount that others feed is sound again. One that grows back by itself does so at the wrong time.
    pub fn review_losses(&mut self, control: &Control, slopes: &mut Slopes, time: f64, state: &[f64]) {
        let group = |unknown: usize| &control.groups[control.group_of(unknown)];
        let has_risen = |unknown: usize| state[unknown] > 100.0 * group(unknown).bottom();
        if self.regrown.is_some() || !self.lost.iter().any(|&(unknown, _)| has_risen(unknown)) {
            return;
        }
        let mut without = state.to_vec();
        for &(unknown, _) in &self.lost {
            without[unknown] = 0.0;
        }
        let mut slope = vec![0.0; state.len()];
        let mut inflow = vec![0.0; state.len()];
        slopes.at(time, state, &mut slope);
        slopes.at(time, &without, &mut inflow);
        self.forget_losses(|unknown| {
            has_risen(unknown) && (inflow[unknown] > 0.01 * slope[unknown] || slope[unknown] < 0.0)
        });
        let matters = |unknown: usize| has_risen(unknown) && state[unknown] > NEGLIGIBLE * group(unknown).peak;
        if let Some(&(unknown, since)) = self.lost.iter().find(|lost| matters(lost.0)) {
            self.regrown = Some(format!(
                "warning: near t = {}, {} fell too low to be held in a floating-point number with any digits, and it \
                 has grown back too early by t = {}. A finite population would have died out; if it should not, give \
                 it a trickle of immigrants",
                brief(since),
                slopes.dynamics.describe(unknown),
                brief(time)
            ));
        }
    }

    /// Lets the limiter's state take either sign, if it is at zero and still falling. Tells whether it was.
    pub fn admit_negative(&mut self, control: &mut Control, limiter: Limiter, time: f64) -> bool {
        let index = control.group_of(limiter.unknown);
        let group = &mut control.groups[index];
        let is_pushed_under = !group.signed && limiter.after < 0.0 && limiter.before <= group.bottom();
        if is_pushed_under {
            group.signed = true;
            self.negative.push((limiter.unknown, time));
        }
        is_pushed_under
    }

    pub fn review_signs(&mut self, control: &Control, dynamics: &dyn Dynamics, state: &[f64]) {
        for &(first, since) in &self.negative {
            if self.below_zero.is_some() {
                return;
            }
            let group = &control.groups[control.group_of(first)];
            // A state that has held nothing but round-off has no size of its own to be compared with.
            let largest = control.groups.iter().map(|group| group.peak).fold(0.0, f64::max);
            let least = -(NEGLIGIBLE * group.peak).max(1e-13 * largest);
            if let Some(unknown) = group.unknowns.clone().find(|&unknown| state[unknown] < least) {
                self.below_zero = Some(format!(
                    "warning: the equations take {} below zero from t = {}. A rate such as `A - 1` is negative where \
                     the mean count is under 1; write `max(A - 1, 0)`, or a transition with two reactants",
                    dynamics.describe(unknown),
                    brief(since)
                ));
            }
        }
    }

    /// A slope that is the difference of two large terms is round-off once that difference is small, and then no step
    /// meets a relative tolerance. It shows as short steps that are limited by an unknown which hardly moves. Tells
    /// whether there have been enough of those to suspect it.
    pub fn suspects_noise(&mut self, control: &Control, limiter: Limiter, share_of_run: f64) -> bool {
        let size = limiter.before.abs().max(limiter.after.abs());
        let index = control.group_of(limiter.unknown);
        let largest = control.groups.iter().map(|group| group.peak).fold(0.0, f64::max);
        let group = &control.groups[index];
        // A state may hold nothing but the round-off of much larger ones.
        let crawls = share_of_run < if group.peak < NEGLIGIBLE * largest { 1e-4 } else { 1e-8 };
        let is_far_below = size < 1e-6 * group.peak;
        let is_idle = (limiter.after - limiter.before).abs() < 1e-3 * size;
        if !(limiter.share > 0.02 && is_idle && (is_far_below || crawls)) {
            self.noisy_steps = self.noisy_steps.saturating_sub(1);
            return false;
        }
        self.noisy_steps += 1;
        let is_due = self.noisy_steps >= if is_far_below { NOISY_STEPS } else { NOISY_STEPS_NEAR_PEAK };
        if is_due {
            self.noisy_steps = 0;
        }
        is_due
    }

    /// Gives the limiter's state an absolute tolerance, or a wider one.
    pub fn allow_for_noise(&mut self, control: &mut Control, dynamics: &dyn Dynamics, limiter: Limiter) {
        let size = limiter.before.abs().max(limiter.after.abs());
        let index = control.group_of(limiter.unknown);
        let group = &mut control.groups[index];
        group.noise = 100.0 * group.noise.max(control.relative * size);
        if group.noise > 1e-5 * group.peak {
            let name = dynamics.describe(limiter.unknown);
            self.noisy = Some(format!(
                "warning: the change in {name} is lost in round-off, as that of a small difference of large terms is, \
                 so {name} has few digits or none"
            ));
        }
    }
}
