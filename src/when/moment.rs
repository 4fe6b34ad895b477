//! What a condition is read against: the states' totals at one time, or over a stretch of time.

use super::tuning::SIMULTANEOUS;
use crate::expr::Interval;
use crate::graph::StateId;

/// The totals at one time.
#[derive(Clone)]
pub struct Moment {
    pub time: f64,
    /// By state.
    pub totals: Vec<f64>,
    /// How far each total may be from its exact value within the moment. It is zero for whole counts.
    pub blur: Vec<f64>,
}

impl Moment {
    pub fn new(states: usize) -> Self {
        Self { time: 0.0, totals: vec![0.0; states], blur: vec![0.0; states] }
    }

    /// The times that count as this one.
    pub(super) fn times(&self) -> Interval {
        Interval::point(self.time).widened(SIMULTANEOUS * self.time)
    }

    /// The values that a total may have in it.
    pub(super) fn range(&self, state: StateId) -> Interval {
        let range = Interval::point(self.totals[state]).widened(self.blur[state]);
        Interval { low: range.low.max(0.0), ..range }
    }

    /// Replaces a total. One that is not a whole count is then uncertain by rounding alone.
    pub(super) fn set_total(&mut self, state: StateId, total: f64) {
        self.totals[state] = total;
        self.blur[state] = if self.blur[state] == 0.0 { 0.0 } else { SIMULTANEOUS * total };
    }
}

/// How the totals may run over a stretch of time.
pub trait Course {
    /// A range that holds a total over these times.
    fn range(&self, state: StateId, times: Interval) -> Interval;

    /// A range that holds its derivative.
    fn slope(&self, state: StateId, times: Interval) -> Interval;
}
