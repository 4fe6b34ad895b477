//! Terms in `t` that a parameter switches off, as `amplitude * sin(t)` is by an amplitude of 0.

use super::{Formula, Graph, Symbol};
use crate::expr::{Expr, Op};

/// The formula without such terms. Parameters stay symbols, so that they can still be varied.
pub fn without_idle(graph: &Graph, formula: &Formula) -> Formula {
    if !reads_time(formula) {
        return formula.clone();
    }
    formula.inlined().rewritten(&mut |node| if reads_time(&node) { simplified(graph, node) } else { node })
}

/// One operation, without the operands that the parameters' values make irrelevant.
fn simplified(graph: &Graph, node: Formula) -> Formula {
    if is_always_zero(graph, &node) {
        return Expr::Number(0.0);
    }
    let Expr::Call(op, operands) = &node else { return node };
    match (op, &operands[..]) {
        (Op::Pow, [base, exponent]) if is_always_zero(graph, exponent) || constant(graph, base) == Some(1.0) => {
            Expr::Number(1.0)
        }
        (Op::If, [condition, if_true, if_false]) => match constant(graph, condition) {
            Some(0.0) => if_false.clone(),
            Some(choice) if !choice.is_nan() => if_true.clone(),
            _ if same_values(graph, if_true, if_false) => if_true.clone(),
            _ => node,
        },
        _ => node,
    }
}

/// Whether the parameters make a formula 0, whatever else it reads.
pub fn is_always_zero(graph: &Graph, formula: &Formula) -> bool {
    match formula {
        Expr::Call(Op::Mul | Op::And, operands) => operands.iter().any(|operand| is_always_zero(graph, operand)),
        Expr::Call(Op::Div | Op::Ratio | Op::Neg, operands) => is_always_zero(graph, &operands[0]),
        Expr::Apply(..) => is_always_zero(graph, &formula.inlined()),
        Expr::Var(Symbol::ByPatch(parameter, _)) => {
            graph.parameters[*parameter].values.iter().all(|&value| value == 0.0)
        }
        _ => constant(graph, formula) == Some(0.0),
    }
}

fn same_values(graph: &Graph, one: &Formula, other: &Formula) -> bool {
    graph.resolve(one) == graph.resolve(other)
}

/// The formula's value, if it reads nothing but parameters.
fn constant(graph: &Graph, formula: &Formula) -> Option<f64> {
    graph.resolve(formula).as_number()
}

fn reads_time(formula: &Formula) -> bool {
    formula.reads(|&symbol| symbol == Symbol::Time)
}
