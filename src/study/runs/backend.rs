//! What makes a study's runs: the simulator or the solver, behind one face.

use crate::api::{Model, Simulator, Solver};
use crate::error::Result;
use crate::limit::Average;
use crate::output::table::exact;
use crate::results::Times;
use crate::simulate::{Method, Sample};
use crate::study::results::RunLog;
use std::ops::{ControlFlow, RangeInclusive};

#[derive(Clone, Debug)]
pub enum Backend {
    Simulator(Simulator),
    /// Each case has one run, which is shown as replicate 1.
    Solver(Solver),
}

/// Some replicates of one case.
pub struct Replicates<'a> {
    pub model: &'a Model,
    pub numbers: RangeInclusive<u64>,
    pub threads: usize,
    /// Whether their rows carry the spatial state.
    pub fields: bool,
}

impl Backend {
    pub fn run(&self, replicates: Replicates, observer: &mut dyn FnMut(Sample) -> ControlFlow<()>) -> Result<RunLog> {
        let Replicates { model, numbers, threads, fields } = replicates;
        match self {
            Self::Simulator(simulator) => {
                let simulator = simulator.for_model(model)?.threads(threads).fields(fields);
                simulator.run(numbers, observer).map(RunLog::of_simulation)
            }
            Self::Solver(solver) => {
                let solver = solver.for_model(model).fields(fields);
                solver.run(|row| observer(Sample { replicate: 1, row, stopped: false })).map(RunLog::of_solution)
            }
        }
    }

    pub fn simulator(&self) -> Option<&Simulator> {
        match self {
            Self::Simulator(simulator) => Some(simulator),
            Self::Solver(_) => None,
        }
    }

    /// The model before anything is varied.
    pub fn model(&self) -> &Model {
        match self {
            Self::Simulator(simulator) => &simulator.model,
            Self::Solver(solver) => &solver.model,
        }
    }

    pub fn times(&self) -> Times {
        match self {
            Self::Simulator(simulator) => simulator.times,
            Self::Solver(solver) => solver.options.times,
        }
    }

    /// The names of a row's values.
    pub fn columns(&self) -> Vec<String> {
        match self {
            Self::Simulator(simulator) => simulator.model.columns(),
            Self::Solver(solver) => solver.columns(),
        }
    }

    /// Its settings that change the rows, as a plan stores them. Whoever made the study, the stored form is the
    /// program's arguments, so a new setting has to be added here if resuming and merging are to notice it.
    pub fn stored_options(&self) -> Vec<String> {
        match self {
            Self::Simulator(simulator) => simulator_options(simulator),
            Self::Solver(solver) => solver_options(solver),
        }
    }
}

fn simulator_options(simulator: &Simulator) -> Vec<String> {
    let mut words = Vec::new();
    match simulator.method {
        Method::Auto => {}
        Method::Direct => words.push("--method=direct".into()),
    }
    if let Some(dt) = simulator.dt {
        words.push(format!("--dt={}", exact(dt)));
    }
    words
}

fn solver_options(solver: &Solver) -> Vec<String> {
    let mut words = Vec::new();
    if let Some(cells) = solver.options.grid {
        words.push(format!("--grid={cells}"));
    }
    if let Some(cells) = solver.options.trait_grid {
        words.push(format!("--trait-grid={cells}"));
    }
    if let Some(rtol) = solver.options.rtol {
        words.push(format!("--rtol={}", exact(rtol)));
    }
    match solver.options.average {
        Some(Average::Poisson) => words.push("--average=poisson".into()),
        Some(Average::None) => words.push("--average=none".into()),
        None => {}
    }
    if solver.sd {
        words.push("--sd".into());
    }
    words
}
