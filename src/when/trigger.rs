//! One condition: whether it holds, and the first time at which that may change.

use super::switches::Switched;
use super::{Course, Moment, SIMULTANEOUS};
use crate::expr::Interval;
use crate::graph::{Formula, Graph, StateId, Symbol};
use std::sync::Arc;

/// The bounds to spend on one spot where a condition is in doubt. A crossing takes about a hundred. They run out on
/// an identity, such as `sin(t)^2 + cos(t)^2 > 1`.
const EFFORT: u32 = 1000;
/// The same where they ran out in the last search, and so will probably do so again.
const EFFORT_AGAIN: u32 = 16;
/// Past that, the stretch is cut into so many parts, each of which is judged by its end.
const PARTS: f64 = 64.0;

#[derive(Clone)]
pub struct Trigger {
    formula: Switched,
    pub reads_time: bool,
    /// The states that it reads.
    pub states: Arc<[StateId]>,
    /// When it was last looked at, and what was found: none for NaN.
    looked: f64,
    truth: Option<bool>,
    /// Whether that had to be found by plain arithmetic, as bounds could not tell.
    is_opaque: bool,
    ran_out: bool,
}

/// What is left of one search's effort, and the length of a part.
struct Search {
    effort: u32,
    part: f64,
}

impl Trigger {
    pub fn new(graph: &Graph, condition: &Formula) -> Self {
        let condition = graph.resolve(condition);
        let state_in =
            |symbol| if let Symbol::State(state) | Symbol::Global(state) = symbol { Some(state) } else { None };
        Self {
            formula: Switched::condition(&condition),
            reads_time: condition.reads(|&symbol| symbol == Symbol::Time),
            states: condition.variables().into_iter().filter_map(state_in).collect(),
            looked: 0.0,
            truth: Some(false),
            is_opaque: false,
            ran_out: false,
        }
    }

    pub fn holds(&self) -> bool {
        self.truth == Some(true)
    }

    pub fn is_undefined(&self) -> bool {
        self.truth.is_none()
    }

    /// Reads the condition, and tells whether it has turned true.
    pub fn look(&mut self, moment: &Moment) -> bool {
        let held = self.holds();
        let sure = self.formula.settle(moment.times(), |state| moment.range(state)).truth();
        self.looked = moment.time;
        self.is_opaque = sure.is_none();
        self.truth = sure.or_else(|| truth_of(self.formula.value(moment.time, |state| moment.totals[state])));
        self.holds() && !held
    }

    /// Whether it surely keeps its truth at this time, for totals anywhere in these ranges.
    pub fn is_steady_at(&mut self, time: f64, total: impl Fn(StateId) -> Interval) -> bool {
        !self.is_opaque && self.formula.foresee(time, total).truth() == self.truth
    }

    /// The first time after `from`, up to `to`, at which it has to be looked at again.
    pub fn first_change(&mut self, course: &impl Course, from: f64, to: f64) -> Option<f64> {
        let effort = if self.ran_out { EFFORT_AGAIN } else { EFFORT };
        let mut search = Search { effort, part: (to - from) / PARTS };
        let found = self.search(course, from, to, &mut search);
        self.ran_out = search.effort == 0 && found.is_none();
        let found = found?;
        // The last look has settled all of its own moment.
        let next_moment = self.looked * (1.0 + 0.5 * SIMULTANEOUS) + f64::MIN_POSITIVE;
        Some(tidied(found).max(next_moment).min(to))
    }

    /// Halves the range of the times' bit patterns, and so ends on the very number.
    fn search(&mut self, course: &impl Course, from: f64, to: f64, search: &mut Search) -> Option<f64> {
        search.effort = search.effort.saturating_sub(1);
        let is_judged_by_end = search.effort == 0 && to - from < search.part;
        if self.is_steady(course, Interval::new(if is_judged_by_end { to } else { from }, to)) {
            if to - from >= search.part {
                // Bounds do work for this condition, so one hard spot should not blind the search to the next.
                search.effort = EFFORT;
            }
            return None;
        }
        let middle = f64::from_bits(from.to_bits().midpoint(to.to_bits()));
        if middle == from {
            return Some(to);
        }
        self.search(course, from, middle, search).or_else(|| self.search(course, middle, to, search))
    }

    fn is_steady(&mut self, course: &impl Course, times: Interval) -> bool {
        let end = Interval::point(times.high);
        if self.is_opaque {
            let mut trial = self.formula.clone();
            return trial.settle(end, |state| course.range(state, end)).truth().is_none()
                && truth_of(trial.value(times.high, |state| course.range(state, end).high)) == self.truth;
        }
        // Bounds that allow a NaN are no reason to stop: the next look finds one that is really there.
        self.formula.bound(times, course).truth_if_defined() == self.truth
            || (self.formula.bound(end, course).truth_if_defined() == self.truth
                && self.formula.centred_bound(times, course).truth_if_defined() == self.truth)
    }
}

fn truth_of(value: f64) -> Option<bool> {
    (!value.is_nan()).then_some(value != 0.0)
}

/// A tie is met a few doubles early. This gives the short decimal that was meant, if one lies just ahead.
fn tidied(time: f64) -> f64 {
    let decimal = crate::results::to_digits(time, 14);
    if (time..=time * (1.0 + 0.25 * SIMULTANEOUS)).contains(&decimal) { decimal } else { time }
}
