//! The grammar, and a cursor over the parts that one of its rules has matched.

use super::tree::Name;
use crate::diagnostic::Span;
use std::iter::Peekable;

/// Deriving the parser also makes the enum `Rule`, with a variant for each rule of the grammar.
#[derive(pest_derive::Parser)]
#[grammar = "../grammar/eco.pest"]
pub struct Grammar;

/// A rule with the text that it matched.
pub type Matched<'t> = pest::iterators::Pair<'t, Rule>;

/// The parts of a matched rule that carry meaning, taken in order.
pub struct RuleParts<'t> {
    remaining: Peekable<std::vec::IntoIter<Matched<'t>>>,
    /// Where the statement starts in the model's text.
    offset: usize,
}

/// The grammar names these only so that a syntax error can say what was expected.
fn is_punctuation(rule: Rule) -> bool {
    use Rule::*;
    matches!(rule, word | comma | equals | close | open_list | close_list | colon | dot | plus | in_word | EOI)
}

impl<'t> RuleParts<'t> {
    pub fn new(matched: Matched<'t>, offset: usize) -> Self {
        let parts: Vec<Matched> = matched.into_inner().filter(|part| !is_punctuation(part.as_rule())).collect();
        Self { remaining: parts.into_iter().peekable(), offset }
    }

    /// The parts of one of these parts.
    pub fn inside(&self, part: Matched<'t>) -> Self {
        Self::new(part, self.offset)
    }

    /// The next part, whatever it is.
    pub fn take_any(&mut self) -> Option<Matched<'t>> {
        self.remaining.next()
    }

    /// The next part, if it is wanted.
    pub fn take_if(&mut self, is_wanted: impl FnOnce(&Matched<'t>) -> bool) -> Option<Matched<'t>> {
        self.remaining.next_if(is_wanted)
    }

    /// The next part, if it is of this rule.
    pub fn take(&mut self, rule: Rule) -> Option<Matched<'t>> {
        self.take_if(|part| part.as_rule() == rule)
    }

    /// Passes over the next part if it is of this rule, and says whether it was.
    pub fn skip(&mut self, rule: Rule) -> bool {
        self.take(rule).is_some()
    }

    /// The parts of the next part, if that is of this rule.
    pub fn enter(&mut self, rule: Rule) -> Option<Self> {
        self.take(rule).map(|part| self.inside(part))
    }

    /// A rule that ends in an optional part takes the white space after it along, so that is cut off.
    pub fn span(&self, part: &Matched) -> Span {
        Span::of_length(self.offset + part.as_span().start(), part.as_str().trim_end().len())
    }

    pub fn optional_name(&mut self) -> Option<Name> {
        let part = self.take(Rule::name)?;
        Some(Name { text: part.as_str().trim_matches('`').to_owned(), span: self.span(&part) })
    }

    pub fn name(&mut self) -> Name {
        self.optional_name().expect("the grammar puts a name here")
    }

    /// As many names as come next.
    pub fn names(&mut self) -> Vec<Name> {
        std::iter::from_fn(|| self.optional_name()).collect()
    }
}
