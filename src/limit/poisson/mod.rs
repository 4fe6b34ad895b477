//! The Durrett–Levin transform: the mean of a rate over independent Poisson counts (Cantrell and Cosner 2004).

mod averager;
mod evaluator;
mod expectation;
mod growth;
mod linear;
mod neighbourhood;
mod series;
mod stable;
#[cfg(test)]
mod tests;
mod tiles;
mod transform;

pub use averager::Averager;
pub use evaluator::Evaluator;
pub use expectation::{Count, Expectation, Operand};
pub use stable::as_difference;
pub use transform::Transform;
