//! The sizes and tolerances of the vector field and its thresholds.

use crate::analysis::linear_algebra::CANCELLED;

// The greatest unknown that is tried.

/// As a multiple of a typical one.
pub const CEILING: f64 = 1e45;
/// A Poisson series takes longer to sum the greater its means are. With one, the ceiling is this mean count, or this
/// multiple of a typical one if that is more.
pub const SERIES_CEILING: f64 = 200.0;
pub const SERIES_CEILING_FACTOR: f64 = 4.0;

/// A rate is negative if it is below 0 by this share of its gross size.
pub const NEGATIVE_SHARE: f64 = 1e-9;

// Switches.

/// How many switches may nest in one formula before the rest are left unmixed, since each doubles its length.
pub const MOST_MIXED: usize = 8;
/// The most rounds in which the weights of sliding switches are solved for.
pub const MOST_SLIDING_ROUNDS: usize = 4;
/// A sliding weight is settled to within a few roundings.
pub const SETTLED_WEIGHT: f64 = 4.0 * f64::EPSILON;
/// By how much round-off may take a sliding weight past 0 or 1.
pub const SLIDE_ROUND_OFF: f64 = 1e3 * CANCELLED;
/// The step of the difference that shows how a threshold moves in time: this share of the time, and at least so long.
pub const TIME_DIFFERENCE: f64 = 1e-7;
pub const LEAST_TIME_DIFFERENCE: f64 = 1e-12;

// Locating a crossing.

/// Times within a step at which the switches are looked at.
pub const LOOKS_PER_STEP: u32 = 4;
pub const CROSSING_ITERATIONS: usize = 60;
/// One in this many iterations is a bisection, so that a jump is found too.
pub const BISECTION_PERIOD: usize = 3;
/// False position stays this share of its bracket away from the ends.
pub const BRACKET_MARGIN: f64 = 1e-3;
/// A crossing is located to this share of the step.
pub const CROSSING_PRECISION: f64 = 1e-13;

// The grid on which a kernel with no closed form is transformed.

/// The cells across the kernel's width. A plane has the square of this, and so gets fewer.
pub const CELLS_PER_WIDTH_ON_LINE: f64 = 200.0;
pub const CELLS_PER_WIDTH_IN_PLANE: f64 = 16.0;
/// The bounds on the cells along an axis. Only those within the kernel's reach are stored.
pub const LEAST_CELLS: f64 = 64.0;
pub const MOST_CELLS: f64 = 1e12;

/// The highest derivative of its own level that a switch is looked for in. Each state between the two adds one.
pub const GREATEST_RELATIVE_DEGREE: usize = 8;
