//! Staircases: `floor` and `ceil` of the state. A solver stops at every step, though often only a few of them matter.

use super::quantity::{Quantity, reads_population};
use super::ranges::{ANY_SIGN, POSITIVE, Ranges, bound};
use crate::expr::{Expr, Op, Variable};
use crate::graph::{Graph, Symbol};

/// The most steps that are written out, since each is a threshold of its own.
const FEW_STEPS: f64 = 8.0;
/// How far past a cap a staircase is cut off: midway between two steps, and clear of the cap whichever way it rounds.
const PAST_CAP: f64 = 1.5;

/// The same value, in which a staircase under a `min` or `max` has no steps beyond the cap for a solver to stop at.
/// So min(floor(A), 3) becomes min(floor(min(A, 4.5)), 3).
pub fn without_idle_steps<V: Variable>(expr: &Expr<V>, is_moving: &impl Fn(&V) -> bool) -> Expr<V> {
    expr.rewritten(&mut |node| {
        let Expr::Call(extreme @ (Op::Min | Op::Max), operands) = &node else { return node };
        let Some(cap) = operands.iter().find(|operand| !operand.reads(is_moving)) else { return node };
        if !operands.iter().any(|operand| matches!(operand, Expr::Call(Op::Floor | Op::Ceil, _))) {
            return node;
        }
        let beyond = if *extreme == Op::Min { PAST_CAP } else { -PAST_CAP };
        let cut_off = match cap.as_number() {
            Some(cap) => Expr::Number(cap.floor() + beyond),
            None => Expr::call(Op::Floor, [cap.clone()]) + beyond.into(),
        };
        let capped = operands.iter().map(|operand| match operand {
            Expr::Call(rounding @ (Op::Floor | Op::Ceil), inner) if operand.reads(is_moving) => {
                Expr::call(*rounding, [Expr::call(*extreme, [inner[0].clone(), cut_off.clone()])])
            }
            _ => operand.clone(),
        });
        Expr::call(*extreme, capped)
    })
}

/// The same value, with each staircase of a few steps as a sum of comparisons. It holds while no parameter changes sign.
pub fn with_steps_compared(expr: &Expr<Quantity>, graph: &Graph) -> Expr<Quantity> {
    let ranges = Ranges::new(graph);
    expr.rewritten(&mut |node| {
        let Expr::Call(Op::Min, operands) = &node else {
            return as_comparisons(&node, f64::INFINITY, ranges).unwrap_or(node);
        };
        let cap = operands.iter().filter_map(Expr::as_number).fold(f64::INFINITY, f64::min);
        let compared = |operand: &Expr<Quantity>| as_comparisons(operand, cap, ranges);
        match &operands[..] {
            // The sum cannot pass a whole cap, which would only add a kink.
            [one, other] if cap >= 0.0 && cap.fract() == 0.0 => {
                compared(one).or_else(|| compared(other)).unwrap_or(node)
            }
            _ => Expr::call(Op::Min, operands.iter().map(|operand| compared(operand).unwrap_or(operand.clone()))),
        }
    })
}

/// floor(A) as (A ≥ 1) + (A ≥ 2) + …, up to a cap. None unless it is a staircase of the state with a few steps.
fn as_comparisons(staircase: &Expr<Quantity>, cap: f64, ranges: Ranges) -> Option<Expr<Quantity>> {
    let Expr::Call(rounding @ (Op::Floor | Op::Ceil), inner) = staircase else { return None };
    let values = bound(staircase, |&quantity| match quantity {
        Quantity::Given(Symbol::Param(_)) if ranges.of(quantity).low > 0.0 => POSITIVE,
        Quantity::Given(Symbol::Param(_)) => ANY_SIGN,
        _ => ranges.of(quantity),
    });
    let steps = values.high.min(cap.ceil());
    if !(reads_population(staircase) && values.low >= 0.0 && steps <= FEW_STEPS) {
        return None;
    }
    let has_climbed = |step: u32| {
        if *rounding == Op::Floor {
            Expr::call(Op::GreaterEq, [inner[0].clone(), f64::from(step).into()])
        } else {
            Expr::call(Op::Greater, [inner[0].clone(), f64::from(step - 1).into()])
        }
    };
    Some(Expr::sum((1..=steps as u32).map(has_climbed)))
}
