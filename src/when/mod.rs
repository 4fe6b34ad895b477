//! What `when` means, for the simulator and the solver alike.
//!
//! A condition is a statement about real numbers, and a line fires each time it turns true, if only for an instant.
//! Doubles seldom hit such an instant: `mod(t, 1/12)` is hardly ever 0, and 3 × 0.1 is not 0.3. So two values that only
//! rounding sets apart are tied (`switch`), and the first tie or crossing is found by interval bounds (`trigger`).
//! `lines` fires the lines whose conditions have turned true.

mod error;
mod formula;
mod lines;
mod moment;
mod rounding;
mod slopes;
mod switch;
mod trigger;
mod tuning;

pub use lines::{PendingAssignment, WhenLines};
pub use moment::{Course, Moment};
pub use trigger::Trigger;
pub use tuning::SIMULTANEOUS;
