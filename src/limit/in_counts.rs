//! The limit's rates as formulas of counts, for a file that has to hold them beside the exact ones.

use super::{Quantity, System, derive};
use crate::expr::Expr;
use crate::graph::SumId;
use crate::graph::{Formula, Graph, Symbol};
use crate::limit::Average;
use crate::limit::IntegralId;

/// For each transition from which `scale` drops a term, how often it fires in a place by the limit equations. With
/// `via`, that is before the kernel's weight. A model that has no limit drops nothing.
pub fn rates_changed_by_scale(graph: &Graph) -> Vec<Option<Formula>> {
    let changed = || {
        let scale = Expr::Var(Symbol::Param(graph.scale?));
        let scaled = rates(graph, &scale)?;
        let plain = rates(&Graph { scale: None, ..graph.clone() }, &1.0.into())?;
        Some(scaled.into_iter().zip(plain).map(|(scaled, plain)| (!scaled.same_as(&plain)).then_some(scaled)).collect())
    };
    changed().unwrap_or_else(|| vec![None; graph.transitions.len()])
}

fn rates(graph: &Graph, scale: &Formula) -> Option<Vec<Formula>> {
    let system = derive(graph, Some(Average::None)).ok()?;
    let in_counts = |rate: &Expr<Quantity>| {
        let rate = rate.substitute(&mut |&quantity| match quantity {
            Quantity::Given(symbol) => Expr::Var(symbol),
            Quantity::Unknown(state) => Expr::Var(Symbol::State(state)) / scale.clone(),
            Quantity::Total(state) => Expr::Var(Symbol::Global(state)) / scale.clone(),
            Quantity::Integral(index) => Expr::Var(kernel_sum(graph, &system, index)) / scale.clone(),
            Quantity::Outflow(_) | Quantity::OwnWeight(_) | Quantity::Expectation(_) => {
                unreachable!("a rate of counts that is not averaged reads none of these")
            }
        });
        (scale.clone() * rate.inlined()).simplified()
    };
    Some(system.terms.iter().map(|term| in_counts(&term.rate)).collect())
}

/// The kernel sum that an integral in a rate came from.
fn kernel_sum(graph: &Graph, system: &System, index: IntegralId) -> Symbol {
    let integral = &system.integrals[index];
    let summed = integral.integrand.variables();
    let position = graph.sums.iter().position(|sum| {
        sum.kernel == integral.kernel
            && sum.states.len() == summed.len()
            && sum.states.iter().all(|&state| summed.contains(&Quantity::Unknown(state)))
    });
    Symbol::Sum(SumId::new(position.expect("a rate's integrals are the model's kernel sums")))
}
