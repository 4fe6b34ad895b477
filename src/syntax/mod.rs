//! Text to a tree with spans. Knows nothing of what names mean.

mod expression;
mod lines;
mod mistakes;
mod statement;
mod tree;

pub use statement::{RESERVED, is_keyword, parse, parse_formula};
pub use tree::*;

use crate::diagnostic::Span;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/eco.pest"]
struct Grammar;

type Pair<'t> = pest::iterators::Pair<'t, Rule>;

/// The parts of a rule that carry meaning, taken in order.
struct Parts<'t> {
    pairs: std::iter::Peekable<std::vec::IntoIter<Pair<'t>>>,
    /// Where the statement starts in the model's text.
    offset: usize,
}

impl<'t> Parts<'t> {
    fn of(pair: Pair<'t>, offset: usize) -> Self {
        let carries_meaning = |pair: &Pair| {
            use Rule::*;
            let rule = pair.as_rule();
            !matches!(rule, word | comma | equals | close | open_list | close_list | colon | dot | plus | in_word | EOI)
        };
        let pairs: Vec<Pair> = pair.into_inner().filter(carries_meaning).collect();
        Self { pairs: pairs.into_iter().peekable(), offset }
    }

    /// The next part, if it is of this rule.
    fn take(&mut self, rule: Rule) -> Option<Pair<'t>> {
        self.pairs.next_if(|pair| pair.as_rule() == rule)
    }

    fn has(&mut self, rule: Rule) -> bool {
        self.take(rule).is_some()
    }

    fn enter(&mut self, rule: Rule) -> Option<Parts<'t>> {
        self.take(rule).map(|pair| Parts::of(pair, self.offset))
    }

    /// A rule that ends in an optional part takes the white space after it along, so that is cut off.
    fn span(&self, pair: &Pair) -> Span {
        let start = self.offset + pair.as_span().start();
        Span { start, end: start + pair.as_str().trim_end().len() }
    }

    fn optional_name(&mut self) -> Option<Name> {
        let pair = self.take(Rule::name)?;
        Some(Name { text: pair.as_str().trim_matches('`').to_owned(), span: self.span(&pair) })
    }

    fn name(&mut self) -> Name {
        self.optional_name().expect("the grammar puts a name here")
    }

    fn names(&mut self) -> Vec<Name> {
        std::iter::from_fn(|| self.optional_name()).collect()
    }
}
