//! Integrating a model's deterministic limit.

use crate::{Average, Error, Model, Result, Row, Table, Times};
use std::ops::ControlFlow;

/// How to integrate a model's limit equations.
#[derive(Clone, Debug)]
pub struct Solver {
    model: Model,
    times: Times,
    grid: Option<usize>,
    trait_grid: Option<usize>,
    rtol: Option<f64>,
    average: Option<Average>,
    fields: bool,
}

impl Solver {
    /// A solver that reports at `times`.
    pub fn new(model: &Model, times: Times) -> Self {
        Self { model: model.clone(), times, grid: None, trait_grid: None, rtol: None, average: None, fields: false }
    }

    /// Cells along each axis of a line or plane. By default the narrowest kernel decides.
    pub fn grid(self, cells: usize) -> Self {
        Self { grid: Some(cells), ..self }
    }

    /// Cells along a trait's range; 256 by default.
    pub fn trait_grid(self, cells: usize) -> Self {
        Self { trait_grid: Some(cells), ..self }
    }

    /// The relative tolerance of a step; 1e-8 by default.
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol: Some(rtol), ..self }
    }

    /// Poisson averaging is the default for counts on a lattice, and none otherwise.
    pub fn average(self, average: Average) -> Self {
        Self { average: Some(average), ..self }
    }

    /// Whether each row carries the spatial state.
    pub fn fields(self, fields: bool) -> Self {
        Self { fields, ..self }
    }

    /// Integrates, showing each row to `observer`, which may stop the run. Returns any warnings.
    pub fn run(&self, _observer: impl FnMut(Row<'_>) -> ControlFlow<()>) -> Result<Vec<String>> {
        Err(Error::run("the solver is not built yet"))
    }

    /// Integrates, and gathers the rows: `t`, the states and the observables.
    pub fn table(&self) -> Result<Table> {
        let mut table = Table::new(std::iter::once("t".to_owned()).chain(self.model.graph.columns()));
        table.notes = self.run(|row| {
            table.rows.push(row.cells());
            ControlFlow::Continue(())
        })?;
        Ok(table)
    }
}
