//! A model run many times: for each case of a sweep, and for each replicate.
//!
//! This room is built on `api` and `output`, and is public too. Whatever the threads, its results are those that one
//! thread would give. It never prints, exits or handles a signal: a [`Monitor`] hears of progress, and may interrupt.

mod compare;
mod error;
mod monitor;
mod notes;
mod plot;
mod progress;
mod results;
mod runs;
mod sweep;
#[cfg(test)]
mod tests;
mod vary;

pub use compare::{ComparisonStudy, Report};
pub use monitor::Monitor;
pub use plot::Plot;
pub use results::{EventCount, StudyResults};
pub use runs::{Journal, Merge, Shard, Study};
pub use sweep::Sweep;
pub use vary::{Vary, parse_number};
