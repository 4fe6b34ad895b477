//! Growth rates when rare, which decide persistence (Cantrell and Cosner 2004).

use super::tuning::{
    FIRST_STEP, GONE, LEAST_STEP_FACTOR, MOST_STEP_FACTOR, MOST_STEPS, SETTLED, STEP_SAFETY, STEP_TOLERANCE,
};
use super::uniform::UniformValues;
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::{Graph, StateId};
use crate::limit::equations::System;
use crate::limit::poisson::PoissonTransform;
use crate::limit::presence::PRESENCE;
use crate::limit::quantity::{Quantity, has_part, unknown};
use crate::limit::ranges::Ranges;
use std::collections::HashMap;

/// The slope of a state's reaction term at zero density. None where the term does not vanish smoothly.
pub fn growth_when_rare(
    graph: &Graph,
    reaction: &Expr<Quantity>,
    state: StateId,
    system: &mut System,
) -> Result<Option<Expr<Quantity>>> {
    let is_presence = |part: &Expr<Quantity>| matches!(part, Expr::Apply(function, of) if function.name == PRESENCE && of[0] == unknown(state));
    if has_part(reaction, is_presence) {
        return Ok(None);
    }
    let slope = system.derivative(reaction, Quantity::Unknown(state));
    let slope = where_absent(graph, &slope, state, system)?.rewritten(&mut |node| match &node {
        // The others are there, so no denominator of theirs is zero.
        Expr::Call(Op::Ratio, pair) => pair[0].clone() / pair[1].clone(),
        _ => node,
    });
    Ok(Some(slope))
}

/// The expression where a state's density is zero. An expectation may then have a closed form.
pub fn where_absent(
    graph: &Graph,
    expr: &Expr<Quantity>,
    state: StateId,
    system: &mut System,
) -> Result<Expr<Quantity>> {
    let at_zero = |expr: &Expr<Quantity>| {
        let absent = Quantity::Unknown(state);
        expr.substitute(&mut |&quantity| if quantity == absent { 0.0.into() } else { Expr::Var(quantity) }).simplified()
    };
    let expr = at_zero(expr);
    let ranges = Ranges::new(graph);
    let range = |quantity| ranges.of(quantity);

    let mut means = HashMap::new();
    for quantity in expr.variables() {
        let Quantity::Expectation(id) = quantity else { continue };
        let reduced = system.expectations[id].clone().with_quantities(&mut |part| at_zero(part));
        let mut series_left = Vec::new();
        let mean = PoissonTransform::standalone(&range, &mut series_left).mean(&reduced.summand, &reduced.counts)?;
        means.insert(quantity, if series_left.is_empty() { mean } else { reduced.listed(&mut system.expectations) });
    }
    Ok(expr.substitute(&mut |quantity| means.get(quantity).cloned().unwrap_or(Expr::Var(*quantity))).simplified())
}

/// Where the other states settle, each from density 1, while one is kept absent. None if they do not.
///
/// They are followed by Heun's method, with a step well inside its stable range so that they do come to rest.
pub fn resident_equilibrium(
    reactions: &[&Expr<Quantity>],
    absent: StateId,
    uniform: &mut UniformValues,
) -> Option<Vec<f64>> {
    let states = StateId::all(reactions.len());
    let mut slopes_at = |densities: &[f64]| {
        let slope = |state| if state == absent { Some(0.0) } else { uniform.value(reactions[state], densities).ok() };
        states.clone().map(slope).collect::<Option<Vec<f64>>>()
    };
    let mut densities: Vec<f64> = states.clone().map(|state| if state == absent { 0.0 } else { 1.0 }).collect();
    let mut slopes = slopes_at(&densities)?;
    let fastest = slopes.iter().map(|slope| slope.abs()).fold(0.0, f64::max);
    let has_settled = |(&density, &slope): (&f64, &f64)| {
        slope.abs() <= SETTLED * fastest * density || (density < GONE && slope <= 0.0)
    };

    let mut step = FIRST_STEP;
    for _ in 0..MOST_STEPS {
        if densities.iter().zip(&slopes).all(has_settled) {
            return Some(densities.into_iter().map(|density| if density < GONE { 0.0 } else { density }).collect());
        }
        let end_slopes = slopes_at(&advanced(&densities, step, &slopes))?;
        let change = per_capita_norm(end_slopes.iter().zip(&slopes).map(|(end, start)| end - start), &densities);

        // How many times too long the step is, for accuracy or for stability.
        let for_accuracy = (step * change / STEP_TOLERANCE).sqrt();
        let for_stability = change / per_capita_norm(slopes.iter().copied(), &densities);
        let excess = for_accuracy.max(for_stability);
        if excess <= 1.0 {
            let halfway = advanced(&densities, 0.5 * step, &slopes);
            densities = advanced(&halfway, 0.5 * step, &end_slopes);
            slopes = slopes_at(&densities)?;
            if !densities.iter().all(|&density| density < 1.0 / GONE) {
                return None;
            }
        }
        step *= if excess.is_nan() {
            LEAST_STEP_FACTOR
        } else {
            (STEP_SAFETY / excess).clamp(LEAST_STEP_FACTOR, MOST_STEP_FACTOR)
        };
    }
    None
}

/// A step of Euler's method, which leaves no density below 0.
fn advanced(densities: &[f64], step: f64, slopes: &[f64]) -> Vec<f64> {
    densities.iter().zip(slopes).map(|(density, slope)| (density + step * slope).max(0.0)).collect()
}

/// The Euclidean norm of some rates of change, each over its state's density.
fn per_capita_norm(rates: impl Iterator<Item = f64>, densities: &[f64]) -> f64 {
    rates.zip(densities).map(|(rate, density)| (rate / (density + GONE)).powi(2)).sum::<f64>().sqrt()
}
