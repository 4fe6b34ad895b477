//! `--format`, for results that are rows.

use crate::cli::terminal::note_each;
use ecoc::{Outputs, Result, Table, TableFormat};

#[derive(clap::Args)]
pub struct TableOptions {
    /// How to write the rows [default: table on a terminal, otherwise csv]
    #[arg(long)]
    pub format: Option<FormatChoice>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum FormatChoice {
    /// Comma-separated, with numbers that read back exactly
    Csv,
    /// Aligned for reading, with numbers rounded to seven digits
    Table,
}

impl TableOptions {
    pub fn format(&self) -> Option<TableFormat> {
        self.format.map(|choice| match choice {
            FormatChoice::Csv => TableFormat::Csv,
            FormatChoice::Table => TableFormat::Aligned,
        })
    }

    /// Writes a finished table, with its notes on standard error.
    pub fn write(&self, table: &Table, outputs: &Outputs) -> Result<()> {
        outputs.write_table(table, self.format())?;
        note_each(&table.notes);
        Ok(())
    }
}
