//! The linear noise approximation (Kurtz 1971): the solution together with the covariance C of the fluctuations about
//! it, which follows dC/dt = J·C + C·Jᵀ + noise for the Jacobian J.
//!
//! The covariance jumps where the solution crosses a threshold, and where a `when` line fires. Runs do so at
//! different times, which the rows nearby are corrected for.

mod equations;
mod passage;
mod resets;
mod rows;
mod run;
mod saltation;
mod sided_field;
mod start;
mod thresholds;
mod tuning;

pub use run::solve;
