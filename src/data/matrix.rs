//! A matrix of numbers, with or without names for its rows and columns.

use super::layout::Layout;
use super::number::{self, Mark, Marks, Number};
use super::text::{decode_in_place, read_bytes};
use super::{Fault, excerpt};
use crate::limits;
use std::path::Path;

#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// Row by row.
    pub values: Vec<f64>,
}

pub fn read_matrix(path: &Path) -> crate::Result<Matrix> {
    parse_matrix(&read_bytes(path, limits::DATA_BYTES)?, &path.display().to_string())
}

pub fn parse_matrix(bytes: &[u8], file: &str) -> crate::Result<Matrix> {
    read(bytes).map_err(|fault| fault.in_file(file))
}

fn read(bytes: &[u8]) -> Result<Matrix, Fault> {
    let text = decode_in_place(bytes)?;
    let mut layout = Layout::detect(&text)?;
    let (mut entries, mut row_names, mut fields) = (Entries::default(), Vec::new(), Vec::new());
    let mut named = layout.has_row_names();
    let mut rows = 0;
    while let Some(line) = layout.read_row(&mut fields)? {
        let first = &fields[0].text;
        named |= rows == 0 && layout.width > 1 && number::parse(first).is_none() && !number::is_missing_number(first);
        if named {
            row_names.push(first.to_string());
        }
        for (column, field) in fields.iter().enumerate().skip(usize::from(named)) {
            entries.push(&field.text, line, column)?;
        }
        rows += 1;
    }
    if rows == 0 {
        return Err(Fault::new("the matrix has no rows of numbers"));
    }
    let columns = layout.width - usize::from(named);
    let mut matrix = Matrix { rows, columns, values: entries.finish(layout.has_semicolons())? };
    match &layout.header {
        Some(header) if named => check_order(&row_names, &header[1..])?,
        Some(header) => check_order(&matrix.drop_row_numbers(), &header[1..])?,
        None => matrix.drop_column_numbers(),
    }
    Ok(matrix)
}

/// Numbers gathered one by one. Whether `1,234` has decimals may only show further on.
#[derive(Default)]
struct Entries {
    values: Vec<f64>,
    marks: Marks,
    /// The first doubtful number with each mark, with its text, line and column.
    doubts: [Option<(Number, String, usize, usize)>; 2],
}

impl Entries {
    fn push(&mut self, text: &str, line: usize, column: usize) -> Result<(), Fault> {
        let Some(number) = number::parse(text) else {
            let cause = match number::is_missing_number(text) {
                true => "the value is missing; write 0 where there is no link".into(),
                false => format!("{} is not a finite number", excerpt(text)),
            };
            return Err(in_cell(line, column, &cause));
        };
        if number.doubtful {
            let first = &mut self.doubts[usize::from(number.mark == Some(Mark::Comma))];
            first.get_or_insert_with(|| (number, text.into(), line, column));
        }
        self.marks.note(number);
        self.values.push(number.value);
        Ok(())
    }

    fn finish(self, semicolons: bool) -> Result<Vec<f64>, Fault> {
        for (number, text, line, column) in self.doubts.into_iter().flatten() {
            self.marks.settle(number, &text, semicolons).map_err(|cause| in_cell(line, column, &cause))?;
        }
        Ok(self.values)
    }
}

fn in_cell(line: usize, column: usize, cause: &str) -> Fault {
    Fault::at(line, format!("in column {}, {cause}", column + 1))
}

/// Entries are matched to patches by position, so the same names in two orders would link the wrong pairs.
fn check_order(rows: &[String], columns: &[String]) -> Result<(), Fault> {
    let sorted = |names: &[String]| {
        let mut names = names.to_vec();
        names.sort_unstable();
        names
    };
    match rows.iter().zip(columns).find(|(row, column)| row != column) {
        Some((row, column)) if sorted(rows) == sorted(columns) => Err(Fault::new(format!(
            "the rows and columns are in different orders: row {} stands where column {} does",
            excerpt(row),
            excerpt(column)
        ))),
        _ => Ok(()),
    }
}

/// Names that are numbers show as one row or column too many for a square, which counts up from 0 or 1.
impl Matrix {
    /// Gives the numbers that it drops.
    fn drop_row_numbers(&mut self) -> Vec<String> {
        let width = self.columns;
        if width != self.rows + 1 || !counts_up(self.values.iter().step_by(width)) {
            return Vec::new();
        }
        let numbers = self.values.iter().step_by(width).map(f64::to_string).collect();
        self.values = self.values.chunks(width).flat_map(|row| &row[1..]).copied().collect();
        self.columns -= 1;
        numbers
    }

    fn drop_column_numbers(&mut self) {
        if self.rows == self.columns + 1 && counts_up(self.values[..self.columns].iter()) {
            self.values.drain(..self.columns);
            self.rows -= 1;
        }
    }
}

fn counts_up<'a>(values: impl Iterator<Item = &'a f64> + Clone) -> bool {
    [0, 1].into_iter().any(|first| values.clone().zip(first..).all(|(&value, count)| value == f64::from(count)))
}
