//! The search for equilibria: Newton's method from many states, inside and on the faces where some are absent.
//!
//! It follows the model's own trajectory, then tries random starts for as long as they find something new, and last
//! works outward from what it has found. Nothing proves that the list is complete.

mod continuum;
mod follow_up;
mod multistart;
mod scan;
mod searcher;
mod settling;
mod tuning;

pub use multistart::{EquilibriumSearch, find_equilibria, find_equilibria_by_stream};
pub use searcher::Equilibrium;
pub use settling::settle;
pub use tuning::FULL_EFFORT;
