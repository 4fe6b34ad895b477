//! A transition at F·max(S, 0) followed by its reverse at F·max(−S, 0), which is how a law of either sign is written.
//! Together they change the states at F·S, so the equations need have no kink where S is 0.

use super::quantity::{Quantity, given_symbol, non_population, unknown};
use super::ranges::{Ranges, bound};
use super::transitions::choices;
use crate::expr::{Expr, Interval, Op};
use crate::graph::{Change, Family, Graph, Per, Symbol, Transition};
use crate::space::Space;

/// For each transition of such a pair, the rate at which it enters the derivatives: F·S for the first, and 0 for the
/// second. Only well-mixed counts without a `scale` are looked at.
pub fn joined_rates(graph: &Graph) -> Vec<Option<Expr<Quantity>>> {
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

/// F·S, if the two are such a pair.
fn joined(graph: &Graph, forward: &Transition, backward: &Transition) -> Option<Expr<Quantity>> {
    let changes = forward.local_changes();
    let undone = backward.local_changes();
    let are_opposite = changes.len() == undone.len()
        && changes.iter().all(|change| undone.contains(&Change { by: -change.by, ..*change }));
    if !are_opposite || forward.net.is_some() || backward.net.is_some() {
        return None;
    }

    let first = ClippedRate::of(&firings(graph, forward))?;
    let second = ClippedRate::of(&firings(graph, backward))?;
    let rate = first.factor.clone() * first.signed.clone();
    let can_join = first.factor.same_as(&second.factor)
        && first.signed.same_as(&-second.signed)
        && Ranges::new(graph).is_defined(&rate)
        && stops_by_itself(graph, forward)
        && stops_by_itself(graph, backward);
    can_join.then(|| rate.simplified())
}

/// How often a transition fires while it has its reactants.
fn firings(graph: &Graph, transition: &Transition) -> Expr<Quantity> {
    let rate = transition.rate.substitute(&mut |&symbol| match symbol {
        Symbol::State(state) | Symbol::Global(state) => unknown(state),
        Symbol::Param(parameter) if graph.parameters[parameter].vanishes_in_limit() => 0.0.into(),
        Symbol::Sum(_) | non_population!() => given_symbol(symbol),
    });
    match transition.per {
        Per::Place => rate,
        Per::Choice => rate * choices(&transition.reactants),
    }
}

/// factor · max(signed, 0)
struct ClippedRate {
    factor: Expr<Quantity>,
    signed: Expr<Quantity>,
}

impl ClippedRate {
    /// None if the rate has another form.
    fn of(rate: &Expr<Quantity>) -> Option<Self> {
        match (rate, rate.children()) {
            (Expr::Call(Op::Max, _), [signed, floor]) if floor.is_zero() => {
                Some(Self { factor: 1.0.into(), signed: signed.clone() })
            }
            (Expr::Call(Op::Div, _), [numerator, denominator]) => {
                let inner = Self::of(numerator)?;
                Some(Self { factor: inner.factor / denominator.clone(), signed: inner.signed })
            }
            (Expr::Call(Op::Mul, _), factors) => (0..factors.len()).rev().find_map(|index| {
                let inner = Self::of(&factors[index])?;
                let mut factors = factors.to_vec();
                factors[index] = inner.factor;
                Some(Self { factor: Expr::product(factors), signed: inner.signed })
            }),
            _ => None,
        }
    }
}

/// Whether its rate is surely 0 wherever a reactant is gone.
fn stops_by_itself(graph: &Graph, transition: &Transition) -> bool {
    let ranges = Ranges::new(graph);
    let rate = firings(graph, transition);
    transition.reactants.iter().all(|reactant| {
        let gone = Quantity::Unknown(reactant.state);
        bound(&rate, |&quantity| if quantity == gone { Interval::ZERO } else { ranges.of(quantity) }).high <= 0.0
    })
}
