//! Terms in `t` that a parameter switches off, as `amplitude * sin(t)` is by an amplitude of 0.

use super::{Formula, Graph, Symbol};
use crate::expr::{Expr, Op};

/// The formula without such terms. Parameters stay symbols, so that they can still be varied.
pub fn without_idle(graph: &Graph, formula: &Formula) -> Formula {
    if !reads_time(formula) {
        return formula.clone();
    }
    formula.inlined().rewritten(&mut |node| match &node {
        _ if !reads_time(&node) => node,
        _ if is_always_zero(graph, &node) => Expr::Number(0.0),
        Expr::Call(Op::Pow, operands) if is_always_zero(graph, &operands[1]) => Expr::Number(1.0),
        Expr::Call(Op::Pow, operands) if constant(graph, &operands[0]) == Some(1.0) => Expr::Number(1.0),
        Expr::Call(Op::If, operands) => match constant(graph, &operands[0]) {
            Some(0.0) => operands[2].clone(),
            Some(choice) if !choice.is_nan() => operands[1].clone(),
            _ if same_values(graph, &operands[1], &operands[2]) => operands[1].clone(),
            _ => node,
        },
        _ => node,
    })
}

/// Whether the parameters make a formula 0, whatever else it reads.
pub fn is_always_zero(graph: &Graph, formula: &Formula) -> bool {
    match formula {
        Expr::Call(Op::Mul | Op::And, operands) => operands.iter().any(|operand| is_always_zero(graph, operand)),
        Expr::Call(Op::Div | Op::Ratio | Op::Neg, operands) => is_always_zero(graph, &operands[0]),
        Expr::Apply(..) => is_always_zero(graph, &formula.inlined()),
        Expr::Var(Symbol::ByPatch(index, _)) => graph.parameters[*index].values.iter().all(|&value| value == 0.0),
        _ => constant(graph, formula) == Some(0.0),
    }
}

fn same_values(graph: &Graph, one: &Formula, other: &Formula) -> bool {
    graph.resolve(one) == graph.resolve(other)
}

fn constant(graph: &Graph, formula: &Formula) -> Option<f64> {
    graph.resolve(formula).as_number()
}

fn reads_time(formula: &Formula) -> bool {
    formula.reads(|&symbol| symbol == Symbol::Time)
}
