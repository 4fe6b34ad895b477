//! Staircases: `floor` and `ceil` of the state, of which often only a few steps matter.

use super::Quantity;
use super::ranges::{LARGE, Ranges, bound};
use crate::expr::{Expr, Interval, Op, Variable};
use crate::graph::{Graph, Symbol};

/// The most steps that are written out, since each is a threshold of its own.
const FEW_STEPS: f64 = 8.0;

/// The same value, in which a staircase under a `min` or `max` has no steps beyond the cap for a solver to stop at.
pub fn without_idle_steps<V: Variable>(expr: &Expr<V>, is_moving: &impl Fn(&V) -> bool) -> Expr<V> {
    expr.rewritten(&mut |node| {
        let Expr::Call(extreme @ (Op::Min | Op::Max), operands) = &node else { return node };
        let Some(cap) = operands.iter().find(|operand| !operand.reads(is_moving)) else { return node };
        if !operands.iter().any(|operand| matches!(operand, Expr::Call(Op::Floor | Op::Ceil, _))) {
            return node;
        }
        // Midway between two steps, and clear of the cap whichever way the staircase rounds.
        let beyond = if *extreme == Op::Min { 1.5 } else { -1.5 };
        let last = match cap.as_number() {
            Some(cap) => Expr::Number(cap.floor() + beyond),
            None => Expr::call(Op::Floor, [cap.clone()]) + beyond.into(),
        };
        let capped = operands.iter().map(|operand| match operand {
            Expr::Call(rounding @ (Op::Floor | Op::Ceil), inner) if operand.reads(is_moving) => {
                Expr::call(*rounding, [Expr::call(*extreme, [inner[0].clone(), last.clone()])])
            }
            _ => operand.clone(),
        });
        Expr::call(*extreme, capped)
    })
}

/// The same value, with each staircase of a few steps as a sum of comparisons. It holds while no parameter changes sign.
pub fn with_steps_compared(expr: &Expr<Quantity>, graph: &Graph) -> Expr<Quantity> {
    let ranges = Ranges::new(graph);
    let range = |&quantity: &Quantity| match (quantity, ranges.of(quantity)) {
        (Quantity::Given(Symbol::Param(_)), value) if value.low > 0.0 => Interval::new(1.0 / LARGE, LARGE),
        (Quantity::Given(Symbol::Param(_)), _) => Interval::new(-LARGE, LARGE),
        (_, range) => range,
    };
    let compared = |staircase: &Expr<Quantity>, cap: f64| {
        let Expr::Call(rounding @ (Op::Floor | Op::Ceil), inner) = staircase else { return None };
        let values = bound(staircase, range);
        let steps = values.high.min(cap.ceil());
        if !(staircase.reads(|quantity| quantity.is_population()) && values.low >= 0.0 && steps <= FEW_STEPS) {
            return None;
        }
        let has_climbed = |step: u32| match rounding {
            Op::Floor => Expr::call(Op::GreaterEq, [inner[0].clone(), f64::from(step).into()]),
            _ => Expr::call(Op::Greater, [inner[0].clone(), f64::from(step - 1).into()]),
        };
        Some(Expr::sum((1..=steps as u32).map(has_climbed)))
    };
    expr.rewritten(&mut |node| match &node {
        Expr::Call(Op::Min, operands) => {
            let cap = operands.iter().filter_map(Expr::as_number).fold(f64::INFINITY, f64::min);
            match &operands[..] {
                // The sum cannot pass a whole cap, which would only add a kink.
                [one, other] if cap >= 0.0 && cap.fract() == 0.0 => {
                    compared(one, cap).or_else(|| compared(other, cap)).unwrap_or(node)
                }
                _ => Expr::call(Op::Min, operands.iter().map(|own| compared(own, cap).unwrap_or(own.clone()))),
            }
        }
        _ => compared(&node, f64::INFINITY).unwrap_or(node),
    })
}
