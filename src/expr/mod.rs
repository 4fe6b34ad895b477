//! One expression type, and all that can be done with it. It knows nothing of ecology.
//!
//! | To | See |
//! |---|---|
//! | Build an expression, look through it, or evaluate it once | [`Expr`], [`Op`] |
//! | Evaluate it many times | [`Program`], and [`lanes`] for many points at once |
//! | Bound it over ranges of its variables | [`Interval`], [`Program::bound`] |
//! | Simplify or differentiate it | [`algebra`] |
//! | Write it as mathematics or as code | [`print`] |

pub mod algebra;
#[cfg(test)]
pub mod arbitrary;
mod curve;
mod interval;
pub mod lanes;
mod number;
mod op;
mod prefetch;
pub mod print;
mod program;
mod special;
mod tape;
mod tree;

pub use curve::Curve;
pub use interval::Interval;
pub use number::brief;
pub use op::Op;
pub use prefetch::prefetch;
pub use program::Program;
pub use tree::{Expr, Function, Variable};
