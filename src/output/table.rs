//! Rows as CSV or as an aligned table, written as they come.

use crate::results::{Cell, Table};
use serde_json::ser::{CompactFormatter, Formatter};
use std::io::{self, Write};

/// How rows are written as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableFormat {
    /// Comma-separated, with numbers that read back exactly.
    Csv,
    /// Aligned for reading, with numbers rounded to seven digits.
    Aligned,
}

/// Room for a sign, seven digits, a point and a few zeros or an exponent.
const NUMBER_WIDTH: usize = 12;
/// Numbers of these sizes are written without an exponent.
const LEAST_PLAIN: f64 = 1e-5;
const BEYOND_PLAIN: f64 = 1e16;

/// Writes rows, each of which is put together cell by cell and then ended.
pub struct TableWriter<W: Write> {
    pub out: W,
    format: TableFormat,
    layout: Vec<ColumnLayout>,
    /// What has not been sent yet: the row so far, and before the first row the header too.
    line: Vec<u8>,
    /// That of the next cell. CSV has no use for it.
    column: usize,
}

/// How an aligned table sets one column.
#[derive(Clone, Copy, Default)]
struct ColumnLayout {
    width: usize,
    is_flush_left: bool,
}

impl ColumnLayout {
    fn under(name: &str, least_width: usize) -> Self {
        Self { width: name.chars().count().max(least_width), is_flush_left: false }
    }

    fn make_room_for(&mut self, cell: &Cell) {
        self.width = self.width.max(shown(cell).chars().count());
        self.is_flush_left |= matches!(cell, Cell::Text(text) if !text.is_empty());
    }

    /// The text padded to the column's width, and the gap before the next column.
    fn padded(self, text: &str) -> String {
        let padding = " ".repeat(self.width.saturating_sub(text.chars().count()));
        if self.is_flush_left { [text, &padding, "  "].concat() } else { [&padding, text, "  "].concat() }
    }
}

impl<W: Write> TableWriter<W> {
    /// The header is written with the first row, so that a run that fails at once leaves none.
    pub fn new(out: W, format: TableFormat, columns: &[String]) -> Self {
        let layout = columns.iter().map(|name| ColumnLayout::under(name, NUMBER_WIDTH)).collect();
        Self::with_layout(out, format, columns, layout)
    }

    /// Writes a finished table, whose columns need be no wider than their contents.
    pub fn whole(format: TableFormat, table: &Table, out: W) -> io::Result<()> {
        let mut layout: Vec<_> = table.columns.iter().map(|name| ColumnLayout::under(name, 0)).collect();
        if format == TableFormat::Aligned {
            for row in &table.rows {
                for (column, cell) in layout.iter_mut().zip(row) {
                    column.make_room_for(cell);
                }
            }
        }

        let mut writer = Self::with_layout(out, format, &table.columns, layout);
        writer.send()?;
        for row in &table.rows {
            writer.cells(row).end_row()?;
        }
        Ok(())
    }

    /// Goes on under a header that has been written before.
    pub fn headless(out: W, format: TableFormat) -> Self {
        Self { out, format, layout: Vec::new(), line: Vec::new(), column: 0 }
    }

    fn with_layout(out: W, format: TableFormat, columns: &[String], layout: Vec<ColumnLayout>) -> Self {
        let mut writer = Self { layout, ..Self::headless(out, format) };
        for name in columns {
            writer.text(name);
        }
        writer.end_line();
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
        let cell = match self.format {
            TableFormat::Csv if text.contains([',', '"', '\n', '\r']) => format!("\"{}\",", text.replace('"', "\"\"")),
            TableFormat::Csv => [text, ","].concat(),
            TableFormat::Aligned => self.layout.get(self.column).copied().unwrap_or_default().padded(text),
        };
        self.line.extend(cell.bytes());
        self.column += 1;
        self
    }

    pub fn cells(&mut self, cells: &[Cell]) -> &mut Self {
        for cell in cells {
            match cell {
                Cell::Text(text) => self.text(text),
                Cell::Number(value) => self.numbers(&[*value]),
            };
        }
        self
    }

    /// Hands the row on in one piece, so that output cut short ends with a whole row.
    pub fn end_row(&mut self) -> io::Result<()> {
        self.end_line();
        self.send()
    }

    fn end_line(&mut self) {
        // Every cell ends with a separator, which the last does not need.
        self.line.pop();
        if self.format == TableFormat::Aligned {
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
        size if size < BEYOND_PLAIN && value as i64 as f64 == value => CompactFormatter.write_i64(line, value as i64),
        LEAST_PLAIN..BEYOND_PLAIN => CompactFormatter.write_f64(line, value),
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
    let whole = value.fract() == 0.0 && value.abs() < BEYOND_PLAIN;
    exact(if whole { value } else { format!("{value:.6e}").parse().unwrap_or(value) })
}

/// A cell as an aligned table has it.
pub fn shown(cell: &Cell) -> String {
    match cell {
        Cell::Text(text) => text.clone(),
        Cell::Number(value) => rounded(*value),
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
        assert_eq!(written(TableFormat::Aligned), "        x  term\n0.1234568  f(a, \"b\")\n       10\n");
    }
}
