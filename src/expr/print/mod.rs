//! Writing expressions: as mathematics ([`Math`], set as Unicode text, LaTeX or MathML) and as code ([`Dialect`]).
//!
//! `expr.math(|variable| …)` and `expr.code(dialect, |variable| …)` are the ways in. Mathematics takes two steps:
//! `layout.rs` turns an expression into a [`Math`], and `text.rs`, `latex.rs` or `mathml.rs` sets that in a [`Style`].
//! A [`Document`] holds whole equations with the prose around them.

mod brackets;
mod code;
mod dialect;
mod document;
mod equations;
mod identifiers;
mod inline;
mod latex;
mod layout;
mod math;
mod mathml;
mod names;
mod numeral;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod typeset;
pub mod xml;

pub use code::Spelling;
pub use dialect::{Dialect, comment, literal};
pub use document::Document;
pub use identifiers::Identifiers;
pub use inline::Inline;
pub use layout::Notate;
pub use math::{Fence, Math, Style};
pub use names::spelled;
