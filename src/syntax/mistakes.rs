//! Syntax errors in the modeller's words.

use super::Rule;
use super::statement::{OPENERS, RESERVED, words};
use crate::diagnostic::{Code, Diagnostic, Span, nearest};
use pest::error::{Error, ErrorVariant, InputLocation};

pub fn explain(error: &Error<Rule>, rule: Rule, text: &str, offset: usize, example: &str) -> Diagnostic {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let span = |start: usize, length: usize| Span { start: offset + start, end: offset + start + length };
    let ErrorVariant::ParsingError { positives, .. } = &error.variant else {
        return Code::Limit.at(span(0, text.len()), "this statement is nested too deeply to read");
    };
    let first = words(text).next().unwrap_or("");
    let looks_like_transition = [">", "→", "⟶", " at "].iter().any(|sign| text.contains(sign));
    if rule == Rule::transition && first != "net" && !first.is_empty() && !looks_like_transition {
        let help = match nearest(first, OPENERS.map(|opener| opener.0)).filter(|_| first.len() > 1) {
            Some(opener) => format!("did you mean {opener}?"),
            None if text.contains('=') => format!("to define it, write `param {first} = …` or `let {first} = …`"),
            None => {
                "a line starts with a word such as `param` or `states`, or is a transition: `A -> B at rate`".into()
            }
        };
        return Code::Syntax.at(span(0, first.len()), format!("no statement starts with `{first}`")).help(help);
    }
    let (before, after) = text.split_at(at);
    let token = |rest: &str| words(rest).next().map_or(0, str::len).max(rest.chars().next().map_or(0, char::len_utf8));
    let found = &after[..token(after)];
    let expected = expected(positives);
    let help = remedy(before.trim_end(), found, after, positives).unwrap_or_else(|| format!("the form is `{example}`"));
    if found.is_empty() {
        let last = text.chars().next_back().map_or(0, char::len_utf8);
        return Code::Syntax
            .at(span(at - last, last), format!("the line ends too soon: expected {expected}"))
            .help(help);
    }
    let shown: String = found
        .chars()
        .take(40)
        .flat_map(|c| if c.is_control() { c.escape_debug().collect() } else { vec![c] })
        .collect();
    Code::Syntax.at(span(at, found.len()), format!("expected {expected}, but found `{shown}`")).help(help)
}

fn expected(rules: &[Rule]) -> String {
    let has = |rule| rules.contains(&rule);
    let (value_next, operator_next) = (has(Rule::prefix) || has(Rule::expression), has(Rule::infix));
    let mut phrases: Vec<&str> = Vec::new();
    for rule in rules {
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
            _ if value_next || operator_next => continue,
            Rule::name | Rule::binding | Rule::start => "a name",
            Rule::side | Rule::term | Rule::transition => "a state",
            Rule::nothing => "0",
            Rule::arrow => "`->`",
            Rule::equals => "`=`",
            Rule::plus => "`+`",
            Rule::dot => "`.` and a trait",
            Rule::in_word => "`in` and a range",
            Rule::open | Rule::arguments if rules.len() == 1 => "`(`",
            _ => continue,
        };
        if !phrases.contains(&phrase) {
            phrases.push(phrase);
        }
    }
    match phrases.split_last() {
        Some((last, [])) => (*last).to_owned(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
        None => "something else".to_owned(),
    }
}

/// Advice for the slips that people make most.
fn remedy(before: &str, found: &str, after: &str, rules: &[Rule]) -> Option<String> {
    let operator_next = rules.contains(&Rule::infix);
    let starts_with_digit = found.starts_with(|c: char| c.is_ascii_digit());
    let advice = match found {
        "*" if before.ends_with('*') => "write a power with `^`",
        "²" | "³" => "write a power with `^`",
        "=" if operator_next => "compare with `==`",
        "&" | "|" | "!" => "write `and`, `or` or `not`",
        "%" => "write a remainder as `mod(a, b)`",
        ";" => "write one statement a line",
        "@" => "write `at` before the rate",
        "'" | "‘" if !operator_next => "a file's name goes in double quotes",
        "." if after.starts_with("...") => "a range has two dots, as in `0..5` or `0..0.5`",
        "." if before.ends_with(|c: char| c.is_ascii_digit()) => "a decimal point needs a digit after it, as in `1.0`",
        _ if RESERVED.contains(&found) && (rules.contains(&Rule::name) || rules.contains(&Rule::binding)) => {
            return Some(format!("`{found}` is reserved, so it cannot be a name"));
        }
        _ if before.ends_with("total") => "`total` is a keyword here; to read a name `total`, write `(total)`",
        _ if starts_with_digit && found.contains(char::is_alphabetic) => {
            "a coefficient needs a space, as in `2 A`, and a product needs `*`, as in `2 * a`"
        }
        _ if starts_with_digit && before.ends_with(',') => "write decimals with a point, as in `0.5`",
        _ if operator_next && found.starts_with(|c: char| c.is_alphanumeric() || c == '(') => {
            "a product needs `*`, and the items of a list need `,`"
        }
        _ => return None,
    };
    Some(advice.to_owned())
}
