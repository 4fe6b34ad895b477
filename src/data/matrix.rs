//! A matrix of numbers, with or without names for its rows and columns.

use super::layout::Layout;
use super::number::{self, Mark, Marks, Number};
use super::text::{decode_in_place, read_bytes};
use super::{Fault, excerpt};
use crate::error::caps;
use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// Row by row.
    pub values: Arc<[f64]>,
    /// Empty if the file gives none.
    pub row_names: Vec<String>,
    pub column_names: Vec<String>,
    /// A caution, with its place, if the decimal mark is a guess.
    pub doubt: Option<String>,
}

pub fn read_matrix(path: &Path) -> crate::Result<Matrix> {
    parse_matrix(&read_bytes(path, caps::DATA_BYTES)?, &path.display().to_string())
}

pub fn parse_matrix(bytes: &[u8], file: &str) -> crate::Result<Matrix> {
    read(bytes, file).map_err(|fault| fault.in_file(file))
}

fn read(bytes: &[u8], file: &str) -> Result<Matrix, Fault> {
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
    let mut columns = layout.width - usize::from(named);
    let doubt = entries.settle(layout.has_semicolons())?.map(|doubt| doubt.in_file(file).to_string());
    let mut values = entries.values;
    let mut column_names = layout.header.map_or(Vec::new(), |mut header| header.split_off(usize::from(named)));

    // Names that are numbers show as one column or row too many for a square.
    if !named && !column_names.is_empty() && columns == rows + 1 {
        let first: Vec<String> = values.iter().step_by(columns).map(f64::to_string).collect();
        if is_numbering(&first) || set_of(&first) == set_of(&column_names[1..]) {
            values = values.chunks(columns).flat_map(|row| &row[1..]).copied().collect();
            columns -= 1;
            column_names.remove(0);
            row_names = first;
        }
    } else if !named && column_names.is_empty() && rows == columns + 1 {
        let first: Vec<String> = values[..columns].iter().map(f64::to_string).collect();
        if is_numbering(&first) {
            values.drain(..columns);
            rows -= 1;
            column_names = first;
        }
    }
    Ok(Matrix { rows, columns, values: values.into(), row_names, column_names, doubt })
}

fn set_of(names: &[String]) -> HashSet<&String> {
    names.iter().collect()
}

/// Whether they are the whole numbers from 0 or from 1, in any order.
fn is_numbering(names: &[String]) -> bool {
    let set = set_of(names);
    [0, 1].into_iter().any(|first| (first..first + names.len()).all(|number| set.contains(&number.to_string())))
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

    /// Fails if a number cannot be told, and gives a caution if one is a guess.
    fn settle(&self, semicolons: bool) -> Result<Option<Fault>, Fault> {
        let mut doubt = None;
        for (number, text, line, column) in self.doubts.iter().flatten() {
            self.marks.settle(*number, text, semicolons).map_err(|cause| in_cell(*line, *column, &cause))?;
            doubt = doubt.or(self.marks.doubt(*number, text).map(|cause| in_cell(*line, *column, &cause)));
        }
        Ok(doubt)
    }
}

fn in_cell(line: usize, column: usize, cause: &str) -> Fault {
    Fault::at(line, format!("in column {}, {cause}", column + 1))
}
