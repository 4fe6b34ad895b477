//! Warnings of what a finer trait grid would get just as wrong, so that comparing two grids cannot show it.

use super::factors::KernelFactors;
use super::jumps::switches;
use super::mesh::Mesh;
use super::quantities::{is_trait, resolved};
use super::tuning::{CROWDED_CELL, SLIGHT_SHARE};
use crate::error::advice::Setting;
use crate::graph::{Graph, StateId, Trait};
use crate::limit::points::{Balance, Flow};
use crate::limit::{Integral, Quantity};
use crate::solve::vector::sum;

/// Follows a run for values that the cells blur although the model tells them apart.
pub struct ResolutionCheck {
    states: Vec<StateResolution>,
}

struct StateResolution {
    /// Whether a kernel compares the trait with the other's.
    is_ranked: bool,
    /// Whether a rate jumps with the trait.
    has_threshold: bool,
    /// Whether the totals depend on the order of those who have all but the same value.
    needs_order: bool,
    /// The greatest share that the cells have held together.
    in_cells: f64,
    /// The share in the fullest cell, in the latest row.
    in_one_cell: f64,
}

impl ResolutionCheck {
    pub fn new(mesh: &Mesh, balance: &Balance) -> Self {
        let graph = mesh.graph;
        let jumps = |flow: &Flow| !switches(&resolved(graph, &flow.rate).inlined(), is_trait).is_empty();
        let mut states = Vec::new();
        for state in graph.state_ids() {
            states.push(StateResolution {
                is_ranked: balance.integrals.iter().any(|sum| sum.states().contains(&state) && ranks(graph, sum)),
                has_threshold: balance.flows.iter().any(|flow| flow.source == Some(state) && jumps(flow)),
                needs_order: needs_order(mesh, balance, state),
                in_cells: 0.0,
                in_one_cell: 0.0,
            });
        }
        Self { states }
    }

    /// Takes note of one row.
    pub fn look_at(&mut self, mesh: &Mesh, unknowns: &[f64]) {
        for state in mesh.graph.state_ids() {
            if !mesh.supports[state].is_spread {
                continue;
            }
            let masses: Vec<f64> = unknowns[mesh.of(state)].chunks(mesh.cells()).map(sum).collect();
            let in_cells = &masses[..mesh.axes[state].cells];
            let whole = sum(&masses);
            let seen = &mut self.states[state];
            seen.in_cells = seen.in_cells.max(sum(in_cells) / whole);
            seen.in_one_cell = in_cells.iter().map(|mass| mass / whole).fold(0.0, f64::max);
        }
    }

    pub fn warnings(&self, mesh: &Mesh) -> Vec<String> {
        mesh.graph.traits.iter().filter_map(|declared| self.warning(mesh, declared)).collect()
    }

    fn warning(&self, mesh: &Mesh, declared: &Trait) -> Option<String> {
        let graph = mesh.graph;
        let seen = &self.states[declared.state];
        let support = &mesh.supports[declared.state];
        let name = format!("{}.{}", graph.states[declared.state], graph.trait_names[declared.name]);
        let reason = if support.overflows && seen.in_cells > SLIGHT_SHARE && (seen.is_ranked || seen.has_threshold) {
            format!(
                "the values of {name} cannot all be nodes of the trait grid, which blurs them where they are compared; \
                 raise {} above their number",
                Setting::TraitGrid
            )
        } else if seen.is_ranked && support.ties > 2.0 * SLIGHT_SHARE {
            format!(
                "founders with equal values of {name} cannot be kept together here, so a kernel that compares them counts \
                 half of them as greater; start them from a law, or use `simulate`"
            )
        } else if seen.is_ranked && seen.needs_order && seen.in_one_cell > CROWDED_CELL {
            format!(
                "the values of {name} come so close together that the trait grid cannot order them for the kernel that \
                 compares them; check the result with `simulate`"
            )
        } else {
            return None;
        };
        Some(format!("warning: {}: {reason}", graph.cite(declared.line)))
    }
}

/// Whether a sum's kernel compares the two traits, as `r' > r` does.
fn ranks(graph: &Graph, sum: &Integral) -> bool {
    !switches(&KernelFactors::of(graph, sum.kernel).mutual, |_| true).is_empty()
}

/// Whatever their order, the members of a cell have on average half of it above them. That is all that matters if ranks
/// are taken within one state and one place, and each rate is linear in them.
fn needs_order(mesh: &Mesh, balance: &Balance, state: StateId) -> bool {
    let is_rank = |quantity: &Quantity| matches!(*quantity, Quantity::Integral(sum) if ranks(mesh.graph, &balance.integrals[sum]));
    let reads_more_than_the_mean = |flow: &Flow| {
        let rate = flow.rate.inlined();
        rate.variables().iter().filter(|quantity| is_rank(quantity)).any(|rank| {
            let Quantity::Integral(sum) = *rank else { return false };
            let ranked_states = balance.integrals[sum].states();
            if flow.source != Some(state) {
                return ranked_states.contains(&state);
            }
            let is_linear = !rate.derivative(rank).reads(is_rank) && switches(&rate, is_rank).is_empty();
            !(ranked_states == [state] && is_linear)
        })
    };
    mesh.cells() > 1
        || balance.flows.iter().any(reads_more_than_the_mean)
        || balance.motions.iter().any(|motion| motion.drift.reads(is_rank) || motion.noise.reads(is_rank))
}
