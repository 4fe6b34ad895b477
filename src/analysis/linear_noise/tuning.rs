//! The tolerances of the linear noise approximation, and the points at which it warns that it no longer holds.

/// The most times that the solution may meet a threshold.
pub const MOST_CROSSINGS: usize = 100_000;
/// A threshold within this many standard deviations has runs on both sides, which is warned of if it lasts for this
/// share of the time.
pub const STRADDLED_DEVIATIONS: f64 = 2.0;
pub const STRADDLED_SHARE: f64 = 0.2;
/// A slide that lasts for less than this share of the time so far is not warned of.
pub const BRIEF_SLIDE: f64 = 1e-9;
/// A solution only grazes a threshold if the terms of its level's change cancel to this share.
pub const GRAZING: f64 = 1e-10;
/// An entry of a saltation matrix that cancels to this share is 0.
pub const FORGOTTEN: f64 = 1e-9;
/// A comparison in a `when` line has just been met if it is within this share of the time so far from being equal.
pub const JUST_MET: f64 = 1e-7;
/// Runs are out of step once the time at which a line fires scatters by this share of the time between its firings.
pub const OUT_OF_STEP: f64 = 0.3;
