//! A transition at F·max(S, 0) followed by its reverse at F·max(−S, 0), which is how a law of either sign is written.
//! Together they change the states at F·S, so the equations need have no kink where S is 0.

use super::Quantity;
use super::derive::unknown;
use super::ranges::{Ranges, bound, is_defined};
use crate::expr::{Expr, Interval, Op};
use crate::graph::{Change, Reactant};
use crate::graph::{Family, Graph, Per, Symbol, Transition};
use crate::space::Space;

type Rate = Expr<Quantity>;

/// For each transition of such a pair, the rate at which it enters the derivatives: F·S for the first, and 0 for the
/// second. Only well-mixed counts without a `scale` are looked at.
pub(super) fn joined_rates(graph: &Graph) -> Vec<Option<Rate>> {
    let mut rates = vec![None; graph.transitions.len()];
    if graph.family != Family::Counts || !matches!(graph.space, Space::Mixed) || graph.scale.is_some() {
        return rates;
    }
    for (index, pair) in graph.transitions.windows(2).enumerate() {
        if rates[index].is_none()
            && let Some(signed) = joined(graph, &pair[0], &pair[1])
        {
            rates[index] = Some(signed);
            rates[index + 1] = Some(0.0.into());
        }
    }
    rates
}

fn joined(graph: &Graph, forward: &Transition, backward: &Transition) -> Option<Rate> {
    let changes = forward.local_changes();
    let undone = backward.local_changes();
    let are_opposite = changes.len() == undone.len()
        && changes.iter().all(|&Change { state, by }| undone.contains(&Change { state, by: -by }));
    if !are_opposite || forward.net.is_some() || backward.net.is_some() {
        return None;
    }
    let (factor, signed) = clipped_part(&firings(graph, forward))?;
    let (same_factor, negated) = clipped_part(&firings(graph, backward))?;
    let ranges = Ranges::new(graph);
    let rate = factor.clone() * signed.clone();
    let can_join = factor.same_as(&same_factor)
        && signed.same_as(&-negated)
        && is_defined(bound(&rate, |&quantity| ranges.of(quantity)))
        && stops_by_itself(graph, forward)
        && stops_by_itself(graph, backward);
    can_join.then(|| rate.simplified())
}

/// How often a transition fires while it has its reactants.
fn firings(graph: &Graph, transition: &Transition) -> Rate {
    let rate = transition.rate.substitute(&mut |&symbol| match symbol {
        Symbol::State(state) | Symbol::Global(state) => unknown(state),
        Symbol::Param(index) if graph.parameters[index].vanishes_in_limit() => 0.0.into(),
        _ => Expr::Var(Quantity::Given(symbol)),
    });
    match transition.per {
        Per::Place => rate,
        Per::Choice => {
            rate * Expr::product(
                transition.reactants.iter().map(|&Reactant { state, count }| unknown(state).pow(f64::from(count))),
            )
        }
    }
}

/// F and S of F·max(S, 0).
fn clipped_part(rate: &Rate) -> Option<(Rate, Rate)> {
    match (rate, rate.children()) {
        (Expr::Call(Op::Max, _), [signed, floor]) if floor.is_zero() => Some((1.0.into(), signed.clone())),
        (Expr::Call(Op::Div, _), [above, below]) => {
            clipped_part(above).map(|(factor, signed)| (factor / below.clone(), signed))
        }
        (Expr::Call(Op::Mul, _), factors) => (0..factors.len()).rev().find_map(|index| {
            let (inner, signed) = clipped_part(&factors[index])?;
            let mut factors = factors.to_vec();
            factors[index] = inner;
            Some((Expr::product(factors), signed))
        }),
        _ => None,
    }
}

/// Whether its rate is surely 0 wherever a reactant is gone.
fn stops_by_itself(graph: &Graph, transition: &Transition) -> bool {
    let ranges = Ranges::new(graph);
    let rate = firings(graph, transition);
    transition.reactants.iter().all(|&Reactant { state, .. }| {
        let range = |&quantity: &Quantity| {
            if quantity == Quantity::Unknown(state) { Interval::ZERO } else { ranges.of(quantity) }
        };
        bound(&rate, range).high <= 0.0
    })
}
