//! Splitting delimited text into records and fields.

use super::{Fault, number};
use std::borrow::Cow;

/// What follows the `#` in a cell whose formula failed.
const SPREADSHEET_ERRORS: [&str; 8] = ["DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!", "SPILL!", "CALC!"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    /// One ASCII character between each two fields.
    Single(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

#[derive(Clone, Debug)]
pub struct Field<'a> {
    /// Without its padding and quotes.
    pub text: Cow<'a, str>,
    pub quoted: bool,
}

/// A cursor over the records of a text. It passes over comments and empty rows.
#[derive(Clone, Debug)]
pub struct Records<'a> {
    pub separator: Separator,
    /// The text of the last comment before the record just read.
    pub comment: Option<&'a str>,
    rest: &'a str,
    line: usize,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, first_line: usize, separator: Separator) -> Self {
        Self { separator, comment: None, rest: text, line: first_line }
    }

    /// Reads a record into `fields`, and gives the line on which it starts.
    pub fn read(&mut self, fields: &mut Vec<Field<'a>>) -> Result<Option<usize>, Fault> {
        self.comment = None;
        while let Some(line) = self.read_even_if_empty(fields)? {
            if fields.iter().any(|field| !field.text.is_empty()) {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// The same, passing over comments alone.
    pub fn read_even_if_empty(&mut self, fields: &mut Vec<Field<'a>>) -> Result<Option<usize>, Fault> {
        while !self.rest.is_empty() {
            let line = self.line;
            fields.clear();
            let is_comment = self.skip_comment();
            if !is_comment {
                self.split(fields)?;
            }
            self.rest = self.rest.strip_prefix('\n').unwrap_or(self.rest);
            self.line += 1;
            if !is_comment {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// A row may start with `#N/A`, `#DIV/0!` or a tag such as `#12`, so not every `#` opens a comment.
    fn skip_comment(&mut self) -> bool {
        let Some(after) = self.rest.trim_start_matches(' ').strip_prefix('#') else { return false };
        let (comment, rest) = after.split_at(after.find('\n').unwrap_or(after.len()));
        let is_row = match self.separator {
            Separator::Single(byte) => !comment.starts_with([' ', '#']) && comment.contains(byte as char),
            Separator::Blanks => comment.starts_with(|c: char| c.is_ascii_digit()),
        };
        let is_error = SPREADSHEET_ERRORS.iter().any(|error| comment.starts_with(error));
        if is_row || is_error || self.rest.split_whitespace().next().is_some_and(number::is_missing) {
            return false;
        }
        (self.comment, self.rest) = (Some(comment), rest);
        true
    }

    fn split(&mut self, fields: &mut Vec<Field<'a>>) -> Result<(), Fault> {
        loop {
            self.rest = self.unpadded(self.rest);
            if self.separator == Separator::Blanks && ends_line(self.rest) {
                return Ok(());
            }
            fields.push(match self.quoted_field()? {
                Some(field) => field,
                None => self.plain_field(),
            });
            if ends_line(self.rest) {
                return Ok(());
            }
            if self.separator != Separator::Blanks {
                self.rest = &self.rest[1..];
            }
        }
    }

    fn unpadded(&self, text: &'a str) -> &'a str {
        let keeps_tabs = self.separator == Separator::Single(b'\t');
        text.trim_start_matches(|c| is_padding(c) && c != '\n' && !(c == '\t' && keeps_tabs))
    }

    fn plain_field(&mut self) -> Field<'a> {
        let end = match self.separator {
            Separator::Single(separator) => self.rest.bytes().position(|byte| byte == separator || byte == b'\n'),
            Separator::Blanks => self.rest.find(is_padding),
        };
        let (text, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        let text = text.trim_end_matches(is_padding);
        let inside = |(open, close): (char, char)| text.strip_prefix(open)?.strip_suffix(close);
        let unwrapped = [('\'', '\''), ('“', '”'), ('‘', '’')].into_iter().find_map(inside);
        Field { text: unwrapped.unwrap_or(text).into(), quoted: unwrapped.is_some() }
    }

    /// A field in double quotes, in which a quote is `""` or, as R writes it, `\"`.
    fn quoted_field(&mut self) -> Result<Option<Field<'a>>, Fault> {
        let Some(inside) = self.rest.strip_prefix('"') else { return Ok(None) };
        let unclosed = || Fault::at(self.line, "a quote opens here and is not closed at the end of a field");
        let mut from = 0;
        loop {
            let at = from + inside[from..].find('"').ok_or_else(unclosed)?;
            let (text, after) = (&inside[..at], &inside[at + 1..]);
            let is_escaped = text.ends_with('\\');
            if after.starts_with('"') && !is_escaped {
                from = at + 2;
            } else if self.ends_field(after) {
                self.line += text.matches('\n').count();
                self.rest = self.unpadded(after);
                let text = text.trim_matches(is_padding);
                let text = if from > 0 { text.replace("\\\"", "\"").replace("\"\"", "\"").into() } else { text.into() };
                return Ok(Some(Field { text, quoted: true }));
            } else if is_escaped {
                from = at + 1;
            } else if text.contains('\n') {
                return Err(unclosed());
            } else {
                // As in `"Old" oak`: the quotes are part of the text.
                return Ok(None);
            }
        }
    }

    fn ends_field(&self, text: &'a str) -> bool {
        let next = self.unpadded(text);
        ends_line(next)
            || match self.separator {
                Separator::Single(byte) => next.starts_with(byte as char),
                Separator::Blanks => next.len() < text.len(),
            }
    }
}

fn ends_line(text: &str) -> bool {
    text.is_empty() || text.starts_with('\n')
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || c == '\u{200B}'
}
