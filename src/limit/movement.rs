//! Whether a model's movement justifies Poisson averaging.
//!
//! Individuals that move fast and ignore each other leave independent Poisson counts at the places, with nearly the
//! same mean at neighbouring nodes (Durrett and Levin 1994). The averaged equations rest on both facts.

use super::equations::{Average, System};
use super::error::LimitError;
use crate::error::Result;
use crate::error::advice::Setting;
use crate::expr::Expr;
use crate::graph::{Graph, Per, Reactant, StateId, Symbol, Transition, Via};
use crate::space::Space;

/// The state that a transition moves from place to place, with its kernel. None for the dispersal of a newborn.
pub fn movement(transition: &Transition) -> Option<Via> {
    let via = transition.via()?;
    let leaves = transition.local_changes().iter().any(|change| change.state == via.state && change.by < 0);
    leaves.then_some(via)
}

/// Whether any transition moves a state.
pub fn moves(graph: &Graph, state: StateId) -> bool {
    graph.transitions.iter().filter_map(movement).any(|via| via.state == state)
}

/// Refuses a movement whose per-capita rate depends on the counts.
pub fn check_movement(graph: &Graph, transition: &Transition) -> Result<()> {
    let Some(Via { state, .. }) = movement(transition) else { return Ok(()) };
    let movers = match transition.per {
        Per::Place => Expr::Var(Symbol::State(state)),
        Per::Choice => Expr::Number(1.0),
    };
    let per_capita = (graph.resolve(&transition.rate) / movers).simplified();
    let moves_alone = transition.reactants == [Reactant { state, count: 1 }] || per_capita.is_zero();
    if moves_alone && !per_capita.reads(|symbol| matches!(symbol, Symbol::State(_) | Symbol::Sum(_))) {
        return Ok(());
    }
    Err(LimitError::DependentMovement { origin: graph.cite(transition.line), title: transition.title() }.into())
}

/// A caution if the equations read a state's neighbours as at the focal node, though that state never moves.
pub fn unmixed_neighbours(graph: &Graph, system: &System) -> Option<String> {
    if system.average != Average::Poisson || !matches!(graph.space, Space::Lattice(_)) {
        return None;
    }
    let still = graph.sums.iter().flat_map(|sum| &sum.states).find(|&&state| !moves(graph, state))?;
    Some(format!(
        "warning: averaging gives every neighbour the focal node's density, as fast movement would, but {} does not \
         move; `{}` reads each node as it is",
        graph.states[*still],
        Setting::Average.at("none")
    ))
}
