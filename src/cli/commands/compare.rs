//! `ecoc compare`.

use crate::cli::options::{
    ComparisonOptions, ModelOptions, PictureOptions, Seed, SweepOptions, TableOptions, TimeOptions,
};
use crate::cli::progress::TerminalMonitor;
use crate::cli::terminal::note_stats;
use ecoc::{Outputs, Result};
use std::path::PathBuf;
use std::time::Instant;

/// Set an ensemble of simulations beside the limit, or measure how the gap closes with size
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ecoc compare models/savanna.eco --until 200 --plot savanna.png
  ecoc compare models/ring.eco --until 50 --fields ring.csv --plot ring.svg
  ecoc compare models/grass_forest.eco --until 10 --replicates 400 --vary N=1e3,1e4,1e5")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    time: TimeOptions,
    #[command(flatten)]
    comparison: ComparisonOptions,
    #[command(flatten)]
    sweep: SweepOptions,
    #[command(flatten)]
    table: TableOptions,
    // `cli::run` finds this by its name, and puts it among the outputs.
    /// Write the comparison in each bin of the space (with no space, of the trait), as CSV or .npz
    #[arg(long, value_name = "FILE")]
    fields: Option<PathBuf>,
    /// A comparison is always a summary
    #[arg(long, hide = true)]
    summary: bool,
    #[command(flatten)]
    picture: PictureOptions,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let began = Instant::now();
    let times = args.time.times()?;
    let (model, sweep) = args.sweep.load(&args.model, outputs)?;
    let seed = Seed::choose(args.comparison.simulator.seed, None);
    let mut study = args.comparison.study(&model, times, seed).sweep(sweep);
    if let Some(plot) = args.picture.plot() {
        study = study.plot(plot);
    }

    let results = study.run_writing_fields(outputs, &TerminalMonitor::new(outputs).announcing(seed))?;
    if let Some(picture) = &results.picture {
        outputs.write_picture(picture)?;
    }
    args.table.write(&results.table, outputs)?;
    if args.comparison.simulator.stats {
        note_stats(&results.events, began);
    }
    Ok(())
}
