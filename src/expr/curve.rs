//! A function given by a table of points.

use super::interval::Interval;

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
        let next = self.knots_up_to(at);
        if at.is_nan() {
            at
        } else if next == 0 || next == self.knots.len() {
            self.values[next.saturating_sub(1)]
        } else {
            let previous = next - 1;
            let share = (at - self.knots[previous]) / (self.knots[next] - self.knots[previous]);
            self.values[previous] + share * (self.values[next] - self.values[previous])
        }
    }

    /// The range of the values over a range of the argument. The extremes lie at its ends, or at knots inside it.
    pub fn bound(&self, at: Interval) -> Interval {
        let inside = self.knots_up_to(at.low)..self.knots_up_to(at.high);
        let mut range = Interval::spanning(self.value(at.low), self.value(at.high));
        for &value in &self.values[inside] {
            range = range.hull(Interval::point(value));
        }
        range.or_nan(at.maybe_nan)
    }

    /// How many knots lie at or below `at`.
    fn knots_up_to(&self, at: f64) -> usize {
        self.knots.partition_point(|&knot| knot <= at)
    }
}
