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
        Expr::Call(Op::Add, terms) => {
            let mut sum = node.clone();
            for factor in terms.iter().flat_map(|term| unsigned(term).factors()) {
                sum = without_one(graph, &sum, &factor).unwrap_or(sum);
            }
            sum
        }
        _ => node,
    })
}

fn unsigned(term: &Code) -> &Code {
    if let Expr::Call(Op::Neg, inner) = term { &inner[0] } else { term }
}

/// None unless the factor is an exponential, and every term that has it cancels another where it is 1.
fn without_one(graph: &Graph, sum: &Code, factor: &Code) -> Option<Code> {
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
    let with = |value: Code| sum.rewritten(&mut |node| if node == *factor { value.clone() } else { node }).simplified();
    let terms = |sum: &Code| if sum.is_zero() { 0 } else { sum.flattened(Op::Add).len() };
    let rest = with(0.0.into());
    let holders = terms(&sum.simplified()).checked_sub(terms(&rest)).filter(|&holders| holders > 0)?;
    if terms(&with(1.0.into())) + holders != terms(&rest) {
        return None;
    }
    let excess = applied(EXPM1, [("u", exponent)], Expr::call(Op::Exp, [Expr::Arg(0)]) - 1.0.into());
    let changed = with(excess + 1.0.into());
    (terms(&changed) == terms(&rest)).then(|| changed.collected(rank))
}
