//! `ecoc graph`.

use crate::cli::options::ModelOptions;
use crate::cli::terminal::print;
use ecoc::{GraphFormat, Outputs, Result};

/// Show the rate-graph: what each transition reads and changes
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ecoc graph models/savanna.eco\n  ecoc graph models/savanna.eco --format dot | dot -Tsvg > graph.svg"
)]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// How to write it
    #[arg(long, default_value = "text")]
    format: GraphFormatChoice,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum GraphFormatChoice {
    Text,
    Dot,
    Json,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let format = match args.format {
        GraphFormatChoice::Text => GraphFormat::Text,
        GraphFormatChoice::Dot => GraphFormat::Dot,
        GraphFormatChoice::Json => GraphFormat::Json,
    };
    print(outputs, &args.model.load(outputs)?.rate_graph(format))
}
