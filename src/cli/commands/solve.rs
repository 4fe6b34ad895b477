//! `ecoc solve`.

use crate::cli::options::{ModelOptions, SolverOptions, StudyOptions, TimeOptions};
use crate::cli::progress::TerminalMonitor;
use ecoc::{Outputs, Result, Study};

/// Integrate the model's limit equations
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ecoc solve models/savanna.eco --until 500 --plot cycle.svg --picture phase --show G,F
  ecoc solve models/ring.eco --until 50 --fields ring.npz
  ecoc solve models/grass_forest.eco --until 200 --vary J=0.2..2:37 --plot sweep.png")]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    time: TimeOptions,
    #[command(flatten)]
    solver: SolverOptions,
    /// Add each state's standard deviation in the finite system, by the central limit theorem
    #[arg(long)]
    sd: bool,
    #[command(flatten)]
    study: StudyOptions,
}

pub fn run(args: Args, outputs: &Outputs) -> Result<()> {
    let times = args.time.times()?;
    let (model, sweep) = args.study.sweep.load(&args.model, outputs)?;
    let monitor = TerminalMonitor::new(outputs);
    let earlier = args.study.earlier(outputs, &monitor)?;

    let solver = args.solver.solver(&model, times).sd(args.sd);
    args.study.run(Study::of_solutions(&solver).sweep(sweep), earlier, outputs, &monitor)?;
    Ok(())
}
