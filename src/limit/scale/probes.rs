//! Telling whether two limits are the same function, by their values at scattered points.
//!
//! The points are fixed, so a model always gets the same equations.

use super::tuning::{PROBE_DECADES, PROBE_TOLERANCE, PROBES};
use crate::expr::{Expr, Interval};
use crate::limit::quantity::Quantity;
use crate::limit::ranges::{LARGE, Ranges};

/// The values of two limits at each point, where the chosen populations are absent.
pub fn probed_values(
    one: &Expr<Quantity>,
    other: &Expr<Quantity>,
    ranges: Ranges,
    is_absent: &dyn Fn(&Quantity) -> bool,
) -> impl Iterator<Item = (f64, f64)> {
    let inputs = (one.clone() + other.clone()).variables();
    (0..PROBES).map(move |probe| {
        let read = |quantity: &Quantity| {
            let input = inputs.iter().position(|input| input == quantity).unwrap_or(0);
            if is_absent(quantity) { 0.0 } else { scattered(ranges.of(*quantity), probe, input) }
        };
        (one.value(read), other.value(read))
    })
}

/// Whether two values differ by more than rounding. False if either is not a finite number.
pub fn are_apart(one: f64, other: f64) -> bool {
    (one - other).abs() > PROBE_TOLERANCE * (one.abs() + other.abs())
}

/// Whether the first alone is not a finite number.
pub fn is_only_undefined(one: f64, other: f64) -> bool {
    !one.is_finite() && other.is_finite()
}

/// A value within an input's range. Multiples of an irrational number, one for each input, scatter them evenly.
fn scattered(range: Interval, probe: usize, input: usize) -> f64 {
    let share = ((probe + 1) as f64 * (input as f64 + 2.0).ln()).fract();
    if range.high < LARGE && range.low > -LARGE {
        return range.low + share * (range.high - range.low);
    }
    // Half of the probes stay near 1, where most densities are.
    let decades = if probe.is_multiple_of(2) { PROBE_DECADES } else { 1.0 };
    10_f64.powf(decades * (2.0 * share - 1.0))
}
