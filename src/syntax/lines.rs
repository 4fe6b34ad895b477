//! Finding where statements end, so that a mistake in one does not hide those in the next.

use crate::diagnostic::{Code, Diagnostic, MOST_SHOWN, Span};
use crate::error::caps;

/// A statement's text, from its first character to its last, comments after it left out.
pub struct Line {
    pub span: Span,
    pub number: usize,
    pub fault: Option<Diagnostic>,
}

const QUOTES: [char; 4] = ['"', '“', '”', '„'];

pub fn split(text: &str) -> Vec<Line> {
    let (mut lines, mut at, mut faults) = (Vec::new(), 0, 0);
    let (mut number, mut counted) = (1, 0);
    while faults <= MOST_SHOWN
        && let Some((span, fault)) = next_statement(text, at)
    {
        number += text[counted..span.start].matches('\n').count();
        (counted, at) = (span.start, span.end);
        faults += usize::from(fault.is_some());
        lines.push(Line { span, number, fault });
    }
    lines
}

fn next_statement(text: &str, from: usize) -> Option<(Span, Option<Diagnostic>)> {
    let (mut span, mut open, mut fault): (Option<Span>, Vec<usize>, _) = (None, Vec::new(), None);
    let mut characters = text[from..].char_indices().map(|(at, character)| (from + at, character)).peekable();
    while let Some((at, character)) = characters.next() {
        let mut end = at + character.len_utf8();
        match character {
            '\n' if open.is_empty() && span.is_some_and(|span| !goes_on(&text[span.start..span.end])) => break,
            '#' => {
                while characters.next_if(|&(_, next)| next != '\n').is_some() {}
                continue;
            }
            _ if character.is_whitespace() || matches!(character, '\u{200B}' | '\u{FEFF}') => continue,
            '(' | '[' => open.push(at),
            ')' | ']' => drop(open.pop()),
            _ if character == '`' || QUOTES.contains(&character) => {
                while let Some((at, next)) = characters.next_if(|&(_, next)| next != '\n') {
                    end = at + next.len_utf8();
                    if if character == '`' { next == '`' } else { QUOTES.contains(&next) } {
                        break;
                    }
                }
            }
            _ => {}
        }
        span = Some(Span { start: span.map_or(at, |span| span.start), end });
        if open.len() > caps::NESTING && fault.is_none() {
            let message = format!("brackets are nested more than {} deep, which is the limit", caps::NESTING);
            fault = Some(Code::Limit.at(Span { start: at, end }, message).help("name the inner parts with `let`"));
        }
    }
    let mut span = span?;
    if let Some(&bracket) = open.first() {
        // Reading goes on at the next line, which the bracket would otherwise swallow.
        span.end = text[bracket..].find('\n').map_or(text.len(), |at| bracket + at);
        let unclosed = Code::Syntax.at(Span { start: bracket, end: bracket + 1 }, "this bracket is never closed");
        let closing = if text[bracket..].starts_with('(') { ')' } else { ']' };
        fault = fault.or(Some(unclosed.help(format!("add a `{closing}`"))));
    }
    Some((span, fault))
}

/// Whether a statement that has come this far has to go on in the next line.
fn goes_on(statement: &str) -> bool {
    let last_word = statement.rsplit(|c: char| !(c.is_alphanumeric() || c == '_')).next().unwrap_or("");
    statement.ends_with(|last| "+-−–*×·⋅∗/÷^<>=≤≥≠,:→⟶".contains(last))
        || statement.ends_with("..")
        || ["at", "via", "within", "where", "in", "and", "or", "not"].contains(&last_word)
}
