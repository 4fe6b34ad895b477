//! How a delimited file is set out, and reading its rows once that is known.

use super::error::{RaggedRowHint, TableError, TableResult};
use super::records::{Records, Separator, TextField};
use crate::data::error::ReadError;

pub struct TableLayout<'a> {
    /// A name for each field of a row. That of a column of row names is empty.
    pub header: Option<Vec<String>>,
    /// Fields in a row.
    pub width: usize,
    /// The rows that have not been read yet.
    body: Records<'a>,
    /// The last line on which an empty row is a missing value, and not just a gap.
    empty_rows_until: usize,
}

impl<'a> TableLayout<'a> {
    pub fn new(header: Option<Vec<String>>, width: usize, body: Records<'a>) -> Self {
        Self { header, width, body, empty_rows_until: 0 }
    }

    /// A single column has no separator to go by.
    pub fn has_semicolons(&self) -> bool {
        self.width > 1 && self.body.separator == Separator::Single(b';')
    }

    /// Whether the first column holds the row names that R and pandas write.
    pub fn has_row_names(&self) -> bool {
        self.width > 1 && self.header.as_ref().is_some_and(|header| matches!(&*header[0], "" | "Unnamed: 0"))
    }

    /// In a table of one column, programs write a missing value as an empty line or as `""`. Empty lines are gaps only
    /// at the end of the file, or where there is one after every line.
    pub fn keep_missing_values(&mut self) -> TableResult<()> {
        if self.width != 1 {
            return Ok(());
        }
        let mut cursor = self.body.clone();
        let mut fields = Vec::new();
        let mut values = 0;
        let mut gap = 0;
        let mut is_double_spaced = true;
        while let Some(line) = cursor.read_even_if_empty(&mut fields)? {
            if fields.iter().all(|field| field.text.is_empty() && !field.quoted) {
                gap += 1;
                continue;
            }
            is_double_spaced &= gap == 1 && !fields[0].text.is_empty();
            gap = 0;
            values += 1;
            self.empty_rows_until = line;
        }
        if is_double_spaced && values > 1 {
            self.empty_rows_until = 0;
        }
        Ok(())
    }

    /// Reads the next row's `width` fields into `fields`, and gives its line. None at the end of the file.
    pub fn read_row(&mut self, fields: &mut Vec<TextField<'a>>) -> TableResult<Option<usize>> {
        let line = loop {
            let Some(line) = self.body.read_even_if_empty(fields)? else { return Ok(None) };
            if fields.iter().any(|field| !field.text.is_empty()) {
                break line;
            }
            if line <= self.empty_rows_until {
                *fields = vec![TextField::EMPTY];
                break line;
            }
        };
        if !fits(fields, self.width) {
            return Err(ReadError::at(line, self.ragged_row(fields.len())));
        }
        fields.truncate(self.width);
        Ok(Some(line))
    }

    fn ragged_row(&self, found: usize) -> TableError {
        let hint = match self.body.separator {
            _ if found <= self.width => RaggedRowHint::ValueLeftOut,
            Separator::Blanks => RaggedRowHint::UnquotedSpace,
            Separator::Single(b',') => RaggedRowHint::UnquotedComma,
            Separator::Single(_) => RaggedRowHint::Unknown,
        };
        TableError::RaggedRow { found, width: self.width, hint }
    }
}

/// Whether there are `width` fields, and after them only empty ones.
pub fn fits(fields: &[TextField], width: usize) -> bool {
    fields.get(width..).is_some_and(|extra| extra.iter().all(|field| field.text.is_empty()))
}
