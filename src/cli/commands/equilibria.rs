//! `ecoc equilibria`.

use crate::cli::options::{AverageChoice, ModelOptions, TableOptions, analysis};
use ecoc::{Outputs, Result};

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

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let model = args.model.load(outputs)?;
    args.table.write(&analysis(&model, args.average).equilibria()?, outputs)
}
