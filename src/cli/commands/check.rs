//! `ecoc check`.

use crate::cli::options::ModelOptions;
use crate::cli::terminal::print;
use ecoc::{Outputs, Result, Simulator, Times};

/// Report a model's faults, and what was understood of it
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ecoc check models/savanna.eco\n  ecoc check models/ring.eco --set N=100")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let model = args.model.load(outputs)?;
    // A simulator needs times, although this one will not run.
    let simulator = Simulator::new(&model, Times::new(1.0, None)?);
    print(outputs, &simulator.describe()?)
}
