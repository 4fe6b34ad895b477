//! Unknowns that share a unit, so that the error in one of them can be compared with the size of the others.

use super::dynamics::Dynamics;
use super::tuning::accuracy::TAIL;
use super::tuning::round_off::DIGITS_END;
use super::tuning::underflow::SMALLEST;
use std::ops::Range;

/// One state of a model over all places, or one unknown by itself.
pub struct UnknownGroup {
    pub unknowns: Range<usize>,
    /// Whether its values may have either sign. Otherwise they are amounts.
    pub is_signed: bool,
    /// Whether it has a threshold at 0, where a step that passes it is cut short.
    pub runs_out: bool,
    /// Its largest magnitude at the start of the step.
    pub largest: f64,
    /// The same at the end of the attempt.
    pub largest_attempted: f64,
    /// The same over the run so far.
    pub peak: f64,
    /// An absolute tolerance that round-off in its slopes has made necessary.
    pub absolute_tolerance: f64,
    /// Whether this attempt takes it from nothing to something, which no step does to a relative tolerance.
    pub is_emerging: bool,
}

impl UnknownGroup {
    /// Divides the `size` unknowns of a system into groups, in order.
    pub fn all_of(dynamics: &mut dyn Dynamics, size: usize) -> Vec<Self> {
        let amounts = dynamics.amounts();
        let mut states = dynamics.states().into_iter().filter(|state| !state.is_empty()).peekable();
        let mut groups = Vec::new();
        let mut next = 0;
        while next < size {
            let unknowns = states.next_if(|state| state.start == next).unwrap_or(next..next + 1);
            next = unknowns.end;
            groups.push(Self {
                is_signed: unknowns.start >= amounts,
                runs_out: dynamics.thresholds().is_some_and(|thresholds| thresholds.runs_out(unknowns.start)),
                unknowns,
                largest: 0.0,
                largest_attempted: 0.0,
                peak: 0.0,
                absolute_tolerance: 0.0,
                is_emerging: false,
            });
        }
        groups
    }

    /// Its part of a whole state.
    pub fn values<'a>(&self, state: &'a [f64]) -> &'a [f64] {
        &state[self.unknowns.clone()]
    }

    pub fn values_mut<'a>(&self, state: &'a mut [f64]) -> &'a mut [f64] {
        &mut state[self.unknowns.clone()]
    }

    /// The value below which an amount belongs to its tail.
    pub fn tail_level(&self) -> f64 {
        if self.largest < SMALLEST { 0.0 } else { TAIL * self.largest }
    }

    /// The value below which its amounts have no digits left.
    pub fn underflow_level(&self) -> f64 {
        SMALLEST.max(DIGITS_END * self.absolute_tolerance)
    }
}
