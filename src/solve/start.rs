//! The starting values of the unknowns. A random start begins from its mean.

use super::layout::Layout;
use super::points::law::{Law, Outcomes};
use crate::error::{Error, Result};
use crate::expr::{Expr, Op, brief};
use crate::graph::{Formula, Graph, Start, StartCount, StateId};
use crate::space::{Location, Space};
use std::collections::HashMap;
use std::f64::consts::{SQRT_2, TAU};

/// Probabilities, or counts over the `scale`.
pub fn unknowns(layout: &Layout, scale: f64) -> Result<Vec<f64>> {
    let (graph, places) = (layout.graph, layout.places());
    let mut unknowns = Vec::with_capacity(graph.states.len() * places);
    match &graph.start {
        Start::SiteStates(sites) => {
            (0..graph.states.len())
                .for_each(|state| unknowns.extend(sites.iter().map(|&own| f64::from(usize::from(own) == state))));
        }
        Start::Probabilities { formulas, rest, .. } => {
            formulas.iter().for_each(|formula| unknowns.extend(means(layout, formula)));
            let mut own = vec![0.0; formulas.len()];
            for place in (0..places).filter(|place| layout.outside.binary_search(place).is_err()) {
                own.iter_mut().enumerate().for_each(|(state, value)| *value = unknowns[state * places + place]);
                complete(graph, formulas, *rest, &layout.locations[place], &mut own)?;
                own.iter().enumerate().for_each(|(state, value)| unknowns[state * places + place] = *value);
            }
        }
        Start::Counts(counts) => {
            for (state, StartCount { formula, line }) in counts.iter().enumerate() {
                let means = means(layout, formula);
                if let Some(place) = means.iter().position(|mean| !(mean.is_finite() && *mean >= 0.0)) {
                    let (name, value, place) = (&graph.states[state], brief(means[place]), layout.describe(place));
                    let fault =
                        format!("a starting count is finite and not negative, but that of {name} is {value} {place}");
                    return Err(Error::model(format!("{}: {}", graph.cite(*line), fault.trim_end())));
                }
                unknowns.extend(means.iter().map(|mean| mean / scale));
            }
        }
        Start::Points(_) => return Err(Error::run("this is for models of sites or counts")),
    }
    for values in unknowns.chunks_mut(places) {
        layout.outside.iter().for_each(|&place| values[place] = 0.0);
    }
    Ok(unknowns)
}

/// Fills in the `rest` of one place's probabilities, and checks them.
fn complete(graph: &Graph, formulas: &[Formula], rest: Option<StateId>, at: &Location, own: &mut [f64]) -> Result<()> {
    let total: f64 = own.iter().sum();
    // Means over a cell that a step cuts sum to 1 only as well as they are known; the values at its centre have to.
    if (1e-9..0.02).contains(&(total - 1.0).abs()) && (rest.is_none() || total > 1.0) {
        let at_centre = |formula: &Formula| mean(&outcomes(graph, formula, SAMPLES)(at));
        graph.start_probabilities(at, &mut formulas.iter().map(at_centre).collect::<Vec<_>>())?;
        own.iter_mut().for_each(|probability| *probability /= total);
    }
    graph.start_probabilities(at, own)
}

/// Points of quadrature over the draws of a formula that is not linear in them.
const SAMPLES: usize = 1 << 16;

fn means(layout: &Layout, formula: &Formula) -> Vec<f64> {
    let graph = layout.graph;
    // Functions are not written out, for an argument that is read twice is still one draw.
    let formula = without_linear_draws(formula);
    if formula.has_draw() {
        let symbols = formula.variables();
        let key = |at: &Location| symbols.iter().map(|&symbol| graph.read_local(symbol, at).to_bits()).collect();
        let distinct: HashMap<Vec<u64>, &Location> = layout.locations.iter().map(|at| (key(at), at)).collect();
        let samples = (100 * SAMPLES / distinct.len()).clamp(256, SAMPLES);
        let mut outcomes = outcomes(graph, &formula, samples);
        let means: HashMap<_, _> = distinct.into_iter().map(|(key, at)| (key, mean(&outcomes(at)))).collect();
        return layout.locations.iter().map(|at| means[&key(at)]).collect();
    }
    if let (Space::Continuum(_), Some(grid)) = (&graph.space, &layout.grid) {
        return grid.averages(graph, &formula);
    }
    let mut program = graph.compile(&formula);
    layout.locations.iter().map(|at| program.value(|&symbol| graph.read_local(symbol, at))).collect()
}

/// Puts its mean for each draw on which the formula depends linearly. Draws are independent, so products count too.
fn without_linear_draws(formula: &Formula) -> Formula {
    let (op, operands) = match formula {
        Expr::Call(op, operands) => (op, operands),
        Expr::Apply(function, arguments) if arguments.is_empty() => return without_linear_draws(&function.body),
        _ => return formula.clone(),
    };
    let linear = |index: usize| without_linear_draws(&operands[index]);
    match op {
        Op::Poisson | Op::Normal => linear(0),
        Op::Uniform => (linear(0) + linear(1)) / Expr::Number(2.0),
        Op::Add | Op::Mul | Op::Neg => Expr::call(*op, (0..operands.len()).map(linear)),
        Op::Div | Op::Ratio => Expr::call(*op, [linear(0), operands[1].clone()]),
        Op::If => Expr::call(*op, [operands[0].clone(), linear(1), linear(2)]),
        _ => formula.clone(),
    }
}

fn mean(outcomes: &Outcomes) -> f64 {
    outcomes.iter().map(|(value, chance)| value * chance).sum()
}

/// The variance of a starting formula over its draws.
pub fn variance(graph: &Graph, formula: &Formula, at: &Location) -> f64 {
    moments(graph, formula, at).variance
}

#[derive(Clone, Copy)]
struct Moments {
    mean: f64,
    variance: f64,
}

impl Moments {
    fn mean_square(self) -> f64 {
        self.variance + self.mean * self.mean
    }

    fn plus(self, other: Self) -> Self {
        Self { mean: self.mean + other.mean, variance: self.variance + other.variance }
    }

    fn times(self, other: Self) -> Self {
        let variance = self.variance * other.mean_square() + self.mean * self.mean * other.variance;
        Self { mean: self.mean * other.mean, variance }
    }

    fn scaled(self, factor: f64) -> Self {
        Self { mean: factor * self.mean, variance: factor * factor * self.variance }
    }
}

/// Exact where a formula is linear in each draw, by the law of total variance: a draw's variance is the mean of its
/// variance given its arguments, plus the variance of its mean. Separate operands hold separate draws.
fn moments(graph: &Graph, formula: &Formula, at: &Location) -> Moments {
    if !formula.has_draw() {
        return Moments { mean: formula.value(|&symbol| graph.read_local(symbol, at)), variance: 0.0 };
    }
    let of = |operand: &Formula| moments(graph, operand, at);
    let operand = |index: usize| of(&formula.children()[index]);
    match formula {
        Expr::Apply(function, arguments) if !arguments.iter().any(Formula::has_draw) => {
            of(&function.applied(arguments))
        }
        Expr::Call(Op::Poisson, _) => {
            let rate = operand(0);
            Moments { variance: rate.mean + rate.variance, ..rate }
        }
        Expr::Call(Op::Normal, _) => operand(0).plus(Moments { mean: 0.0, variance: operand(1).mean_square() }),
        Expr::Call(Op::Uniform, _) => {
            let (low, high) = (operand(0), operand(1));
            let width = high.plus(low.scaled(-1.0));
            low.plus(high).scaled(0.5).plus(Moments { mean: 0.0, variance: width.mean_square() / 12.0 })
        }
        Expr::Call(Op::Add, terms) => terms[1..].iter().map(of).fold(operand(0), Moments::plus),
        Expr::Call(Op::Mul, factors) => factors[1..].iter().map(of).fold(operand(0), Moments::times),
        Expr::Call(Op::Neg, _) => operand(0).scaled(-1.0),
        Expr::Call(Op::Div, parts) if !parts[1].has_draw() => operand(0).scaled(1.0 / operand(1).mean),
        Expr::Call(Op::If, parts) => {
            let chance = match parts[0].has_draw() {
                true => {
                    outcomes(graph, &parts[0], SAMPLES)(at).iter().filter(|own| own.0 != 0.0).map(|own| own.1).sum()
                }
                false => f64::from(operand(0).mean != 0.0),
            };
            if chance <= 0.0 || chance >= 1.0 {
                return operand(if chance > 0.0 { 1 } else { 2 });
            }
            let (yes, no) = (operand(1), operand(2));
            let between = chance * (1.0 - chance) * (yes.mean - no.mean).powi(2);
            let within = chance * yes.variance + (1.0 - chance) * no.variance;
            Moments { mean: chance * yes.mean + (1.0 - chance) * no.mean, variance: within + between }
        }
        _ => {
            let outcomes = outcomes(graph, formula, SAMPLES)(at);
            let mean = mean(&outcomes);
            Moments { mean, variance: outcomes.iter().map(|(value, chance)| (value - mean).powi(2) * chance).sum() }
        }
    }
}

/// Whether the mean of a Poisson draw is itself drawn.
fn has_mixed_poisson(formula: &Formula) -> bool {
    let mut found = false;
    formula.inlined().visit(&mut |node| found |= matches!(node, Expr::Call(Op::Poisson, mean) if mean[0].has_draw()));
    found
}

/// A formula's law at any place. The rule that gives a rare event its exact chance grows as a power of the draws.
fn outcomes(graph: &Graph, formula: &Formula, samples: usize) -> impl FnMut(&Location) -> Outcomes {
    let is_small = |law: &Law| law.draws() <= 3 && law.dimensions() <= 1 && !has_mixed_poisson(formula);
    let mut law = Some(Law::of(graph, formula)).filter(is_small);
    move |at| match &mut law {
        Some(law) => law.outcomes_at(samples, graph, at),
        None => at_quantiles(graph, formula, at, samples).map(|value| (value, 1.0 / samples as f64)).collect(),
    }
}

/// A formula's values with its draws at evenly spread quantiles: midpoints for the first, Weyl sequences for the rest.
fn at_quantiles(graph: &Graph, formula: &Formula, at: &Location, samples: usize) -> impl Iterator<Item = f64> {
    const PRIMES: [f64; 12] = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0, 23.0, 29.0, 31.0, 37.0];
    (0..samples).map(move |sample| {
        let mut steps = std::iter::once(1.0 / samples as f64)
            .chain((2..).flat_map(|root| PRIMES.map(|p| p.powf(1.0 / f64::from(root)))));
        formula.walk(&[], &mut |&symbol| graph.read_local(symbol, at), &mut |op, a, b| {
            let share = ((sample as f64 + 0.5) * steps.next().unwrap_or(0.0)).fract();
            match op {
                Op::Uniform if a <= b => a + (b - a) * share,
                Op::Normal if b >= 0.0 => a + b * normal_quantile(share),
                Op::Poisson if a >= 0.0 => poisson_quantile(a, share),
                _ => f64::NAN,
            }
        })
    })
}

/// By Newton's method on the logarithm of the tail, which is concave.
fn normal_quantile(share: f64) -> f64 {
    let tail = share.min(1.0 - share).max(1e-300);
    let mut deviate = (-2.0 * (2.0 * tail).ln()).sqrt();
    for _ in 0..4 {
        let beyond = 0.5 * libm::erfc(deviate / SQRT_2);
        deviate += (beyond / tail).ln() * beyond * TAU.sqrt() * (0.5 * deviate * deviate).exp();
    }
    deviate.copysign(share - 0.5)
}

fn poisson_quantile(mean: f64, share: f64) -> f64 {
    if mean > 200.0 {
        let deviate = normal_quantile(share);
        return (mean + mean.sqrt() * deviate + (deviate * deviate - 1.0) / 6.0).round();
    }
    let (mut count, mut probability, mut left) = (0.0, (-mean).exp(), share);
    while left > probability && probability > 0.0 {
        (left, count) = (left - probability, count + 1.0);
        probability *= mean / count;
    }
    count
}
