//! The options of the solver, and of whatever else uses the limit equations.

use super::values::{count, number};
use ecoc::{Analysis, Average, Model, Solver, Times};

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
    average: Option<AverageChoice>,
}

impl SolverOptions {
    pub fn solver(&self, model: &Model, times: Times) -> Solver {
        let mut solver = Solver::new(model, times);
        if let Some(cells) = self.grid {
            solver = solver.grid(cells as usize);
        }
        if let Some(cells) = self.trait_grid {
            solver = solver.trait_grid(cells as usize);
        }
        if let Some(rtol) = self.rtol {
            solver = solver.rtol(rtol);
        }
        if let Some(average) = self.average {
            solver = solver.average(average.into());
        }
        solver
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum AverageChoice {
    /// Average each term over Poisson counts (the default for counts on a lattice)
    Poisson,
    /// Put each count's mean in its place
    None,
}

impl From<AverageChoice> for Average {
    fn from(choice: AverageChoice) -> Self {
        match choice {
            AverageChoice::Poisson => Self::Poisson,
            AverageChoice::None => Self::None,
        }
    }
}

pub fn analysis(model: &Model, average: Option<AverageChoice>) -> Analysis {
    match average {
        Some(average) => Analysis::new(model).average(average.into()),
        None => Analysis::new(model),
    }
}
