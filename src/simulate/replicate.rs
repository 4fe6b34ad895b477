//! One replicate, from its start to its last row.

use super::engine::{Engine, Process, Stream};
use super::event_detection::EventDetector;
use super::job::{Job, Sample, SampleObserver};
use super::statistics::ReplicateLog;
use super::symbols::unchanging_symbol;
use crate::error::Result;
use crate::expr::Program;
use crate::graph::Symbol;
use crate::results::Row;
use std::ops::ControlFlow;

/// A replicate that has yet to be run.
pub struct Replicate {
    pub number: u64,
    pub stream: Stream,
}

/// Runs replicates one after another on one thread.
#[derive(Clone)]
pub struct ReplicateRunner<'a> {
    job: &'a Job<'a>,
    engine: &'a dyn Engine,
    /// As it is at t = 0. Each replicate takes a copy.
    detector: EventDetector<'a>,
    observables: Program<Symbol>,
    /// The row being made: states, then observables.
    values: Vec<f64>,
}

impl<'a> ReplicateRunner<'a> {
    pub fn new(job: &'a Job<'a>, engine: &'a dyn Engine) -> Self {
        Self {
            job,
            engine,
            detector: EventDetector::new(job.graph, job.stop),
            observables: job.graph.compile_observables(),
            values: vec![0.0; job.graph.columns().len()],
        }
    }

    /// Gives what the replicate did, unless the observer ends the run.
    pub fn run(
        &mut self,
        replicate: Replicate,
        observer: &mut SampleObserver,
    ) -> Result<ControlFlow<(), ReplicateLog>> {
        let mut rng = replicate.stream;
        let mut process = self.engine.start(&mut rng)?;
        let mut detector = self.detector.clone();

        for until in self.job.times.iter() {
            let stopped = detector.advance(&mut *process, until, &mut rng)?;
            self.fill_values(&*process);
            let fields = self.job.fields.then(|| process.fields());
            let row = Row { time: process.time(), values: &self.values, fields };
            if observer(Sample { replicate: replicate.number, row, stopped }).is_break() {
                return Ok(ControlFlow::Break(()));
            }
            if stopped {
                break;
            }
        }
        Ok(ControlFlow::Continue(detector.finish()))
    }

    fn fill_values(&mut self, process: &dyn Process) {
        let (totals, observed) = self.values.split_at_mut(self.job.graph.states.len());
        process.totals(totals);

        self.observables.run(|&symbol| match symbol {
            Symbol::Global(state) => totals[state],
            Symbol::Time => process.time(),
            Symbol::State(_) | Symbol::Sum(_) | unchanging_symbol!() => {
                unreachable!("a compiled observable reads only totals and the time")
            }
        });
        for (index, value) in observed.iter_mut().enumerate() {
            *value = self.observables.output(index);
        }
    }
}
