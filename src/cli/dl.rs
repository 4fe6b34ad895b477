//! `ecoc dl`.

use super::options::ModelOptions;
use super::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(args: Args) -> Outcome {
    args.model.load()?;
    Err(Failure::run("this command is not built yet"))
}
