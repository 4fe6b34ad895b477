//! Values within a trait's range.

use crate::expr::Interval;

pub fn length(range: Interval) -> f64 {
    range.high - range.low
}

pub fn middle(range: Interval) -> f64 {
    range.low.midpoint(range.high)
}

/// The value that lies a `share` of the way along.
pub fn along(range: Interval, share: f64) -> f64 {
    range.low + share * length(range)
}

pub fn is_end(value: f64, range: Interval) -> bool {
    value == range.low || value == range.high
}

/// Whether two values differ only by rounding, such as 0.1 + 0.2 and 0.3.
pub fn is_same(a: f64, b: f64, range: Interval) -> bool {
    let rounding = 16.0 * f64::EPSILON * a.abs().max(b.abs()) + 1e-15 * length(range).min(range.low.abs());
    let both_at_zero = range.low == 0.0 && a.min(b) == 0.0 && a.max(b) <= 1e-15 * range.high;
    (a - b).abs() <= rounding || both_at_zero
}

/// The point of the range that a value is a mirror image of.
pub fn reflect(value: f64, range: Interval) -> f64 {
    if range.contains(value) {
        return value;
    }
    let period = 2.0 * length(range);
    let phase = (value - range.low).rem_euclid(period);
    range.low + phase.min(period - phase)
}

/// The values in order, each once.
pub fn sorted_once(mut values: Vec<f64>, range: Interval) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values.dedup_by(|a, b| is_same(*a, *b, range));
    values
}
