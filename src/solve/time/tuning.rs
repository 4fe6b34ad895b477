//! The numbers of the integrator that were chosen rather than derived, by topic.
//!
//! Times are shares of the run or of the time so far, and amounts are shares of other amounts, so that nothing depends
//! on a model's units. Only the limits of floating-point numbers are absolute. Work is counted in evaluations of the
//! right-hand side, and never read from a clock.

/// An evaluation costs as much as this many more unknowns would.
pub const OVERHEAD: f64 = 20.0;
/// The most vectors of unknowns that an integrator holds, for estimates of memory.
pub const VECTORS: f64 = 30.0 + gmres::MAX_DIRECTIONS as f64;
/// With more unknowns than this a system is large, and precautions that cost extra evaluations are taken less often.
pub const LARGE_SYSTEM: usize = 1000;

/// The length of a step.
pub mod step {
    /// The shortest step, as a share of the time so far. The time itself is only known to about this.
    pub const SHORTEST: f64 = 4.0 * f64::EPSILON;
    /// The shortest step near time 0, where that share is nothing.
    pub const SHORTEST_AT_START: f64 = 1e-100;
    /// A step that is shortened as a precaution keeps so many shortest steps, which leaves it room to be rejected.
    pub const ROOM_TO_SHRINK: f64 = 100.0;
    /// The least that is tried after an accepted step, and at a fresh start, as shares of the time so far.
    pub const LEAST_NEXT: f64 = 8.0 * f64::EPSILON;
    pub const LEAST_FIRST: f64 = 1e3 * f64::EPSILON;
    /// The least and the most that is tried at a fresh start, as shares of the run.
    pub const LEAST_FIRST_OF_RUN: f64 = 1e-20;
    pub const MOST_FIRST_OF_RUN: f64 = 0.05;
    /// A step is stretched by up to this factor to reach the end, so that no sliver is left.
    pub const STRETCH_TO_END: f64 = 1.01;
    /// A step of this share of the run is an instant: it may take a state from nothing to a first, inexact value.
    pub const INSTANT: f64 = 1e-7;
    /// A small system with jumps that nothing locates takes at least so many steps over the run.
    pub const FEWEST_WITH_UNLOCATED_JUMPS: f64 = 1000.0;
    /// A step of fewer shortest steps than this is not searched for a hidden peak, as it could hardly be divided.
    pub const TOO_SHORT_FOR_PEAKS: f64 = 1e3;
    /// A step that has passed over a peak is taken again with at most this share of its length.
    pub const MOST_UP_TO_PEAK: f64 = 0.95;
    /// Halvings of a step that find the time at which a model first goes wrong, to the digits that a message shows.
    pub const FAULT_BISECTIONS: usize = 24;
}

/// The explicit method's controller of the step size: proportional–integral, after Gustafsson (1991).
pub mod explicit {
    /// The share of the step that would just meet the tolerance which is tried, so that few are rejected.
    pub const SAFETY: f64 = 0.9;
    /// The limits on the factor between one step and the next.
    pub const MIN_FACTOR: f64 = 0.1;
    pub const MAX_FACTOR: f64 = 10.0;
    /// The powers of this step's error and of the last one's in that factor.
    pub const ERROR_POWER: f64 = -0.17;
    pub const LAST_ERROR_POWER: f64 = 0.04;
    /// The last error counts as at least this, so that one very exact step does not hold back the next.
    pub const LEAST_LAST_ERROR: f64 = 1e-4;
    /// A state emerges from nothing if it grows by this factor in a step,
    pub const EMERGING_GROWTH: f64 = 1e3;
    /// although its first slope would have added no more than so many times its size.
    pub const EMERGING_FIRST_SLOPE: f64 = 10.0;
}

/// The implicit method's controller of the step size and order.
pub mod implicit {
    /// As for the explicit method.
    pub const SAFETY: f64 = 0.8;
    pub const MIN_FACTOR: f64 = 0.2;
    pub const MAX_FACTOR: f64 = 10.0;
    /// Factors for which the step is left as it is, since a small gain does not pay for a new factorisation.
    pub const DEAD_BAND: std::ops::Range<f64> = 0.9..1.2;
    /// After an error of so many tolerances the order is lowered: a history that fits this badly is better forgotten.
    pub const ERROR_THAT_LOWERS_ORDER: f64 = 100.0;
    /// Failed attempts at one step after which the explicit method takes over, as it must at a kink.
    pub const MAX_FAILURES: usize = 10;
}

/// Newton's iteration within an implicit step.
pub mod newton {
    /// If it needs more, a shorter step or a new Jacobian is the quicker way.
    pub const MAX_ITERATIONS: usize = 4;
    /// It has converged once the error that is left is this share of what the step may make.
    pub const TOLERANCE: f64 = 0.1;
    /// The estimate of its rate of convergence may fall by at most this factor in one iteration.
    pub const RATE_MEMORY: f64 = 0.3;
    /// The factor on the step when it does not converge.
    pub const FACTOR_ON_FAILURE: f64 = 0.3;
    /// The most unknowns for which the Jacobian is formed. Elimination costs the cube of their number.
    pub const MAX_DENSE: usize = 200;
    /// Steps for which one Jacobian serves.
    pub const JACOBIAN_LIFETIME: usize = 25;
    /// The relative size of a finite difference: the square root of the machine's precision.
    pub const DIFFERENCE: f64 = 1.5e-8;
    /// A factorisation counts as one evaluation for every so many entries of the matrix.
    pub const ENTRIES_PER_EVALUATION: f64 = 200.0;
    /// The work of getting a preconditioner ready.
    pub const PRECONDITIONER_WORK: f64 = 3.0;
}

/// The iterative solution of large linear systems.
pub mod gmres {
    /// The most directions that are searched. Each is a vector to be kept.
    pub const MAX_DIRECTIONS: usize = 30;
    /// The residual that is enough, as a root mean square in units of the error allowed: well below Newton's tolerance.
    pub const TOLERANCE: f64 = 0.03;
    /// Whatever that comes to, the residual is brought to between these shares of the first one.
    pub const STRONGEST_REDUCTION: f64 = 1e-5;
    pub const WEAKEST_REDUCTION: f64 = 0.3;
    /// The relative size of a finite difference along a direction, in the unknown that moves most. Most move far less.
    pub const DIFFERENCE: f64 = 10.0 * super::newton::DIFFERENCE;
    /// The work of a direction besides its evaluation, what each earlier direction adds to that, and that of the
    /// result.
    pub const DIRECTION_WORK: f64 = 2.0;
    pub const PROJECTION_WORK: f64 = 0.1;
    pub const RESULT_WORK: f64 = 3.0;
}

/// The choice between the two methods.
pub mod stiffness {
    /// Stiffness is tested every so many explicit steps, and at every step while it shows.
    pub const STEPS_BETWEEN_TESTS: usize = 8;
    /// Stability limits a step that reaches this share of the way to the edge of the region of stability. At a tight
    /// tolerance a fast decay holds the step well inside it.
    pub const SHARE_OF_STABILITY: f64 = 0.25;
    /// Such steps that it takes for implicit ones to be first tried, and how many of them one other step cancels.
    pub const FIRST_STIFF_STEPS: usize = 12;
    pub const CANCELLED_BY_NONSTIFF_STEP: usize = 2;
    /// Each time that implicit steps prove dearer, it takes so many times more.
    pub const STIFF_BACK_OFF: usize = 4;
    /// With fewer explicit steps than this left, a change of method cannot pay.
    pub const FEW_STEPS_LEFT: f64 = 200.0;
    /// With more than this left, step after step, implicit ones are tried even if no stiffness shows. It may hide in a
    /// value that is too small to count in the estimate.
    pub const ENDLESS_STEPS_LEFT: f64 = 1e6;
    /// Such slow steps in a row that it takes the first time, and the factor by which that rises each time.
    pub const FIRST_SLOW_STEPS: usize = 300;
    pub const SLOW_BACK_OFF: usize = 2;
    /// The first implicit steps are short and of low order, and say nothing of the cost to come. As many again are
    /// timed.
    pub const WARM_UP_STEPS: usize = 30;
}

/// The error that is allowed.
pub mod accuracy {
    /// The error is a root mean square, but no one unknown may have more than this many tolerances.
    pub const MOST_IN_ONE_UNKNOWN: f64 = 10.0;
    /// Below this share of a state's largest value, an amount belongs to its tail.
    pub const TAIL: f64 = 1e-4;
    /// The explicit method's true error is far below its estimate, so a rare amount may have this many tolerances,
    pub const RARE_TOLERANCES: f64 = 100.0;
    /// up to this relative error.
    pub const MOST_FOR_RARE: f64 = 0.01;
    /// The relative error allowed to an implicit step ahead of a front. Its linear solves need some digits everywhere.
    pub const AHEAD_IMPLICIT: f64 = 1e-3;
    /// A pulled front's leading edge rises at twice the rate of growth in place. Only a rise at more than this many
    /// times that rate is mere filling from the neighbours.
    pub const FILLING_RATE: f64 = 3.0;
    /// Keeps the exponential of that rise finite.
    pub const MAX_FILLING_EXPONENT: f64 = 500.0;
    /// An error that has grown to this share of a state's largest value still does no harm.
    pub const HARMLESS: f64 = 1e-6;
    /// While the tolerance is eased, this share of it, times a state's largest value, is an absolute tolerance.
    pub const ABSOLUTE_WHEN_EASED: f64 = 0.1;
    /// A state that emerges from nothing may be off by so many times its new size, which lets any first value pass.
    pub const EMERGING: f64 = 100.0;
    /// The share of the time so far by which rounding may misplace a step, and the most that this counts for, in steps.
    pub const TIME_ROUNDING: f64 = 64.0 * f64::EPSILON;
    pub const MAX_TIME_ROUNDING: f64 = 2.0;
    /// The relative size of the perturbation that measures growth in the tails.
    pub const TAIL_PERTURBATION: f64 = 1e-8;
    /// That takes two evaluations, so a large system is measured only every so many steps,
    pub const STEPS_BETWEEN_TAIL_TESTS: usize = 24;
    /// and before any step longer than this share of the run, in which a season might begin.
    pub const SEASON: f64 = 0.01;
}

/// Amounts near the least floating-point number.
pub mod underflow {
    /// Amounts keep their digits down to this. The room beneath it is for products that must not underflow.
    pub const SMALLEST: f64 = 1e-250;
    /// An amount that decays is held here and not at 0, so that it shows if it could have grown back.
    pub const HELD: f64 = 1e-280;
    /// An amount that falls to nothing from below this has decayed. From above it, it has run out.
    pub const DECAYING: f64 = 1e-200;
    /// An interpolated amount that is below zero by less than this has decayed too.
    pub const DECAYED_UNDERSHOOT: f64 = 1e-240;
    /// An amount that had lost its digits has risen again at so many times the least value that has any.
    pub const RISEN: f64 = 100.0;
    /// At so many times that value after an intervention, it was set by the intervention.
    pub const SET_ANEW: f64 = 1e100;
    /// It is fed by other amounts if they give more than this share of its slope.
    pub const FED: f64 = 0.01;
}

/// An error below this share of a state's peak is no cause for a warning.
pub const NEGLIGIBLE: f64 = 1e-9;

/// Equations that take an amount below zero.
pub mod negative {
    /// If a step of this share of the run still goes below zero, the equations are the cause, whatever the slope says.
    pub const CONCLUSIVE_STEP: f64 = 1e-14;
    /// A negative value within this share of the greatest peak of any state is round-off.
    pub const ROUND_OFF: f64 = 1e-13;
}

/// Slopes that are lost in round-off.
pub mod round_off {
    /// Steps that reach the end within this many are not put down to round-off.
    pub const BEARABLE_STEPS_LEFT: f64 = 1000.0;
    /// An unknown limits a step if it has over this share of the error allowed.
    pub const LIMITING_ERROR: f64 = 0.02;
    /// It hardly moves if it changes by less than this share of itself.
    pub const HARDLY_MOVES: f64 = 1e-3;
    /// It is far below its state's peak at this share of that.
    pub const FAR_BELOW_PEAK: f64 = 1e-6;
    /// Nearer its peak, round-off is suspected only in steps under this share of the run,
    pub const SHORT_STEP: f64 = 1e-8;
    /// or under this one if the whole state is negligible, and so may hold nothing but the round-off of larger ones.
    pub const SHORT_STEP_IF_NEGLIGIBLE: f64 = 1e-4;
    /// Such steps that make one suspicion, for an amount far below its peak and for any other.
    pub const STEPS_FAR_BELOW_PEAK: usize = 20;
    pub const STEPS_NEAR_PEAK: usize = 500;
    /// Round-off that no test shows is taken on trust after so many suspicions in a row, with over so many steps to go.
    pub const MAX_SUSPICIONS: usize = 100;
    pub const UNBEARABLE_STEPS_LEFT: f64 = 1e5;
    /// The test changes the unknowns by this share, in their last digits, along sine waves of these frequencies.
    pub const PERTURBATION: f64 = 1e-15;
    pub const FREQUENCIES: [f64; 3] = [1.0, 2.3, 3.7];
    /// It shows round-off if that moves the result of a step by this share of the tolerance.
    pub const TELLING_RESPONSE: f64 = 0.1;
    /// The factor by which the error allowed is then widened.
    pub const WIDENING: f64 = 100.0;
    /// An amount has no digits below so many times that absolute tolerance.
    pub const DIGITS_END: f64 = 1e3;
    /// An absolute tolerance above this share of the state's peak is worth a warning.
    pub const WORTH_A_WARNING: f64 = 1e-5;
}

/// When thresholds of the state are no longer located.
pub mod thresholds {
    /// They are given up if following them to the end would take more than so many evaluations of one unknown, which is
    /// several seconds.
    pub const AFFORDABLE_WORK: f64 = 3e8;
    /// Crossings often come in a burst, so that is judged only once this share of it has been spent.
    pub const BURST: f64 = 0.2;
    /// What an evaluation costs on top when it is part of a search, in evaluations of one unknown.
    pub const SEARCH_OVERHEAD: f64 = 4.0 * super::OVERHEAD;
    /// So many crossings in a row, besides one for each unknown, that each gain under this share of the time so far,
    /// are thresholds that set each other off.
    pub const MAX_CHATTERING_CROSSINGS: usize = 100;
    pub const CHATTERING_STEP: f64 = 1e-7;
    /// Where the tolerance has this much slack, short steps across the jumps are as good,
    pub const AMPLE_SLACK: f64 = 100.0;
    /// and only this share of the work is afforded.
    pub const SHARE_WITH_SLACK: f64 = 0.1;
}

/// Easing the tolerance at jumps that are not located.
pub mod easing {
    /// The loosest that the tolerance may become.
    pub const LOOSEST: f64 = 1e-4;
    /// The factors by which it is eased, and tightened again.
    pub const LOOSER: f64 = 10.0;
    pub const TIGHTER: f64 = 0.1;
    /// Those products are rounded, so a tolerance counts as below or above another only beyond these factors.
    pub const CLEARLY_BELOW: f64 = 0.99;
    pub const CLEARLY_ABOVE: f64 = 1.01;
    /// Steps between reviews of the tolerance, in a small system and in a large one.
    pub const REVIEW_STEPS: usize = 200;
    pub const REVIEW_STEPS_IF_LARGE: usize = 16;
    /// The steps that a run can afford are this over the number of unknowns, within the two limits.
    pub const AFFORDABLE_WORK: f64 = 4e7;
    pub const MIN_AFFORDABLE_STEPS: f64 = 500.0;
    pub const MAX_AFFORDABLE_STEPS: f64 = 3e5;
    /// Only this share of them is afforded while easing costs none of the accuracy that is promised.
    pub const SHARE_IF_HARMLESS: f64 = 0.1;
    /// Jumps are what holds the steps back if more than one in so many is rejected or cut short.
    pub const STEPS_PER_SETBACK: usize = 10;
    /// The first steps across jumps are often the shortest. So promised accuracy is given up only after this share of
    /// the affordable steps, or after this number if that is fewer.
    pub const GRACE_SHARE: f64 = 0.5;
    pub const GRACE_STEPS: f64 = 1e4;
    /// The tolerance is tightened again once the run would need less than this share of the steps afforded.
    pub const SHARE_TO_TIGHTEN: f64 = 0.05;
}

/// Giving up, and telling why.
pub mod stall {
    /// So many steps in a row, each under this share of the time so far, will never reach the end. The deepest trough
    /// takes far fewer.
    pub const MAX_TINY_STEPS: usize = 100_000;
    pub const TINY_STEP: f64 = 1e-8;
    /// A value above this is about to overflow, and ends the run.
    pub const OVERFLOW: f64 = 1e290;
    /// A stalled solution has blown up if it has a value above this,
    pub const HUGE: f64 = 1e100;
    /// or one above this share of its peak whose relative rate of growth, times the time so far, is above the next.
    pub const NEAR_PEAK: f64 = 0.5;
    pub const EXPLOSIVE_GROWTH: f64 = 1e12;
    /// A fault is also looked for just ahead, by the greater of these shares of the time so far and of the run.
    pub const AHEAD_OF_TIME: f64 = 1e-9;
    pub const AHEAD_OF_RUN: f64 = 1e-12;
}

/// The searches for jumps, pulses and peaks by interval bounds.
pub mod search {
    /// The most distinct places that are each watched for a forcing of their own, and the sample of them if there are
    /// more.
    pub const MAX_WATCHED_PLACES: usize = 5_000;
    pub const SAMPLED_PLACES: usize = 64;
    /// After so many bounds that never tighten, as those of `t - t > 0`, the search for a jump reads plain values.
    pub const MAX_BOUNDS: usize = 1000;
    /// The most times that one step is shortened to the peak of a pulse.
    pub const MAX_PULSES: usize = 64;
    /// A pulse is hidden if it lies beyond the values at the ends of a step by this share of their difference.
    pub const HIDDEN_PULSE: f64 = 0.2;
    /// An excess of this share of the values themselves is too small to matter.
    pub const NEGLIGIBLE_EXCESS: f64 = 1e-7;
    /// The search for an extreme halves at most so many windows, and only those that may beat the best by this factor.
    pub const MAX_HALVINGS: usize = 100;
    pub const WORTHWHILE_GAIN: f64 = 1.01;
}
