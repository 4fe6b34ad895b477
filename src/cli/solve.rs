//! `ecoc solve`.

use super::Outcome;
use super::options::{AverageChoice, ModelOptions, TimeOptions, count, number};
use super::study::{Account, Observer, Plan, StudyOptions, Task};
use crate::output::table::exact;
use clap::ValueEnum;
use ecoc::{Model, Solver, Times};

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

#[derive(clap::Args)]
pub struct SolverOptions {
    /// Cells along each axis of a line or plane [default: chosen from the narrowest kernel]
    #[arg(long, value_name = "N", value_parser = count)]
    grid: Option<u64>,
    /// Cells along a trait's range [default: 256, or 64 beside a grid over a plane]
    #[arg(long, value_name = "N", value_parser = count)]
    trait_grid: Option<u64>,
    /// The relative tolerance of a step [default: 1e-8, or 1e-4 where a trait drifts on a grid over space]
    #[arg(long, value_name = "X", value_parser = number)]
    rtol: Option<f64>,
    /// How the equations treat the counts at one place
    #[arg(long)]
    pub average: Option<AverageChoice>,
}

impl SolverOptions {
    pub fn solver(&self, model: &Model, times: Times) -> Solver {
        let mut solver = Solver::new(model, times);
        solver = self.grid.map(|cells| cells as usize).into_iter().fold(solver, Solver::grid);
        solver = self.trait_grid.map(|cells| cells as usize).into_iter().fold(solver, Solver::trait_grid);
        solver = self.rtol.into_iter().fold(solver, Solver::rtol);
        self.average.map(Into::into).into_iter().fold(solver, Solver::average)
    }

    fn arguments(&self) -> impl Iterator<Item = String> {
        let average = self.average.and_then(|choice| choice.to_possible_value());
        let given = [
            self.grid.map(|cells| format!("--grid={cells}")),
            self.trait_grid.map(|cells| format!("--trait-grid={cells}")),
            self.rtol.map(|rtol| format!("--rtol={}", exact(rtol))),
            average.map(|choice| format!("--average={}", choice.get_name())),
        ];
        given.into_iter().flatten()
    }
}

pub fn run(args: Args) -> Outcome {
    let (times, model) = (args.time.times()?, args.study.sweep.load(&args.model)?);
    let solver = |model: &Model| args.solver.solver(model, times).sd(args.sd);
    let plan = Plan {
        options: args.solver.arguments().chain(args.sd.then(|| "--sd".into())).collect(),
        columns: solver(&model).columns(),
        ..args.study.plan(&model, &args.model, args.time)?
    };
    let engine = |task: Task, observer: &mut Observer| {
        let notes = solver(task.model).fields(task.fields).run(|row| observer(1, row, false))?;
        Ok(Account { notes, ..Account::default() })
    };
    args.study.run(plan, &model, args.study.earlier()?, &engine).map(drop)
}
