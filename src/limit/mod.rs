//! Rate-graph to symbolic equations, and Poisson averaging. Knows nothing of grids.

mod equations;
pub mod points;

pub use equations::{Integral, Quantity, System};
