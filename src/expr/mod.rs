//! One expression type: evaluate, bound, differentiate, simplify, print. Knows nothing of ecology.

pub mod algebra;
#[cfg(test)]
pub mod arbitrary;
mod curve;
mod interval;
pub mod lanes;
mod number;
mod op;
pub mod print;
mod program;
mod special;
mod tape;
mod tree;

pub use curve::Curve;
pub use interval::Interval;
pub use number::brief;
pub use op::Op;
pub use program::Program;
pub use tree::{Expr, Function, Variable};
