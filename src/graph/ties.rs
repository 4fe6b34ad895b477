//! Kernel sums that land exactly on a threshold.
//!
//! Eight neighbours of weight 0.1 add up to 0.8 or to just under it, by the order of the additions, and each engine has
//! its own order. A rate that jumps there would have a different law in each, so a near tie is read as a tie.

use super::{Formula, Symbol};
use crate::expr::{Expr, Op};
use std::sync::Arc;

/// Well above the rounding in a sum of thousands of terms.
const TOLERANCE: f64 = 1e-12;

/// Moves each jump that reads a kernel sum a little off its threshold, to the side that keeps a tie.
pub fn keep_ties(rate: &Formula) -> Formula {
    // A threshold may be inside a named function, and its sum outside.
    let plain = rate.inlined();
    let moved = move_jumps(&plain);
    if moved == plain { rate.clone() } else { moved }
}

fn move_jumps(formula: &Formula) -> Formula {
    if !formula.reads(|symbol| matches!(symbol, Symbol::Sum(_))) {
        return formula.clone();
    }
    let operands: Vec<Formula> = formula.children().iter().map(move_jumps).collect();
    match (formula, &operands[..]) {
        (&Expr::Call(op @ (Op::Greater | Op::LessEq), _), [a, b]) => Expr::call(op, [a.clone(), above(b)]),
        (&Expr::Call(op @ (Op::Less | Op::GreaterEq), _), [a, b]) => Expr::call(op, [a.clone(), below(b)]),
        (Expr::Call(Op::Equal, _), [a, b]) => tied(a, b),
        (Expr::Call(Op::NotEqual, _), [a, b]) => Expr::call(Op::Not, [tied(a, b)]),
        (Expr::Call(Op::Floor, _), [a]) => Expr::call(Op::Floor, [above(a)]),
        (Expr::Call(Op::Ceil, _), [a]) => Expr::call(Op::Ceil, [below(a)]),
        (Expr::Call(op, _), _) => Expr::call(*op, operands),
        (Expr::Interpolate(curve, _), [at]) => Expr::Interpolate(curve.clone(), Arc::new(at.clone())),
        // Functions have been written out, and a bare symbol has no jump.
        (Expr::Number(_) | Expr::Var(_) | Expr::Arg(_) | Expr::Apply(..) | Expr::Interpolate(..), _) => formula.clone(),
    }
}

/// Whether `a` equals `b` to within the tolerance.
fn tied(a: &Formula, b: &Formula) -> Formula {
    let not_below = Expr::call(Op::GreaterEq, [a.clone(), below(b)]);
    let not_above = Expr::call(Op::LessEq, [a.clone(), above(b)]);
    Expr::call(Op::And, [not_below, not_above])
}

fn above(value: &Formula) -> Formula {
    Expr::call(Op::Max, either_side(value))
}

fn below(value: &Formula) -> Formula {
    Expr::call(Op::Min, either_side(value))
}

/// The value made a little smaller and a little larger in size. Which is the greater depends on its sign.
fn either_side(value: &Formula) -> [Formula; 2] {
    [1.0 - TOLERANCE, 1.0 + TOLERANCE].map(|factor| value.clone() * factor.into())
}
