//! A table with named columns.

use super::layout::Layout;
use super::number::{self, Marks};
use super::records::Separator;
use super::text::{decode_in_place, read_bytes};
use super::{Fault, excerpt};
use crate::error::{Error, Result, caps};
use std::collections::HashMap;
use std::path::Path;

/// The cells of a delimited file. They stay text until they are asked for, so unused columns may hold anything.
#[derive(Debug)]
pub struct DataTable {
    file: String,
    columns: Vec<String>,
    /// Every cell, row by row, and where each starts and the last ends.
    cells: String,
    bounds: Vec<usize>,
    lines: Vec<usize>,
    /// Those that R and pandas write. Empty if there are none.
    row_names: Vec<String>,
    /// For each column, its decimal marks, or `None` if it has no numbers.
    column_marks: Vec<Option<Marks>>,
    marks: Marks,
    semicolons: bool,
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
        read().map_err(|fault| fault.in_file(file))
    }

    /// Without a header, the columns are named by number.
    pub(super) fn from_layout(mut layout: Layout, file: &str) -> std::result::Result<Self, Fault> {
        let skipped = usize::from(layout.has_row_names());
        let header = layout.header.take().unwrap_or_else(|| vec![String::new(); layout.width]);
        let mut table = Self {
            file: file.into(),
            columns: column_names(&header).split_off(skipped),
            cells: String::new(),
            bounds: vec![0],
            lines: Vec::new(),
            row_names: Vec::new(),
            column_marks: vec![None; layout.width - skipped],
            marks: Marks::default(),
            semicolons: layout.has_semicolons(),
        };
        let mut fields = Vec::new();
        while let Some(line) = layout.read_row(&mut fields)? {
            caps::afford(8.0 * (table.bounds.len() + table.lines.len()) as f64, "the table")?;
            table.lines.push(line);
            table.row_names.extend(fields[..skipped].iter().map(|field| field.text.to_string()));
            for (field, marks) in fields[skipped..].iter().zip(&mut table.column_marks) {
                table.cells.extend(field.text.chars().map(|c| if c == '\u{A0}' { ' ' } else { c }));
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
        self.columns.iter().position(|column| column == name).or_else(|| {
            let name = name.trim().to_lowercase();
            let mut alike = (0..self.columns.len()).filter(|&column| self.columns[column].to_lowercase() == name);
            alike.next().filter(|_| alike.next().is_none())
        })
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
        let is_missing =
            if self.column_marks[column].is_some() { number::is_missing_number } else { number::is_missing };
        (!is_missing(text)).then_some(text)
    }

    /// `None` for a missing value. `TRUE` and `FALSE` are 1 and 0.
    pub fn number(&self, row: usize, column: usize) -> Result<Option<f64>> {
        let Some(text) = self.text(row, column) else { return Ok(None) };
        let marks = self.column_marks[column].unwrap_or_default().or(self.marks);
        let value = match number::parse(text) {
            Some(number) => marks.settle(number, text, self.semicolons),
            None if text.eq_ignore_ascii_case("true") => Ok(1.0),
            None if text.eq_ignore_ascii_case("false") => Ok(0.0),
            None => Err(format!("{} is not a finite number", excerpt(text))),
        };
        value.map(Some).map_err(|cause| self.error(row, column, &cause))
    }

    /// A caution, with its place, if the column's decimal mark is a guess.
    pub fn doubt(&self, column: usize) -> Option<String> {
        let marks = self.column_marks[column]?.or(self.marks);
        if marks.are_shown() {
            return None;
        }
        (0..self.rows()).find_map(|row| {
            let text = self.text(row, column)?;
            Some(self.error(row, column, &marks.doubt(number::parse(text)?, text)?).to_string())
        })
    }

    pub(super) fn error(&self, row: usize, column: usize, cause: &str) -> Error {
        let name = &self.columns[column];
        let place = if *name == unnamed(column) { name.clone() } else { format!("column {}", excerpt(name)) };
        Fault::at(self.line(row), format!("in {place}, {cause}")).in_file(&self.file)
    }
}

fn layout_with_header(text: &str) -> std::result::Result<Layout<'_>, Fault> {
    let mut layout = Layout::detect(text)?;
    if layout.header.is_some() {
        return Ok(layout);
    }
    // One name over what looked like pairs of numbers is a single column with decimal commas.
    if let Ok(single) = Layout::with_separator(text, Separator::Single(b';'))
        && layout.width == 2
        && single.header.as_ref().is_some_and(|header| header.len() == 1 && !header[0].contains(' '))
    {
        return Ok(single);
    }
    let (line, width) = (layout.read_row(&mut Vec::new())?, layout.width);
    let cause = format!("this row has no header above it; add a line that names the table's {width} columns");
    Err(Fault { line, cause })
}

fn unnamed(column: usize) -> String {
    format!("column {}", column + 1)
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
