//! Writing every jump in the state as a comparison, since comparisons are all that a program holds on one side.
//!
//! `floor`, `ceil` and `mod` have endlessly many jumps. One comparison of a zigzag serves for all of them.

use crate::expr::{Expr, Op};
use crate::limit::quantity::{Quantity, has_part, is_truth, reads_population};

/// Whether it can jump as the state changes.
pub fn jumps(expr: &Expr<Quantity>) -> bool {
    has_part(&expr.inlined(), |node| {
        let tested = match node {
            Expr::Call(Op::If, operands) => &operands[..1],
            Expr::Call(Op::Floor | Op::Ceil | Op::Mod, operands) => operands,
            _ if is_truth(node) => node.children(),
            _ => &[],
        };
        tested.iter().any(reads_population)
    })
}

/// The same value, with each jump in the state as a comparison that stands in no named function.
pub fn as_comparisons(expr: &Expr<Quantity>) -> Expr<Quantity> {
    if !jumps(expr) {
        return expr.clone();
    }
    match expr {
        Expr::Apply(function, arguments) => as_comparisons(&function.applied(arguments)),
        Expr::Call(op @ (Op::Equal | Op::NotEqual), pair) => match &pair[..] {
            // A remainder comes round to 0 without ever passing through it.
            [Expr::Call(Op::Mod, divided), zero] | [zero, Expr::Call(Op::Mod, divided)] if zero.is_zero() => {
                Expr::call(*op, [zigzag(divided[0].clone() / divided[1].clone()), 0.5.into()])
            }
            _ => expr.clone(),
        },
        Expr::Call(op, _) if op.is_comparison() => expr.clone(),
        Expr::Call(op @ (Op::Not | Op::And | Op::Or), operands) => Expr::call(*op, operands.iter().map(as_truth)),
        Expr::Call(Op::If, operands) => {
            Expr::call(Op::If, [as_truth(&operands[0]), as_comparisons(&operands[1]), as_comparisons(&operands[2])])
        }
        Expr::Call(Op::Floor, operand) => floor_by_parity(&operand[0]),
        Expr::Call(Op::Ceil, operand) => -floor_by_parity(&-operand[0].clone()),
        Expr::Call(Op::Mod, pair) => {
            as_comparisons(&pair[0]) - pair[1].clone() * floor_by_parity(&(pair[0].clone() / pair[1].clone()))
        }
        _ => expr.with_children(expr.children().iter().map(as_comparisons).collect()),
    }
}

/// Likewise for a test. A bare number is compared with 0.
fn as_truth(test: &Expr<Quantity>) -> Expr<Quantity> {
    let test = as_comparisons(test);
    if is_truth(&test) { test } else { Expr::call(Op::NotEqual, [test, 0.0.into()]) }
}

/// Runs between 0 and 1, and is above ½ just where the whole part of a value is even.
pub fn zigzag(value: Expr<Quantity>) -> Expr<Quantity> {
    let sawtooth = Expr::call(Op::Mod, [Expr::Arg(0) - 0.5.into(), 2.0.into()]);
    Expr::named("zigzag", [("value", value)], Expr::call(Op::Abs, [sawtooth - 1.0.into()]))
}

/// A whole part as a choice between the nearest even and odd numbers, each of which stays level past the next jump.
fn floor_by_parity(value: &Expr<Quantity>) -> Expr<Quantity> {
    let floor = |shift: f64, step: f64| {
        Expr::Number(step) * Expr::call(Op::Floor, [(value.clone() + shift.into()) / step.into()])
    };
    let even = floor(0.5, 2.0);
    let odd = floor(-0.5, 2.0) + 1.0.into();
    let at_jump = floor(0.5, 1.0);
    let is_even = Expr::call(Op::Greater, [zigzag(value.clone()), 0.5.into()]);
    let is_odd = Expr::call(Op::Less, [zigzag(value.clone()), 0.5.into()]);
    Expr::call(Op::If, [is_even, even, Expr::call(Op::If, [is_odd, odd, at_jump])])
}
