//! Algebra on expressions: a normal form, and derivatives.
//!
//! The methods are on [`Expr`](super::Expr): `simplified`, `collected`, `expanded`, `same_as`, `derivative` and
//! `derivative_by`.

mod atoms;
mod coefficient;
mod derivative;
mod digits;
mod polynomial;
mod rewrite;
mod simplify;
#[cfg(test)]
mod tests;

pub use digits::{Digits, EXPM1, LOG1P};
pub use simplify::Monomial;
