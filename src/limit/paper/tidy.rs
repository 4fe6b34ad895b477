//! Forms that read better than those that are evaluated, and have the same values wherever they are defined.

use crate::expr::{Expr, Op};
use crate::graph::Symbol;
use crate::limit::poisson::as_difference;
use crate::limit::quantity::Quantity;

/// ₁F₁(1; b; z) is written with exponentials for whole b up to this.
const MOST_ELEMENTARY: f64 = 4.0;

/// The order of factors: parameters, then functions, then the unknowns, and last what opens with a sign of its own.
pub fn rank(quantity: &Quantity) -> usize {
    match quantity {
        Quantity::Given(Symbol::Time | Symbol::Coordinate(..) | Symbol::Patch(_)) => 1,
        Quantity::Given(_) | Quantity::OwnWeight(_) => 0,
        Quantity::Unknown(state) => 2 + state.index(),
        Quantity::Total(_) | Quantity::Integral(_) | Quantity::Outflow(_) | Quantity::Expectation(_) => usize::MAX,
    }
}

/// With plain differences, products and exponentials in place of the forms that guard the numbers, and like terms
/// collected.
pub fn tidied(expr: &Expr<Quantity>) -> Expr<Quantity> {
    let with_differences = expr.rewritten(&mut |node| as_difference(&node).unwrap_or(node));
    let plain = with_differences.rewritten(&mut |node| {
        if let Expr::Call(Op::Kummer, pair) = &node
            && let Some(shape) = pair[0].as_number()
            && shape.fract() == 0.0
            && (1.0..=MOST_ELEMENTARY).contains(&shape)
        {
            return elementary(shape, &pair[1]);
        }
        unguarded(node)
    });
    plain.collected(rank)
}

/// A guarded product as a plain one.
pub fn unguarded(node: Expr<Quantity>) -> Expr<Quantity> {
    if let Expr::Call(Op::Times, pair) = &node { pair[0].clone() * pair[1].clone() } else { node }
}

/// ₁F₁(1; shape; z) in terms of exp(z), by ₁F₁(1; b + 1; z) = b (₁F₁(1; b; z) − 1)/z.
fn elementary(shape: f64, z: &Expr<Quantity>) -> Expr<Quantity> {
    if shape == 1.0 {
        return Expr::call(Op::Exp, [z.clone()]);
    }
    let b = shape - 1.0;
    let previous = elementary(b, z);
    // Where z is minus something, both signs are turned so that the divisor reads as positive.
    if z.flattened(Op::Add).iter().all(is_negated) {
        Expr::Number(b) * (Expr::Number(1.0) - previous) / factored(&(-z.clone()).simplified())
    } else {
        Expr::Number(b) * (previous - 1.0.into()) / factored(z)
    }
}

fn is_negated(term: &Expr<Quantity>) -> bool {
    matches!(term, Expr::Call(Op::Neg, _)) || term.as_number().is_some_and(|value| value < 0.0)
}

/// A sum with the factors that all its terms share taken out, so that they can cancel.
fn factored(sum: &Expr<Quantity>) -> Expr<Quantity> {
    let terms: Vec<Vec<Expr<Quantity>>> = sum.flattened(Op::Add).iter().map(|term| term.flattened(Op::Mul)).collect();
    let is_shared = |factor: &&Expr<Quantity>| terms.iter().all(|term| term.contains(factor));
    let shared = Expr::product(terms[0].iter().filter(is_shared).cloned());
    let rest = terms.into_iter().map(|term| (Expr::product(term) / shared.clone()).simplified());
    shared.clone() * Expr::sum(rest)
}
