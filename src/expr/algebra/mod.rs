//! Algebra on expressions: a normal form, and derivatives.
//!
//! The ways in are methods on [`Expr`](super::Expr): `simplified`, `collected`, `expanded` and `same_as` in `forms.rs`,
//! `derivative` and `derivative_by` in `derivative.rs`, and `keeping_digits` in `digits.rs`.

mod atoms;
mod coefficient;
mod derivative;
mod digits;
mod forms;
mod polynomial;
mod rewrite;
mod simplify;
#[cfg(test)]
mod tests;

pub use digits::{Digits, EXPM1, LOG1P};
pub use forms::Monomial;
