//! Finding where statements end, so that a mistake in one does not hide those in the next.
//!
//! A statement ends with its line, unless a bracket is open or the line ends in something that needs more, such as
//! an operator or a comma.

use super::error::SyntaxError;
use super::keywords::words;
use crate::diagnostic::{MOST_SHOWN, Span};
use crate::error::caps;

const QUOTES: [char; 4] = ['"', '“', '”', '„'];
/// The zero-width space and the byte-order mark, which come with pasted text.
const INVISIBLE: [char; 2] = ['\u{200B}', '\u{FEFF}'];
/// A statement cannot end in one of these characters, or in one of these words.
const CONTINUING_SIGNS: &str = "+-−–*×·⋅∗/÷^<>=≤≥≠,:→⟶";
const CONTINUING_WORDS: [&str; 8] = ["at", "via", "within", "where", "in", "and", "or", "not"];

/// A statement's text, which may run over several lines of the file.
pub struct LogicalLine {
    /// From its first character to its last, with any comment after it left out.
    pub span: Span,
    /// The line of the file on which it starts, from 1.
    pub number: usize,
    /// What is wrong with its brackets, if anything is.
    pub fault: Option<SyntaxError>,
}

/// The statements of a text, up to the one that makes too many faults to show.
pub fn split(text: &str) -> Vec<LogicalLine> {
    let mut lines = Vec::new();
    let mut faults = 0;
    let mut number = 1;
    let mut previous = Span::default();
    while faults <= MOST_SHOWN
        && let Some((span, fault)) = next_statement(text, previous.end)
    {
        number += text[previous.start..span.start].matches('\n').count();
        faults += usize::from(fault.is_some());
        lines.push(LogicalLine { span, number, fault });
        previous = span;
    }
    lines
}

/// The first statement at or after `from`, with any fault in its brackets.
fn next_statement(text: &str, from: usize) -> Option<(Span, Option<SyntaxError>)> {
    let mut so_far: Option<Span> = None;
    let mut open_brackets: Vec<usize> = Vec::new();
    let mut fault = None;

    let mut characters = text[from..].char_indices().map(|(at, character)| (from + at, character)).peekable();
    while let Some((at, character)) = characters.next() {
        let mut end = at + character.len_utf8();
        match character {
            '\n' if open_brackets.is_empty() && so_far.is_some_and(|span| !goes_on(span.text_in(text))) => break,
            '#' => {
                while characters.next_if(|&(_, next)| next != '\n').is_some() {}
                continue;
            }
            _ if character.is_whitespace() || INVISIBLE.contains(&character) => continue,
            '(' | '[' => open_brackets.push(at),
            ')' | ']' => {
                open_brackets.pop();
            }
            // Brackets and `#` mean nothing in quotes. A quote that is not closed ends with its line.
            _ if character == '`' || QUOTES.contains(&character) => {
                while let Some((at, next)) = characters.next_if(|&(_, next)| next != '\n') {
                    end = at + next.len_utf8();
                    let closes = if character == '`' { next == '`' } else { QUOTES.contains(&next) };
                    if closes {
                        break;
                    }
                }
            }
            _ => {}
        }
        so_far = Some(Span { start: so_far.map_or(at, |span| span.start), end });
        if open_brackets.len() > caps::NESTING && fault.is_none() {
            fault = Some(SyntaxError::BracketsTooDeep { span: Span { start: at, end } });
        }
    }

    let mut span = so_far?;
    if let Some(&bracket) = open_brackets.first() {
        // Reading goes on at the next line, which the bracket would otherwise swallow.
        span.end = text[bracket..].find('\n').map_or(text.len(), |at| bracket + at);
        let closing = if text[bracket..].starts_with('(') { ')' } else { ']' };
        fault.get_or_insert(SyntaxError::UnclosedBracket { span: Span::of_length(bracket, 1), closing });
    }
    Some((span, fault))
}

/// Whether a statement that has come this far has to go on in the next line.
fn goes_on(statement: &str) -> bool {
    let last_word = words(statement).next_back().unwrap_or("");
    statement.ends_with(|last| CONTINUING_SIGNS.contains(last))
        || statement.ends_with("..")
        || CONTINUING_WORDS.contains(&last_word)
}
