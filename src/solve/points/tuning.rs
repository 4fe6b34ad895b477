//! The numbers that trade the point solver's accuracy against its cost.

// ---- Cells along a trait ----

/// Cells along a trait unless others are asked for, and the same beside a grid over a plane, where each costs far more.
pub const TRAIT_CELLS: usize = 256;
pub const TRAIT_CELLS_IN_PLANE: usize = 64;
/// Scales in a range along which nothing is known to happen.
pub const PLAIN_SCALES: f64 = 6.0;
/// Pieces into which a range is first cut to study a formula, and the most into which that formula may cut it.
pub const FIRST_PIECES: usize = 64;
pub const MOST_PIECES: usize = 4096;
/// A formula that changes by less than this share of its size over a piece needs no smaller pieces.
pub const FLAT_PIECE: f64 = 0.2;
/// Where a drift or a noise vanishes, cells stop shrinking once it is this share of its greatest.
pub const SLOW_SPEED: f64 = 0.03;
/// A formula that is this many times greater at birth than a little later has a peak there.
pub const PEAK_AT_BIRTH: f64 = 10.0;
/// Interval bounds that are worked out for one switch, which is enough to place a few hundred jumps.
pub const BOUNDS_FOR_A_SWITCH: usize = 40_000;

// ---- Refining those cells ----

/// Estimates of the relative error: the one that is aimed at, and one that is worth a warning.
pub const ERROR_AIMED_AT: f64 = 8e-4;
pub const ERROR_WARNED_OF: f64 = 2e-3;
/// The error that is worth a warning where the user has chosen the number of cells.
pub const ERROR_WARNED_OF_IF_ASKED: f64 = 0.01;
/// The effort (unknowns times evaluations) that one run may take to reach the aim, which is a second or two.
pub const EFFORT_FOR_AIM: f64 = 6e7;
/// The effort that one run may take to get rid of a warning.
pub const EFFORT_AGAINST_WARNING: f64 = 8e8;
/// The most cells, and the most where each is linked to all others.
pub const MOST_CELLS: usize = 32_768;
pub const MOST_LINKED_CELLS: usize = 2048;
/// Trials that may move the cells, and the fewest cells from which a trial can tell where to.
pub const MOST_MOVES: usize = 6;
pub const FEWEST_TELLING_CELLS: usize = 16;
/// Cells are moved if that would divide the error by this much. Even cells allow the longest steps.
pub const GAIN_WORTH_MOVING: f64 = 4.0;
/// Cells that follow a trial's errors, for each that follows the formulas.
pub const WEIGHT_OF_TRIAL: f64 = 2.0;

// ---- Comparing two grids ----

/// Below this share of a state's greatest total, an earlier row's error counts absolutely.
pub const SMALL_TOTAL: f64 = 0.03;
/// Below this share, a last total that falls with the size of the cells is taken for nothing.
pub const VANISHING_TOTAL: f64 = 1e-6;
/// Below this share, any total is round-off.
pub const NO_TOTAL: f64 = 1e-13;
/// An error that lasts only a moment is measured against this many times the greatest total.
pub const MOMENTARY_ERROR_DISCOUNT: f64 = 5.0;
/// A moment is one of this many equal parts of the run.
pub const MOMENTS_IN_A_RUN: usize = 60;
/// A share of a state that cannot change the third digit.
pub const SLIGHT_SHARE: f64 = 1e-3;
/// The share of a state in one cell at which the order within that cell matters.
pub const CROWDED_CELL: f64 = 0.25;

// ---- Single values of a trait ----

/// The most stations at which individuals enter or leave a moving trait's cells. Each takes a face.
pub const MOST_GATES: usize = 16;
/// The most laws of founders that are followed as cohorts. Each takes as many nodes as there would be cells.
pub const MOST_SAMPLED_LAWS: usize = 4;
/// Without a grid over the space: the stations and the cohorts that cost about what the finest cells do.
pub const MOST_STATIONS: usize = 4096;
pub const MOST_COHORTS: usize = 512;
/// The stations under a kernel that weighs each pair of values.
pub const MOST_PAIRED_STATIONS: usize = 1024;
/// A position's error is measured against no less than this share of its cell, or of its first distance from the end.
pub const FINEST_POSITION: f64 = 1e-3;

// ---- Quadrature over draws ----

/// The most draws in one trait's formula. The points grow as a power of their number.
pub const MOST_DRAWS: usize = 4;
/// Points for a law that is worked out at each evaluation, and for one that is worked out once for each parent.
pub const POINTS_EACH_TIME: usize = 48;
pub const POINTS_EACH_PARENT: usize = 1024;
/// The most values in a parent's cell that are followed into the cells of its products.
pub const MOST_PARENT_SAMPLES: usize = 32;
/// The chance of a starting trait outside its range that is put down to a law's far tail.
pub const FAR_TAIL: f64 = 1e-4;
/// Events, as a share of the most frequent, that are put down to rounding.
pub const NO_EVENTS: f64 = 1e-12;

// ---- Motion along a trait ----

/// The share of a flux by which it may pass its neighbours. No front overshoots by as much.
pub const LIMITER_LEEWAY: f64 = 0.1;
/// A mass that falls by more than this from one cell to the next is not resolved.
pub const STEEPEST_FALL: f64 = 0.7;
/// The share of the greatest mass along a trait below which a tail is made by the grid.
pub const FAINT_TAIL: f64 = 1e-10;
/// A rate of leaving a moving trait's cell is capped at the greater of these: so many times the greatest that anybody
/// has been found to have, and so many events in the run. Whoever meets the cap is found at the next check, which lifts it.
pub const CAP_OVER_GREATEST_RATE: f64 = 1e3;
pub const CAP_IN_EVENTS: f64 = 1e4;

// ---- The space ----

/// With a trait, the space grid that is chosen unasked has the first of these numbers of unknowns that is enough.
pub const UNKNOWNS_IN_SPACE: [f64; 3] = [1.3e5, 3e5, 1.2e6];
/// Cells along each axis where nothing differs over the space, so that they serve only to show the fields.
pub const SHOWN_UNIFORM_CELLS: usize = 16;
/// The error of a kernel between knots, as a share of its largest response, at which there are enough knots.
pub const KNOT_ERROR: f64 = 1e-3;
/// Errors from stems that are moved in from an edge: one that three digits allow, and one that is worth a warning.
pub const EDGE_ERROR_AIMED_AT: f64 = 1.5e-3;
pub const EDGE_ERROR_WARNED_OF: f64 = 3e-3;
/// The nodes whose formulas are watched for jumps in time, where each has to be watched at every place.
pub const WATCHED_NODES: usize = 8;

// ---- One integration ----

/// Default tolerances where mass moves between a trait's cells, without and with a grid over the space. Tighter
/// ones would follow the limiter's switches and the fastest modes of the noise, while the grids' errors are the
/// larger.
pub const TOLERANCE_MOVING: f64 = 1e-5;
pub const TOLERANCE_MOVING_IN_SPACE: f64 = 1e-4;
/// The same for any other approximate trait, and where only cohorts move over a space.
pub const TOLERANCE_APPROXIMATE: f64 = 1e-6;
/// So many pairs of nodes cost as much as one unknown. A sum over them is a product of vectors, and far quicker for
/// each term than the rest.
pub const PAIRS_PER_UNKNOWN: f64 = 100.0;
/// The same for the weights between cohorts and other nodes, which are worked out anew each time since cohorts
/// move.
pub const WEIGHTS_PER_UNKNOWN: f64 = 5.0;
/// A formula has to be sound wherever the density is above this share of the greatest.
pub const OCCUPIED: f64 = 1e-7;
/// A rate that tends to zero may overshoot by this share of the greatest that it has been.
pub const OVERSHOOT: f64 = 1e-6;
