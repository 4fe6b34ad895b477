//! Writing 1 − exp(−x) so that it keeps its digits where x is small, as it is at the bottom of a trough.

use super::landmarks::applied;
use super::problem::reads_population;
use crate::expr::{Expr, Function, Op};
use crate::graph::{Graph, Symbol};
use crate::limit::Quantity;
use crate::limit::paper::rank;
use std::sync::Arc;

type Code = Expr<Quantity>;

/// The name of the function exp(u) − 1, which both languages have. No model can write it.
pub const EXPM1: &str = "exp − 1";

/// The same value, with exp(u) − 1 for each exponential whose leading 1 cancels in its sum.
pub fn keeping_digits(graph: &Graph, expr: &Code) -> Code {
    expr.rewritten(&mut |node| match &node {
        Expr::Apply(function, arguments) => {
            let body = keeping_digits(graph, &function.body);
            if body == function.body {
                return node;
            }
            let function = Function { name: function.name.clone(), arguments: function.arguments.clone(), body };
            Expr::Apply(Arc::new(function), arguments.clone())
        }
        _ => node.without_cancelling_ones(&|factor| excess(graph, factor)).map_or(node, |sum| sum.collected(rank)),
    })
}

/// A factor less 1, if it is an exponential of the state.
fn excess(graph: &Graph, factor: &Code) -> Option<Code> {
    let parameter = |quantity: &Quantity| match quantity {
        Quantity::Given(Symbol::Param(index)) => graph.parameters[*index].values[0],
        _ => f64::NAN,
    };
    let exponent = match factor {
        Expr::Call(Op::Exp, operand) => operand[0].clone(),
        Expr::Call(Op::Pow, pair) if pair[0].value(parameter) > 0.0 => {
            pair[1].clone() * Expr::call(Op::Log, [pair[0].clone()])
        }
        _ => return None,
    };
    let mut has_argument = false;
    exponent.visit(&mut |node| has_argument |= matches!(node, Expr::Arg(_)));
    if !has_argument && !reads_population(&exponent) {
        return None;
    }
    Some(applied(EXPM1, [("u", exponent)], Expr::call(Op::Exp, [Expr::Arg(0)]) - 1.0.into()))
}
