//! What can make a statement unreadable.

use crate::diagnostic::{Code, Finding, Span, Wording};
use crate::error::caps;

pub const LARGEST_COEFFICIENT: u32 = 1_000_000;
/// No more than this many characters are quoted of what was found.
const LONGEST_QUOTE: usize = 40;

/// A part of the tree, or why it could not be built.
pub type Built<T> = Result<T, SyntaxError>;

/// `expected` lists phrases such as "a name".
#[derive(Debug)]
pub enum SyntaxError {
    UnclosedBracket { span: Span, closing: char },
    UnknownOpener { span: Span, word: String, nearest: Option<&'static str>, has_equals: bool },
    EndsTooSoon { span: Span, expected: Vec<&'static str>, remedy: SyntaxRemedy },
    Unexpected { span: Span, found: String, expected: Vec<&'static str>, remedy: SyntaxRemedy },
    LooseNot { span: Span },
    NumberTooLarge { span: Span },
    BadCoefficient { span: Span },
    BracketsTooDeep { span: Span },
    StatementTooDeep { span: Span },
    ExpressionTooDeep { span: Span },
}

/// What is suggested when a statement does not fit its rule.
#[derive(Debug)]
pub enum SyntaxRemedy {
    /// Advice on a common slip.
    Tip(&'static str),
    /// This reserved word stood where a name should.
    Reserved(String),
    /// A statement of the right form.
    Example(&'static str),
}

impl Finding for SyntaxError {
    fn wording(&self) -> Wording {
        match self {
            Self::UnclosedBracket { span, closing } => {
                Code::Syntax.at(span, "this bracket is never closed").help(format!("add a `{closing}`"))
            }
            Self::UnknownOpener { span, word, nearest, has_equals } => {
                let help = match nearest {
                    Some(opener) => format!("did you mean {opener}?"),
                    None if *has_equals => format!("to define it, write `param {word} = …` or `let {word} = …`"),
                    None => {
                        "a line starts with a word such as `param` or `states`, or is a transition: `A -> B at rate`"
                            .into()
                    }
                };
                Code::Syntax.at(span, format!("no statement starts with `{word}`")).help(help)
            }
            Self::EndsTooSoon { span, expected, remedy } => {
                let message = format!("the line ends too soon: expected {}", one_of(expected));
                Code::Syntax.at(span, message).help(remedy.in_words())
            }
            Self::Unexpected { span, found, expected, remedy } => {
                let message = format!("expected {}, but found `{}`", one_of(expected), printable(found));
                Code::Syntax.at(span, message).help(remedy.in_words())
            }
            Self::LooseNot { span } => Code::Syntax
                .at(span, "`not` binds more loosely than the operator before it")
                .help("put it in brackets with what it negates: `(not …)`"),
            Self::NumberTooLarge { span } => {
                Code::BadValue.at(span, "this number is too large").help("the largest is about 1.8e308")
            }
            Self::BadCoefficient { span } => {
                Code::BadValue.at(span, format!("a coefficient lies between 1 and {LARGEST_COEFFICIENT}"))
            }
            Self::BracketsTooDeep { span } => Code::Limit
                .at(span, format!("brackets are nested more than {} deep, which is the limit", caps::NESTING))
                .help("name the inner parts with `let`"),
            Self::StatementTooDeep { span } => Code::Limit.at(span, "this statement is nested too deeply to read"),
            Self::ExpressionTooDeep { span } => Code::Limit
                .at(span, format!("this expression is more than {} operations deep, which is the limit", caps::DEPTH))
                .help("name parts of it with `param`"),
        }
    }
}

impl SyntaxRemedy {
    fn in_words(&self) -> String {
        match self {
            Self::Tip(tip) => (*tip).to_owned(),
            Self::Reserved(word) => format!("`{word}` is reserved, so it cannot be a name"),
            Self::Example(example) => format!("the form is `{example}`"),
        }
    }
}

/// "a, b or c"
fn one_of(phrases: &[&str]) -> String {
    match phrases {
        [] => "something else".to_owned(),
        [only] => (*only).to_owned(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    }
}

/// The start of a text, with control characters escaped.
fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars().take(LONGEST_QUOTE) {
        if character.is_control() {
            shown.extend(character.escape_debug());
        } else {
            shown.push(character);
        }
    }
    shown
}
