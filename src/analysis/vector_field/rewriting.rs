//! Two forms of a rate that its derivatives need: its gross size, and one side of each of its kinks.

use super::switches::RateInput;
use crate::expr::{Expr, Op};

/// The size against which an expression's round-off is judged. What is rewritten to keep its digits does not cancel.
pub fn gross_size(expr: &Expr<RateInput>) -> Expr<RateInput> {
    gross(&expr.keeping_digits(&RateInput::is_population))
}

/// What an expression would come to if nothing in it cancelled.
fn gross(expr: &Expr<RateInput>) -> Expr<RateInput> {
    let magnitude = |expr: &Expr<RateInput>| Expr::call(Op::Abs, [expr.clone()]);
    match expr {
        Expr::Call(op @ (Op::Add | Op::Mul), operands) => Expr::call(*op, operands.iter().map(gross)),
        Expr::Call(Op::Neg, operand) => gross(&operand[0]),
        Expr::Call(Op::Times, factors) => Expr::call(Op::Times, [magnitude(&factors[0]), gross(&factors[1])]),
        Expr::Call(op @ (Op::Div | Op::Ratio), parts) => Expr::call(*op, [gross(&parts[0]), magnitude(&parts[1])]),
        Expr::Call(Op::Pow, parts) if parts[1].as_number().is_some_and(|power| power > 1.0) => {
            gross(&parts[0]) * magnitude(&parts[0]).pow(parts[1].clone() - 1.0.into())
        }
        Expr::Call(Op::If, parts) => Expr::call(Op::If, [parts[0].clone(), gross(&parts[1]), gross(&parts[2])]),
        // Nothing else is a sum whose terms could cancel.
        _ => magnitude(expr),
    }
}

/// The same value, with one side of each kink chosen where two meet. The derivatives by all the unknowns are then of
/// that one side, as Newton's method needs when an equilibrium lies on a kink, as under `min(F, M)` with equal sexes.
pub fn one_sided(expr: &Expr<RateInput>) -> Expr<RateInput> {
    let choose = |op: Op, a: Expr<RateInput>, b: Expr<RateInput>| {
        let prefers_first = Expr::call(if op == Op::Min { Op::LessEq } else { Op::GreaterEq }, [a.clone(), b.clone()]);
        Expr::call(Op::If, [prefers_first, a, b])
    };
    expr.rewritten(&mut |node| match &node {
        Expr::Call(Op::Abs, operand) => choose(Op::Max, operand[0].clone(), -operand[0].clone()),
        Expr::Call(op @ (Op::Min | Op::Max), operands) => {
            // What moves is preferred, so that `max(0, A)` rises from 0.
            let mut operands = operands.to_vec();
            operands.sort_by_key(|operand| !operand.reads(RateInput::is_population));
            let mut chosen = operands.pop().unwrap_or(node.clone());
            for operand in operands.into_iter().rev() {
                chosen = choose(*op, operand, chosen);
            }
            chosen
        }
        _ => node,
    })
}
