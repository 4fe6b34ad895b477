//! Simulating individuals with positions and traits. `docs/points.md` describes the methods for users.
//!
//! | To see | Read |
//! |---|---|
//! | The compiled model, and one replicate's state | `model`, `state`, `population` |
//! | How a replicate starts and goes on | `founders`, `run`, `selection` |
//! | How the next event is found | `methods` |
//! | What an event does | `fire`, `dispersal` |
//! | How neighbours are found | `cells` |
//! | How traits move between events | `motion` |
//!
//! Events are drawn from the exact law. The path of a moving trait is the one approximation.

mod cells;
mod dispersal;
mod error;
mod fire;
mod founders;
mod individual;
mod kernel_bound;
mod linear;
mod methods;
mod model;
mod motion;
mod population;
mod products;
mod run;
mod selection;
mod state;
mod tuning;

use crate::error::Result;
use crate::graph::Graph;
use crate::simulate::engine::{Engine, EngineOptions};
use model::PointModel;

/// Makes a model of individuals ready to simulate.
pub fn engine(graph: &Graph, options: EngineOptions) -> Result<Box<dyn Engine + '_>> {
    Ok(Box::new(PointModel::new(graph, options)?))
}
