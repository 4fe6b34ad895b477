//! The values in a row of either solver: each state's total, and then the observables.

use crate::expr::Program;
use crate::graph::{Graph, StateId, Symbol};

pub struct RowColumns {
    observables: Program<Symbol>,
    observable_count: usize,
}

impl RowColumns {
    pub fn new(graph: &Graph) -> Self {
        Self { observables: graph.compile_observables(), observable_count: graph.observables.len() }
    }

    /// The `totals` of the states, with the observables after them.
    pub fn values(&mut self, time: f64, totals: Vec<f64>) -> Vec<f64> {
        self.observables.run(|&symbol| read_unplaced(symbol, time, |state| totals[state]));
        let mut values = totals;
        values.extend((0..self.observable_count).map(|index| self.observables.output(index)));
        values
    }
}

/// Reads a symbol of a resolved formula that knows of no place, and so holds only the time and the states' totals.
pub fn read_unplaced(symbol: Symbol, time: f64, total: impl Fn(StateId) -> f64) -> f64 {
    match symbol {
        Symbol::Global(state) | Symbol::State(state) => total(state),
        Symbol::Time => time,
        // None of these is in such a formula.
        Symbol::Param(_)
        | Symbol::ByPatch(..)
        | Symbol::Coordinate(..)
        | Symbol::Patch(_)
        | Symbol::Map(..)
        | Symbol::Trait(..)
        | Symbol::Sum(_)
        | Symbol::Dist
        | Symbol::Offset(_) => time,
    }
}
