//! Equations to numbers.

pub mod at_scale;
pub mod block;
mod equations;
pub mod grid;
pub mod interventions;
pub mod layout;
pub mod lu;
pub mod operator;
mod partition;
mod peaks;
pub mod points;
pub mod pointwise;
mod preconditioner;
pub mod problem;
pub mod quadrature;
mod rates;
mod sensitivity;
mod shortfall;
pub mod start;
mod thresholds;
pub mod time;
pub mod vector;

use crate::error::{Error, Result};
use crate::graph::{Family, Prepared};
use crate::limit::Average;
use crate::results::{Row, Times};
use std::ops::ControlFlow;

/// What a caller may choose.
#[derive(Clone, Debug)]
pub struct Options {
    pub times: Times,
    /// Cells along each axis of a line or plane.
    pub grid: Option<usize>,
    pub trait_grid: Option<usize>,
    pub rtol: Option<f64>,
    pub average: Option<Average>,
    /// Whether rows carry the spatial state.
    pub fields: bool,
}

/// Is shown each row, and may stop the run.
pub type Observer<'a> = dyn FnMut(Row<'_>) -> ControlFlow<()> + 'a;

impl Options {
    pub fn new(times: Times) -> Self {
        Self { times, grid: None, trait_grid: None, rtol: None, average: None, fields: false }
    }

    pub fn tolerance(&self) -> Result<time::Tolerance> {
        match self.rtol.unwrap_or(sensitivity::DEFAULT) {
            rtol if (1e-14..=0.01).contains(&rtol) => Ok(time::Tolerance::new(rtol)),
            rtol => {
                Err(Error::usage(format!("the relative tolerance must lie between 1e-14 and 0.01, but it is {rtol:e}")))
            }
        }
    }
}

/// Integrates a model's limit, showing each row to `observer`. Returns any warnings.
pub fn solve(graph: &Prepared, options: &Options, observer: &mut Observer) -> Result<Vec<String>> {
    match graph.family {
        Family::Points => points::solve(graph, options, observer),
        Family::Sites | Family::Counts => problem::solve(graph, options, observer),
    }
}
