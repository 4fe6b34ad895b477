//! Splitting delimited text into records and fields.
//!
//! A record is one line, unless a quoted field has line breaks in it. Fields borrow from the text wherever they can.

use super::error::{TableError, TableResult};
use crate::data::error::ReadError;
use crate::data::number;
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
pub struct TextField<'a> {
    /// Without its padding and quotes.
    pub text: Cow<'a, str>,
    pub quoted: bool,
}

impl TextField<'_> {
    pub const EMPTY: Self = Self { text: Cow::Borrowed(""), quoted: false };
}

/// A cursor over the records of a text. It passes over comments and empty rows.
#[derive(Clone, Debug)]
pub struct Records<'a> {
    pub separator: Separator,
    /// The text of the last comment before the record just read.
    pub comment: Option<&'a str>,
    /// The text that has not been read, and the line on which it starts.
    rest: &'a str,
    line: usize,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, first_line: usize, separator: Separator) -> Self {
        Self { separator, comment: None, rest: text, line: first_line }
    }

    /// Reads a record into `fields`, and gives the line on which it starts.
    pub fn read(&mut self, fields: &mut Vec<TextField<'a>>) -> TableResult<Option<usize>> {
        self.comment = None;
        while let Some(line) = self.read_even_if_empty(fields)? {
            if fields.iter().any(|field| !field.text.is_empty()) {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// The same, passing over comments alone.
    pub fn read_even_if_empty(&mut self, fields: &mut Vec<TextField<'a>>) -> TableResult<Option<usize>> {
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

    /// Passes over a comment, and tells whether there was one.
    ///
    /// A row may start with `#N/A`, `#DIV/0!` or a tag such as `#12`, so not every `#` opens a comment.
    fn skip_comment(&mut self) -> bool {
        let Some(after) = self.rest.trim_start_matches(' ').strip_prefix('#') else { return false };
        let (comment, rest) = after.split_at(after.find('\n').unwrap_or(after.len()));
        let is_row = match self.separator {
            Separator::Single(byte) => !comment.starts_with([' ', '#']) && comment.contains(byte as char),
            Separator::Blanks => comment.starts_with(|c: char| c.is_ascii_digit()),
        };
        let is_error = SPREADSHEET_ERRORS.iter().any(|error| comment.starts_with(error));
        let is_missing_value = || self.rest.split_whitespace().next().is_some_and(number::is_missing);
        if is_row || is_error || is_missing_value() {
            return false;
        }
        self.comment = Some(comment);
        self.rest = rest;
        true
    }

    /// Reads fields up to the end of the record.
    fn split(&mut self, fields: &mut Vec<TextField<'a>>) -> TableResult<()> {
        loop {
            self.rest = self.unpadded(self.rest);
            if self.separator == Separator::Blanks && ends_line(self.rest) {
                return Ok(());
            }
            let field = match self.quoted_field()? {
                Some(field) => field,
                None => self.plain_field(),
            };
            fields.push(field);
            if ends_line(self.rest) {
                return Ok(());
            }
            if self.separator != Separator::Blanks {
                self.rest = &self.rest[1..];
            }
        }
    }

    /// Without the blanks at its start, unless they are separators or line breaks.
    fn unpadded(&self, text: &'a str) -> &'a str {
        let keeps_tabs = self.separator == Separator::Single(b'\t');
        text.trim_start_matches(|c| is_padding(c) && c != '\n' && !(c == '\t' && keeps_tabs))
    }

    /// A field that ends at the next separator. Single or curly quotes around it are dropped.
    fn plain_field(&mut self) -> TextField<'a> {
        let end = match self.separator {
            Separator::Single(separator) => self.rest.bytes().position(|byte| byte == separator || byte == b'\n'),
            Separator::Blanks => self.rest.find(is_padding),
        };
        let (text, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        let text = text.trim_end_matches(is_padding);
        let inside = |(open, close): (char, char)| text.strip_prefix(open)?.strip_suffix(close);
        let unwrapped = [('\'', '\''), ('“', '”'), ('‘', '’')].into_iter().find_map(inside);
        TextField { text: unwrapped.unwrap_or(text).into(), quoted: unwrapped.is_some() }
    }

    /// A field in double quotes, in which a quote is `""` or, as R writes it, `\"`. None if the field is not one.
    fn quoted_field(&mut self) -> TableResult<Option<TextField<'a>>> {
        let Some(inside) = self.rest.strip_prefix('"') else { return Ok(None) };
        let unclosed = || ReadError::at(self.line, TableError::UnclosedQuote);
        let mut search_from = 0;
        loop {
            let quote = search_from + inside[search_from..].find('"').ok_or_else(unclosed)?;
            let text = &inside[..quote];
            let after = &inside[quote + 1..];
            let is_escaped = text.ends_with('\\');
            if after.starts_with('"') && !is_escaped {
                search_from = quote + 2;
            } else if self.ends_field(after) {
                self.line += text.matches('\n').count();
                self.rest = self.unpadded(after);
                let text = text.trim_matches(is_padding);
                let has_inner_quotes = search_from > 0;
                let text = if has_inner_quotes { unescaped(text).into() } else { text.into() };
                return Ok(Some(TextField { text, quoted: true }));
            } else if is_escaped {
                search_from = quote + 1;
            } else if text.contains('\n') {
                return Err(unclosed());
            } else {
                // As in `"Old" oak`: the quotes are part of the text.
                return Ok(None);
            }
        }
    }

    /// Whether a separator or the end of the line comes next.
    fn ends_field(&self, text: &'a str) -> bool {
        let next = self.unpadded(text);
        ends_line(next)
            || match self.separator {
                Separator::Single(byte) => next.starts_with(byte as char),
                Separator::Blanks => next.len() < text.len(),
            }
    }
}

fn unescaped(text: &str) -> String {
    text.replace("\\\"", "\"").replace("\"\"", "\"")
}

fn ends_line(text: &str) -> bool {
    text.is_empty() || text.starts_with('\n')
}

/// White space, or a space of no width.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || c == '\u{200B}'
}
