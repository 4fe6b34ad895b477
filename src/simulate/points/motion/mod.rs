//! Moving traits between events, by dz = drift dt + noise dB.
//!
//! All individuals take a *step* together. At its start each trait's `path` is drawn to its end, and events then read
//! the paths as they come. There are two kinds of step:
//!
//! - By default (`traced_step`) each path is drawn in as many segments as it needs (`trace`), and the length of the
//!   step is chosen as the run goes (`step_size`).
//! - A `fixed_step` is one straight line for each path, and is the plain reference.

mod fixed_step;
pub mod formulas;
pub mod path;
pub mod range;
pub mod shared_path;
pub mod state;
mod step;
mod step_size;
pub mod trace;
mod traced_step;
mod tuning;
