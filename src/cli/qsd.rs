//! `ecoc qsd`.

use super::Outcome;
use super::options::{ModelOptions, TableOptions, count, number};
use super::plot::PlotOptions;
use super::sweep::Sweep;
use ecoc::{Model, QuasiStationary, Table};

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
    #[arg(long, value_name = "STATE", value_parser = super::options::name)]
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
    sweep: Sweep,
    #[command(flatten)]
    table: TableOptions,
    #[command(flatten)]
    plot: PlotOptions,
}

pub fn run(args: Args) -> Outcome {
    let model = args.sweep.load(&args.model)?;
    let table = args.sweep.table(&model, |model| args.find(model))?;
    args.table.write(&table)?;
    args.plot.quasi_stationary(&model, &args.sweep.names(), &table, args.summary)
}

impl Args {
    fn find(&self, model: &Model) -> ecoc::Result<Table> {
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
