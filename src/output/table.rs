//! Rows as CSV or as an aligned table, written as they come.

use crate::results::{Cell, Table};
use serde_json::ser::{CompactFormatter, Formatter};
use std::io::{self, Write};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum TableFormat {
    /// Comma-separated, with numbers that read back exactly
    Csv,
    /// Aligned for reading, with numbers rounded to seven digits
    Table,
}

/// Room for a sign, seven digits, a point and a few zeros or an exponent.
const NUMBER_WIDTH: usize = 12;

pub struct TableWriter<W: Write> {
    pub out: W,
    format: TableFormat,
    /// Each column's width, and whether it is flush left.
    layout: Vec<(usize, bool)>,
    line: Vec<u8>,
    column: usize,
}

impl<W: Write> TableWriter<W> {
    /// The header is written with the first row, so that a run that fails at once leaves none.
    pub fn new(out: W, format: TableFormat, columns: &[String]) -> Self {
        let layout = columns.iter().map(|name| (name.chars().count().max(NUMBER_WIDTH), false)).collect();
        Self::with_layout(out, format, columns, layout)
    }

    /// Writes a finished table, whose columns need be no wider than their contents.
    pub fn whole(format: TableFormat, table: &Table, out: W) -> io::Result<()> {
        let mut layout: Vec<_> = table.columns.iter().map(|name| (name.chars().count(), false)).collect();
        for row in table.rows.iter().filter(|_| format == TableFormat::Table) {
            for (cell, (width, left)) in row.iter().zip(&mut layout) {
                *width = (*width).max(shown(cell).chars().count());
                *left |= matches!(cell, Cell::Text(text) if !text.is_empty());
            }
        }
        let mut writer = Self::with_layout(out, format, &table.columns, layout);
        writer.send()?;
        table.rows.iter().try_for_each(|row| writer.cells(row).end_row())
    }

    /// Goes on under a header that has been written before.
    pub fn headless(out: W, format: TableFormat) -> Self {
        Self { out, format, layout: Vec::new(), line: Vec::new(), column: 0 }
    }

    fn with_layout(out: W, format: TableFormat, columns: &[String], layout: Vec<(usize, bool)>) -> Self {
        let mut writer = Self { layout, ..Self::headless(out, format) };
        columns.iter().fold(&mut writer, |writer, name| writer.text(name)).end_line();
        writer
    }

    pub fn numbers(&mut self, values: &[f64]) -> &mut Self {
        for &value in values {
            if self.format == TableFormat::Csv {
                push_exact(&mut self.line, value);
                self.line.push(b',');
            } else {
                self.text(&rounded(value));
            }
        }
        self
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        let cell = match (self.format, self.layout.get(self.column).copied().unwrap_or_default()) {
            (TableFormat::Csv, _) if text.contains([',', '"', '\n', '\r']) => {
                format!("\"{}\",", text.replace('"', "\"\""))
            }
            (TableFormat::Csv, _) => [text, ","].concat(),
            (TableFormat::Table, (width, left)) => {
                let padding = " ".repeat(width.saturating_sub(text.chars().count()));
                if left { [text, &padding, "  "].concat() } else { [&padding, text, "  "].concat() }
            }
        };
        self.line.extend(cell.bytes());
        self.column += 1;
        self
    }

    pub fn cells(&mut self, cells: &[Cell]) -> &mut Self {
        cells.iter().fold(self, |writer, cell| match cell {
            Cell::Text(text) => writer.text(text),
            _ => writer.numbers(&[cell.number()]),
        })
    }

    /// Hands the row on in one piece, so that output cut short ends with a whole row.
    pub fn end_row(&mut self) -> io::Result<()> {
        self.end_line();
        self.send()
    }

    fn end_line(&mut self) {
        self.line.pop();
        if self.format == TableFormat::Table {
            self.line.truncate(self.line.trim_ascii_end().len());
        }
        self.line.push(b'\n');
        self.column = 0;
    }

    fn send(&mut self) -> io::Result<()> {
        let written = self.out.write_all(&self.line);
        self.line.clear();
        written
    }
}

/// The shortest digits that read back as the same number. The JSON formatter is several times faster than `write!`.
#[inline]
fn push_exact(line: &mut Vec<u8>, value: f64) {
    let written = match value.abs() {
        size if size < 1e16 && value as i64 as f64 == value => CompactFormatter.write_i64(line, value as i64),
        1e-5..1e16 => CompactFormatter.write_f64(line, value),
        // The one spelling that R, Python and Julia all read.
        f64::INFINITY => line.write_all(if value > 0.0 { b"Inf" } else { b"-Inf" }),
        _ => write!(line, "{value:e}"),
    };
    written.expect("writing to memory cannot fail");
}

/// A number as CSV has it.
pub fn exact(value: f64) -> String {
    let mut text = Vec::new();
    push_exact(&mut text, value);
    String::from_utf8_lossy(&text).into_owned()
}

/// Seven digits, but a count is shown whole.
fn rounded(value: f64) -> String {
    let whole = value.fract() == 0.0 && value.abs() < 1e16;
    exact(if whole { value } else { format!("{value:.6e}").parse().unwrap_or(value) })
}

pub fn shown(cell: &Cell) -> String {
    match cell {
        Cell::Text(text) => text.clone(),
        _ => rounded(cell.number()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_back_exactly() {
        let values = [0.0, -0.0, 3.0, 0.1, 1.5e-5, 1e-7, 1e15, 1e22, f64::NAN, f64::NEG_INFINITY];
        assert_eq!(values.map(exact).join(" "), "0 0 3 0.1 0.000015 1e-7 1000000000000000 1e22 NaN -Inf");
        let patterns = (1..20_000_u64).map(|index| f64::from_bits(index.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        for value in patterns.filter(|value| value.is_finite()) {
            assert_eq!(exact(value).parse::<f64>().unwrap(), value);
        }
    }

    #[test]
    fn words_are_quoted_in_csv_and_flush_left_in_a_table() {
        let mut table = Table::new(["x", "term"]);
        table.rows = vec![vec![0.123456789.into(), "f(a, \"b\")".into()], vec![10.0.into(), "".into()]];
        let written = |format| {
            let mut out = Vec::new();
            TableWriter::whole(format, &table, &mut out).unwrap();
            String::from_utf8(out).unwrap()
        };
        assert_eq!(written(TableFormat::Csv), "x,term\n0.123456789,\"f(a, \"\"b\"\")\"\n10,\n");
        assert_eq!(written(TableFormat::Table), "        x  term\n0.1234568  f(a, \"b\")\n       10\n");
    }
}
