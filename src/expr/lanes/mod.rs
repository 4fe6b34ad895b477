//! Evaluating expressions at many points at once, in the widest vector instructions that the processor has.
//!
//! A *lane* holds one quantity at each of a *stretch* of [`WIDTH`] points, and each instruction is a loop over whole
//! lanes. No multiplication is fused with an addition, so every processor gives the same bits.

mod functions;
mod tape;
mod vector;

pub(super) use tape::LaneTape;
pub use vector::{WIDTH, vectorised};
