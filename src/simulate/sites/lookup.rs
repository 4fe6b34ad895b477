//! Bounds on a rate of one kernel sum, kept for each short stretch of that sum.

use crate::expr::{Interval, Program};
use crate::graph::Symbol;

const STRETCHES: usize = 1024;

#[derive(Clone)]
pub struct Lookup {
    low: f64,
    width: f64,
    per_width: f64,
    /// Each covers its own stretch and the next, and is found when it is first wanted.
    bounds: Vec<Option<Interval>>,
}

impl Lookup {
    pub fn new(sums: Interval) -> Option<Self> {
        let width = (sums.high - sums.low) / STRETCHES as f64;
        width.is_normal().then(|| Self { low: sums.low, width, per_width: 1.0 / width, bounds: vec![None; STRETCHES] })
    }

    /// None if the range of the sum is wider than a stretch.
    #[inline(always)]
    pub fn bound(&mut self, sum: Interval, rate: &mut Program<Symbol>) -> Option<Interval> {
        let index = ((sum.low - self.low) * self.per_width) as u32;
        let low = self.low + f64::from(index) * self.width;
        let covered = Interval::new(low, low + 2.0 * self.width);
        let kept = self
            .bounds
            .get_mut(index as usize)
            .filter(|_| covered.low <= sum.low && sum.high <= covered.high && !sum.maybe_nan)?;
        Some(*kept.get_or_insert_with(|| rate.bound(|_| covered)))
    }
}
