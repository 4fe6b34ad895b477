//! How the engines of counts and sites sort the symbols that a rate reads.

use crate::graph::{Graph, StateId, SumId};

/// A pattern for the symbols that neither events nor time change, whose values and ranges the rate-graph gives.
/// Traits and offsets are among them only because no rate of counts or sites reads one.
///
/// A match that ends with this names every symbol, so a new one cannot slip through unnoticed.
macro_rules! unchanging_symbol {
    () => {
        $crate::graph::Symbol::Param(..)
            | $crate::graph::Symbol::ByPatch(..)
            | $crate::graph::Symbol::Coordinate(..)
            | $crate::graph::Symbol::Patch(..)
            | $crate::graph::Symbol::Map(..)
            | $crate::graph::Symbol::Trait(..)
            | $crate::graph::Symbol::Dist
            | $crate::graph::Symbol::Offset(..)
    };
}

pub(super) use unchanging_symbol;

/// The state that a kernel sum is over. In the graph that engines take there is just one.
#[inline]
pub fn summed_state(graph: &Graph, sum: SumId) -> StateId {
    graph.sums[sum].states[0]
}
