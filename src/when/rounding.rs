//! Room for rounding in the range of an operation's result. Whole numbers need none.

use crate::expr::{Interval, Op};

/// Just under 2⁵³, up to which a double holds every whole number.
const GREATEST_EXACT: f64 = 9e15;

/// The range of an operation's result, widened by this share unless it is exact.
#[inline]
pub fn apply_with_rounding(op: Op, [a, b, c]: [Interval; 3], rounding: f64) -> Interval {
    let range = Interval::apply(op, a, b, c);
    // These only pick an operand, change its sign or give a truth. To allow for rounding is safe for any other.
    let never_rounds = matches!(op, Op::Neg | Op::Abs | Op::Min | Op::Max | Op::If | Op::Not | Op::And | Op::Or);
    // Counts are added and multiplied exactly, so that one individual in 1e15 still tells.
    let is_counting =
        matches!(op, Op::Add | Op::Mul) && has_whole_ends(a) && has_whole_ends(b) && has_whole_ends(range);
    if never_rounds || is_counting { range } else { range.loosened(rounding) }
}

#[inline]
pub fn is_whole(value: f64) -> bool {
    value.abs() < GREATEST_EXACT && value as i64 as f64 == value
}

#[inline]
pub fn has_whole_ends(range: Interval) -> bool {
    is_whole(range.low) && is_whole(range.high)
}
