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

// Rows near a threshold.

/// No run is this many standard deviations from the solution: their share of 1e-17 is lost in round-off.
pub const FARTHEST_PASSAGE: f64 = 8.5;
/// A jump of the velocity is taken as it is after this many standard deviations of the time of passing, which is about
/// half the time for which the runs that matter have been beyond the threshold.
pub const RELAXED_SPREADS: f64 = 0.5;
/// What it has become is sought in so many iterations, and is found if the last changes each part by less than this
/// share.
pub const RELAXING_ITERATIONS: usize = 8;
pub const SETTLED_KICK: f64 = 1e-3;
/// Two passages of a threshold are one if they are within this many such standard deviations.
pub const SAME_PASSAGE: f64 = 1e-3;
/// Runs drift through a threshold, and do not just scatter over it, if that deviation is below this share of the time.
pub const BRIEF_PASSAGE: f64 = 0.5;
/// A standard deviation that may be off by this share is warned of.
pub const DOUBTFUL_DEVIATION: f64 = 0.1;
/// A correction of less than this share of an individual is left out, so that a state which has run out has no spread.
pub const NEGLIGIBLE_DEVIATION: f64 = 0.1;
