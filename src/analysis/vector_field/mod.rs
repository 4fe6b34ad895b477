//! The limit equations of a well-mixed or patch model, as one vector field with its derivatives.
//!
//! The field is the sum of jump × rate over the *channels*, the ways in which a transition can fire. Keeping the jumps
//! apart from the rates lets a fast exchange cancel exactly from the total that it conserves, and gives the noise of
//! the finite system as well as its drift. A spatial model is reduced to one place, which stands for its uniform
//! states.
//!
//! A threshold in a rate becomes a *switch*, which makes the field piecewise smooth (Filippov 1988).

mod crossing;
mod field;
mod inputs;
mod kernel_transform;
mod linearisation;
mod phase_point;
mod place_data;
mod rates;
mod rewriting;
mod sliding;
mod stoichiometry;
mod switches;
mod tuning;

pub use crossing::SwitchCrossing;
pub use field::{VectorField, rounds_the_state};
pub use kernel_transform::KernelTransform;
pub use linearisation::{Differentiated, Linearisation};
pub use phase_point::PhasePoint;
pub use place_data::{unknown_names, unknown_of};
pub use sliding::SlidingMode;
pub use stoichiometry::{JumpEntry, Stoichiometry, local_jump};
