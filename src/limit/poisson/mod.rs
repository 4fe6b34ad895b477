//! The Durrett–Levin transform: the mean of a rate over independent Poisson counts (Cantrell and Cosner 2004).
//!
//! `averager` writes a transition's rate as a function of such counts, with `neighbourhood` and `moments` for its
//! kernel sums. `transform` then finds the mean in closed form where it can. What is left is an [`Expectation`], whose
//! value `evaluator` gets by summing its `series`, or from polynomials fitted to that on `tiles`.

mod averager;
mod count_window;
mod error;
mod evaluator;
mod expectation;
mod growth;
mod linear;
mod moments;
mod neighbourhood;
mod series;
mod settle;
mod stable;
mod summand;
#[cfg(test)]
mod tests;
mod tiles;
mod transform;
mod tuning;

pub use averager::Averager;
pub use evaluator::Evaluator;
pub use expectation::{Expectation, PoissonCount, PoissonInput};
pub use stable::as_difference;
pub use transform::PoissonTransform;
