//! Exact engines, which report to an observer as they go. Knows nothing of equations or files.
//!
//! A run goes from the top of this list to the bottom.
//!
//! - `ensemble` shares the replicates of a `job` among threads, and `replicate` runs one from row to row.
//! - `event_detection` applies `when` lines and the stopping condition.
//! - `engine` has the two traits behind which each family stands, and `single_sums` picks the family.
//! - `counts`, `sites` and `points` are the families. Each has a compiled model, a replicate's state, and several
//!   engines, among which `selection` chooses as the run goes.
//!
//! The other files are parts that the families share.

mod alias;
mod arrivals;
mod batch;
mod counts;
mod density;
mod draws;
mod engine;
mod ensemble;
mod error;
mod event_detection;
pub(crate) mod in_order;
mod job;
mod points;
mod quads;
mod replicate;
mod rounding;
mod runaway;
mod running_sum;
mod selection;
mod single_sums;
mod sites;
mod snapshot;
mod statistics;
mod steps;
mod sum_tree;
mod symbols;
#[cfg(test)]
mod testing;
mod window;

pub use engine::{Engine, EngineOptions, Method, Process, Stream};
pub use event_detection::EventDetector;
pub use job::{Job, Sample};
pub use single_sums::SingleSums;
pub use statistics::Statistics;
