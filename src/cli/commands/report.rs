//! `ecoc report`.

use crate::cli::options::values::{count, number};
use crate::cli::options::{ComparisonOptions, ModelOptions, Seed, with_threads};
use crate::cli::progress::TerminalMonitor;
use crate::cli::terminal::{note_stats, print};
use ecoc::{Outputs, Plot, Result, Sweep, Times};
use std::time::Instant;

/// Write one web page with the model, its rate-graph, its equations, and simulations beside the limit
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ecoc report models/savanna.eco --until 200 --out savanna.html
  ecoc report models/ring.eco --until 50 --replicates 100 --seed 1 --out ring.html")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// The last time
    #[arg(long, value_name = "T", default_value = "10", value_parser = number)]
    until: f64,
    /// The time between rows [default: T/100]
    #[arg(long, value_name = "DT", value_parser = number)]
    every: Option<f64>,
    #[command(flatten)]
    comparison: ComparisonOptions,
    /// How many threads to use, which changes no result [default: one for each core]
    #[arg(long, value_name = "N", value_parser = count)]
    threads: Option<u64>,
    /// The columns to draw, or a trait [default: the states]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    show: Vec<String>,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let times = Times::new(args.until, args.every)?;
    let sweep = with_threads(Sweep::default(), args.threads);
    let model = args.model.load(outputs)?;
    let seed = Seed::choose(args.comparison.simulator.seed, None);
    let study = args.comparison.study(&model, times, seed).sweep(sweep).plot(Plot::new().show(&args.show));

    let began = Instant::now();
    let title = args.model.model.file_name().unwrap_or_default().to_string_lossy();
    let report = study.report(&title, &TerminalMonitor::new(outputs).announcing(seed))?;
    if let Some(events) = &report.events
        && args.comparison.simulator.stats
    {
        note_stats(events, began);
    }
    print(outputs, &report.html)
}
