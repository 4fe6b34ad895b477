//! Growth rates when rare, which decide persistence (Cantrell and Cosner 2004).

use super::uniform::Uniform;
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::Graph;
use crate::graph::StateId;
use crate::limit::derive::PRESENCE;
use crate::limit::poisson::Transform;
use crate::limit::ranges::Ranges;
use crate::limit::{Quantity, System};

/// Residents that have not settled after so many steps are taken not to.
const STEPS: usize = 20_000;
/// A resident below this density is gone.
const GONE: f64 = 1e-7;

/// The slope of a state's reaction term at zero density. None where the term does not vanish smoothly.
pub fn growth(
    graph: &Graph,
    reaction: &Expr<Quantity>,
    state: StateId,
    system: &mut System,
) -> Result<Option<Expr<Quantity>>> {
    let (rare, mut abrupt) = (Quantity::Unknown(state), false);
    reaction.visit(&mut |part| {
        abrupt |= matches!(part, Expr::Apply(function, of) if function.name == PRESENCE && of[0] == Expr::Var(rare))
    });
    if abrupt {
        return Ok(None);
    }
    let slope = system.derivative(reaction, rare);
    let slope = absent(graph, &slope, state, system)?.rewritten(&mut |node| match &node {
        // The others are there, so no denominator of theirs is zero.
        Expr::Call(Op::Ratio, pair) => pair[0].clone() / pair[1].clone(),
        _ => node,
    });
    Ok(Some(slope))
}

/// The expression where a state's density is zero. An expectation may then have a closed form.
pub fn absent(graph: &Graph, expr: &Expr<Quantity>, state: StateId, system: &mut System) -> Result<Expr<Quantity>> {
    let at_zero = |expr: &Expr<Quantity>| {
        expr.substitute(&mut |&quantity| {
            if quantity == Quantity::Unknown(state) { 0.0.into() } else { Expr::Var(quantity) }
        })
        .simplified()
    };
    let (expr, ranges, mut means) = (at_zero(expr), Ranges::new(graph), std::collections::HashMap::new());
    for quantity in expr.variables() {
        let Quantity::Expectation(index) = quantity else { continue };
        let own = system.expectations[index].clone().with_quantities(&mut |part| at_zero(part));
        let (range, expectations) = (&|quantity| ranges.of(quantity), &mut Vec::new());
        let mean = Transform { range, expectations, origin: String::new(), tabulated: false }
            .mean(&own.summand, &own.counts)?;
        means.insert(quantity, if expectations.is_empty() { mean } else { own.listed(&mut system.expectations) });
    }
    Ok(expr.substitute(&mut |quantity| means.get(quantity).cloned().unwrap_or(Expr::Var(*quantity))).simplified())
}

/// Where the other states settle, each from density 1, while one is kept absent. None if they do not.
pub fn residents(reactions: &[Expr<Quantity>], absent: StateId, uniform: &mut Uniform) -> Option<Vec<f64>> {
    let mut slopes = |at: &[f64]| {
        let slope = |(state, reaction)| if state == absent { Some(0.0) } else { uniform.value(reaction, at).ok() };
        StateId::enumerate(reactions).map(slope).collect::<Option<Vec<f64>>>()
    };
    let moved = |from: &[f64], step: f64, by: &[f64]| {
        from.iter().zip(by).map(|(at, slope)| (at + step * slope).max(0.0)).collect::<Vec<_>>()
    };
    let mut at: Vec<f64> = StateId::all(reactions.len()).map(|state| f64::from(u8::from(state != absent))).collect();
    let (mut first, mut step) = (slopes(&at)?, 1e-3);
    let pace = first.iter().fold(0.0_f64, |fastest, slope| fastest.max(slope.abs()));
    // Heun's method. The step is kept well inside its stable range, so that the solution does come to rest.
    for _ in 0..STEPS {
        if at.iter().zip(&first).all(|(at, slope)| slope.abs() <= 1e-10 * pace * at || (*at < GONE && *slope <= 0.0)) {
            return Some(at.into_iter().map(|density| if density < GONE { 0.0 } else { density }).collect());
        }
        let second = slopes(&moved(&at, step, &first))?;
        let relative = |values: &mut dyn Iterator<Item = f64>| {
            values.zip(&at).map(|(value, at)| (value / (at + GONE)).powi(2)).sum::<f64>().sqrt()
        };
        let change = relative(&mut first.iter().zip(&second).map(|(first, second)| second - first));
        let excess = (step * change / 1e-3).sqrt().max(change / relative(&mut first.iter().copied()));
        if excess <= 1.0 {
            at = moved(&moved(&at, 0.5 * step, &first), 0.5 * step, &second);
            first = slopes(&at).filter(|_| at.iter().all(|density| *density < 1.0 / GONE))?;
        }
        step *= if excess.is_nan() { 0.2 } else { (0.8 / excess).clamp(0.2, 3.0) };
    }
    None
}
