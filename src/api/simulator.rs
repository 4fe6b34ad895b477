//! Exact simulation.

use crate::graph::Formula;
use crate::simulate::{Job, Method, Options, Sample, Statistics};
use crate::{Cell, Error, Model, Result, Table, Times};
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
    seed: u64,
    threads: usize,
    method: Method,
    dt: Option<f64>,
    fields: bool,
    stop: Option<Formula>,
}

impl Simulator {
    /// A simulator that reports at `times`, with seed 0, on every core.
    pub fn new(model: &Model, times: Times) -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            model: model.clone(),
            times,
            seed: 0,
            threads,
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
        Ok(Self { stop: Some(self.model.condition(condition)?), ..self })
    }

    fn job(&self) -> Result<Job<'_>> {
        let options = Options {
            method: self.method,
            dt: checked_step(self.dt)?,
            horizon: self.times.until(),
            rows: Some(self.times),
        };
        let (times, seed, fields, stop) = (self.times, self.seed, self.fields, self.stop.as_ref());
        Ok(Job { graph: self.model.prepared(), options, times, seed, fields, stop })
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

pub(super) fn checked_step(dt: Option<f64>) -> Result<Option<f64>> {
    match dt.filter(|dt| !(dt.is_finite() && *dt > 0.0)) {
        Some(dt) => Err(Error::usage(format!("the trait step must be finite and above 0, but it is {dt}"))),
        None => Ok(dt),
    }
}
