//! Writing expressions: as mathematics ([`Math`], set as Unicode text, LaTeX or MathML) and as code ([`Dialect`]).
//!
//! `expr.math(|variable| …)` and `expr.code(dialect, |variable| …)` are the ways in. A [`Document`] holds whole
//! equations with the prose around them.

mod code;
mod document;
mod identifiers;
mod latex;
mod layout;
mod math;
mod mathml;
mod names;
#[cfg(test)]
mod tests;
mod text;
pub mod xml;

pub use code::{Dialect, Spelling, comment, literal};
pub use document::{Document, Span};
pub use identifiers::Identifiers;
pub use layout::Notate;
pub use math::{Fence, Math, Style};
pub use names::spelled;
