//! Rates that jump when the state crosses a threshold, as `if(A < 500, 900, 100)` does, and as a `total` rate does when
//! its reactant runs out.
//!
//! During a step each comparison keeps its outcome, so the equations are smooth. The step is cut short where one is
//! crossed. Where both sides push back to the threshold, the solution slides along it, and the rates are the blend of
//! their two values that keeps it there (Filippov 1988). That is also the limit of the finite system.
//!
//! A threshold's *gap* is the difference of the two things compared, which is also called a switching function.
//! `extraction` takes the comparisons out of the equations, `sides` settles their outcomes before a step, `crossing`
//! searches the step afterwards, and `sliding` finds the blend.

mod crossing;
mod extraction;
mod sides;
mod sliding;
mod threshold;

pub use extraction::{ThresholdExtractor, ThresholdScope, jumps_with_state};
pub use threshold::StateThreshold;
