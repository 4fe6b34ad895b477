//! Whether an offspring, or an individual that changes state, can take over the course that has been worked out for its
//! parent's traits over the present step. `hand_on_paths` in `fire.rs` then copies it.
//!
//! Two paths that are traced from different moments part by round-off or by the error of their steps. A kernel such as
//! `z' > z` would then rank individuals whose traits are in truth equal.

use super::formulas::has_noise;
use crate::graph::{Graph, Product, StateId, Symbol, Trait, Transition, Who};

/// Whether a product's traits stay equal to those that its reactant would have had, while kernels read the
/// traits of both members of a pair, so that a spurious difference could change a rate.
pub fn keeps_path(graph: &Graph, transition: &Transition, product: &Product) -> bool {
    let Some(reactant) = transition.reactants.first() else { return false };
    let before = traits_of(graph, reactant.state);
    let after = traits_of(graph, product.state);

    let sets_none = product.traits.is_empty();
    let inherits_all = sets_none && before.len() == after.len();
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
    let dispersal_changes_drift =
        product.via.is_some() && after.drift.as_ref().is_some_and(|drift| drift.reads(depends_on_place));
    is_same && !has_noise(graph, before) && !has_noise(graph, after) && !dispersal_changes_drift
}

fn a_kernel_reads_trait(graph: &Graph, of: Who) -> bool {
    graph.kernels.iter().any(|kernel| kernel.reads(|symbol| matches!(symbol, Symbol::Trait(_, who) if who == of)))
}
