//! `ecoc solve`.

use super::Outcome;
use super::options::{AverageChoice, ModelOptions, TableOptions, TimeOptions};
use ecoc::Solver;

/// Integrate the model's limit equations
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    time: TimeOptions,
    #[arg(long)]
    grid: Option<usize>,
    #[arg(long)]
    trait_grid: Option<usize>,
    #[arg(long)]
    rtol: Option<f64>,
    #[arg(long)]
    average: Option<AverageChoice>,
    #[command(flatten)]
    table: TableOptions,
}

pub fn run(args: Args) -> Outcome {
    let mut solver = Solver::new(&args.model.load()?, args.time.times()?);
    solver = args.grid.into_iter().fold(solver, Solver::grid);
    solver = args.trait_grid.into_iter().fold(solver, Solver::trait_grid);
    solver = args.rtol.into_iter().fold(solver, Solver::rtol);
    solver = args.average.map(Into::into).into_iter().fold(solver, Solver::average);
    args.table.write(&solver.table()?)
}
