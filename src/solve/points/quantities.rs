//! What the formulas of the density equations read.

use crate::expr::Expr;
use crate::graph::{Graph, Symbol};
use crate::limit::Quantity;

/// The expression with the parameters' values in it.
pub fn resolved(graph: &Graph, expr: &Expr<Quantity>) -> Expr<Quantity> {
    expr.substitute(&mut |&quantity| {
        if let Quantity::Given(Symbol::Param(parameter)) = quantity {
            graph.parameters[parameter].values[0].into()
        } else {
            Expr::Var(quantity)
        }
    })
}

pub fn is_trait(quantity: &Quantity) -> bool {
    matches!(quantity, Quantity::Given(Symbol::Trait(..)))
}

pub fn is_trait_symbol(symbol: &Symbol) -> bool {
    matches!(symbol, Symbol::Trait(..))
}

/// Whether it is fixed in time but differs from place to place.
pub fn is_local(quantity: &Quantity) -> bool {
    matches!(quantity, Quantity::Given(symbol) if symbol.is_local())
}
