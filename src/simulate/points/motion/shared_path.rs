//! Products that go on along their reactant's own path.
//!
//! Two paths that are traced from different moments part by round-off or by the error of their steps. A kernel such as
//! `z' > z` would then rank individuals whose traits are in truth equal.

use super::formulas::has_noise;
use crate::graph::{Graph, Product, StateId, Symbol, Trait, Transition, Who};

/// Whether a product's traits stay equal to those that its reactant would have had, and a kernel could tell.
pub fn keeps_path(graph: &Graph, transition: &Transition, product: &Product) -> bool {
    let Some(reactant) = transition.reactants.first() else { return false };
    let before = traits_of(graph, reactant.state);
    let after = traits_of(graph, product.state);

    let inherits_all = product.traits.is_empty() && before.len() == after.len();
    inherits_all
        && after.iter().any(|declared| declared.drift.is_some())
        && before.iter().zip(&after).all(|(before, after)| moves_alike(graph, before, after, product))
        && a_kernel_reads_trait(graph, Who::Focal)
        && a_kernel_reads_trait(graph, Who::Other)
}

fn traits_of(graph: &Graph, state: StateId) -> Vec<&Trait> {
    graph.traits.iter().filter(|declared| declared.state == state).collect()
}

/// Whether the product's trait follows the same deterministic law as the reactant's.
fn moves_alike(graph: &Graph, before: &Trait, after: &Trait, product: &Product) -> bool {
    let is_same = before.name == after.name && before.range == after.range && before.drift == after.drift;
    let depends_on_place = |symbol: &Symbol| symbol.is_local() || matches!(symbol, Symbol::Sum(_));
    let drifts_otherwise_there =
        product.via.is_some() && after.drift.as_ref().is_some_and(|drift| drift.reads(depends_on_place));
    is_same && !has_noise(graph, before) && !has_noise(graph, after) && !drifts_otherwise_there
}

fn a_kernel_reads_trait(graph: &Graph, of: Who) -> bool {
    graph.kernels.iter().any(|kernel| kernel.reads(|symbol| matches!(symbol, Symbol::Trait(_, who) if who == of)))
}
