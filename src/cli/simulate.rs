//! `ecoc simulate`.

use super::options::{ModelOptions, TableOptions, TimeOptions, count};
use super::{Outcome, note};
use ecoc::{Method, Simulator, Table};
use std::ops::ControlFlow;

/// Simulate the model exactly
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    time: TimeOptions,
    #[arg(long, default_value = "0")]
    seed: u64,
    #[arg(long, default_value = "1", value_parser = count)]
    replicates: u64,
    #[arg(long)]
    threads: Option<usize>,
    #[arg(long, default_value = "auto", value_parser = ["auto", "direct"])]
    method: String,
    #[arg(long)]
    dt: Option<f64>,
    #[arg(long)]
    summary: bool,
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    table: TableOptions,
}

pub fn run(args: Args) -> Outcome {
    let (model, times, began) = (args.model.load()?, args.time.times()?, std::time::Instant::now());
    let method = if args.method == "auto" { Method::Auto } else { Method::Direct };
    let mut simulator = Simulator::new(&model, times).seed(args.seed).method(method);
    simulator = args.threads.into_iter().fold(simulator, Simulator::threads);
    simulator = args.dt.into_iter().fold(simulator, Simulator::dt);
    if !args.summary && !args.stats {
        return args.table.write(&simulator.table(1..=args.replicates)?);
    }
    let (columns, mut seen) = (model.columns(), 0);
    let mut moments = vec![vec![[0.0; 2]; columns.len()]; times.rows()];
    let statistics = simulator.run(1..=args.replicates, |sample| {
        for ([mean, squares], value) in moments[seen % times.rows()].iter_mut().zip(sample.row.values) {
            let step = value - *mean;
            *mean += step / sample.replicate as f64;
            *squares += step * (value - *mean);
        }
        seen += 1;
        ControlFlow::Continue(())
    })?;
    let names = columns.iter().flat_map(|name| [format!("{name}_mean"), format!("{name}_sd")]);
    let mut table = Table::new(std::iter::once("t".to_owned()).chain(names));
    for (time, row) in times.iter().zip(moments) {
        let values =
            row.into_iter().flat_map(|[mean, squares]| [mean, (squares / (args.replicates - 1) as f64).sqrt()]);
        table.rows.push(std::iter::once(time).chain(values).map(Into::into).collect());
    }
    if args.stats {
        note(&format!(
            "events={} seconds={} method={}",
            statistics.events,
            began.elapsed().as_secs_f64(),
            statistics.method
        ));
    }
    args.table.write(&table)
}
