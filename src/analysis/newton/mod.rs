//! Newton's method for an equilibrium.
//!
//! Each unknown is measured against itself, and each equation against its gross flows. So a rare species is found to as
//! many digits as a common one, in any units. No unknown goes negative, and one that keeps falling is set to exactly 0.

mod balance;
mod comparison;
mod iteration;
mod tuning;

pub use balance::{BalanceEquations, active_unknowns};
pub use comparison::{coincide, relative_gap};
pub use iteration::Newton;
pub use tuning::{BALANCED, LEAST_FACTOR, ROUND_OFF};
