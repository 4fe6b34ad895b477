//! Models whose state is a count of each state in each place: counts anywhere, and sites that are well mixed or on
//! patches.
//!
//! `model` is the compiled model and `state` a replicate's counts; `propensity` gives true rates and fires events.
//! `methods` lists the engines that suit a model, and `run` hands a replicate from one to another. The engines are
//! `leap`, `mass_action`, `walkers`, `rssa` and `direct`.

mod direct;
mod dispersal;
mod leap;
mod mass_action;
mod methods;
mod model;
mod monomial;
mod propensity;
mod reactions;
mod rssa;
mod rule;
mod run;
mod start;
mod state;
#[cfg(test)]
mod tests;
mod tuning;
mod walker_lists;
mod walkers;

pub use start::apportion;

use super::engine::{Engine, EngineOptions};
use crate::error::Result;
use crate::graph::Graph;

pub fn engine(graph: &Graph, options: EngineOptions) -> Result<Box<dyn Engine + '_>> {
    let model = model::CountModel::new(graph, options)?;
    Ok(Box::new(methods::CountMethods::new(model)))
}
