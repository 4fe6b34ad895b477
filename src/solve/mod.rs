//! Equations to numbers, by the method of lines: space is cut into places, and `time` integrates the ordinary
//! differential equations that result.
//!
//! Models of points have a solver of their own, in `points`. Most other files are for sites and counts.
//!
//! | To see | Read |
//! |---|---|
//! | A run, from its start to its rows | `problem`, `start`, `columns` |
//! | The places | `layout`, `places`, `grid`, `resolution` |
//! | The right-hand side | `binding`, `equations`, `pointwise`, `operator` |
//! | Rates that jump or peak with the state | `thresholds`, `peaks` |
//! | `when` lines | `interventions` |
//! | Checks and warnings | `rates`, `sensitivity`, `shortfall`, `at_scale` |
//! | Every number that was chosen | `tuning` |

pub mod at_scale;
mod averages;
mod binding;
pub mod block;
mod budget;
mod columns;
mod derived;
mod draws;
mod entry;
mod equations;
mod error;
pub mod grid;
pub mod interventions;
pub mod layout;
pub mod lu;
pub mod operator;
mod operator_set;
mod options;
mod partition;
mod peaks;
mod pieces;
mod places;
pub mod points;
pub mod pointwise;
mod preconditioner;
pub mod problem;
pub mod quadrature;
mod rates;
mod resolution;
mod sensitivity;
mod shortfall;
pub mod start;
mod step_polynomial;
mod thresholds;
pub mod time;
mod tuning;
mod uniformity;
pub mod vector;

pub use entry::solve;
pub use options::{Observer, Options};
