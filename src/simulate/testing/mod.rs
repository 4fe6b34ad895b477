//! Exact laws to hold the engines to, and random models to try them on.

mod chain;
mod master;
pub mod models;

pub use master::ExactLaw;

use super::engine::{Engine, EngineOptions, Method, Process, Stream};
use super::single_sums::SingleSums;
use crate::Model;

/// A model's text in the form that engines take.
pub fn prepare(text: &str) -> SingleSums {
    SingleSums::new(Model::parse(text).unwrap().prepared())
}

pub fn options(method: Method, horizon: f64) -> EngineOptions {
    EngineOptions { method, dt: None, horizon, rows: None }
}

/// A replicate at `until`. It halts once on the way, as it would for an output row, and until then goes three events
/// at a time, as it would under a `when` line.
pub fn run_to<'e>(engine: &'e dyn Engine, until: f64, rng: &mut Stream) -> Box<dyn Process + 'e> {
    let mut process = engine.start(rng).unwrap();
    for (time, budget) in [(0.37 * until, 3), (until, 1 << 40)] {
        while process.time() < time {
            let before = process.events();
            process.advance(time, budget, rng).unwrap();
            assert!(process.events() - before <= budget && process.time() <= time);
        }
    }
    process
}
