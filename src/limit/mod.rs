//! Rate-graph to symbolic equations, and Poisson averaging. Knows nothing of grids.

mod derive;
mod equations;
pub mod points;
pub mod poisson;
mod ranges;
mod scale;

pub use derive::derive;
pub use equations::{Integral, Quantity, Reset, System, Term};
pub use poisson::{Evaluator, Expectation};
