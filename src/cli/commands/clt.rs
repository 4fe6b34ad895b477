//! `ecoc clt`.

use crate::cli::options::{FormatChoice, ModelOptions, TableOptions};
use crate::cli::terminal::print;
use ecoc::{Analysis, Notation, Outputs, Result};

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
    format: Option<FluctuationFormat>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FluctuationFormat {
    /// Comma-separated, with numbers that read back exactly
    Csv,
    /// Aligned for reading
    Table,
    /// Formulas, as Unicode text
    Text,
    /// Formulas, as a LaTeX article
    Latex,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let analysis = Analysis::new(&args.model.load(outputs)?);
    let formulas = |notation| print(outputs, &analysis.fluctuation_formulas(notation)?);
    let numbers = |format| TableOptions { format }.write(&analysis.fluctuations()?, outputs);
    match args.format {
        Some(FluctuationFormat::Text) => formulas(Notation::Text),
        Some(FluctuationFormat::Latex) => formulas(Notation::Latex),
        Some(FluctuationFormat::Csv) => numbers(Some(FormatChoice::Csv)),
        Some(FluctuationFormat::Table) => numbers(Some(FormatChoice::Table)),
        None => numbers(None),
    }
}
