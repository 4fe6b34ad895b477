//! Forms that read better than those that are evaluated, and have the same values wherever they are defined.

use crate::expr::{Expr, Op};
use crate::graph::Symbol;
use crate::limit::Quantity;
use crate::limit::poisson::as_difference;

/// ₁F₁(1; b; z) is written with exponentials for whole b up to this.
const ELEMENTARY: f64 = 4.0;

/// Parameters come first, then functions, then the unknowns, and last what opens with a sign of its own.
pub fn rank(quantity: &Quantity) -> usize {
    match quantity {
        Quantity::Given(Symbol::Time | Symbol::Coordinate(..) | Symbol::Patch(_)) => 1,
        Quantity::Given(_) | Quantity::OwnWeight(_) => 0,
        Quantity::Unknown(state) => 2 + state.index(),
        _ => usize::MAX,
    }
}

pub fn tidied(expr: &Expr<Quantity>) -> Expr<Quantity> {
    let plain = expr.rewritten(&mut |node| as_difference(&node).unwrap_or(node)).rewritten(&mut |node| match &node {
        Expr::Call(Op::Kummer, pair) => match pair[0].as_number() {
            Some(shape) if shape.fract() == 0.0 && (1.0..=ELEMENTARY).contains(&shape) => elementary(shape, &pair[1]),
            _ => node,
        },
        _ => unguarded(node),
    });
    plain.collected(rank)
}

/// A guarded product as a plain one.
pub fn unguarded(node: Expr<Quantity>) -> Expr<Quantity> {
    if let Expr::Call(Op::Times, pair) = &node { pair[0].clone() * pair[1].clone() } else { node }
}

/// ₁F₁(1; b + 1; −s) = b (1 − ₁F₁(1; b; −s))/s
fn elementary(shape: f64, z: &Expr<Quantity>) -> Expr<Quantity> {
    if shape == 1.0 {
        return Expr::call(Op::Exp, [z.clone()]);
    }
    let (below, falling) = (elementary(shape - 1.0, z), z.flattened(Op::Add).iter().all(is_negated));
    let (gap, divisor) =
        if falling { (Expr::Number(1.0) - below, (-z.clone()).simplified()) } else { (below - 1.0.into(), z.clone()) };
    Expr::Number(shape - 1.0) * gap / with_content(&divisor)
}

fn is_negated(term: &Expr<Quantity>) -> bool {
    matches!(term, Expr::Call(Op::Neg, _)) || term.as_number().is_some_and(|value| value < 0.0)
}

/// A sum with the factors that all its terms share taken out, so that they can cancel.
fn with_content(sum: &Expr<Quantity>) -> Expr<Quantity> {
    let terms: Vec<Vec<Expr<Quantity>>> = sum.flattened(Op::Add).iter().map(|term| term.flattened(Op::Mul)).collect();
    let shared =
        Expr::product(terms[0].iter().filter(|factor| terms.iter().all(|term| term.contains(factor))).cloned());
    let rest = terms.into_iter().map(|term| (Expr::product(term) / shared.clone()).simplified());
    shared.clone() * Expr::sum(rest)
}
