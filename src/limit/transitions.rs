//! What every way of taking a limit asks of the rate-graph's transitions.

use super::quantity::{Quantity, unknown};
use crate::expr::Expr;
use crate::graph::{Formula, Graph, KernelId, Net, Per, Reactant, Transition};

/// Whether it is the second half of a `net`. The limit passes over it, as the first half stands for both.
pub fn is_net_deaths(transition: &Transition) -> bool {
    matches!(transition.net, Some(Net::Deaths))
}

/// Its rate; or for the first half of a `net`, the rate of both halves, which may be negative.
pub fn signed_rate(transition: &Transition) -> &Formula {
    match &transition.net {
        Some(Net::Births(signed)) => signed,
        Some(Net::Deaths) | None => &transition.rate,
    }
}

/// The reactants for each choice of which the rate counts. A `total` rate has none.
pub fn chosen_reactants(transition: &Transition) -> &[Reactant] {
    match transition.per {
        Per::Choice => &transition.reactants,
        Per::Place => &[],
    }
}

/// The number of ways to choose some reactants, by mass action: u² v for `2 U + V`.
pub fn choices(reactants: &[Reactant]) -> Expr<Quantity> {
    Expr::product(reactants.iter().map(|reactant| unknown(reactant.state).pow(f64::from(reactant.count))))
}

/// The kernels of the model's sums, then those that disperse. One may come more than once.
pub fn kernels_in_use(graph: &Graph) -> impl Iterator<Item = KernelId> {
    let summed = graph.sums.iter().map(|sum| sum.kernel);
    let dispersing = graph.transitions.iter().filter_map(Transition::via).map(|via| via.kernel);
    summed.chain(dispersing)
}
