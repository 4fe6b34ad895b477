//! Rows as CSV or as an aligned table, written as they come.

use ecoc::Cell;
use std::io::{self, Write};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum TableFormat {
    /// Comma-separated, with numbers that read back exactly
    Csv,
    /// Aligned for reading, with numbers rounded to seven digits
    Table,
}

pub struct TableWriter<W: Write> {
    out: W,
    format: TableFormat,
    widths: Vec<usize>,
}

impl<W: Write> TableWriter<W> {
    /// Writes the header.
    pub fn new(out: W, format: TableFormat, columns: &[String]) -> io::Result<Self> {
        let mut writer =
            Self { out, format, widths: columns.iter().map(|name| name.chars().count().max(12)).collect() };
        writer.row(&columns.iter().map(|name| Cell::from(name.as_str())).collect::<Vec<_>>())?;
        Ok(writer)
    }

    pub fn row(&mut self, cells: &[Cell]) -> io::Result<()> {
        for (index, (cell, &width)) in cells.iter().zip(&self.widths).enumerate() {
            let separator = if index == 0 {
                ""
            } else if self.format == TableFormat::Csv {
                ","
            } else {
                "  "
            };
            self.out.write_all(separator.as_bytes())?;
            match (self.format, cell) {
                (TableFormat::Csv, Cell::Number(value)) => write!(self.out, "{}", Exact(*value)),
                (TableFormat::Csv, Cell::Text(text)) if text.contains([',', '"', '\n', '\r']) => {
                    write!(self.out, "\"{}\"", text.replace('"', "\"\""))
                }
                (TableFormat::Csv, Cell::Text(text)) => self.out.write_all(text.as_bytes()),
                (TableFormat::Table, Cell::Number(value)) => write!(self.out, "{:>width$}", rounded(*value)),
                (TableFormat::Table, Cell::Text(text)) => write!(self.out, "{text:>width$}"),
            }?;
        }
        self.out.write_all(b"\n")
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// The shortest digits that read back as the same number.
pub struct Exact(pub f64);

impl std::fmt::Display for Exact {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0 {
            value if value.fract() == 0.0 && value.abs() < 1e16 => write!(f, "{}", value as i64),
            value if !value.is_finite() || (1e-5..1e16).contains(&value.abs()) => write!(f, "{value}"),
            value => write!(f, "{value:e}"),
        }
    }
}

/// Seven digits, but a count is shown whole.
fn rounded(value: f64) -> String {
    let whole = value.fract() == 0.0 && value.abs() < 1e16;
    Exact(if whole { value } else { format!("{value:.6e}").parse().unwrap_or(value) }).to_string()
}
