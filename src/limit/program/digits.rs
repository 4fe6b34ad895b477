//! A printed program keeps the digits of tiny values in the same way as the solver.

use crate::expr::Expr;
use crate::expr::algebra::Digits;
use crate::graph::{Graph, Symbol};
use crate::limit::paper::rank;
use crate::limit::quantity::Quantity;

/// The same value, in a form that loses no digits where a population is tiny.
pub fn keeping_digits(graph: &Graph, expr: &Expr<Quantity>) -> Expr<Quantity> {
    let constant = |quantity: &Quantity| match quantity {
        Quantity::Given(Symbol::Param(parameter)) => graph.parameters[*parameter].values[0],
        _ => f64::NAN,
    };
    let digits = Digits {
        may_be_tiny: &|quantity: &Quantity| quantity.is_population(),
        constant: &constant,
        tidy: &|sum| sum.collected(rank),
    };
    digits.kept(expr)
}
