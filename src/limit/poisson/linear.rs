//! Weighted sums of counts, and the pooling of counts that are only ever read together.

use super::expectation::{PoissonCount, PoissonInput, count_at};
use crate::expr::{Expr, Op};
use crate::limit::quantity::Quantity;

/// A value that goes with one count: its weight in a sum, or its base in a product of powers.
pub struct CountCoefficient {
    pub count: usize,
    pub value: Expr<Quantity>,
}

/// `constant + Σ weight · count`
pub struct WeightedSum {
    pub constant: Expr<Quantity>,
    pub weights: Vec<CountCoefficient>,
}

impl WeightedSum {
    /// None if the expression is not linear in the counts.
    pub fn of(expr: &Expr<PoissonInput>) -> Option<Self> {
        if !is_linear(expr) {
            return None;
        }
        let mut sum = Self { constant: Expr::Number(0.0), weights: Vec::new() };
        for term in expr.expanded(PoissonInput::is_count)? {
            let value = term.coefficient.fixed();
            match term.factors[..] {
                [] => sum.constant = value,
                [(Expr::Var(PoissonInput::Count(count)), 1)] => sum.weights.push(CountCoefficient { count, value }),
                _ => return None,
            }
        }
        Some(sum)
    }

    /// The weight that all its counts share.
    pub fn common_weight(&self) -> Option<&Expr<Quantity>> {
        let first = &self.weights.first()?.value;
        self.weights.iter().all(|other| other.value.same_as(first)).then_some(first)
    }

    fn weight(&self, count: usize) -> Expr<Quantity> {
        let weight = self.weights.iter().find(|weight| weight.count == count);
        weight.map_or(Expr::Number(0.0), |weight| weight.value.clone())
    }
}

/// Whether it is linear as it stands, with nothing cancelled.
fn is_linear(expr: &Expr<PoissonInput>) -> bool {
    match expr {
        Expr::Call(Op::Add | Op::Neg, operands) => operands.iter().all(is_linear),
        Expr::Call(Op::Mul, factors) => {
            factors.iter().filter(|factor| factor.has_counts()).count() <= 1 && factors.iter().all(is_linear)
        }
        Expr::Call(Op::Div, pair) => is_linear(&pair[0]) && !pair[1].has_counts(),
        Expr::Var(_) => true,
        _ => !expr.has_counts(),
    }
}

/// Lists the widest weighted sums through which an expression reads its counts.
fn gather_sums(expr: &Expr<PoissonInput>, sums: &mut Vec<WeightedSum>) {
    if !expr.has_counts() {
        return;
    }
    let (linear, others): (Vec<_>, Vec<_>) = expr.flattened(Op::Add).into_iter().partition(is_linear);
    if let Some(sum) = WeightedSum::of(&Expr::sum(linear)) {
        sums.push(sum);
    }
    for child in others.iter().flat_map(Expr::children) {
        gather_sums(child, sums);
    }
}

/// A sum of Poisson counts is Poisson, so counts that are only ever read through their sum become one. This gives the
/// new expression and counts, or None if there is nothing to pool.
pub fn pooled(expr: &Expr<PoissonInput>, counts: &[PoissonCount]) -> Option<(Expr<PoissonInput>, Vec<PoissonCount>)> {
    let read = expr.counts();
    if read.len() <= 1 {
        return None;
    }
    let mut sums = Vec::new();
    gather_sums(expr, &mut sums);
    let weigh_alike = |one: usize, other: usize| sums.iter().all(|sum| sum.weight(one).same_as(&sum.weight(other)));

    let mut kept: Vec<usize> = Vec::new();
    let mut counts = counts.to_vec();
    for &count in &read {
        match kept.iter().find(|&&other| weigh_alike(count, other)) {
            Some(&other) => {
                let PoissonCount { names, mean } = counts[count].clone();
                counts[other].mean = (counts[other].mean.clone() + mean).simplified();
                counts[other].names.extend(names);
            }
            None => kept.push(count),
        }
    }
    if kept.len() == read.len() {
        return None;
    }
    let expr = expr.with_counts(|count| if kept.contains(&count) { count_at(count) } else { Expr::Number(0.0) });
    Some((without_zeros(&expr), counts))
}

/// Drops terms that are zero, and changes no rounding.
fn without_zeros(expr: &Expr<PoissonInput>) -> Expr<PoissonInput> {
    expr.rewritten(&mut |node| match &node {
        Expr::Call(Op::Add, terms) => Expr::sum(terms.iter().cloned()),
        Expr::Call(Op::Mul, factors) if factors.iter().any(Expr::is_zero) => Expr::Number(0.0),
        _ => node,
    })
}
