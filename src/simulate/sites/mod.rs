//! Sites that each have their own neighbourhood: on a lattice, or scattered over a line or plane.
//!
//! `model` is the compiled model, made of `rule`s, a `layout` and `kernel`s, and `state` is a replicate's sites. `run`
//! hands a replicate between the two engines, `thinning` and `direct`.
//!
//! The rest serves thinning. `channels` and `targets` say who proposes a candidate for whom, and `bounding` how often.
//! `sum_bounds` brackets a kernel sum without adding it all up, with the help of `stencil`, `nodes`, `disc_counts` and
//! `presence`; and `rate_table` turns such a bracket into one on a rate.

mod bounding;
mod channels;
mod direct;
mod disc_counts;
mod kernel;
mod layout;
mod model;
mod nodes;
mod presence;
mod rate_table;
mod rule;
mod run;
mod start;
mod state;
mod stencil;
mod sum_bounds;
mod targets;
#[cfg(test)]
mod tests;
mod thinning;
mod tuning;

use super::engine::{Engine, EngineOptions};
use crate::error::Result;
use crate::graph::Graph;

pub fn engine(graph: &Graph, options: EngineOptions) -> Result<Box<dyn Engine + '_>> {
    Ok(Box::new(model::SiteModel::new(graph, options)?))
}
