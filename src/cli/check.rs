//! `ecoc check`.

use super::options::ModelOptions;
use super::{Outcome, print};
use ecoc::{Simulator, Times};

/// Report a model's faults, and what was understood of it
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ecoc check models/savanna.eco\n  ecoc check models/ring.eco --set N=100")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(args: Args) -> Outcome {
    print(&Simulator::new(&args.model.load()?, Times::new(1.0, None)?).describe()?)
}
