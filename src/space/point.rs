//! Points and offsets, and the one rule for whether a distance is within a kernel's reach.

/// A position or an offset, as x and y. In one dimension the second coordinate is 0.
pub type Point = [f64; 2];

/// What a model calls the two axes.
pub const AXIS_NAMES: [&str; 2] = ["x", "y"];

/// The share by which a distance may exceed a reach and still count as within it.
const REACH_TOLERANCE: f64 = 5e-9;

#[inline(always)]
pub fn squared_length([dx, dy]: Point) -> f64 {
    dx * dx + dy * dy
}

/// The greatest distance that counts as within a reach. Sites listed 0.5 apart are within 0.5 of their neighbours
/// however their differences round, even at a map's coordinates in the millions.
#[inline]
pub fn allowing_rounding(reach: f64) -> f64 {
    reach * (1.0 + REACH_TOLERANCE)
}

/// The greatest squared distance that is within a reach.
#[inline]
pub fn squared_reach(reach: f64) -> f64 {
    allowing_rounding(reach).powi(2)
}

/// The whole steps along an axis of a lattice that are within a reach.
pub fn steps_within(reach: f64) -> f64 {
    allowing_rounding(reach).floor()
}
