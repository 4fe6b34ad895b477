//! Where a program starts: at the mean of the model's start, as formulas that a reader can change.

use super::error::ProgramError;
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::{Formula, Graph, Start};
use crate::limit::quantity::{Quantity, given};
use crate::limit::scale::scale_or_one;

/// One for each state; none if a table gives each site's state.
pub fn starting_values(graph: &Graph) -> Result<Vec<Expr<Quantity>>> {
    let mut starts = Vec::new();
    match &graph.start {
        Start::Probabilities { formulas, rest, line, .. } => {
            for formula in formulas {
                starts.push(mean(graph, formula, *line)?);
            }
            if let Some(rest) = *rest {
                let mut remainder = Expr::Number(1.0);
                for start in starts.iter().filter(|start| !start.is_zero()) {
                    remainder = remainder - start.clone();
                }
                starts[rest] = remainder;
            }
        }
        Start::Counts(counts) => {
            for count in counts {
                let mean = mean(graph, &count.formula, count.line)?;
                starts.push(if mean.is_zero() { mean } else { mean / scale_or_one(graph) });
            }
        }
        Start::SiteStates(_) | Start::Points(_) => {}
    }
    Ok(starts)
}

fn mean(graph: &Graph, formula: &Formula, line: usize) -> Result<Expr<Quantity>> {
    let mean = without_draws(formula).ok_or_else(|| ProgramError::NonlinearStart { origin: graph.cite(line) })?;
    Ok(given(&mean))
}

/// With each draw replaced by its mean. None unless the formula is linear in each draw. Draws are independent, so a
/// product of them is.
fn without_draws(formula: &Formula) -> Option<Formula> {
    if !formula.has_draw() {
        return Some(formula.clone());
    }
    let not_random = |part: &Formula| (!part.has_draw()).then(|| part.clone());
    match formula {
        Expr::Call(Op::Normal | Op::Poisson, operands) => without_draws(&operands[0]),
        Expr::Call(Op::Uniform, ends) => Some((without_draws(&ends[0])? + without_draws(&ends[1])?) / 2.0.into()),
        Expr::Call(Op::Add | Op::Mul | Op::Neg, operands) => {
            Some(formula.with_children(operands.iter().map(without_draws).collect::<Option<_>>()?))
        }
        Expr::Call(Op::Div | Op::Ratio, pair) => {
            Some(formula.with_children(vec![without_draws(&pair[0])?, not_random(&pair[1])?]))
        }
        Expr::Call(Op::If, operands) => {
            let test = not_random(&operands[0])?;
            Some(Expr::call(Op::If, [test, without_draws(&operands[1])?, without_draws(&operands[2])?]))
        }
        // An argument is one draw however often it is read, so no product may read it twice.
        Expr::Apply(function, arguments) => {
            let mut drawn = (0..arguments.len()).filter(|&index| arguments[index].has_draw());
            let is_linear = drawn.all(|index| degree(&function.body.inlined(), index) <= 1);
            if is_linear { without_draws(&function.applied(arguments)) } else { None }
        }
        _ => None,
    }
}

/// The most times that any product in a function's body reads an argument.
fn degree(body: &Formula, argument: usize) -> usize {
    let degrees = body.children().iter().map(|child| degree(child, argument));
    match body {
        Expr::Arg(index) => usize::from(*index == argument),
        Expr::Call(Op::Mul, _) => degrees.sum(),
        _ => degrees.max().unwrap_or(0),
    }
}
