//! Amounts that fall too low for a floating-point number to hold their digits.
//!
//! Such an amount is held just above zero. That is too high, so if it later grows back by itself it does so too early,
//! and the user is warned. If other amounts feed it, what it held does not matter.

use super::allowance::greater;
use super::control::ErrorControl;
use super::rhs::Rhs;
use super::tuning::NEGLIGIBLE;
use super::tuning::underflow::{DECAYED_UNDERSHOOT, DECAYING, FED, HELD, RISEN, SET_ANEW, SMALLEST};
use crate::expr::brief;
use crate::expr::lanes::vectorised;
use crate::solve::vector::{self, PIECE, in_pieces};

/// A total as it is reported: 0 if it is too small to have any digits.
pub fn shown(amount: f64) -> f64 {
    if amount.abs() < SMALLEST { 0.0 } else { amount }
}

/// Raises the amounts that an interpolation has left below zero.
pub fn clip(control: &ErrorControl, state: &mut [f64]) {
    for group in control.groups_of_amounts() {
        for piece in group.values_mut(state).chunks_mut(PIECE) {
            if vector::least(piece) < 0.0 {
                for value in piece {
                    let has_decayed = (*value < 0.0) & (*value > -DECAYED_UNDERSHOOT);
                    *value = if has_decayed { HELD } else { greater(*value, 0.0) };
                }
            }
        }
    }
}

/// The amounts that have lost their digits.
#[derive(Default)]
pub struct Underflows {
    /// Each unknown is listed once.
    listed: Vec<Underflow>,
    /// By unknown.
    is_listed: Vec<bool>,
    /// About the first that grew back too early.
    pub warning: Option<String>,
}

struct Underflow {
    unknown: usize,
    time: f64,
}

impl Underflows {
    /// Mends the amounts after a step, and notes those that have lost their digits in it.
    pub fn hold(&mut self, control: &ErrorControl, time: f64, before: &[f64], after: &mut [f64]) {
        if has_any_without_digits(control, after) {
            bound_below(control, before, after);
            self.list_fallen(control, time, before, after);
        }
    }

    /// Lists the amounts that a step has taken below their group's level, unless they need no digits there.
    fn list_fallen(&mut self, control: &ErrorControl, time: f64, before: &[f64], after: &[f64]) {
        for group in control.groups_of_amounts() {
            let level = group.underflow_level();
            let fell = |before: f64, after: f64| (before >= level) & (after < level);
            // Counting, unlike searching, runs in vector instructions.
            let pairs = group.values(before).iter().zip(group.values(after));
            let fallen: usize = pairs.map(|(&before, &after)| usize::from(fell(before, after))).sum();
            if fallen == 0 {
                continue;
            }

            self.is_listed.resize(after.len(), false);
            for unknown in group.unknowns.clone() {
                let has_lost_digits = fell(before[unknown], after[unknown]) && control.floor(unknown) <= SMALLEST;
                if has_lost_digits && !self.is_listed[unknown] {
                    self.is_listed[unknown] = true;
                    self.listed.push(Underflow { unknown, time });
                }
            }
        }
    }

    /// Forgets the amounts that an intervention has set, given the state after it.
    pub fn forget_those_set(&mut self, control: &ErrorControl, state: &[f64]) {
        self.forget(|unknown| state[unknown] > SET_ANEW * control.group_of(unknown).underflow_level());
    }

    fn forget(&mut self, is_sound: impl Fn(usize) -> bool) {
        self.listed.retain(|underflow| {
            let stays = !is_sound(underflow.unknown);
            self.is_listed[underflow.unknown] = stays;
            stays
        });
    }

    /// Looks at the listed amounts that have risen again. Those that others feed are sound, and the rest get the
    /// warning.
    pub fn review(&mut self, control: &ErrorControl, rhs: &mut Rhs, time: f64, state: &[f64]) {
        let has_risen = |unknown: usize| state[unknown] > RISEN * control.group_of(unknown).underflow_level();
        if self.warning.is_some() || !self.listed.iter().any(|underflow| has_risen(underflow.unknown)) {
            return;
        }

        let mut without_listed = state.to_vec();
        for underflow in &self.listed {
            without_listed[underflow.unknown] = 0.0;
        }
        let mut slope = vec![0.0; state.len()];
        let mut inflow = vec![0.0; state.len()];
        rhs.evaluate(time, state, &mut slope);
        rhs.evaluate(time, &without_listed, &mut inflow);
        self.forget(|unknown| has_risen(unknown) && (inflow[unknown] > FED * slope[unknown] || slope[unknown] < 0.0));

        let matters =
            |unknown: usize| has_risen(unknown) && state[unknown] > NEGLIGIBLE * control.group_of(unknown).peak;
        if let Some(underflow) = self.listed.iter().find(|underflow| matters(underflow.unknown)) {
            self.warning = Some(format!(
                "warning: near t = {}, {} fell too low to be held in a floating-point number with any digits, and it \
                 has grown back too early by t = {}. A finite population would have died out; if it should not, give \
                 it a trickle of immigrants",
                brief(underflow.time),
                rhs.dynamics.describe(underflow.unknown),
                brief(time)
            ));
        }
    }
}

/// Whether any amount is too small to have digits, or is none at all.
fn has_any_without_digits(control: &ErrorControl, state: &[f64]) -> bool {
    control
        .groups_of_amounts()
        .any(|group| group.values(state).chunks(PIECE).any(|piece| vector::least(piece) < group.underflow_level()))
}

/// Holds the amounts that have decayed in a step, and sets to zero those that have run out.
fn bound_below(control: &ErrorControl, before: &[f64], after: &mut [f64]) {
    for group in control.groups_of_amounts() {
        let before = group.values(before);
        in_pieces(group.values_mut(after), PIECE, |start, piece| {
            vectorised(
                #[inline(always)]
                || {
                    for (value, &earlier) in piece.iter_mut().zip(&before[start..]) {
                        let was_decaying = (earlier > 0.0) & (earlier < DECAYING);
                        let least = if was_decaying { HELD } else { 0.0 };
                        *value = if *value < HELD { least } else { *value };
                    }
                },
            );
        });
    }
}
