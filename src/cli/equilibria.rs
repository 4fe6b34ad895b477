//! `ecoc equilibria`.

use super::Outcome;
use super::options::{AverageChoice, ModelOptions, TableOptions};
use ecoc::Analysis;

/// Find the equilibria of the limit equations, with their stability
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ecoc equilibria savanna.eco\n  ecoc equilibria savanna.eco --set alpha=0.18")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// How to treat the counts at one place
    #[arg(long)]
    average: Option<AverageChoice>,
    #[command(flatten)]
    table: TableOptions,
}

pub fn run(args: Args) -> Outcome {
    let analysis = args.average.map(Into::into).into_iter().fold(Analysis::new(&args.model.load()?), Analysis::average);
    args.table.write(&analysis.equilibria()?)
}
