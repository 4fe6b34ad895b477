//! How hard the search tries, and its tolerances.

use crate::analysis::linear_algebra::CANCELLED;

// Effort.

/// The starts that a full search makes at least, in a small model.
pub const FULL_EFFORT: usize = 400;
/// Poisson series are slow, and divide the effort by this.
pub const SERIES_DIVISOR: usize = 5;
/// Thresholds add regions in which an equilibrium may lie. Each group of this many adds the effort once more.
pub const SWITCHES_PER_REGION: usize = 3;
/// The most that the effort is multiplied by in that way.
pub const MOST_REGIONS: usize = 4;
/// A start in n unknowns costs n³ for the elimination, and this many times n² besides.
pub const COST_PER_ENTRY: f64 = 100.0;
/// What each unit of effort can pay.
pub const COST_PER_EFFORT: f64 = 1e6;
/// The starts that are made whatever they cost.
pub const LEAST_STARTS: usize = 6;
/// The most starts for each unit of effort, however cheap and fruitful they are.
pub const MOST_STARTS_PER_EFFORT: usize = 20;
/// The search goes on until it has made this many times the starts that it took to find the last new equilibrium.
pub const PERSISTENCE: usize = 3;
/// Up to this many starts are too few to tell whether new equilibria were still turning up.
pub const FEW_STARTS: usize = 20;
/// The most unknowns in a small model.
pub const SMALL_MODEL: usize = 50;
/// The steps along a small model's own trajectory, for each unit of effort. A large model gets one.
pub const STEPS_PER_EFFORT: usize = 10;
/// The least steps along it, whatever the effort.
pub const LEAST_STEPS: usize = 150;
/// Any other trajectory gets that many divided by this.
pub const SIDE_STEPS_DIVISOR: usize = 8;
/// One in so many starts, for each region, follows a trajectory from anywhere.
pub const STARTS_PER_TRAJECTORY: usize = 100;
/// The most equilibria from beside which trajectories are followed, and how far beside them those start.
pub const MOST_LEFT: usize = 12;
pub const LEAVING_DISTANCE: f64 = 1e-3;
/// The most faces (sets of states, each with the rest absent) in which a trajectory is followed.
pub const MOST_FACES: usize = 24;
/// A short search tries fewer: one for this many of its starts.
pub const STARTS_PER_FACE: usize = 4;
/// An absent state is brought in at this share of its likely size.
pub const INVADING_SHARE: f64 = 1e-2;
/// Looking along each unknown from the equilibria found may take this many times the work of the random starts.
pub const SCANNING_EFFORT: usize = 4;

// Trajectories.

/// The integrator's tolerance on the model's own trajectory, whose end is reported, and on one that only gives a start.
pub const TIGHT_TOLERANCE: f64 = 1e-10;
pub const LOOSE_TOLERANCE: f64 = 1e-6;
/// Steps between looks at whether a trajectory is at rest.
pub const STEPS_PER_LOOK: usize = 8;
/// It is so if its equations balance to this many tolerances, or at the last look to this many.
pub const REST_TOLERANCES: f64 = 10.0;
pub const LAST_REST_TOLERANCES: f64 = 1e3;
/// A direction that is open but for this many times that imbalance is held fixed.
pub const OPEN_AT_REST: f64 = 100.0;
/// The equilibrium may lie this many times that imbalance away.
pub const GAP_AT_REST: f64 = 1e4;
/// An unknown has gone if it is below this share of its peak…
pub const FADED: f64 = 1e-10;
/// …and at its present rate would lose this share of itself in the time so far.
pub const STILL_FALLING: f64 = 0.1;
/// The longest time, in the fastest time scale.
pub const LONGEST_TIME: f64 = 1e60;
/// A trajectory that grows to this many times its start is running away.
pub const RUNAWAY_GROWTH: f64 = 1e9;

// Scanning along an unknown.

/// The scan starts this factor from its centre, so as to pass over the equilibrium there.
pub const FIRST_SCAN_FACTOR: f64 = 1.001;
/// The unknown then changes by a fine factor so many times each way, and after that by a coarse one, which spans 24
/// orders.
pub const FINE_SCAN_FACTOR: f64 = 1.12;
pub const FINE_SCAN_STEPS: usize = 40;
pub const COARSE_SCAN_FACTOR: f64 = 2.0;
pub const COARSE_SCAN_STEPS: usize = 33;
/// Growth per head is nearing 0, or receding from it, if a step multiplies it by less or more than these.
pub const NEARING: f64 = 0.999;
pub const RECEDING: f64 = 1.001;
/// Halvings of a stretch in which it changes sign.
pub const SCAN_HALVINGS: usize = 8;

// Continua.

/// The most continua that are told apart, and the most points of one that are checked to lie on it.
pub const MOST_CONTINUA: usize = 8;
pub const CHECKED_POINTS: usize = 60;
/// A point is an equilibrium if Newton's method moves it by less than this share.
pub const STAYS_PUT: f64 = 1e-4;
/// A point of a continuum is at its edge if it is within this share of a threshold.
pub const AT_EDGE: f64 = 1e-9;
/// Equations that leave a direction open but for this share of their terms may do so truly.
pub const NEARLY_OPEN: f64 = 1e-9;
/// With this share, they do so as far as round-off shows.
pub const WHOLLY_OPEN: f64 = 10.0 * CANCELLED;
/// How far along such a direction another equilibrium is looked for, as a share of the unknowns.
pub const NEIGHBOUR_DISTANCE: f64 = 1e-2;
/// The most directions that are tried.
pub const MOST_OPEN_DIRECTIONS: usize = 4;
/// A gap of this share of the unknowns has closed, and one that is left after so many halvings never will.
pub const CLOSED_GAP: f64 = 0.15;
pub const GAP_HALVINGS: usize = 7;
/// The shares of the way across a gap at which a point is looked for.
pub const SHARES_OF_GAP: [f64; 2] = [0.5, 0.2];

// False equilibria.

/// Flows below this have all but underflowed, and have no digits to balance with.
pub const UNDERFLOWING_FLOW: f64 = 1e-290;
/// A rate below this is as good as 0.
pub const SILENT_RATE: f64 = 1e-250;
/// If it comes back with a value below this, it has come up through underflow.
pub const FAINT_RATE: f64 = 1e-90;
/// To see that, an unknown is divided by this again and again…
pub const UNDERFLOW_DIVISOR: f64 = 1.5;
/// …down to this share of itself.
pub const UNDERFLOW_DEPTH: f64 = 1e-50;
/// To see whether a balance fades, an unknown is multiplied by each of these up to so many times.
pub const FADING_FACTORS: [f64; 2] = [1e-4, 1e4];
pub const FADING_STEPS: usize = 8;
/// It has faded, and not ended outright, if the first imbalance that shows is below this.
pub const FADING_IMBALANCE: f64 = 1e-6;
