//! Weighted sums of counts.

use super::{Count, Operand};
use crate::expr::{Expr, Op};
use crate::limit::Quantity;

/// `constant + Σ weight · count`
pub struct Linear {
    pub constant: Expr<Quantity>,
    pub weights: Vec<(usize, Expr<Quantity>)>,
}

impl Linear {
    pub fn of(expr: &Expr<Operand>) -> Option<Self> {
        let mut linear = Self { constant: Expr::Number(0.0), weights: Vec::new() };
        for term in expr.expanded(Operand::is_count).filter(|_| is_linear(expr))? {
            match term.factors[..] {
                [] => linear.constant = term.coefficient.fixed(),
                [(Expr::Var(Operand::Count(count)), 1)] => linear.weights.push((count, term.coefficient.fixed())),
                _ => return None,
            }
        }
        Some(linear)
    }

    /// The weight that all its counts share.
    pub fn common_weight(&self) -> Option<&Expr<Quantity>> {
        let first = &self.weights.first()?.1;
        self.weights.iter().all(|other| other.1.same_as(first)).then_some(first)
    }

    fn weight(&self, count: usize) -> Expr<Quantity> {
        self.weights.iter().find(|weight| weight.0 == count).map_or(Expr::Number(0.0), |weight| weight.1.clone())
    }
}

/// Whether it is linear as it stands, with nothing cancelled.
fn is_linear(expr: &Expr<Operand>) -> bool {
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

/// The widest weighted sums through which an expression reads its counts.
fn sums(expr: &Expr<Operand>, found: &mut Vec<Linear>) {
    if !expr.has_counts() {
        return;
    }
    let (linear, others): (Vec<_>, Vec<_>) = expr.flattened(Op::Add).into_iter().partition(is_linear);
    found.extend(Linear::of(&Expr::sum(linear)));
    others.iter().flat_map(Expr::children).for_each(|child| sums(child, found));
}

/// A sum of Poisson counts is Poisson, so counts that are only ever read through their sum become one.
/// None if there are no such counts.
pub fn pooled(expr: &Expr<Operand>, counts: &[Count]) -> Option<(Expr<Operand>, Vec<Count>)> {
    let (read, mut all) = (expr.counts(), Vec::new());
    if read.len() > 1 {
        sums(expr, &mut all);
    }
    let (mut kept, mut counts): (Vec<usize>, _) = (Vec::new(), counts.to_vec());
    for &count in &read {
        match kept.iter().find(|&&other| all.iter().all(|sum| sum.weight(count).same_as(&sum.weight(other)))) {
            Some(&other) => {
                let Count { name, mean } = counts[count].clone();
                counts[other].mean = (counts[other].mean.clone() + mean).simplified();
                counts[other].name += &format!(" + {name}");
            }
            None => kept.push(count),
        }
    }
    let keep = |count| if kept.contains(&count) { Expr::Var(Operand::Count(count)) } else { Expr::Number(0.0) };
    (kept.len() < read.len()).then(|| (without_zeros(&expr.with_counts(keep)), counts))
}

/// Drops terms that are zero, and changes no rounding.
fn without_zeros(expr: &Expr<Operand>) -> Expr<Operand> {
    expr.rewritten(&mut |node| match &node {
        Expr::Call(Op::Add, terms) => Expr::sum(terms.iter().cloned()),
        Expr::Call(Op::Mul, factors) if factors.iter().any(Expr::is_zero) => Expr::Number(0.0),
        _ => node,
    })
}
