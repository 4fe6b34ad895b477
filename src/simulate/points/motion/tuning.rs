//! The numbers that set how accurately traits move when no fixed step is given, and at what cost.

// The step that all individuals take together (`step_size`).

/// How much a drift that reads the population may change over a step, as a share of itself. The error goes with the
/// square of this.
pub const SMOOTH_CHANGE: f64 = 0.05;
/// The same for the drift, noise and rates of a state with noise, which change with the root of the step.
pub const NOISY_CHANGE: f64 = 0.08;
/// Events for each individual in a step, where they change a drift.
pub const EVENTS_PER_STEP: f64 = 0.1;
/// A stiff trait lags half a step behind them, which is an error of first order.
pub const EVENTS_PER_STEP_IF_STIFF: f64 = 0.01;
/// Where they change no drift, the limit only keeps paths from being traced in vain.
pub const EVENTS_PER_STEP_IF_UNCOUPLED: f64 = 0.3;
/// A trait counts as stiff once its correction at the end of a step is damped by this factor.
pub const STIFF_DAMPING: f64 = 1.25;
/// A step is at most this share of the run.
pub const SHARE_OF_RUN: f64 = 0.01;
/// With noise, it is also at most this share of the time so far, or of the first row's.
pub const SHARE_OF_ELAPSED: f64 = 0.05;
/// No step is short enough for a jump, so one shortens the step to no less than this share.
pub const SHARE_AT_JUMP: f64 = 1e-3;
/// A drift, noise or rate is negligible if it would not tell within so many steps, or within the run.
pub const STEPS_TO_TELL: f64 = 1e4;
/// A motion does not tell if it moves a trait by less than this share of its range.
pub const NEGLIGIBLE_SHARE_OF_RANGE: f64 = 1e-3;
/// Nor does a drift that moves it by less than this share of what the noise does.
pub const NEGLIGIBLE_SHARE_OF_NOISE: f64 = 0.1;
/// The individuals of each state on which a step is tried.
pub const TRIAL_SAMPLE: usize = 16;
/// A step is tried up to so many times, until it is too long by less than this factor.
pub const MOST_TRIALS: usize = 24;
pub const TOLERATED_EXCESS: f64 = 1.5;
/// One trial may divide the step by no less and no more than these.
pub const LEAST_STEP_DIVISOR: f64 = 0.5;
pub const MOST_STEP_DIVISOR: f64 = 8.0;
/// The steps from one choice of their length to the next. The half keeps rounding from deciding which step that is.
pub const STEPS_BETWEEN_TRIALS: f64 = 7.5;

// Giving up on a run that would not end.

/// A step is tiny if it is below this share of the run.
pub const TINY_STEP: f64 = 1e-10;
/// Where the length of the run is not known, this share of the time so far stands for it.
pub const UNKNOWN_RUN: f64 = 1e-3;
/// The run stops after so many segments in a row in tiny steps. A step counts as at least a few, for its own cost.
pub const MOST_TINY_SEGMENTS: f64 = 1e7;
pub const LEAST_SEGMENTS_COUNTED: f64 = 10.0;

// The store of segments (`traced_step`).

/// The segments that are kept at once, over all individuals.
pub const STORE: usize = 1 << 21;
/// Newcomers may add to a state's store until it has this many more for each path.
pub const STORE_PER_PATH: usize = 16;
/// The limits on the segments that are aimed at for each path. More would loosen the bounds on rates, and fill memory.
pub const LEAST_SEGMENTS_WANTED: usize = 4;
pub const MOST_SEGMENTS_WANTED: usize = 32;
/// Paths may take this many times the segments that are wanted, on average.
pub const SEGMENT_OVERRUN: usize = 4;
/// Past that, each may take only this many times.
pub const SEGMENT_OVERRUN_WHEN_FULL: usize = 2;
/// The most segments in one path. One that needs more cuts the step short.
pub const MOST_SEGMENTS: usize = 4096;

// The length of a segment (`trace/length`).

/// The share by which a drift may change along a segment. The error is at most a sixth of its square.
pub const DRIFT_CHANGE: f64 = 0.06;
/// The same for a noise, along the path of the drift alone.
pub const NOISE_CHANGE: f64 = 0.1;
/// Standard deviations that a segment is taken to reach. It goes further with a chance of 5e-4.
pub const REACH: f64 = 3.5;
/// The shift, in standard deviations, that the drift's spread over that reach may amount to: a sixth of a relaxation
/// time. Less is allowed at a jump, where the error is of first order.
pub const DRIFT_SPREAD: f64 = 1.2;
pub const DRIFT_JUMP: f64 = 0.25;
/// The share by which a noise may vary over that reach, and the same at a jump.
pub const NOISE_SPREAD: f64 = 0.8;
pub const NOISE_JUMP: f64 = 0.03;
/// The expected events by which a rate's spread over that reach may leave a segment uncertain.
pub const UNCERTAIN_EVENTS: f64 = 0.2;
/// The chance of an event that hands the traits on. A lineage loses a 24th of its square in variance.
pub const HANDING_ON: f64 = 0.25;
/// No segment is short enough for a jump in a noise, so one makes it at most so many times shorter than the other
/// tests do. The error goes with the root of the length.
pub const SHORTER_AT_NOISE_JUMP: f64 = 200.0;
/// Shifts that always pass, as shares of a trait's size: anywhere, and at a jump. Without them, segments would shrink
/// for ever where a drift or noise vanishes or jumps.
pub const NEGLIGIBLE: f64 = 2e-6;
pub const NEGLIGIBLE_AT_JUMP: f64 = 1e-4;
/// A trait's size is its absolute value plus this share of its range: if it may pass through zero, and if it has one
/// sign and so may span many orders of magnitude.
pub const SIZE_FLOOR_WITH_BOTH_SIGNS: f64 = 1e-2;
pub const SIZE_FLOOR_WITH_ONE_SIGN: f64 = 1e-9;
/// The share of its range by which another trait's noise may leave a trait's increment uncertain.
pub const UNCERTAINTY_FROM_OTHER_NOISE: f64 = 0.01;
/// A range has to be so many of a segment's standard deviations wide, so that the segment meets only one end.
pub const DEVIATIONS_IN_RANGE: f64 = 6.0;
/// The share of the way to an absorbing end that the drift may go in one segment.
pub const APPROACH_TO_ABSORBING_END: f64 = 0.2;
/// A noise counts as a square root if its variance is in proportion to the distance from an end, within this factor,
/// at the far side of a segment's reach and at so many times less.
pub const SQUARE_ROOT_FIT: f64 = 1.25;
pub const SQUARE_ROOT_SPAN: f64 = 16.0;
/// After a segment has passed at the first try, the next aims at this share of what the tests allow.
pub const GROWTH_SAFETY: f64 = 0.85;
pub const MOST_GROWTH: f64 = 2.0;
/// One that fails is shortened by its excess, times this.
pub const SHRINK_SAFETY: f64 = 1.2;
/// At a threshold the excess is great however little too long a segment is, so the first few tries shorten it gently.
pub const GENTLE_TRIES: usize = 3;
pub const MOST_GENTLE_SHRINK: f64 = 2.0;
pub const MOST_SHRINK: f64 = 8.0;
/// A newborn's trait has one value, which may lie right on a threshold, and noise spreads it fastest at first. So its
/// segments grow from this share of their due length.
pub const FIRST_SEGMENT: f64 = 1.0 / 16.0;
/// The shortest segment, as a share of the time, so that it moves the clock, and of the step, for when the time is 0.
pub const SHORTEST_SHARE_OF_TIME: f64 = 8.0 * f64::EPSILON;
pub const SHORTEST_SHARE_OF_STEP: f64 = 1e-20;
/// Past this hazard of being removed (a chance of 2e-9), the rest of a path is never read, and is not drawn.
pub const SURE_REMOVAL: f64 = 20.0;

// The end of a segment (`trace/increment`).

/// An end of the range is near if it is within so many standard deviations.
pub const NEAR_END: f64 = 4.0;
/// Limits on two corrections that hold only while they are small: the drift's stretching of the noise, and the skew.
pub const MOST_STRETCH: f64 = 0.5;
pub const MOST_SKEW: f64 = 0.25;
/// A path is not reflected at an end that it touches with a chance below exp(−2 × this), or 2e-9.
pub const OUT_OF_TOUCH: f64 = 10.0;
