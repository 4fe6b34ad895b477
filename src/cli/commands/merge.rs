//! `ecoc merge`.

use crate::cli::options::{ResultOptions, write_notes_and_picture};
use ecoc::{Merge, Outputs, Result};
use std::path::PathBuf;

/// Join the parts of a sharded study into what one run would have written
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ecoc simulate models/savanna.eco --until 50 --replicates 100 --seed 1 --shard 1/2 --out 1.part
  ecoc simulate models/savanna.eco --until 50 --replicates 100 --seed 1 --shard 2/2 --out 2.part
  ecoc merge 1.part 2.part --out savanna.csv --plot savanna.png")]
pub struct Args {
    /// The files that --shard wrote, in any order
    #[arg(required = true)]
    parts: Vec<PathBuf>,
    #[command(flatten)]
    results: ResultOptions,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let mut merge = Merge::new(&args.parts);
    if let Some(plot) = args.results.picture.plot() {
        merge = merge.plot(plot);
    }
    let results = merge.write(outputs, args.results.table.format())?;
    write_notes_and_picture(&results, outputs)
}
