//! One condition: whether it holds, and the first time at which that may change.
//!
//! That time is found by bisection. A stretch is passed over only if interval bounds show that the condition keeps its
//! truth all through it, so even a change that lasts an instant is found. Only where bounds cannot tell, as for an
//! identity, does the search fall back on the ends of short parts of the stretch.

use super::formula::SwitchedFormula;
use super::moment::{Course, Moment};
use super::tuning::{SEARCH_EFFORT, SEARCH_EFFORT_AGAIN, SEARCH_PARTS, SIMULTANEOUS, TIDY_DIGITS};
use crate::expr::Interval;
use crate::graph::{Formula, Graph, StateId, Symbol};
use crate::results::to_digits;
use std::sync::Arc;

#[derive(Clone)]
pub struct Trigger {
    formula: SwitchedFormula,
    pub reads_time: bool,
    /// The states that it reads.
    pub states: Arc<[StateId]>,
    /// When it was last looked at.
    last_look: f64,
    /// What was found then; none for NaN.
    truth: Option<bool>,
    /// Whether that had to be found by plain arithmetic, as bounds could not tell.
    bounds_failed: bool,
    /// Whether the last search used up its effort and found nothing.
    effort_ran_out: bool,
}

struct BisectionBudget {
    /// How many more bounds the search may find at the present spot.
    effort: u32,
    /// With none left, a stretch shorter than this is judged by its end.
    part: f64,
}

impl Trigger {
    pub fn new(graph: &Graph, condition: &Formula) -> Self {
        let condition = graph.resolve(condition);
        let state_in =
            |symbol| if let Symbol::State(state) | Symbol::Global(state) = symbol { Some(state) } else { None };
        Self {
            formula: SwitchedFormula::condition(&condition),
            reads_time: condition.reads(|&symbol| symbol == Symbol::Time),
            states: condition.variables().into_iter().filter_map(state_in).collect(),
            last_look: 0.0,
            truth: Some(false),
            bounds_failed: false,
            effort_ran_out: false,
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
        let held_before = self.holds();
        let by_bounds = self.formula.settle(moment.times(), |state| moment.range(state)).truth();
        self.last_look = moment.time;
        self.bounds_failed = by_bounds.is_none();
        self.truth = by_bounds.or_else(|| truth_of(self.formula.value(moment.time, |state| moment.totals[state])));
        self.holds() && !held_before
    }

    /// Whether it surely keeps its truth at this time, for totals anywhere in these ranges.
    pub fn is_steady_at(&mut self, time: f64, total: impl Fn(StateId) -> Interval) -> bool {
        !self.bounds_failed && self.formula.foresee(time, total).truth() == self.truth
    }

    /// The first time after `from`, up to `to`, at which it has to be looked at again.
    pub fn first_change(&mut self, course: &impl Course, from: f64, to: f64) -> Option<f64> {
        let effort = if self.effort_ran_out { SEARCH_EFFORT_AGAIN } else { SEARCH_EFFORT };
        let mut budget = BisectionBudget { effort, part: (to - from) / SEARCH_PARTS };
        let found = self.search(course, from, to, &mut budget);
        self.effort_ran_out = budget.effort == 0 && found.is_none();

        // The last look has settled all of its own moment.
        let next_moment = self.last_look * (1.0 + 0.5 * SIMULTANEOUS) + f64::MIN_POSITIVE;
        found.map(|time| tidied(time).max(next_moment).min(to))
    }

    /// Halves the range of the times' bit patterns, and so ends on the very number.
    fn search(&mut self, course: &impl Course, from: f64, to: f64, budget: &mut BisectionBudget) -> Option<f64> {
        budget.effort = budget.effort.saturating_sub(1);
        let is_judged_by_end = budget.effort == 0 && to - from < budget.part;
        let times = if is_judged_by_end { Interval::new(to, to) } else { Interval::new(from, to) };
        if self.is_steady(course, times) {
            if to - from >= budget.part {
                // Bounds do work for this condition, so one hard spot should not blind the search to the next.
                budget.effort = SEARCH_EFFORT;
            }
            return None;
        }

        let middle = f64::from_bits(from.to_bits().midpoint(to.to_bits()));
        if middle == from {
            return Some(to);
        }
        self.search(course, from, middle, budget).or_else(|| self.search(course, middle, to, budget))
    }

    /// Whether it keeps its truth over these times.
    fn is_steady(&mut self, course: &impl Course, times: Interval) -> bool {
        let end = Interval::point(times.high);
        if self.bounds_failed {
            // It is steady if bounds still cannot tell at the end, and plain arithmetic gives the same there.
            let mut trial = self.formula.clone();
            return trial.settle(end, |state| course.range(state, end)).truth().is_none()
                && truth_of(trial.value(times.high, |state| course.range(state, end).high)) == self.truth;
        }

        // Bounds that allow a NaN are no reason to stop: the next look finds one that is really there.
        let truth = self.truth;
        let agrees = |bound: Interval| bound.truth_if_defined() == truth;
        if agrees(self.formula.bound(times, course)) {
            return true;
        }
        // The centred bound costs more, and is of no use if the truth has changed by the end.
        agrees(self.formula.bound(end, course)) && agrees(self.formula.centred_bound(times, course))
    }
}

fn truth_of(value: f64) -> Option<bool> {
    (!value.is_nan()).then_some(value != 0.0)
}

/// A tie is met a few doubles early. This gives the short decimal that was meant, if one lies just ahead.
fn tidied(time: f64) -> f64 {
    let decimal = to_digits(time, TIDY_DIGITS);
    let just_ahead = time..=time * (1.0 + 0.25 * SIMULTANEOUS);
    if just_ahead.contains(&decimal) { decimal } else { time }
}
