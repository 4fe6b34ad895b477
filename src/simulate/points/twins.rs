//! Products that go on along their reactant's own path.
//!
//! Two paths that are traced from different moments part by round-off or by the error of their steps. A kernel such as
//! `z' > z` would then rank individuals whose traits are in truth equal.

use super::trace::has_noise;
use crate::graph::{Graph, Product, StateId, Symbol, Trait, Transition, Who};

/// Whether a product's traits stay equal to those that its reactant would have had, and a kernel could tell.
pub fn keeps_path(graph: &Graph, transition: &Transition, product: &Product) -> bool {
    let Some(reactant) = transition.reactants.first() else { return false };
    let traits_of = |state: StateId| graph.traits.iter().filter(|own| own.state == state).collect::<Vec<&Trait>>();
    let before = traits_of(reactant.state);
    let after = traits_of(product.state);
    let moves_alike = |(before, after): (&&Trait, &&Trait)| {
        let reads_place = |symbol: &Symbol| symbol.is_local() || matches!(symbol, Symbol::Sum(_));
        let is_sent_elsewhere = product.via.is_some() && after.drift.iter().any(|drift| drift.reads(reads_place));
        let is_same = before.name == after.name && before.range == after.range && before.drift == after.drift;
        is_same && !has_noise(graph, before) && !has_noise(graph, after) && !is_sent_elsewhere
    };
    let compares = |who: Who| {
        graph.kernels.iter().any(|kernel| kernel.reads(|symbol| matches!(symbol, Symbol::Trait(_, own) if own == who)))
    };
    product.traits.is_empty()
        && before.len() == after.len()
        && after.iter().any(|own| own.drift.is_some())
        && before.iter().zip(&after).all(moves_alike)
        && compares(Who::Focal)
        && compares(Who::Other)
}
