//! Bounds on a rate that reads just one kernel sum, kept for each short stretch of that sum. Looking one up is cheaper
//! than running the rate's program, and settles all candidates but those whose level is very near the rate.

use crate::expr::{Interval, Program};
use crate::graph::Symbol;

const STRETCHES: usize = 1024;

#[derive(Clone)]
pub struct RateTable {
    /// Where the first stretch begins.
    low: f64,
    /// The width of a stretch, and 1 over that.
    width: f64,
    per_width: f64,
    /// Each covers its own stretch and the next, and is found when it is first wanted.
    bounds: Vec<Option<Interval>>,
}

impl RateTable {
    /// None if the range of the sum is empty or endless.
    pub fn new(sums: Interval) -> Option<Self> {
        let width = (sums.high - sums.low) / STRETCHES as f64;
        width.is_normal().then(|| Self { low: sums.low, width, per_width: 1.0 / width, bounds: vec![None; STRETCHES] })
    }

    /// A bound on the rate over a range of the sum. None if that range is wider than an entry covers.
    #[inline(always)]
    pub fn bound(&mut self, sum: Interval, rate: &mut Program<Symbol>) -> Option<Interval> {
        let index = ((sum.low - self.low) * self.per_width) as u32;
        let low = self.low + f64::from(index) * self.width;
        let covered = Interval::new(low, low + 2.0 * self.width);
        let entry = self.bounds.get_mut(index as usize)?;
        let is_covered = covered.low <= sum.low && sum.high <= covered.high && !sum.maybe_nan;
        if is_covered { Some(*entry.get_or_insert_with(|| rate.bound(|_| covered))) } else { None }
    }
}
