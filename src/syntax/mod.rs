//! Text to a tree with spans. Knows nothing of what names mean.
//!
//! `lines` finds where each statement ends. `statement` picks a rule of `grammar/eco.pest` by the statement's first
//! word, as listed in `keywords`, and builds a `tree` from the `parts` that the rule matched. `expression` applies
//! the precedence of operators, and `mistakes` says what went wrong when a rule does not match.

mod error;
mod expression;
mod keywords;
mod lines;
mod mistakes;
mod parts;
mod statement;
mod tree;

pub use keywords::{RESERVED, is_keyword};
pub use statement::{parse, parse_formula};
pub use tree::*;
