//! What a simulation is asked to do, and the rows that it gives back.

use super::engine::EngineOptions;
use crate::graph::{Formula, Prepared};
use crate::results::{Row, Times};
use std::ops::ControlFlow;

/// Everything that decides a replicate's rows, except its number.
pub struct Job<'a> {
    pub graph: &'a Prepared,
    pub options: EngineOptions,
    pub times: Times,
    pub seed: u64,
    /// Whether each row carries the spatial state.
    pub fields: bool,
    /// The condition that ends a replicate early.
    pub stop: Option<&'a Formula>,
}

/// One row of one replicate.
#[derive(Debug)]
#[non_exhaustive]
pub struct Sample<'a> {
    /// The replicate's number.
    pub replicate: u64,
    /// Its state at one time.
    pub row: Row<'a>,
    /// Whether the condition of [`stop_when`](crate::Simulator::stop_when) has turned true at just this time, which
    /// ends the replicate.
    pub stopped: bool,
}

/// Sees the rows in order, and breaks to end the run.
pub type SampleObserver<'o> = dyn FnMut(Sample<'_>) -> ControlFlow<()> + 'o;
