//! `ecoc qsd`.

use crate::cli::options::values::{count, name, number};
use crate::cli::options::{ModelOptions, PlotOptions, SweepOptions, TableOptions};
use crate::cli::progress::TerminalMonitor;
use ecoc::{Model, Outputs, QuasiStationary, Result, Table};

/// Find the quasi-stationary law of the finite system, and its mean time to extinction
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ecoc qsd models/logistic_chain.eco --summary\n  ecoc qsd models/savanna.eco --set N=30 --extinct F"
)]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// Give the rate of extinction, the mean time to it, and each state's mean and standard deviation
    #[arg(long)]
    summary: bool,
    /// End when this state is lost [default: when nothing more can happen]
    #[arg(long, value_name = "STATE", value_parser = name)]
    extinct: Option<String>,
    /// Estimate from this many simulated copies [default: only if the chain is too large to solve]
    #[arg(long, value_name = "N", value_parser = count)]
    particles: Option<u64>,
    /// The seed of an estimate
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// A fixed step for traits [default: each path takes the steps that it needs]
    #[arg(long, value_name = "STEP", value_parser = number)]
    dt: Option<f64>,
    #[command(flatten)]
    sweep: SweepOptions,
    #[command(flatten)]
    table: TableOptions,
    #[command(flatten)]
    plot: PlotOptions,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let (model, sweep) = args.sweep.load(&args.model, outputs)?;
    let table = sweep.table(&model, &TerminalMonitor::new(outputs), |case| args.find(case))?;
    args.table.write(&table, outputs)?;

    let Some(plot) = args.plot.plot() else { return Ok(()) };
    let picture = if args.summary {
        plot.extinction(&model, &sweep, &table)?
    } else {
        plot.quasi_stationary(&model, &sweep, &table)?
    };
    outputs.write_picture(&picture)
}

impl Args {
    fn find(&self, model: &Model) -> Result<Table> {
        let mut qsd = QuasiStationary::new(model).seed(self.seed);
        if let Some(state) = &self.extinct {
            qsd = qsd.extinct(state);
        }
        if let Some(particles) = self.particles {
            qsd = qsd.particles(particles as usize);
        }
        if let Some(dt) = self.dt {
            qsd = qsd.dt(dt);
        }
        if self.summary { qsd.summary() } else { qsd.law() }
    }
}
