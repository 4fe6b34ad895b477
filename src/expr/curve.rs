//! A function given by a table of points.

use super::Interval;

/// Straight lines between knots, and level beyond the first and last.
#[derive(Debug, PartialEq)]
pub struct Curve {
    pub name: String,
    /// Strictly increasing, and never empty.
    pub knots: Vec<f64>,
    pub values: Vec<f64>,
}

impl Curve {
    pub fn value(&self, at: f64) -> f64 {
        let after = self.knots.partition_point(|&knot| knot <= at);
        if at.is_nan() {
            at
        } else if after == 0 || after == self.knots.len() {
            self.values[after.saturating_sub(1)]
        } else {
            let share = (at - self.knots[after - 1]) / (self.knots[after] - self.knots[after - 1]);
            self.values[after - 1] + share * (self.values[after] - self.values[after - 1])
        }
    }

    pub fn bound(&self, at: Interval) -> Interval {
        let inside = self.knots.partition_point(|&k| k <= at.low)..self.knots.partition_point(|&k| k <= at.high);
        let ends = Interval::spanning(self.value(at.low), self.value(at.high));
        self.values[inside].iter().fold(ends, |hull, &value| hull.hull(Interval::point(value))).or_nan(at.maybe_nan)
    }
}
