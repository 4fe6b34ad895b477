//! `ecoc clt`.

use super::options::{ModelOptions, TableOptions};
use super::{Outcome, print};
use crate::output::table::TableFormat;
use ecoc::{Analysis, Notation};

/// Give the drift, noise and covariance of the Gaussian fluctuations about each stable equilibrium
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ecoc clt models/logistic_chain.eco\n  ecoc clt models/logistic_chain.eco --format latex > fluctuations.tex"
)]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// How to write the matrices [default: table on a terminal, otherwise csv]
    #[arg(long)]
    format: Option<Format>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// Comma-separated, with numbers that read back exactly
    Csv,
    /// Aligned for reading
    Table,
    /// Formulas, as Unicode text
    Text,
    /// Formulas, as a LaTeX article
    Latex,
}

pub fn run(args: Args) -> Outcome {
    let analysis = Analysis::new(&args.model.load()?);
    let format = match args.format {
        Some(Format::Text) => return print(&analysis.fluctuation_formulas(Notation::Text)?),
        Some(Format::Latex) => return print(&analysis.fluctuation_formulas(Notation::Latex)?),
        Some(Format::Csv) => Some(TableFormat::Csv),
        Some(Format::Table) => Some(TableFormat::Table),
        None => None,
    };
    TableOptions { format }.write(&analysis.fluctuations()?)
}
