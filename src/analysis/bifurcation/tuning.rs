//! The step lengths, tolerances and efforts of a bifurcation diagram.
//!
//! Lengths are in the metric of a [`ContinuationPoint`](super::point::ContinuationPoint), in which the whole range of
//! the parameter is about 1 long.

use crate::analysis::search::FULL_EFFORT;

// The range of the parameter.

/// Shares of the range. Bifurcations favour round values, so these are not.
pub const LOW_SHARE: f64 = 0.1213;
pub const MIDDLE_SHARE: f64 = 0.5077;
pub const HIGH_SHARE: f64 = 0.8783;
/// Where equilibria are searched for. The ends, which are round, come last.
pub const SEARCHED_SHARES: [f64; 9] = [LOW_SHARE, 0.2531, 0.3769, MIDDLE_SHARE, 0.6221, 0.7541, HIGH_SHARE, 0.0, 1.0];
/// A range whose ends have more than this ratio is measured on a logarithmic scale.
pub const LOGARITHMIC_RATIO: f64 = 100.0;
/// With more than this ratio it is searched at so many more values, evenly spaced from this share on.
pub const VAST_RATIO: f64 = 1e8;
pub const EXTRA_VALUES: i32 = 8;
pub const FIRST_EXTRA_SHARE: f64 = 0.0617;
/// A range that holds 0 is also searched at these shares of its width from 0, where its scale may be quite another.
pub const NEAR_ZERO: [f64; 4] = [1.13e-2, 1.07e-4, 1.21e-7, 1.17e-10];
/// Towards 0, steps go on shrinking down to a share of the width that lies between these.
pub const NEAREST_ZERO: f64 = 1e-12;
pub const FURTHEST_ZERO: f64 = 1e-3;
/// The parameter's scale is at most this many times its value, so that no step passes over its order of magnitude.
pub const GREATEST_RELATIVE_SCALE: f64 = 40.0;
/// The equations are compared this share inside the ends. At the very ends, a value such as 0 often has a special form
/// of the same equations.
pub const INSIDE_ENDS: f64 = 1e-6;

// The metric.

/// An unknown's change has length 1 if it is so many times the unknown: at its usual size, and far from that.
pub const USUAL_SCALE: f64 = 2.5;
pub const GREATEST_SCALE: f64 = 30.0;
/// The length of a sliding weight's change from 0 to 1.
pub const LENGTH_OF_WEIGHT: f64 = 0.5;

// Seeds.

/// The effort of the search at each value.
pub const SEED_EFFORT: usize = FULL_EFFORT / 4;
/// A branch that gets this many times beyond all the equilibria that were found is on its way to infinity.
pub const FAR_FACTOR: f64 = 1e5;

// The corrector.

pub const CORRECTOR_ITERATIONS: usize = 12;
/// It has stalled if the imbalance is above this share of the last.
pub const CORRECTOR_STALL: f64 = 0.3;
/// It has failed if the imbalance rises after this many iterations.
pub const ITERATIONS_OF_GRACE: usize = 3;
/// How far from its plane a corrected point may lie.
pub const ON_PLANE: f64 = 1e-9;
/// The derivative by the parameter is found anew in each of the first so many iterations, and then in one in so many.
pub const FRESH_ITERATIONS: usize = 2;
pub const REFRESH_PERIOD: usize = 3;
/// The step of its finite difference, as a share of the parameter's scale.
pub const DIFFERENCE_STEP: f64 = 1e-7;
/// That is at least this share of the parameter's value, so as to keep some digits.
pub const LEAST_DIFFERENCE_STEP: f64 = 1e-9;
/// Even so, it is at most this share of the scale.
pub const GREATEST_DIFFERENCE_STEP: f64 = 0.1;
/// A normal points along the parameter if it has more than this part in that direction.
pub const ALONG_PARAMETER: f64 = 0.5;

// Steps.

/// The longest step. It is not round, so as not to land on a bifurcation at a round value.
pub const LONGEST_STEP: f64 = 0.0197;
pub const FIRST_STEP: f64 = 0.07 * LONGEST_STEP;
pub const SHORTEST_STEP: f64 = 1e-8;
/// The longest step that may cross a threshold.
pub const STEP_AT_THRESHOLD: f64 = 1e-4;
/// The most points in a stretch.
pub const MOST_POINTS: usize = 5000;
/// The greatest share by which an unknown falls in one step.
pub const GREATEST_FALL: f64 = 0.7;
/// A step is taken again, shorter, if the corrector moves by more than this share of it…
pub const GREATEST_CORRECTION: f64 = 0.1;
/// …and this distance besides.
pub const CORRECTION_ROUND_OFF: f64 = 1e-10;
/// It is taken again if the cosine between its two tangents is below this.
pub const LEAST_COSINE: f64 = 0.99;
/// It is taken again if the equations at its end have this imbalance.
pub const GREATEST_IMBALANCE: f64 = 1e-9;
/// With a cosine above this, the curve is nearly straight.
pub const STRAIGHT_COSINE: f64 = 0.997;
/// The next step is then longer by this factor.
pub const STEP_GROWTH: f64 = 1.7;
/// A curve can have closed once it has more than so many points, and if the cosine with its first tangent is above
/// this.
pub const POINTS_BEFORE_CLOSING: usize = 3;
pub const CLOSING_COSINE: f64 = 0.9;
/// A stretch that is stuck this close to an end of the range has reached it.
pub const STUCK_AT_END: f64 = 1e-5;

// Whether a step passes through an equilibrium.

/// It does if an end of the step is this close.
pub const AT_END_OF_STEP: f64 = 1e-7;
/// It does if the corrector comes this close.
pub const ON_CURVE: f64 = 1e-6;
/// It does not if the equilibrium is more than this many steps from the start…
pub const WITHIN_STEPS: f64 = 1.1;
/// …or this share of a step beyond an end…
pub const BEYOND_CHORD: f64 = 0.01;
/// …or this share of a step from the chord.
pub const BESIDE_CHORD: f64 = 0.1;
/// Lengths leave out what is absent, so two points with this relative gap are far apart whatever their distance.
pub const WIDE_GAP: f64 = 0.5;

// Unknowns that fall to 0.

/// Those that fall at this share of the fastest rate vanish together.
pub const VANISHING_TOGETHER: f64 = 0.1;
/// The branch is followed until all else is within this distance of its limit.
pub const ARRIVED: f64 = 1e-8;
/// The limit is then checked with those unknowns smaller by this factor. A trickle of immigrants would show there.
pub const TRACE: f64 = 1e-30;
/// It may then move by this much.
pub const LIMIT_SLACK: f64 = 1e3 * ARRIVED;
/// A limit this close to 0 or to an end of the range is put there.
pub const ROUNDED_LIMIT: f64 = 1e-10;
/// How far to each side of it the unknowns are checked to stay absent.
pub const ABSENCE_CHECK: f64 = 1e-4;

// Special points.

/// Bisection stops at this length. Two branches that come closer are taken to cross.
pub const BRACKET_LENGTH: f64 = 1e-5;
/// Closer than this to a branch point, a tangent is not to be trusted.
pub const CLEAR_OF_BRANCH_POINT: f64 = 1e-3;
/// The steps of false position after that, in each of which the corrector may move by this share of the bracket.
pub const ROOT_ITERATIONS: usize = 3;
pub const ROOT_CORRECTION: f64 = 1e-2;
/// A special point this close to an end of the range is left out.
pub const SPECIAL_AT_END: f64 = 1e-9;
/// Patches that differ by less than this share are copies of each other.
pub const ALIKE_PATCHES: f64 = 1e-6;

// Junctions.

/// How far from a junction other branches are looked for. An invader's may be found so many times as far.
pub const JUNCTION_OFFSET: f64 = 3e-3;
pub const INVASION_OFFSETS: f64 = 10.0;
/// The amounts of an invader that are tried in turn, as shares of its usual size.
pub const INVADER_SHARES: [f64; 4] = [1e-3, 1e-6, 1e-9, 1e-13];
/// At a branch point, the equations leave a direction open but for this share of their terms.
pub const OPEN_AT_BRANCH_POINT: f64 = 1e-6;
/// The most directions that are tried where several open at once, as they do among like patches.
pub const MOST_DIRECTIONS: usize = 32;
/// An unknown whose projection on the open directions is shorter than this takes no part in them.
pub const NEGLIGIBLE_PROJECTION: f64 = 1e-6;
/// A direction with less than this share across the known branch is that branch's own.
pub const ACROSS_BRANCH: f64 = 0.03;
/// Two directions with this cosine are one.
pub const SAME_DIRECTION: f64 = 0.999;
/// Within this distance, a point is still at a corner.
pub const AT_CORNER: f64 = 1e-6;

// The whole diagram.

/// The most branches, and the most smooth stretches in all of them.
pub const MOST_BRANCHES: usize = 100;
pub const MOST_STRETCHES: usize = 1000;
/// Special points, or the ends of two stretches, that are this close are one.
pub const SAME_POINT: f64 = 1e-4;
/// A branch of more than so many points may be a loop that ends where it began.
pub const POINTS_IN_LOOP: usize = 50;
/// Rows closer than this share of the picture are thinned…
pub const CROWDED: f64 = 0.004;
/// …unless an unknown has changed by this factor…
pub const NOTABLE_FACTOR: f64 = 3.0;
/// …and the parameter by this share of itself.
pub const NOTABLE_MOVE: f64 = 1e-3;

// Cycles.

/// The most values of the parameter at which a cycle is looked for.
pub const MOST_CYCLES: usize = 24;
/// A stable branch covers the values up to this share of the range beyond it.
pub const COVERED_MARGIN: f64 = 1e-9;
/// The first trajectory starts this share of the way from the equilibrium to a random state.
pub const CYCLE_START_SHARE: f64 = 0.1;
/// The greatest share of an unknown that a start takes away.
pub const GREATEST_TAKEN: f64 = 0.99;
pub const CYCLE_TOLERANCE: f64 = 1e-8;
/// The longest integration, in likely periods.
pub const MOST_TURNS: f64 = 3000.0;
/// The steps in the first round of integration.
pub const FIRST_ROUND_STEPS: usize = 1000;
/// The steps in all the rounds.
pub const CYCLE_STEPS: usize = 64_000;
/// A model with more unknowns than this gets fewer in proportion.
pub const UNKNOWNS_AT_FULL_CYCLE_STEPS: usize = 8;
/// The most peaks in one period.
pub const MOST_PEAKS: usize = 16;
/// An unknown is dying out if its recent peaks are below this share of the earlier ones.
pub const DYING_OUT: f64 = 1e-3;
/// It oscillates if it swings by more than this share of its peak.
pub const LEAST_SWING: f64 = 1e-6;
/// Two turns are the same if they agree to this share of the swing and of the period.
pub const SAME_TURN: f64 = 1e-4;
/// They may differ by this share of the peak besides.
pub const TURN_ROUND_OFF: f64 = 1e-7;
/// Bisections of a step for an extreme of the unknown that times the turns, and of any other.
pub const TIMING_BISECTIONS: usize = 24;
pub const EXTREME_BISECTIONS: usize = 8;
