//! `ecoc graph`.

use super::options::ModelOptions;
use super::{Outcome, print};
use ecoc::GraphFormat;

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
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Dot,
    Json,
}

pub fn run(args: Args) -> Outcome {
    print(&args.model.load()?.rate_graph(match args.format {
        Format::Text => GraphFormat::Text,
        Format::Dot => GraphFormat::Dot,
        Format::Json => GraphFormat::Json,
    }))
}
