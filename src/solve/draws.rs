//! The mean and the variance of a starting formula that holds random draws.
//!
//! Both are exact where the formula is linear in each draw. Elsewhere they come from quadrature over the draws, with no
//! random numbers, so that the solver always gives the same result.

use super::points::law::{Law, Outcome, Outcomes};
use super::tuning::start::{MAX_EXACT_DRAWS, NEARLY_NORMAL, SAMPLES};
use crate::expr::{Expr, Op};
use crate::graph::{Formula, Graph};
use crate::space::Location;
use std::f64::consts::{SQRT_2, TAU};

/// Puts its mean for each draw on which the formula depends linearly. Draws are independent, so products count too.
pub fn without_linear_draws(formula: &Formula) -> Formula {
    if let Expr::Apply(function, arguments) = formula
        && arguments.is_empty()
    {
        return without_linear_draws(&function.body);
    }
    let Expr::Call(op, operands) = formula else { return formula.clone() };
    let linear = |index: usize| without_linear_draws(&operands[index]);
    match op {
        Op::Poisson | Op::Normal => linear(0),
        Op::Uniform => (linear(0) + linear(1)) / Expr::Number(2.0),
        Op::Add | Op::Mul | Op::Neg => Expr::call(*op, (0..operands.len()).map(linear)),
        Op::Div | Op::Ratio => Expr::call(*op, [linear(0), operands[1].clone()]),
        Op::If => Expr::call(*op, [operands[0].clone(), linear(1), linear(2)]),
        // Quadrature serves for any other operation.
        _ => formula.clone(),
    }
}

pub fn mean(outcomes: &Outcomes) -> f64 {
    outcomes.iter().map(|Outcome { value, chance }| value * chance).sum()
}

/// The mean of a formula at one place, by quadrature.
pub fn mean_over_draws(graph: &Graph, formula: &Formula, at: &Location) -> f64 {
    mean(&outcomes(graph, formula, SAMPLES)(at))
}

/// The variance of a starting formula over its draws.
pub fn variance(graph: &Graph, formula: &Formula, at: &Location) -> f64 {
    moments(graph, formula, at).variance
}

/// Of a random number. Two that are combined have to be independent.
#[derive(Clone, Copy)]
struct DrawMoments {
    mean: f64,
    variance: f64,
}

impl DrawMoments {
    fn noise(variance: f64) -> Self {
        Self { mean: 0.0, variance }
    }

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

/// By the law of total variance: a draw's variance is the mean of its variance given its arguments, plus the variance
/// of its mean. Separate operands hold separate draws.
fn moments(graph: &Graph, formula: &Formula, at: &Location) -> DrawMoments {
    if !formula.has_draw() {
        return DrawMoments { mean: formula.value(|&symbol| graph.read_local(symbol, at)), variance: 0.0 };
    }
    let of = |operand: &Formula| moments(graph, operand, at);
    let operand = |index: usize| of(&formula.children()[index]);
    let combined = |operands: &[Formula], combine: fn(DrawMoments, DrawMoments) -> DrawMoments| {
        let mut result = of(&operands[0]);
        for next in &operands[1..] {
            result = combine(result, of(next));
        }
        result
    };
    match formula {
        Expr::Apply(function, arguments) if !arguments.iter().any(Formula::has_draw) => {
            of(&function.applied(arguments))
        }
        Expr::Call(Op::Poisson, _) => {
            let rate = operand(0);
            DrawMoments { mean: rate.mean, variance: rate.mean + rate.variance }
        }
        Expr::Call(Op::Normal, _) => operand(0).plus(DrawMoments::noise(operand(1).mean_square())),
        Expr::Call(Op::Uniform, _) => {
            let low = operand(0);
            let high = operand(1);
            let middle = low.plus(high).scaled(0.5);
            let width = high.plus(low.scaled(-1.0));
            middle.plus(DrawMoments::noise(width.mean_square() / 12.0))
        }
        Expr::Call(Op::Add, terms) => combined(terms, DrawMoments::plus),
        Expr::Call(Op::Mul, factors) => combined(factors, DrawMoments::times),
        Expr::Call(Op::Neg, _) => operand(0).scaled(-1.0),
        Expr::Call(Op::Div, parts) if !parts[1].has_draw() => operand(0).scaled(1.0 / operand(1).mean),
        Expr::Call(Op::If, parts) => moments_of_choice(graph, parts, at),
        Expr::Call(..) | Expr::Apply(..) | Expr::Interpolate(..) | Expr::Number(_) | Expr::Var(_) | Expr::Arg(_) => {
            let outcomes = outcomes(graph, formula, SAMPLES)(at);
            let mean = mean(&outcomes);
            let variance = outcomes.iter().map(|Outcome { value, chance }| (value - mean).powi(2) * chance).sum();
            DrawMoments { mean, variance }
        }
    }
}

/// Of an `if` with these three operands.
fn moments_of_choice(graph: &Graph, operands: &[Formula], at: &Location) -> DrawMoments {
    let operand = |index: usize| moments(graph, &operands[index], at);
    let chance = if operands[0].has_draw() {
        let outcomes = outcomes(graph, &operands[0], SAMPLES)(at);
        outcomes.iter().filter(|outcome| outcome.value != 0.0).map(|outcome| outcome.chance).sum()
    } else {
        f64::from(operand(0).mean != 0.0)
    };
    // A branch that is never taken need not be defined.
    if chance >= 1.0 {
        return operand(1);
    }
    if chance <= 0.0 {
        return operand(2);
    }

    let yes = operand(1);
    let no = operand(2);
    let between = chance * (1.0 - chance) * (yes.mean - no.mean).powi(2);
    let within = chance * yes.variance + (1.0 - chance) * no.variance;
    DrawMoments { mean: chance * yes.mean + (1.0 - chance) * no.mean, variance: within + between }
}

/// A formula's values with their chances, at any place. A simple formula gets the rule of [`Law`], which gives a rare
/// event its exact chance. Any other gets so many `samples` of equal chance.
pub fn outcomes(graph: &Graph, formula: &Formula, samples: usize) -> impl FnMut(&Location) -> Outcomes {
    let mut law = Law::of(graph, formula);
    let is_simple = law.draws() <= MAX_EXACT_DRAWS && law.dimensions() <= 1 && !has_mixed_poisson(formula);
    move |at| {
        if is_simple {
            return law.outcomes_at(samples, graph, at);
        }
        let chance = 1.0 / samples as f64;
        (0..samples)
            .map(|sample| Outcome { value: value_at_quantiles(graph, formula, at, sample, samples), chance })
            .collect()
    }
}

/// Whether the mean of a Poisson draw is itself drawn.
fn has_mixed_poisson(formula: &Formula) -> bool {
    let mut found = false;
    formula.inlined().visit(&mut |node| found |= matches!(node, Expr::Call(Op::Poisson, mean) if mean[0].has_draw()));
    found
}

/// One of so many `samples` of a formula, whose draws are put at evenly spread quantiles. The first draw takes the
/// midpoints of equal parts. Each other goes round in steps of a root of a prime, which is a Weyl sequence.
fn value_at_quantiles(graph: &Graph, formula: &Formula, at: &Location, sample: usize, samples: usize) -> f64 {
    const PRIMES: [f64; 12] = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0, 23.0, 29.0, 31.0, 37.0];
    let roots = (2..).flat_map(|root| PRIMES.map(|prime| prime.powf(1.0 / f64::from(root))));
    let mut steps = std::iter::once(1.0 / samples as f64).chain(roots);
    formula.walk(&[], &mut |&symbol| graph.read_local(symbol, at), &mut |op, first, second| {
        let step = steps.next().unwrap_or(0.0);
        let share = ((sample as f64 + 0.5) * step).fract();
        match op {
            Op::Uniform if first <= second => first + (second - first) * share,
            Op::Normal if second >= 0.0 => first + second * normal_quantile(share),
            Op::Poisson if first >= 0.0 => poisson_quantile(first, share),
            // A draw with impossible arguments.
            _ => f64::NAN,
        }
    })
}

/// By Newton's method on the logarithm of the tail, which is concave.
fn normal_quantile(share: f64) -> f64 {
    const ITERATIONS: usize = 4;
    /// Keeps the logarithm finite.
    const LEAST_TAIL: f64 = 1e-300;
    let tail = share.min(1.0 - share).max(LEAST_TAIL);
    let mut deviate = (-2.0 * (2.0 * tail).ln()).sqrt();
    for _ in 0..ITERATIONS {
        let beyond = 0.5 * libm::erfc(deviate / SQRT_2);
        deviate += (beyond / tail).ln() * beyond * TAU.sqrt() * (0.5 * deviate * deviate).exp();
    }
    deviate.copysign(share - 0.5)
}

fn poisson_quantile(mean: f64, share: f64) -> f64 {
    if mean > NEARLY_NORMAL {
        // The Cornish–Fisher expansion, as far as the skewness.
        let deviate = normal_quantile(share);
        return (mean + mean.sqrt() * deviate + (deviate * deviate - 1.0) / 6.0).round();
    }
    let mut count = 0.0;
    let mut probability = (-mean).exp();
    let mut share_left = share;
    while share_left > probability && probability > 0.0 {
        share_left -= probability;
        count += 1.0;
        probability *= mean / count;
    }
    count
}
