//! The constants of the comparison of plain and averaged terms.

/// Steps in a table against density.
pub const DENSITY_STEPS: u32 = 200;
/// A moment of a kernel that is below this share of the sum of its parts' sizes is rounding, and is shown as 0.
pub const CANCELLED_MOMENT: f64 = 1e-12;

/// Residents are followed to equilibrium in a model with up to so many states.
pub const MOST_STATES: usize = 12;
/// A density at which a state feels none of its own kind.
pub const RARE: f64 = 1e-13;
/// A growth rate below this is shown as 0, and neither invades nor declines.
pub const NEUTRAL_RATE: f64 = 1e-9;

/// Residents that have not settled after so many steps are taken not to.
pub const MOST_STEPS: usize = 20_000;
/// A resident below this density is gone, and one above its reciprocal grows without bound.
pub const GONE: f64 = 1e-7;
/// A resident has settled when its per-capita rate of change is this share of the fastest at the start.
pub const SETTLED: f64 = 1e-10;
/// The relative error allowed in one step. It can be coarse, as only the end of the path is wanted.
pub const STEP_TOLERANCE: f64 = 1e-3;
pub const FIRST_STEP: f64 = 1e-3;
/// The next step is this share of the longest that would have passed.
pub const STEP_SAFETY: f64 = 0.8;
/// The least and the greatest factor by which one step may differ from the last.
pub const LEAST_STEP_FACTOR: f64 = 0.2;
pub const MOST_STEP_FACTOR: f64 = 3.0;
