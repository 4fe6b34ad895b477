//! The limit's rates as formulas of counts, for a file that has to hold them beside the exact ones.

use super::derive::derive;
use super::equations::{Average, Integral};
use super::quantity::Quantity;
use crate::expr::Expr;
use crate::graph::{Formula, Graph, SumId, Symbol};

/// For each transition from which `scale` drops a term, how often it fires in a place by the limit equations. With
/// `via`, that is before the kernel's weight. A model that has no limit drops nothing.
pub fn rates_changed_by_scale(graph: &Graph) -> Vec<Option<Formula>> {
    changed_rates(graph).unwrap_or_else(|| vec![None; graph.transitions.len()])
}

/// None if the model has no `scale`, or no limit.
fn changed_rates(graph: &Graph) -> Option<Vec<Option<Formula>>> {
    let scaled = rates(graph, &Expr::Var(Symbol::Param(graph.scale?)))?;
    let plain = rates(&Graph { scale: None, ..graph.clone() }, &1.0.into())?;
    Some(scaled.into_iter().zip(plain).map(|(scaled, plain)| (!scaled.same_as(&plain)).then_some(scaled)).collect())
}

/// The rate of each term of the limit, with each unknown written as a count over the scale.
fn rates(graph: &Graph, scale: &Formula) -> Option<Vec<Formula>> {
    let system = derive(graph, Some(Average::None)).ok()?;
    let over_scale = |symbol: Symbol| Expr::Var(symbol) / scale.clone();
    let in_counts = |rate: &Expr<Quantity>| {
        let rate = rate.substitute(&mut |&quantity| match quantity {
            Quantity::Given(symbol) => Expr::Var(symbol),
            Quantity::Unknown(state) => over_scale(Symbol::State(state)),
            Quantity::Total(state) => over_scale(Symbol::Global(state)),
            Quantity::Integral(id) => over_scale(Symbol::Sum(kernel_sum(graph, &system.integrals[id]))),
            Quantity::Outflow(_) | Quantity::OwnWeight(_) | Quantity::Expectation(_) => {
                unreachable!("a rate of counts that is not averaged reads none of these")
            }
        });
        (scale.clone() * rate.inlined()).simplified()
    };
    Some(system.terms.iter().map(|term| in_counts(&term.rate)).collect())
}

/// The kernel sum that an integral in a rate came from.
fn kernel_sum(graph: &Graph, integral: &Integral) -> SumId {
    let summed = integral.integrand.variables();
    let position = graph.sums.iter().position(|sum| {
        sum.kernel == integral.kernel
            && sum.states.len() == summed.len()
            && sum.states.iter().all(|&state| summed.contains(&Quantity::Unknown(state)))
    });
    SumId::new(position.expect("a rate's integrals are the model's kernel sums"))
}
