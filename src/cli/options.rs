//! Options that several commands share.

use super::{Outcome, companion, note, outputs, use_colour};
use crate::output::file::OutputFile;
use crate::output::table::{TableFormat, TableWriter};
use ecoc::{Average, Model, Parameters, Table, Times};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct ModelOptions {
    /// An .eco or SBML file
    pub model: PathBuf,
    #[command(flatten)]
    pub settings: Settings,
}

impl ModelOptions {
    pub fn load(&self) -> Outcome<Model> {
        self.settings.load(&self.model)
    }
}

#[derive(Clone, clap::Args)]
pub struct Settings {
    /// Replace a parameter, as in N=1e5 or size=[1,2,3]; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub set: Vec<(String, Vec<f64>)>,
}

impl Settings {
    pub fn parameters(&self) -> Parameters {
        self.set.iter().fold(Parameters::new(), |all, (name, values)| all.set_by_patch(name, values))
    }

    /// Loads a model with these settings, and shows its warnings.
    pub fn load(&self, path: &Path) -> Outcome<Model> {
        let model = Model::load_with(path, &self.parameters())?;
        outputs::protect(model.inputs())?;
        companion::remember_model(&model, self)?;
        let warnings = model.warnings(use_colour());
        if !warnings.is_empty() {
            note(&warnings);
        }
        Ok(model)
    }
}

/// A number, or a quotient of two.
pub fn number(text: &str) -> Result<f64, String> {
    let plain = |part: &str| part.trim().replace('−', "-").parse::<f64>().ok();
    let value = text.split_once('/').map_or_else(|| plain(text), |(above, below)| Some(plain(above)? / plain(below)?));
    value.filter(|value| value.is_finite()).ok_or_else(|| format!("`{text}` is not a finite number"))
}

/// A whole number from 1, which may be written as 1e5.
pub fn count(text: &str) -> Result<u64, String> {
    let value = number(text).ok().filter(|value| (1.0..=1e15).contains(value) && value.fract() == 0.0);
    value.map(|value| value as u64).ok_or_else(|| format!("`{text}` is not a whole number from 1"))
}

/// A name in the form that a model's names have, with accents joined to their letters.
pub fn name(text: &str) -> Result<String, String> {
    Ok(unicode_normalization::UnicodeNormalization::nfc(text).collect())
}

pub fn setting(text: &str) -> Result<(String, Vec<f64>), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    let values = match value.trim().strip_prefix('[').and_then(|list| list.strip_suffix(']')) {
        Some(list) => list.split(',').map(number).collect::<Result<_, _>>()?,
        None => vec![number(value)?],
    };
    Ok((name.trim().to_owned(), values))
}

#[derive(Clone, Copy, clap::Args)]
pub struct TimeOptions {
    /// The last time
    #[arg(long, value_name = "T", value_parser = number)]
    pub until: f64,
    /// The time between rows [default: T/100]
    #[arg(long, value_name = "DT", value_parser = number)]
    pub every: Option<f64>,
}

impl TimeOptions {
    pub fn times(&self) -> Outcome<Times> {
        Ok(Times::new(self.until, self.every)?)
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum AverageChoice {
    /// Average each term over Poisson counts (the default for counts on a lattice)
    Poisson,
    /// Put each count's mean in its place
    None,
}

impl From<AverageChoice> for Average {
    fn from(choice: AverageChoice) -> Self {
        match choice {
            AverageChoice::Poisson => Self::Poisson,
            AverageChoice::None => Self::None,
        }
    }
}

#[derive(clap::Args)]
pub struct TableOptions {
    /// How to write the rows [default: table on a terminal, otherwise csv]
    #[arg(long)]
    pub format: Option<TableFormat>,
}

impl TableOptions {
    pub fn format_for(&self, out: &OutputFile) -> TableFormat {
        self.format.unwrap_or(if out.is_terminal() { TableFormat::Table } else { TableFormat::Csv })
    }

    /// Writes a finished table, with its notes on standard error.
    pub fn write(&self, table: &Table) -> Outcome {
        outputs::with_main(|out| TableWriter::whole(self.format_for(out), table, out))?;
        table.notes.iter().for_each(|text| note(text));
        Ok(())
    }
}
