//! Transitions in the form that the engines fire: one site goes from one state to another.

use crate::expr::Program;
use crate::graph::{StateId, Symbol, Transition};

/// Rules are in the order of the transitions, and share their ids.
#[derive(Clone, Copy)]
pub struct SiteRule {
    pub from: StateId,
    pub to: StateId,
    /// Whether its rate reads `t`.
    pub timed: bool,
}

impl SiteRule {
    pub fn new(transition: &Transition, rate: &Program<Symbol>) -> Self {
        Self {
            from: transition.reactants[0].state,
            to: transition.products[0].state,
            timed: rate.inputs().contains(&Symbol::Time),
        }
    }
}
