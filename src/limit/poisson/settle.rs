//! Simplifying a function of counts by what interval arithmetic shows to hold for all of them.

use super::expectation::PoissonInput;
use crate::expr::{Expr, Interval, Op};
use crate::limit::quantity::Quantity;
use crate::limit::ranges::{NEGATIVE, NOT_NEGATIVE, POSITIVE, bound, is_defined, sign};

/// Settles each test that comes out the same for all counts in their ranges, and takes numerators out of `ratio`.
/// Parameters are taken to keep only their signs, so that they stay in the result.
pub fn settled(
    expr: &Expr<PoissonInput>,
    fixed_range: &dyn Fn(Quantity) -> Interval,
    count_range: &dyn Fn(usize) -> Interval,
) -> Expr<PoissonInput> {
    let range = |part: &Expr<PoissonInput>| {
        bound(part, |&input| match input {
            PoissonInput::Count(count) => count_range(count),
            PoissonInput::Fixed(quantity) => of_same_sign(fixed_range(quantity)),
        })
    };
    expr.rewritten(&mut |node| plainer(&node, &range).unwrap_or(node))
}

/// A range widened to all values of its sign.
fn of_same_sign(range: Interval) -> Interval {
    if range.low > 0.0 {
        range.hull(POSITIVE)
    } else if range.high < 0.0 {
        range.hull(NEGATIVE)
    } else {
        range.hull(NOT_NEGATIVE)
    }
}

/// A plainer form of one node, if the ranges of its parts allow one.
fn plainer(node: &Expr<PoissonInput>, range: &impl Fn(&Expr<PoissonInput>) -> Interval) -> Option<Expr<PoissonInput>> {
    use Op::*;
    let Expr::Call(op, operands) = node else { return None };
    if matches!(op, Add | Mul | Neg | Div) || !node.has_counts() {
        return None;
    }
    match (op, &operands[..]) {
        (Less | LessEq | Greater | GreaterEq | Equal | NotEqual | Not | And | Or, _) => {
            let holds = range(node).truth()?;
            Some(Expr::Number(if holds { 1.0 } else { 0.0 }))
        }
        (If, [test, yes, no]) => Some(if range(test).truth()? { yes.clone() } else { no.clone() }),
        (Abs, [operand]) => (range(operand).low >= 0.0).then(|| operand.clone()),
        (Min | Max, [first, second]) => {
            let gap = range(&(first.clone() - second.clone()).simplified());
            let are_ordered = !gap.maybe_nan && (gap.low >= 0.0 || gap.high <= 0.0);
            let first_is_larger = gap.low >= 0.0;
            are_ordered.then(|| if first_is_larger == (*op == Max) { first.clone() } else { second.clone() })
        }
        (Ratio, [numerator, denominator]) => {
            if sign(range(denominator)).is_some() {
                return Some(numerator.clone() / denominator.clone());
            }
            let at_zero = numerator.with_counts(|_| 0.0.into());
            let is_safe_outside = !range(numerator).maybe_nan && is_defined(range(&at_zero));
            is_safe_outside.then(|| numerator.clone() * Expr::call(Ratio, [1.0.into(), denominator.clone()]))
        }
        _ => None,
    }
}
