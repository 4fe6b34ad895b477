//! What the integrator asks of a system of equations, and what it shows the system of a step.
//!
//! Here a `state` is the whole vector of unknowns at one time, and a `slope` is its time derivative.

use super::tuning::OVERHEAD;
use crate::error::{Error, Result};
use std::ops::Range;

/// A system of ordinary differential equations. Only the first two methods are needed.
pub trait Dynamics {
    /// Writes the time derivative. A value that is not finite makes the step shrink.
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]);

    /// What an unknown is called in a message, such as "A in patch 2".
    fn describe(&self, unknown: usize) -> String;

    /// How many of the unknowns, from the first, are amounts, which are never negative. The rest have either sign.
    fn amounts(&self) -> usize {
        usize::MAX
    }

    /// The ranges of amounts that are one species or stage over many places, in order. Any other unknown stands alone.
    fn states(&self) -> Vec<Range<usize>> {
        Vec::new()
    }

    /// Whether the second half of the unknowns loses just what the first half gains. [`Self::derivative`] may then be
    /// asked for the first half alone.
    fn is_exchange(&self) -> bool {
        false
    }

    /// What one evaluation of so many unknowns costs, in evaluations of one plain unknown.
    fn cost(&self, unknowns: usize) -> f64 {
        unknowns as f64 + OVERHEAD
    }

    /// Whether [`Self::floors`] has anything to say.
    fn has_floors(&self) -> bool {
        false
    }

    /// Before each step, replaces zeros by the size below which an unknown needs no digits of its own.
    fn floors(&mut self, _state: &[f64], _floors: &mut [f64]) {}

    /// Is told that values down to `depth` times a state's largest may matter. Gives the share of the largest below
    /// which the slopes will be round-off all the same, or 0 if there is none.
    fn keep_digits(&mut self, _depth: f64) -> f64 {
        0.0
    }

    /// The longest step that passes over nothing which the error estimate could miss.
    fn longest_step(&mut self, _time: f64, _state: &[f64]) -> f64 {
        f64::INFINITY
    }

    /// The share of the way between two states at which the derivative has a peak too narrow for a step to see, if any.
    fn hidden_peak(&mut self, _start: TimedState, _end: TimedState) -> Option<f64> {
        None
    }

    /// Whether the derivative has jumps with the state that nothing locates.
    fn has_unlocated_jumps(&self) -> bool {
        false
    }

    /// Mends errors no larger than the tolerance, such as shares that do not sum to 1, after a step or for a row.
    fn repair(&mut self, _state: &mut [f64]) {}

    /// Fails if the model is at fault in this state, as it is when a rate is negative.
    fn check(&mut self, _time: f64, _state: &[f64]) -> Result<()> {
        Ok(())
    }

    /// Why a derivative was not finite, if that is known. It is asked for when no step can be taken.
    fn failure(&mut self) -> Option<Error> {
        None
    }

    /// Gets [`Self::precondition`] ready. Both are called only when a large system is stiff.
    fn prepare_preconditioner(&mut self, _time: f64, _state: &[f64], _factor: f64) {}

    /// Multiplies by some approximation to the inverse of I − `factor`·Jacobian.
    fn precondition(&mut self, _vector: &mut [f64]) {}

    /// The thresholds of the state at which the derivative jumps, if the system follows them itself.
    fn thresholds(&mut self) -> Option<&mut dyn Thresholds> {
        None
    }
}

/// Thresholds whose sides are held during a step, so that the derivative stays smooth.
pub trait Thresholds {
    /// Takes the sides anew at a fresh start. An amount that has just run out is set to exactly 0.
    fn choose_sides(&mut self, time: f64, state: &mut [f64]);

    /// The first time in the last step at which the sides no longer hold.
    fn first_crossing(&mut self, step: &dyn DenseOutput) -> Option<f64>;

    /// Whether an amount has a threshold at 0, so that a step may pass below it and be cut short there.
    fn runs_out(&self, unknown: usize) -> bool;

    /// The evaluations, or their equivalent, that locating crossings and sliding have taken since this was last asked.
    fn take_work(&mut self) -> f64 {
        0.0
    }

    /// Stops locating the thresholds that can be left to short steps. Tells whether there were any.
    fn stop_locating(&mut self) -> bool;
}

/// The solution as a continuous function of time over the last step.
pub trait DenseOutput {
    /// The time at which the step began.
    fn step_start(&self) -> f64;

    /// The time that it has reached.
    fn time(&self) -> f64;

    /// The state at that time.
    fn state(&self) -> &[f64];

    /// Writes the state at a time within the step. No amount is below zero.
    fn interpolate(&self, time: f64, out: &mut [f64]);

    /// Writes the value of the method's own polynomial, in which an amount that runs out goes on below zero.
    fn interpolate_unclipped(&self, time: f64, out: &mut [f64]);
}

/// A state with its time.
#[derive(Clone, Copy)]
pub struct TimedState<'a> {
    pub time: f64,
    pub state: &'a [f64],
}
