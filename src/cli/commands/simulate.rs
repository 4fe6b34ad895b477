//! `ecoc simulate`.

use crate::cli::options::values::count;
use crate::cli::options::{ModelOptions, Seed, SimulatorOptions, StudyOptions, TimeOptions};
use crate::cli::progress::TerminalMonitor;
use crate::cli::terminal::{note_stats, wrong_call};
use ecoc::{Journal, Outputs, Result, Study};
use std::time::Instant;

/// Simulate the model exactly
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ecoc simulate models/savanna.eco --until 500 --plot savanna.png
  ecoc simulate models/ring.eco --until 50 --replicates 100 --quantiles 0.05,0.95 --out ring.csv
  ecoc simulate models/grass_forest.eco --until 1e4 --vary N=20,40,80 --stop-when 'F == 0'")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    time: TimeOptions,
    /// How many independent runs
    #[arg(long, value_name = "R", default_value = "1", value_parser = count)]
    replicates: u64,
    #[command(flatten)]
    simulator: SimulatorOptions,
    /// Give each column's mean and standard deviation over the replicates, in place of their rows
    #[arg(long)]
    summary: bool,
    /// End a replicate at the moment when this first holds, as in 'F == 0'
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    stop_when: Option<String>,
    #[command(flatten)]
    study: StudyOptions,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let began = Instant::now();
    let options = &args.simulator;
    let times = args.time.times()?;
    if args.study.shard.is_some() && options.seed.is_none() {
        return Err(wrong_call("--shard needs --seed, and the same one for every shard"));
    }
    let (model, sweep) = args.study.sweep.load(&args.model, outputs)?;
    let monitor = TerminalMonitor::new(outputs);
    let earlier = args.study.earlier(outputs, &monitor)?;

    let mut simulator = options.simulator(&model, times);
    if let Some(condition) = &args.stop_when {
        simulator = simulator.stop_when(condition)?;
    }
    let seed = Seed::choose(options.seed, earlier.as_ref().and_then(Journal::seed));
    seed.announce(outputs);

    let mut study = Study::of_simulations(&simulator.seed(seed.value)).sweep(sweep).replicates(args.replicates);
    if args.summary || !options.quantiles.is_empty() {
        study = study.summary(&options.quantiles);
    }
    let events = args.study.run(study, earlier, outputs, &monitor)?;
    if options.stats {
        note_stats(&events, began);
    }
    Ok(())
}
