//! The limits and tolerances of the two ways to a quasi-stationary law.

// Whether the exact method is tried.

/// The most states that are listed.
pub const MOST_CHAIN_STATES: usize = 1_000_000;
/// With more than this many counts to a state, the elimination is beyond reach long before the listing is…
pub const FEW_COUNTS: usize = 4;
/// …so the listing stops here.
pub const MOST_STATES_OF_MANY_COUNTS: usize = MOST_CHAIN_STATES / 5;
/// The most ways to deal out the sites of patches. It is above that limit, since few of them may be reachable.
pub const MOST_ARRANGEMENTS: f64 = 10.0 * MOST_CHAIN_STATES as f64;
/// The most configurations of a lattice of sites, and the most counts in a model of counts.
pub const MOST_CONFIGURATIONS: f64 = 4e4;
pub const MOST_COUNTS: usize = 32;
/// The most multiplications in an elimination, and the most numbers that it keeps.
pub const MOST_WORK: f64 = 3e10;
pub const MOST_ENTRIES: f64 = 1.5e8;
/// A part of the chain this small is not dissected further.
pub const LEAF_STATES: usize = 8;

// Cutting off unbounded counts.

/// The effort of the search for the equilibria that the first caps have to lie above.
pub const CAP_SEARCH_EFFORT: usize = 100;
/// They lie so many Poisson standard deviations above those, and so many individuals more.
pub const CAP_DEVIATIONS: f64 = 9.0;
pub const CAP_MARGIN: u64 = 12;
/// They stay below this, so that raising them does not overflow.
pub const GREATEST_FIRST_CAP: f64 = 1e15;
/// Mass at the cut that is sought, and that will do if the chain cannot grow further.
pub const SOUGHT_MASS: f64 = 1e-12;
pub const TOLERATED_MASS: f64 = 1e-6;
/// A cap is raised if it has more than this mass.
pub const NEGLIGIBLE_MASS: f64 = 0.01 * SOUGHT_MASS;
/// With more than this, the law has piled up against it.
pub const PILED_UP_MASS: f64 = 0.05;
/// If that happens so many times in a row, the count grows without bound.
pub const PILE_UPS: usize = 3;

// Inverse iteration.

/// Iterations between one shift and the next, and the most shifts.
pub const ITERATIONS_PER_SHIFT: usize = 25;
pub const MOST_SHIFTS: usize = 200;
/// An iteration's work, in multiplications of an elimination: for each number kept, and for each state.
pub const WORK_PER_ENTRY: f64 = 4.0;
pub const WORK_PER_STATE: f64 = 50.0;
/// Work that nobody notices.
pub const CHEAP_WORK: f64 = 2e7;
/// The work that the far tail of the law is worth.
pub const WORK_FOR_TAIL: f64 = 200.0 * CHEAP_WORK;
/// The work after which the iteration is given up.
pub const MOST_ITERATION_WORK: f64 = 2e11;
/// The rate and the law have converged if they change by less than this share.
pub const CONVERGED: f64 = 1e-11;
/// The tail has converged if no probability falls by this share.
pub const TAIL_CONVERGED: f64 = 1e-7;
/// A probability has a ratio to its last value if that value times this is safely in range.
pub const RATIO_HEADROOM: f64 = 1e80;
/// Probabilities below this are not waited for.
pub const END_OF_TAIL: f64 = 1e-270;
/// A shift takes this share of what it safely could.
pub const SHIFT_SHARE: f64 = 0.999;
/// It stops rising once it is within this share of the rate.
pub const CLOSE_SHIFT: f64 = 1e-7;

// Fleming–Viot estimates.

/// Independent groups of copies, whose scatter gives the standard errors.
pub const GROUPS: usize = 10;
/// A run lasts for this many events for each site or individual, unless each copy is replaced this often first.
pub const TURNOVERS: f64 = 100.0;
pub const LEAST_EVENTS: f64 = 2e4;
/// Events in all, by which the number of copies is chosen between these bounds.
pub const EVENT_BUDGET: f64 = 3e7;
pub const LEAST_COPIES: f64 = 200.0;
pub const MOST_COPIES: f64 = 1000.0;
/// A run has no end time, but an engine has to be told one.
pub const NOMINAL_HORIZON: f64 = 1e3;
/// The most random starts that are drawn to find one that is not absorbed.
pub const START_ATTEMPTS: usize = 100;
/// For the estimate of memory: the windows in which a copy leaves its totals.
pub const RECORDED_WINDOWS: f64 = 500.0;
/// The bytes of one such record besides the totals, or of one site or individual.
pub const BYTES_PER_RECORD: f64 = 64.0;
/// Shorter than any event in any unit of time. Windows grow from it quickly.
pub const FIRST_WINDOW: f64 = 1e-24;
/// If they grow past this, nothing is happening any more.
pub const LONGEST_WINDOW: f64 = 1e100;
/// The share of a run that a window aims at, and the most that it counts for. In a thousand windows, a tenth of the
/// copies at most are lost in each.
pub const WINDOW_SHARE: f64 = 1e-3;
pub const GREATEST_WINDOW_SHARE: f64 = 0.05;
/// A window's length is corrected by this power of its miss, so that chance does not throw it about.
pub const WINDOW_DAMPING: f64 = 0.2;
/// The least and greatest factor of that correction.
pub const LEAST_WINDOW_FACTOR: f64 = 0.5;
pub const GREATEST_WINDOW_FACTOR: f64 = 1.1;
/// In this first share of a run, windows may grow by the greater factor below.
pub const EARLY_SHARE: f64 = 0.01;
pub const EARLY_WINDOW_FACTOR: f64 = 4.0;
/// A mean is drifting if the last two quarters of the run differ by so many standard errors.
pub const DRIFT_ERRORS: f64 = 5.0;
/// If nothing happened in some time, its rate is below this over the time, with 95% confidence (the rule of three).
pub const UNSEEN_EVENTS: f64 = 3.0;
