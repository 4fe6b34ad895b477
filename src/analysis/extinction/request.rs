//! What is asked of the analysis, and the choice of a method for it.

use super::exact::{may_be_listed, solve_exactly};
use super::fleming_viot::fleming_viot;
use super::generator::Generator;
use super::tables::{estimated_table, exact_table};
use super::tuning::GROUPS;
use crate::analysis::error::AnalysisError;
use crate::analysis::requirements::require_autonomous;
use crate::diagnostic::nearest;
use crate::error::Result;
use crate::error::advice::Task;
use crate::graph::{Graph, Prepared, StateId};
use crate::results::Table;

#[derive(Clone, Debug)]
pub struct QsdRequest {
    /// The state whose loss ends the chain. By default, it ends where nothing more can happen.
    pub extinct: Option<String>,
    /// Asks for an estimate from so many copies, whatever the size of the chain.
    pub particles: Option<usize>,
    pub seed: u64,
    /// A fixed step for traits.
    pub dt: Option<f64>,
}

/// The law, or with `summary` its rate and moments.
pub fn qsd(graph: &Prepared, request: &QsdRequest, summary: bool) -> Result<Table> {
    require_autonomous(graph, Task::Qsd)?;
    let extinct = request.extinct.as_ref().map(|name| state_named(graph, name)).transpose()?;
    if request.particles.is_none() && may_be_listed(graph) {
        let mut generator = Generator::new(graph)?;
        if let Some(exact) = solve_exactly(graph, &mut generator, extinct)? {
            return Ok(exact_table(&generator, &exact, summary));
        }
    }

    let estimate = fleming_viot(graph, extinct, request.particles, request.seed, request.dt)?;
    let mut table = estimated_table(graph, &estimate.groups, summary);
    let why = if request.particles.is_some() { "This" } else { "The chain is too large to solve exactly, so this" };
    let how = format!("{} copies in {GROUPS} independent groups, with seed {}", estimate.copies, request.seed);
    let note = format!("{why} is a Fleming–Viot estimate from {how}. Columns ending in _se are standard errors.");
    table.notes.insert(0, note);
    Ok(table)
}

fn state_named(graph: &Graph, name: &str) -> Result<StateId> {
    if let Some(state) = graph.state_ids().find(|&state| graph.states[state] == name) {
        return Ok(state);
    }
    let near = nearest(name, graph.states.iter().map(String::as_str)).map(String::from);
    Err(AnalysisError::NoSuchState { file: graph.file.clone(), name: name.into(), nearest: near }.into())
}
