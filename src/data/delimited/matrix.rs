//! A matrix of numbers, with or without names for its rows and columns.

use super::error::{CellError, ColumnLabel, TableError, TableResult};
use super::marks::MarksSeen;
use super::sample::detect_layout;
use crate::data::error::ReadError;
use crate::data::number::{self, DecimalMark, WrittenNumber};
use crate::data::text::{decode_in_place, read_bytes};
use crate::error::{Result, caps};
use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct DataMatrix {
    pub rows: usize,
    pub columns: usize,
    /// Row by row.
    pub values: Arc<[f64]>,
    /// Empty if the file gives none.
    pub row_names: Vec<String>,
    pub column_names: Vec<String>,
    decimal_warning: Option<String>,
}

pub fn read_matrix(path: &Path) -> Result<DataMatrix> {
    parse_matrix(&read_bytes(path, caps::DATA_BYTES)?, &path.display().to_string())
}

pub fn parse_matrix(bytes: &[u8], file: &str) -> Result<DataMatrix> {
    Ok(read(bytes, file).map_err(|error| error.in_file(file))?)
}

fn read(bytes: &[u8], file: &str) -> TableResult<DataMatrix> {
    let text = decode_in_place(bytes)?;
    let mut layout = detect_layout(&text)?;

    let mut entries = MatrixEntries::default();
    let mut row_names = Vec::new();
    let mut has_row_names = layout.has_row_names();
    let mut rows = 0;
    let mut fields = Vec::new();
    while let Some(line) = layout.read_row(&mut fields)? {
        let first = &fields[0].text;
        if rows == 0 && layout.width > 1 && number::parse(first).is_none() && !number::is_missing_number(first) {
            has_row_names = true;
        }
        if has_row_names {
            row_names.push(first.to_string());
        }
        for (column, field) in fields.iter().enumerate().skip(usize::from(has_row_names)) {
            entries.push(&field.text, line, column)?;
        }
        rows += 1;
    }
    if rows == 0 {
        return Err(TableError::EmptyMatrix.into());
    }

    let decimal_warning = entries.check_decimal_marks(layout.has_semicolons(), file)?;
    let name_columns = usize::from(has_row_names);
    let mut matrix = DataMatrix {
        rows,
        columns: layout.width - name_columns,
        values: entries.values.into(),
        row_names,
        column_names: layout.header.map_or(Vec::new(), |mut header| header.split_off(name_columns)),
        decimal_warning,
    };
    if !has_row_names {
        matrix.find_names_that_are_numbers();
    }
    Ok(matrix)
}

impl DataMatrix {
    /// A warning, with its place, if the decimal mark is a guess.
    pub fn decimal_warning(&self) -> Option<&str> {
        self.decimal_warning.as_deref()
    }

    /// Names that are numbers have been read as entries. They show as one column or row too many for a square.
    fn find_names_that_are_numbers(&mut self) {
        let has_header = !self.column_names.is_empty();
        if has_header && self.columns == self.rows + 1 {
            let first_column: Vec<String> = self.values.iter().step_by(self.columns).map(f64::to_string).collect();
            if is_numbering(&first_column) || set_of(&first_column) == set_of(&self.column_names[1..]) {
                self.values = self.values.chunks(self.columns).flat_map(|row| &row[1..]).copied().collect();
                self.columns -= 1;
                self.column_names.remove(0);
                self.row_names = first_column;
            }
        } else if !has_header && self.rows == self.columns + 1 {
            let first_row: Vec<String> = self.values[..self.columns].iter().map(f64::to_string).collect();
            if is_numbering(&first_row) {
                self.values = self.values[self.columns..].into();
                self.rows -= 1;
                self.column_names = first_row;
            }
        }
    }
}

fn set_of(names: &[String]) -> HashSet<&String> {
    names.iter().collect()
}

/// Whether they are the whole numbers from 0 or from 1, in any order.
fn is_numbering(names: &[String]) -> bool {
    let set = set_of(names);
    let counts_from = |first: usize| (first..first + names.len()).all(|number| set.contains(&number.to_string()));
    counts_from(0) || counts_from(1)
}

/// Numbers gathered one by one. Whether `1,234` has decimals may only show further on.
#[derive(Default)]
struct MatrixEntries {
    values: Vec<f64>,
    marks: MarksSeen,
    /// The first ambiguous number with each mark. All that follow it are read as it is.
    first_with_point: Option<AmbiguousEntry>,
    first_with_comma: Option<AmbiguousEntry>,
}

struct AmbiguousEntry {
    number: WrittenNumber,
    text: String,
    line: usize,
    column: usize,
}

impl MatrixEntries {
    fn push(&mut self, text: &str, line: usize, column: usize) -> TableResult<()> {
        let Some(number) = number::parse(text) else {
            let cause = if number::is_missing_number(text) {
                CellError::MissingInMatrix
            } else {
                CellError::NotANumber { text: text.into() }
            };
            return Err(in_cell(line, column, cause));
        };
        if number.is_ambiguous {
            let has_comma = number.mark == Some(DecimalMark::Comma);
            let first = if has_comma { &mut self.first_with_comma } else { &mut self.first_with_point };
            first.get_or_insert_with(|| AmbiguousEntry { number, text: text.into(), line, column });
        }
        self.marks.note(number);
        self.values.push(number.value);
        Ok(())
    }

    /// Fails if a number cannot be told, and gives a warning if one is a guess.
    fn check_decimal_marks(&self, has_semicolons: bool, file: &str) -> TableResult<Option<String>> {
        let mut first_warning = None;
        for entry in [&self.first_with_point, &self.first_with_comma] {
            let Some(AmbiguousEntry { number, text, line, column }) = entry else { continue };
            self.marks.resolve(*number, text, has_semicolons).map_err(|cause| in_cell(*line, *column, cause))?;
            if let Some(warning) = self.marks.warning(*number, text) {
                first_warning.get_or_insert(format!("{file}:{line}: in {}, {warning}", ColumnLabel::Index(*column)));
            }
        }
        Ok(first_warning)
    }
}

fn in_cell(line: usize, column: usize, cause: CellError) -> ReadError<TableError> {
    ReadError::at(line, TableError::InCell { column: ColumnLabel::Index(column), cause })
}
