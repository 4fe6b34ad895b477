//! A table with named columns.

use super::error::{CellError, ColumnLabel, TableError, TableResult};
use super::layout::TableLayout;
use super::marks::MarksSeen;
use super::records::Separator;
use super::sample::{detect_layout, layout_with_separator};
use crate::data::error::ReadError;
use crate::data::number;
use crate::data::text::{decode_in_place, read_bytes};
use crate::error::{Error, Result, caps};
use std::collections::HashMap;
use std::path::Path;

const BYTES_PER_POSITION: f64 = 8.0;
const NO_BREAK_SPACE: char = '\u{A0}';

/// The cells of a delimited file. They stay text until they are asked for, so unused columns may hold anything.
#[derive(Debug)]
pub struct DataTable {
    file: String,
    columns: Vec<String>,
    /// The text of every cell, row by row, with nothing between them.
    cells: String,
    /// Where in `cells` each one starts, and the last ends.
    bounds: Vec<usize>,
    /// The line on which each row starts.
    lines: Vec<usize>,
    /// Those that R and pandas write. Empty if there are none.
    row_names: Vec<String>,
    /// For each column, its decimal marks, or `None` if it has no numbers.
    column_marks: Vec<Option<MarksSeen>>,
    /// Those of all columns together.
    marks: MarksSeen,
    has_semicolons: bool,
}

impl DataTable {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&read_bytes(path, caps::DATA_BYTES)?, &path.display().to_string())
    }

    pub fn parse(bytes: &[u8], file: &str) -> Result<Self> {
        let read = || {
            let text = decode_in_place(bytes)?;
            let mut layout = layout_with_header(&text)?;
            layout.keep_missing_values()?;
            Self::from_layout(layout, file)
        };
        Ok(read().map_err(|error| error.in_file(file))?)
    }

    /// Without a header, the columns are named by number.
    pub(super) fn from_layout(mut layout: TableLayout, file: &str) -> TableResult<Self> {
        let name_columns = usize::from(layout.has_row_names());
        let header = layout.header.take().unwrap_or_else(|| vec![String::new(); layout.width]);
        let mut table = Self {
            file: file.into(),
            columns: column_names(&header).split_off(name_columns),
            cells: String::new(),
            bounds: vec![0],
            lines: Vec::new(),
            row_names: Vec::new(),
            column_marks: vec![None; layout.width - name_columns],
            marks: MarksSeen::default(),
            has_semicolons: layout.has_semicolons(),
        };
        let mut fields = Vec::new();
        while let Some(line) = layout.read_row(&mut fields)? {
            // The positions can take several times the room of the file itself.
            let positions = table.bounds.len() + table.lines.len();
            caps::afford(BYTES_PER_POSITION * positions as f64, "the table").map_err(TableError::TooLarge)?;
            table.lines.push(line);
            table.row_names.extend(fields[..name_columns].iter().map(|field| field.text.to_string()));
            for (field, marks) in fields[name_columns..].iter().zip(&mut table.column_marks) {
                table.cells.extend(field.text.chars().map(|c| if c == NO_BREAK_SPACE { ' ' } else { c }));
                table.bounds.push(table.cells.len());
                if let Some(number) = number::parse(&field.text) {
                    marks.get_or_insert_default().note(number);
                    table.marks.note(number);
                }
            }
        }
        Ok(table)
    }

    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The column of exactly this name, or else the only one that differs from it in case or padding.
    pub fn find(&self, name: &str) -> Option<usize> {
        if let Some(exact) = self.columns.iter().position(|column| column == name) {
            return Some(exact);
        }
        let name = name.trim().to_lowercase();
        let mut alike = (0..self.columns.len()).filter(|&column| self.columns[column].to_lowercase() == name);
        let first = alike.next()?;
        alike.next().is_none().then_some(first)
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// The line of the file on which `row` starts.
    pub fn line(&self, row: usize) -> usize {
        self.lines[row]
    }

    pub fn row_name(&self, row: usize) -> Option<&str> {
        self.row_names.get(row).map(String::as_str)
    }

    /// `None` for a missing value.
    pub fn text(&self, row: usize, column: usize) -> Option<&str> {
        let index = row * self.columns.len() + column;
        let text = &self.cells[self.bounds[index]..self.bounds[index + 1]];
        let has_numbers = self.column_marks[column].is_some();
        let is_missing = if has_numbers { number::is_missing_number(text) } else { number::is_missing(text) };
        (!is_missing).then_some(text)
    }

    /// `None` for a missing value. `TRUE` and `FALSE` are 1 and 0.
    pub fn number(&self, row: usize, column: usize) -> Result<Option<f64>> {
        let Some(text) = self.text(row, column) else { return Ok(None) };
        let marks = self.column_marks[column].unwrap_or_default().or(self.marks);
        let value = match number::parse(text) {
            Some(number) => marks.resolve(number, text, self.has_semicolons),
            None if text.eq_ignore_ascii_case("true") => Ok(1.0),
            None if text.eq_ignore_ascii_case("false") => Ok(0.0),
            None => Err(CellError::NotANumber { text: text.into() }),
        };
        value.map(Some).map_err(|cause| self.error(row, column, cause))
    }

    /// A warning, with its place, if the column's decimal mark is a guess.
    pub fn decimal_warning(&self, column: usize) -> Option<String> {
        let marks = self.column_marks[column]?.or(self.marks);
        if marks.are_shown() {
            return None;
        }
        (0..self.rows()).find_map(|row| {
            let text = self.text(row, column)?;
            let warning = marks.warning(number::parse(text)?, text)?;
            Some(format!("{}:{}: in {}, {warning}", self.file, self.line(row), self.label(column)))
        })
    }

    pub(super) fn error(&self, row: usize, column: usize, cause: CellError) -> Error {
        let in_cell = TableError::InCell { column: self.label(column), cause };
        ReadError::at(self.line(row), in_cell).in_file(&self.file).into()
    }

    fn label(&self, column: usize) -> ColumnLabel {
        let name = &self.columns[column];
        if *name == unnamed(column) { ColumnLabel::Index(column) } else { ColumnLabel::Name(name.clone()) }
    }
}

/// A table, unlike a matrix or a curve, has to name its columns.
fn layout_with_header(text: &str) -> TableResult<TableLayout<'_>> {
    let mut layout = detect_layout(text)?;
    if layout.header.is_some() {
        return Ok(layout);
    }
    // One name over what looked like pairs of numbers is a single column with decimal commas.
    if let Ok(single) = layout_with_separator(text, Separator::Single(b';'))
        && layout.width == 2
        && single.header.as_ref().is_some_and(|header| header.len() == 1 && !header[0].contains(' '))
    {
        return Ok(single);
    }
    let line = layout.read_row(&mut Vec::new())?;
    Err(ReadError { line, cause: Box::new(TableError::NoHeader { width: layout.width }) })
}

/// The name of a column that the file gives none.
fn unnamed(column: usize) -> String {
    ColumnLabel::Index(column).to_string()
}

/// A name that heads several columns finds none of them, rather than one by chance.
fn column_names(header: &[String]) -> Vec<String> {
    let names: Vec<&str> = header.iter().map(|name| name.trim_start_matches('#').trim()).collect();
    let mut uses = HashMap::new();
    for name in &names {
        *uses.entry(name).or_insert(0) += 1;
    }
    let distinct = |(column, name): (usize, &&str)| match *name {
        "" => unnamed(column),
        _ if uses[name] > 1 => format!("{name} ({})", unnamed(column)),
        _ => name.to_string(),
    };
    names.iter().enumerate().map(distinct).collect()
}
