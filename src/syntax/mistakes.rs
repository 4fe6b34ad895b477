//! Turning the parser's account of a failure, which is a position and some rules, into the modeller's terms.

use super::error::{SyntaxError, SyntaxRemedy};
use super::keywords::{RESERVED, STATEMENT_FORMS, first_word};
use super::parts::Rule;
use crate::diagnostic::{Span, nearest};
use pest::error::{Error, ErrorVariant, InputLocation};

/// Why `text`, which starts at `offset` in the model, does not match `rule`. `example` is a text that does.
pub fn diagnose(error: &Error<Rule>, rule: Rule, text: &str, offset: usize, example: &'static str) -> SyntaxError {
    let ErrorVariant::ParsingError { positives: wanted, .. } = &error.variant else {
        return SyntaxError::StatementTooDeep { span: Span::of_length(offset, text.len()) };
    };
    if rule == Rule::transition
        && let Some(error) = unknown_opener(text, offset)
    {
        return error;
    }

    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let (before, after) = text.split_at(at);
    let found = first_token(after);
    let expected = expected_phrases(wanted);
    let remedy = remedy(before.trim_end(), found, after, wanted).unwrap_or(SyntaxRemedy::Example(example));
    if found.is_empty() {
        let last_length = text.chars().next_back().map_or(0, char::len_utf8);
        let span = Span::of_length(offset + at - last_length, last_length);
        return SyntaxError::EndsTooSoon { span, expected, remedy };
    }
    let span = Span::of_length(offset + at, found.len());
    SyntaxError::Unexpected { span, found: found.to_owned(), expected, remedy }
}

/// A statement whose first word is no keyword is tried as a transition. If it looks nothing like one, then that word
/// is the mistake.
fn unknown_opener(text: &str, offset: usize) -> Option<SyntaxError> {
    let word = first_word(text);
    let looks_like_transition = word == "net" || [">", "→", "⟶", " at "].iter().any(|sign| text.contains(sign));
    if word.is_empty() || looks_like_transition {
        return None;
    }
    let openers = STATEMENT_FORMS.iter().map(|form| form.word);
    Some(SyntaxError::UnknownOpener {
        span: Span::of_length(offset, word.len()),
        word: word.to_owned(),
        nearest: if word.len() > 1 { nearest(word, openers) } else { None },
        has_equals: text.contains('='),
    })
}

/// The word that a text starts with, or else its first character.
fn first_token(text: &str) -> &str {
    let first_character = text.chars().next().map_or(0, char::len_utf8);
    &text[..first_word(text).len().max(first_character)]
}

/// Phrases for the rules that could have come next, each once.
fn expected_phrases(wanted: &[Rule]) -> Vec<&'static str> {
    let in_expression = [Rule::prefix, Rule::expression, Rule::infix].iter().any(|rule| wanted.contains(rule));
    let mut phrases = Vec::new();
    for rule in wanted {
        let phrase = match rule {
            Rule::expression | Rule::prefix | Rule::argument | Rule::formula => "a value",
            Rule::infix => "an operator",
            Rule::EOI => "the end of the line",
            Rule::close => "`)`",
            Rule::close_list => "`]`",
            Rule::comma => "`,`",
            Rule::colon => "`:`",
            Rule::at => "`at`",
            // What might also have gone on with the last operand would only be clutter.
            _ if in_expression => continue,
            Rule::name | Rule::binding | Rule::start => "a name",
            Rule::side | Rule::term | Rule::transition => "a state",
            Rule::nothing => "0",
            Rule::arrow => "`->`",
            Rule::equals => "`=`",
            Rule::plus => "`+`",
            Rule::dot => "`.` and a trait",
            Rule::in_word => "`in` and a range",
            Rule::open | Rule::arguments if wanted.len() == 1 => "`(`",
            _ => continue,
        };
        if !phrases.contains(&phrase) {
            phrases.push(phrase);
        }
    }
    phrases
}

/// Advice for the slips that people make most. `after` is the rest of the statement, which starts with `found`.
fn remedy(before: &str, found: &str, after: &str, wanted: &[Rule]) -> Option<SyntaxRemedy> {
    let wants_operator = wanted.contains(&Rule::infix);
    let wants_name = wanted.contains(&Rule::name) || wanted.contains(&Rule::binding);
    let starts_with_digit = found.starts_with(|c: char| c.is_ascii_digit());
    let tip = match found {
        "*" if before.ends_with('*') => "write a power with `^`",
        "²" | "³" => "write a power with `^`",
        "=" if wants_operator => "compare with `==`",
        "&" | "|" | "!" => "write `and`, `or` or `not`",
        "%" => "write a remainder as `mod(a, b)`",
        ";" => "write one statement a line",
        "@" => "write `at` before the rate",
        "'" | "‘" if !wants_operator => "a file's name goes in double quotes",
        "." if after.starts_with("...") => "a range has two dots, as in `0..5` or `0..0.5`",
        "." if before.ends_with(|c: char| c.is_ascii_digit()) => "a decimal point needs a digit after it, as in `1.0`",
        _ if wants_name && RESERVED.contains(&found) => return Some(SyntaxRemedy::Reserved(found.to_owned())),
        _ if before.ends_with("total") => "`total` is a keyword here; to read a name `total`, write `(total)`",
        _ if starts_with_digit && found.contains(char::is_alphabetic) => {
            "a coefficient needs a space, as in `2 A`, and a product needs `*`, as in `2 * a`"
        }
        _ if starts_with_digit && before.ends_with(',') => "write decimals with a point, as in `0.5`",
        _ if wants_operator && found.starts_with(|c: char| c.is_alphanumeric() || c == '(') => {
            "a product needs `*`, and the items of a list need `,`"
        }
        _ => return None,
    };
    Some(SyntaxRemedy::Tip(tip))
}
