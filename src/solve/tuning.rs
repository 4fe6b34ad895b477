//! The numbers of the solver for sites and counts that were chosen rather than derived, by topic.
//!
//! The integrator, the kernel operators and the solver for points each have a file like this in their folder.

/// The relative tolerance of a step.
pub mod tolerance {
    /// What a caller may ask for.
    pub const ALLOWED: std::ops::RangeInclusive<f64> = 1e-14..=0.01;
    /// For a model that does not magnify its errors.
    pub const DEFAULT: f64 = 1e-8;
    /// The factors by which a default tolerance may be eased at jumps, with the totals still as right as the manual
    /// says.
    pub const SLACK: f64 = 10.0;
    pub const SLACK_ON_GRIDS: f64 = 1000.0;
}

/// The trial runs that fit the default tolerance to a model.
pub mod trials {
    /// They are made for up to this many unknowns.
    pub const MAX_UNKNOWNS: usize = 2000;
    /// The first ends after this many unknowns have been evaluated, which takes about a tenth of a second.
    pub const FIRST_WORK: f64 = 5e6;
    /// The tighter ones, which go as far as the first did, are given up after this much.
    pub const LATER_WORK: f64 = 40.0 * FIRST_WORK;
    /// Their tolerances. Each is used only if the two runs before it differ too much to be extrapolated from.
    pub const TOLERANCES: [f64; 5] = [1e-5, 1e-6, 1e-9, 1e-11, TIGHTEST];
    /// Below this, round-off outweighs the error of the method.
    pub const TIGHTEST: f64 = 1e-12;
    /// Their rows. These fall on no round time, since an intervention there may land on either side.
    pub const ROWS: f64 = 63.618;
    /// Values below this share of their column's peak are compared as if they were that large.
    pub const SMALL_VALUE: f64 = 1e-4;
    /// Differences up to this are taken to be in proportion to the tolerance.
    pub const PROPORTIONAL: f64 = 0.03;
    /// The error aimed at in the rows, and the one that is worth a warning.
    pub const AIM: f64 = 1e-6;
    pub const WORTH_A_WARNING: f64 = 1e-3;
    /// With thresholds, a tolerance that comes of a greater difference than this has to be confirmed:
    pub const NEEDS_CONFIRMING: f64 = 1e-4;
    /// one that is tighter by this factor must change no row by more than the next.
    pub const CONFIRMING_FACTOR: f64 = 30.0;
    pub const CONFIRMED_WITHIN: f64 = 3.0 * AIM;
}

/// The estimate of the memory that a solution takes, in vectors over the places.
pub mod memory {
    /// Mostly the stages of the explicit method.
    pub const VECTORS_PER_STATE: usize = 16;
    /// For a kernel's transform and its work space.
    pub const VECTORS_PER_KERNEL: usize = 6;
    /// For the layout itself.
    pub const OTHER_VECTORS: usize = 8;
    /// The share of the limit on memory that a preconditioner may take.
    pub const PRECONDITIONER_SHARE: f64 = 0.25;
}

/// The number of cells in a grid.
pub mod resolution {
    /// The most cells, and the most entries of a kernel's matrix, that are chosen unasked.
    pub const MAX_CELLS: f64 = 1.5e6;
    pub const MAX_ENTRIES: f64 = 3e7;
    /// The cells are widened by this factor until they are within both.
    pub const COARSENING: f64 = 1.05;
    /// Cells across the narrowest kernel: along an axis that stores only one, along the one axis that varies, and along
    /// each of two. The more axes vary, the more a fine grid costs.
    pub const PER_KERNEL_IF_UNIFORM: f64 = 16.0;
    pub const PER_KERNEL_ON_LINE: f64 = 12.0;
    pub const PER_KERNEL_ON_PLANE: f64 = 4.0;
    /// The fewest cells along the longest side.
    pub const FEWEST_ON_LINE: f64 = 1000.0;
    pub const FEWEST_ON_PLANE: f64 = 200.0;
    /// The same if a rate has a step. Rates are read at the centres of cells, so it is placed only to within a cell.
    pub const FEWEST_ON_LINE_WITH_STEP: f64 = 4000.0;
    pub const FEWEST_ON_PLANE_WITH_STEP: f64 = 400.0;
    /// The cells along an axis are a multiple of this, which puts round coordinates on the edges of cells.
    pub const ROUND_NUMBER: usize = 20;
    /// Keeps the count along an axis finite.
    pub const MAX_ALONG_AXIS: f64 = 1e12;
    /// A count that rounding has put this far above a whole number is still that number.
    pub const COUNT_ROUNDING: f64 = 1e-6;

    /// Cells wider than this share of a kernel get a warning, which advises the next share.
    pub const TOO_COARSE_FOR_KERNEL: f64 = 0.501;
    pub const ADVISED_FOR_KERNEL: f64 = 0.25;
    /// The same for the cells of a map. Both are just above 1, for rounding.
    pub const TOO_COARSE_FOR_MAP: f64 = 1.001;
    pub const ADVISED_FOR_MAP: f64 = 1.0 + 1e-9;
    /// Rates are checked on a grid of about so many cells, which is finer along each axis by a factor within these.
    pub const CHECKING_CELLS: f64 = 1e6;
    pub const MIN_CHECKING_FACTOR: f64 = 2.0;
    pub const MAX_CHECKING_FACTOR: f64 = 64.0;
    /// A mean that differs there by this share gets a warning, which advises so many times the cells.
    pub const MISJUDGED_RATE: f64 = 0.01;
    pub const ADVISED_FOR_RATE: usize = 4;
}

/// Averages over cells.
pub mod averages {
    /// The most pieces that a raster cuts a cell into along an axis. A finer one is sampled at so many points.
    pub const MOST_PIECES: usize = 128;
    /// Variation below this share of a formula's greatest magnitude is not followed.
    pub const NEGLIGIBLE: f64 = 1e-12;
    /// Cells along each side of a block that is averaged in one go where a formula is smooth.
    pub const BLOCK_SIDE: usize = 16;
    /// A formula is smooth if it bends by at most this share of the range of its sampled values,
    pub const MAX_BEND: f64 = 0.05;
    /// and its bound is at most so many times as wide as that range, over a block and over a part of a cell.
    pub const MAX_BOUND_OVER_BLOCK: f64 = 2.0;
    pub const MAX_BOUND_OVER_PART: f64 = 4.0;
    /// The most parts that one cell is cut into at one depth, and the most times that it is halved.
    pub const MAX_PARTS: usize = 512;
    pub const MAX_DEPTH: i32 = 40;
    /// The share of the mean by which one part may be off, along a line and over a plane, where an edge cuts many
    /// parts.
    pub const TOLERANCE_ON_LINE: f64 = 1e-6;
    pub const TOLERANCE_ON_PLANE: f64 = 1e-4;
    /// A mean diverges if unbounded parts still hold this share of it at the greatest depth.
    pub const DIVERGENT_SHARE: f64 = 1e-3;
    /// A part is bounded to this share of its size each way, for a step that lies on its edge is not in it.
    pub const JUST_INSIDE: f64 = 0.499_999_99;
}

/// The starting values.
pub mod start {
    /// Points of quadrature over the draws of a formula that is not linear in them.
    pub const SAMPLES: usize = 1 << 16;
    /// Many distinct places share this many, but each gets at least the next.
    pub const SAMPLES_IN_ALL: usize = 100 * SAMPLES;
    pub const FEWEST_SAMPLES: usize = 256;
    /// The most draws for the rule that gives a rare event its exact chance. Its size grows as a power of them.
    pub const MAX_EXACT_DRAWS: usize = 3;
    /// A miss of this size in the sum of a cell's probabilities may come of the averaging, and is not yet a fault.
    pub const AVERAGING_ERROR: std::ops::Range<f64> = 1e-9..0.02;
    /// Above this mean, the quantiles of a Poisson draw are found from the normal law's.
    pub const NEARLY_NORMAL: f64 = 200.0;
}

/// Evaluating expressions at every place.
pub mod pointwise {
    /// Fewer places than this are evaluated one at a time.
    pub const FEWEST_FOR_LANES: usize = 8;
    /// The places in one piece of work for a thread.
    pub const PLACES_PER_PIECE: usize = 8192;
    /// Stands for "next to nothing" where an expression is undefined at 0. Its square is still a normal number.
    pub const TRACE: f64 = 1e-140;
    /// A result below this has come of nothing but traces, and is 0.
    pub const RESULT_OF_TRACES: f64 = 1e-60;
    /// How far round-off may leave a value below where it should be.
    pub const ROUND_OFF: f64 = 1e-12;
}

/// Stands for any amount in a bound. It is finite, so that 0 times it is 0.
pub const ANY_AMOUNT: f64 = 1e30;

/// The check of the rates.
pub mod rates {
    /// Below this, and below this share of the most that a state has had, there is nobody for a rate to apply to.
    pub const NOBODY: f64 = 1e-9;
    /// The share by which the solution may have strayed.
    pub const SOLVER_ERROR: f64 = 1e-6;
}

/// Narrow peaks of a rate.
pub mod peaks {
    /// The shares of a step near which the explicit method looks, besides its start, from last to first.
    pub const STAGES: [f64; 4] = [1.0, 0.9, 0.327, 0.161];
    /// A peak is hidden if it lies beyond what the stages see by this many times their spread.
    pub const HIDDEN: f64 = 10.0;
}

/// Thresholds of the state.
pub mod thresholds {
    /// The most times that one term is split in two. Comparisons beyond that stay as they are.
    pub const MAX_SPLITS: usize = 64;
    /// Within this share of its terms' size, a gap counts as closed.
    pub const CLOSED: f64 = 1e-9;
    /// A sliding solution may stray by this share before it is taken to have left.
    pub const STRAYED: f64 = 1e-6;
    /// An empty place has filled once it holds this share of what the jump in its rate gives over a step.
    pub const REFILLED: f64 = 1e-14;
    /// A place that has crossed one threshold this often, without coming to slide along it, is circling about it.
    pub const CIRCLING: u32 = 1000;

    /// A gap has to pass zero by this share of its terms' size, so that round-off crosses nothing.
    pub const HYSTERESIS: f64 = 1e-13;
    /// Terms smaller than this have decayed and not run out, and their sign is round-off.
    pub const DECAYED: f64 = 1e-200;
    /// This far from one step of `floor`, the threshold moves to the next.
    pub const NEXT_STEP: f64 = 0.9;
    /// The most moments that are looked at for a crossing that is undone within the step.
    pub const MAX_LOOKS: usize = 100;
    /// Places that are bounded together before any is bounded alone.
    pub const PLACES_BOUNDED_TOGETHER: usize = 32;
    /// A crossing is located to this share of the gap's change over the step, in at most so many rounds.
    pub const PRECISION: f64 = 1e-14;
    pub const MAX_ROUNDS: usize = 200;
    /// After so many rounds every other one bisects, as false position may creep up on a curved gap from one side.
    pub const ROUNDS_BEFORE_BISECTING: usize = 8;

    /// Up to this many sliding places on one threshold are solved for one by one, with all their effects on each other.
    pub const ONE_BY_ONE: usize = 8;
    /// Shares that move by less than this part of themselves have settled.
    pub const SETTLED: f64 = 1e-12;
    /// The absolute change that is allowed besides in an empty place, where the share keeps its digits however small.
    pub const SETTLED_WHEN_EMPTY: f64 = 1e-250;
    /// Sweeps over the thresholds after which the shares are taken never to settle. What flows down a chain of empty
    /// patches gets one patch further in each, so those have more.
    pub const MAX_SWEEPS: usize = 60;
    pub const MAX_SWEEPS_WHEN_EMPTY: usize = 5000;
    /// The work of finding a gap's rate of change on both sides, in evaluations.
    pub const BOTH_SIDES_WORK: f64 = 4.0;
}

/// `when` lines.
pub mod interventions {
    /// A line that fires so often in a row, each time within this share of the run, is resetting a count without pause,
    /// as `when A > 100: A = 100` does. It then rests between firings for the longer share.
    pub const CHATTER_FIRINGS: u32 = 20;
    pub const CHATTER_INTERVAL: f64 = 1e-7;
    pub const REST: f64 = 1e-5;
    /// It goes on resting until it has been quiet for this share. Two lines that undo each other each wait out several
    /// rests.
    pub const QUIET: f64 = 1e-3;
    /// The share by which a count may stray during a rest without a warning.
    pub const OVERSHOOT: f64 = 1e-3;
    /// A rest is long if it takes more steps than this. Following a count down to nothing takes hundreds, where an
    /// ordinary rest takes a few.
    pub const LONG_REST_STEPS: usize = 20;
    /// The steps in long rests after which a line that overshoots is taken to fire ever faster.
    pub const RUNAWAY_STEPS: usize = 100_000;
    /// A count that would change by less than this share of itself over the whole run so far has come to a standstill.
    /// The time at which it meets a level is then set by the solver's error.
    pub const STANDSTILL: f64 = 1e-5;
    /// So has one that has decayed to this.
    pub const DECAYED: f64 = 1e-200;
    /// The share of the counts that a line reads by which the solver's error may take its result below zero.
    pub const SOLVER_ERROR: f64 = 1e-6;
}

/// The finite differences of the preconditioner.
pub mod preconditioner {
    /// Their relative size: the square root of the machine's precision.
    pub const DIFFERENCE: f64 = 1.5e-8;
    /// Every place is moved at once, so a value is moved as if it were at least this share of its state's largest,
    /// which shows beside its neighbours' round-off.
    pub const LEAST_SHARE: f64 = 1e-4;
    /// And as if it were at least this, in a state that is empty.
    pub const LEAST_VALUE: f64 = 1e-200;
}

/// Species of an SBML model that run out.
pub mod shortfall {
    /// A species has run out if what is left would last for less than this share of the time so far.
    pub const INSTANT: f64 = 1e-6;
    /// It has stayed out once this share more has passed.
    pub const LASTING: f64 = 10.0 * INSTANT;
    /// Gains and losses that differ by less than this share are in balance.
    pub const BALANCE: f64 = 1e-9;
}

/// The check of the limit under `scale`.
pub mod at_scale {
    /// A rate that is everywhere this close to its limit is not looked into.
    pub const CLOSE: f64 = 0.01;
    /// A difference counts for this share while few are there to feel it.
    pub const WEIGHT_IF_UNPOPULATED: f64 = 0.1;
    /// A term that weighs so many times less than the heaviest is unlikely to be the cause of a change.
    pub const FAR_BEHIND: f64 = 10.0;
    /// A solution is changed if a state moves by this share of its highest value, and by more than one individual.
    pub const CHANGED: f64 = 0.05;
    /// With no solution to compare, a dropped term is large if it is these shares of its rate and of a state's
    /// turnover.
    pub const LARGE_IN_RATE: f64 = 0.1;
    pub const LARGE_IN_TURNOVER: f64 = 0.025;
    /// A run with fewer rows than this shows too little of the solution. Of one with more than the next, some are
    /// dropped.
    pub const FEWEST_ROWS: usize = 20;
    pub const MOST_ROWS: usize = 4 * TRIAL_ROWS;
    /// The rows and the tolerance of a trial run, and its cells along a trait.
    pub const TRIAL_ROWS: usize = 200;
    pub const TRIAL_TOLERANCE: f64 = 1e-5;
    pub const TRIAL_TRAIT_CELLS: usize = 32;
    /// Where no end is given, a trial runs for so many of the slowest lifetimes, but at most so many of the fastest.
    pub const SLOWEST_LIFETIMES: f64 = 30.0;
    pub const FASTEST_LIFETIMES: f64 = 1000.0;
    /// The most patches for such a trial.
    pub const TRIAL_PATCHES: usize = 200;
}
