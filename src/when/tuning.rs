//! The tolerances by which `when` tells a tie from a crossing, and the limits on its effort.

/// Times that differ by this share are one moment. It covers the 15 digits to which a row's time is rounded.
pub const SIMULTANEOUS: f64 = 128.0 * f64::EPSILON;
/// A time that is found is moved to a decimal of so many digits, if one lies just ahead.
pub const TIDY_DIGITS: i32 = 14;

/// The relative error allowed to each operation when a tie is searched for, and the greater one when it is settled.
/// So whatever the search stops at is found to be a tie.
pub const SEARCH_ROUNDING: f64 = 2.0 * f64::EPSILON;
pub const SETTLE_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The band in which an argument stays tied, in widths of its uncertainty.
pub const TIE_BAND: f64 = 8.0;

/// The bounds to spend on one spot where a condition is uncertain. A crossing takes about a hundred. They run out on
/// an identity, such as `sin(t)^2 + cos(t)^2 > 1`.
pub const SEARCH_EFFORT: u32 = 1000;
/// The same where they ran out in the last search, and so will probably do so again.
pub const SEARCH_EFFORT_AGAIN: u32 = 16;
/// Past that, the stretch is cut into so many parts, each of which is judged by its end.
pub const SEARCH_PARTS: f64 = 64.0;

/// Rounds of firing at one moment, each set off by the last, past which they are taken never to end.
pub const LONGEST_CASCADE: usize = 1000;
