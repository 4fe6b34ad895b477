//! Integrating a model's deterministic limit.

use super::model::Model;
use crate::analysis::audit::Audit;
use crate::analysis::{linear_noise, random_start};
use crate::error::Result;
use crate::limit::Average;
use crate::results::{Row, Table, Times};
use crate::solve::at_scale::ScaleCheck;
use crate::solve::{self, Options};
use std::ops::ControlFlow;

/// How to integrate a model's limit equations.
#[derive(Clone, Debug)]
pub struct Solver {
    pub(crate) model: Model,
    pub(crate) options: Options,
    pub(crate) sd: bool,
}

impl Solver {
    /// A solver that reports at `times`.
    pub fn new(model: &Model, times: Times) -> Self {
        Self { model: model.clone(), options: Options::new(times), sd: false }
    }

    /// Cells along each axis of a line or plane. By default the narrowest kernel decides.
    pub fn grid(mut self, cells: usize) -> Self {
        self.options.grid = Some(cells);
        self
    }

    /// Cells along a trait's range; by default 256 or more, or 64 beside a grid over a plane.
    pub fn trait_grid(mut self, cells: usize) -> Self {
        self.options.trait_grid = Some(cells);
        self
    }

    /// The relative tolerance of a step; by default 1e-8 or tighter, or 1e-4 where a trait moves on a grid over space.
    pub fn rtol(mut self, rtol: f64) -> Self {
        self.options.rtol = Some(rtol);
        self
    }

    /// Poisson averaging is the default for counts on a lattice, and none otherwise.
    pub fn average(mut self, average: Average) -> Self {
        self.options.average = Some(average);
        self
    }

    /// Whether each row carries the spatial state.
    pub fn fields(mut self, fields: bool) -> Self {
        self.options.fields = fields;
        self
    }

    /// Whether each row ends with the standard deviation of each state in the finite system, by the central limit
    /// theorem. For well-mixed and patch models.
    pub fn sd(self, sd: bool) -> Self {
        Self { sd, ..self }
    }

    /// The same settings for another model, such as one case of a sweep.
    pub(crate) fn for_model(&self, model: &Model) -> Self {
        Self { model: model.clone(), ..self.clone() }
    }

    /// The names of a row's values: the states, the observables, and `A_sd` for each state A if that was asked for.
    pub fn columns(&self) -> Vec<String> {
        let mut columns = self.model.columns();
        if self.sd {
            columns.extend(self.model.states().iter().map(|state| format!("{state}_sd")));
        }
        columns
    }

    /// Integrates, showing each row to `observer`, which may stop the run. Returns any warnings.
    pub fn run(&self, mut observer: impl FnMut(Row<'_>) -> ControlFlow<()>) -> Result<Vec<String>> {
        let graph = self.model.prepared();
        let mut scale_check = ScaleCheck::new(graph);
        let mut audit = Audit::new(graph, self.options.rtol);
        let mut observer = |row: Row<'_>| {
            audit.see(&row);
            if let Some(check) = &mut scale_check {
                check.see(row.time, row.values);
            }
            observer(row)
        };
        let mut warnings = if self.sd {
            linear_noise::solve(graph, &self.options, &mut observer)?
        } else {
            solve::solve(graph, &self.options, &mut observer)?
        };

        warnings.extend(audit.warning);
        if let Some(check) = &mut scale_check {
            warnings.extend(check.after_run(&self.options));
        }
        warnings.extend(graph.warnings_of_curves(self.options.times.until(), false));
        warnings.extend(random_start::unstable_when_uniform(graph, self.options.average));
        Ok(warnings)
    }

    /// Integrates, and gathers the rows: `t` and the [columns](Self::columns).
    pub fn table(&self) -> Result<Table> {
        let mut table = Table::timed(&self.columns());
        table.notes = self.run(|row| {
            table.rows.push(row.cells());
            ControlFlow::Continue(())
        })?;
        Ok(table)
    }
}
