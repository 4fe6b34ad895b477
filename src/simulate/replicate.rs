//! One replicate, from its start to its last row.

use super::statistics::Record;
use super::watch::Watch;
use super::{Engine, Job, Stream};
use crate::error::Result;
use crate::expr::Program;
use crate::graph::Symbol;
use crate::results::Row;
use crate::simulate::Sample;
use std::ops::ControlFlow;

/// Runs replicates one after another on one thread.
#[derive(Clone)]
pub struct Runner<'a> {
    job: &'a Job<'a>,
    engine: &'a dyn Engine,
    watch: Watch<'a>,
    observables: Program<Symbol>,
    values: Vec<f64>,
}

impl<'a> Runner<'a> {
    pub fn new(job: &'a Job<'a>, engine: &'a dyn Engine) -> Self {
        let (watch, observables) = (Watch::new(job.graph, job.stop), job.graph.compile_observables());
        Self { job, engine, watch, observables, values: vec![0.0; job.graph.columns().len()] }
    }

    /// Gives what it did, unless the observer ends the run.
    pub fn run(
        &mut self,
        replicate: u64,
        mut rng: Stream,
        observer: &mut dyn FnMut(Sample<'_>) -> ControlFlow<()>,
    ) -> Result<ControlFlow<(), Record>> {
        let (mut process, mut watch) = (self.engine.start(&mut rng)?, self.watch.clone());
        for until in self.job.times.iter() {
            let stopped = watch.advance(&mut *process, until, &mut rng)?;
            let time = process.time();
            let (states, observed) = self.values.split_at_mut(self.job.graph.states.len());
            process.totals(states);
            self.observables.run(|&symbol| if let Symbol::Global(state) = symbol { states[state] } else { time });
            observed.iter_mut().enumerate().for_each(|(index, value)| *value = self.observables.output(index));
            let row = Row { time, values: &self.values, fields: self.job.fields.then(|| process.fields()) };
            if observer(Sample { replicate, row, stopped }).is_break() {
                return Ok(ControlFlow::Break(()));
            }
            if stopped {
                break;
            }
        }
        Ok(ControlFlow::Continue(watch.finish()))
    }
}
