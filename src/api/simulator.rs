//! Exact simulation.

use super::error::CallError;
use super::model::Model;
use crate::error::Result;
use crate::graph::Formula;
use crate::results::{Cell, Table, Times};
use crate::simulate::{EngineOptions, Job, Method, Sample, Statistics};
use std::ops::{ControlFlow, RangeInclusive};

/// How to simulate a model.
///
/// ```
/// use ecoc::{Model, Simulator, Times};
/// let model = Model::parse("states A\n A -> 0 at 1\n init A = 100")?;
/// let table = Simulator::new(&model, Times::new(50.0, None)?).seed(1).table(1..=1)?;
/// assert_eq!(table.column("A").unwrap()[100], 0.0);
/// # Ok::<(), ecoc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulator {
    pub(crate) model: Model,
    pub(crate) times: Times,
    pub(crate) seed: u64,
    pub(crate) threads: usize,
    pub(crate) method: Method,
    pub(crate) dt: Option<f64>,
    fields: bool,
    stop: Option<StopCondition>,
}

#[derive(Clone, Debug)]
struct StopCondition {
    /// As it was given.
    text: String,
    formula: Formula,
}

impl Simulator {
    /// A simulator that reports at `times`, with seed 0, on every core.
    pub fn new(model: &Model, times: Times) -> Self {
        Self {
            model: model.clone(),
            times,
            seed: 0,
            threads: Self::default_threads(),
            method: Method::Auto,
            dt: None,
            fields: false,
            stop: None,
        }
    }

    /// A replicate's rows depend on the seed and its own number, and not on the threads or the other replicates.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// How many replicates run at once.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// How events are drawn.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// A fixed step for traits. By default each path takes the steps that it needs.
    pub fn dt(self, dt: f64) -> Self {
        Self { dt: Some(dt), ..self }
    }

    /// Whether each row carries the spatial state.
    pub fn fields(self, fields: bool) -> Self {
        Self { fields, ..self }
    }

    /// Ends each replicate, with a last row, at the very moment that a condition on the columns and `t` first holds.
    pub fn stop_when(self, condition: &str) -> Result<Self> {
        let stop = StopCondition { text: condition.to_owned(), formula: self.model.condition(condition)? };
        Ok(Self { stop: Some(stop), ..self })
    }

    /// One for each core.
    pub(crate) fn default_threads() -> usize {
        std::thread::available_parallelism().map_or(1, usize::from)
    }

    /// The condition of [`stop_when`](Self::stop_when), as it was given.
    pub(crate) fn stop_condition(&self) -> Option<&str> {
        self.stop.as_ref().map(|stop| stop.text.as_str())
    }

    /// The same settings for another model, such as one case of a sweep.
    pub(crate) fn for_model(&self, model: &Model) -> Result<Self> {
        let simulator = Self { model: model.clone(), stop: None, ..*self };
        match self.stop_condition() {
            Some(condition) => simulator.stop_when(condition),
            None => Ok(simulator),
        }
    }

    fn job(&self) -> Result<Job<'_>> {
        let options = EngineOptions {
            method: self.method,
            dt: checked_step(self.dt)?,
            horizon: self.times.until(),
            rows: Some(self.times),
        };
        Ok(Job {
            graph: self.model.prepared(),
            options,
            times: self.times,
            seed: self.seed,
            fields: self.fields,
            stop: self.stop.as_ref().map(|stop| &stop.formula),
        })
    }

    /// Runs the replicates with these numbers. `observer` sees their rows in order, as they come, and may end the run.
    pub fn run(
        &self,
        replicates: RangeInclusive<u64>,
        mut observer: impl FnMut(Sample<'_>) -> ControlFlow<()>,
    ) -> Result<Statistics> {
        self.job()?.run(replicates, self.threads, &mut observer)
    }

    /// Runs the replicates and gathers their rows: `replicate`, `t`, the states and the observables. The table's
    /// notes are the run's warnings.
    pub fn table(&self, replicates: RangeInclusive<u64>) -> Result<Table> {
        let mut table = Table::new(["replicate".to_owned(), "t".to_owned()].into_iter().chain(self.model.columns()));
        let statistics = self.run(replicates, |sample| {
            table.rows.push(std::iter::once(Cell::Number(sample.replicate as f64)).chain(sample.row.cells()).collect());
            ControlFlow::Continue(())
        })?;
        table.notes = statistics.warnings;
        Ok(table)
    }

    /// What was understood of the model, and which method will run: a few lines of text.
    pub fn describe(&self) -> Result<String> {
        Ok(format!("{}method       {}", self.model.graph.overview(), self.job()?.describe()?))
    }
}

/// Refuses a fixed step for traits that is no step.
pub(super) fn checked_step(dt: Option<f64>) -> Result<Option<f64>> {
    match dt {
        Some(dt) if !(dt.is_finite() && dt > 0.0) => Err(CallError::BadTraitStep { dt }.into()),
        _ => Ok(dt),
    }
}
