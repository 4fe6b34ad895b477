//! The constants of Poisson averaging.

// Finding a closed form

/// Moments up to this degree come from cumulants, which takes a step for each partition of the factors.
pub const MOST_MOMENT_DEGREE: i32 = 7;
/// The highest power of a count that is written as a sum of falling factorials, each of which is averaged in turn.
pub const MOST_POWER: i32 = 64;
/// The most reactants of one state for which a `total` rate is tried at every smaller count, to see if it vanishes.
pub const MOST_REACTANTS_TRIED: u32 = 64;
/// Unequal weights between more patches than this are not taken one by one.
pub const MOST_GROUPED_PATCHES: usize = 32;

// Summing a series

/// The most counts in one series, whose work is about [`TERMS_A_COUNT`] to this power.
pub const MOST_SERIES_COUNTS: usize = 4;
/// The box starts where the probabilities have fallen to this share of the mode's.
pub const FIRST_TAIL: f64 = 1e-17;
/// That makes it about this many standard deviations wide.
pub const FIRST_WIDTH: f64 = 18.0;
/// It stops growing when no face holds more than this share of the sum of the terms' sizes.
pub const LAST_FACE: f64 = 1e-14;
/// A face moves out until the probabilities have fallen by this factor.
pub const GROWTH: f64 = 1e-6;
/// The factor while every term is zero, when those that are not may lie much further out.
pub const GROWTH_WHILE_ZERO: f64 = 1e-60;
/// No face moves past this share of the mode's probability, which is close to underflow.
pub const LEAST_WEIGHT: f64 = 1e-300;
/// A series is refused if its first box would have more terms, and given up if it grows to twice as many.
pub const MOST_TERMS: f64 = 2e9;
/// It is refused too for a greater mean, at which one count alone spans many millions of terms.
pub const LARGEST_MEAN: f64 = 1e12;
/// A count at which a series that is going to diverge has begun to.
pub const FAR_COUNT: f64 = 1e15;

// Remembering the summand

/// So many values of the summand are remembered, or twice as many with the margins.
pub const REMEMBERED: usize = 1 << 22;
/// The table keeps its old box beside a new one unless that makes it this many times as large as the two together.
pub const TABLE_WASTE: f64 = 4.0;
/// It gets a margin of one part in so many on each side, which saves making it again for the next place.
pub const TABLE_MARGIN: usize = 8;

// Fitting tiles

/// With this many places, a series is wanted often enough for tiles to pay.
pub const MANY_PLACES: usize = 256;
/// More counts than this make a tile dearer than the series.
pub const MOST_TILE_COUNTS: usize = 3;
/// Chebyshev nodes along each axis.
pub const NODES: usize = 10;
/// Tiles for each unit of √(1 + mean).
pub const TILES_A_UNIT: f64 = 5.0;
/// The last Chebyshev coefficients must be this small beside the least value on the tile.
pub const TILE_TOLERANCE: f64 = 1e-10;
/// A tile whose values differ by a greater factor is near a zero, where only the series keeps its relative accuracy.
pub const MOST_TILE_RATIO: f64 = 30.0;
/// Each thread finds this many tiles without a lock.
pub const RECENT_TILES: usize = 1 << 10;
/// Coefficients that are kept; past that, all are fitted afresh.
pub const KEPT_COEFFICIENTS: usize = 1 << 24;

// Rough costs, in plain terms of an equation, for a solver that shares out its work

pub const TILE_COST: f64 = 5.0;
pub const SERIES_TERM_COST: f64 = 0.1;
/// The terms along one count of a series, at a mean near 1.
pub const TERMS_A_COUNT: f64 = 20.0;
