//! Warnings of what a finer trait grid would get just as wrong, so that comparing two grids cannot show it.

use super::factors::Factors;
use super::jumps::switches;
use super::mesh::Mesh;
use super::view::{is_trait, resolved};
use crate::expr::Expr;
use crate::graph::StateId;
use crate::limit::Quantity;
use crate::limit::points::{Balance, Flow};
use crate::solve::time::vector::sum;

/// A share of a state that cannot change the third digit.
const SLIGHT: f64 = 1e-3;
/// The share of a state in one cell at which the order within that cell matters.
const CROWDED: f64 = 0.25;

/// By state.
pub struct Doubts(Vec<Watch>);

#[derive(Default)]
struct Watch {
    /// Whether a kernel compares the trait with the other's, and whether a rate jumps with it.
    is_ranked: bool,
    has_threshold: bool,
    /// Whether the totals depend on the order of those who have all but the same value.
    needs_order: bool,
    /// The greatest share that the cells have held together, and the share in the fullest one in the latest row.
    in_cells: f64,
    in_one_cell: f64,
}

impl Doubts {
    pub fn new(mesh: &Mesh, balance: &Balance) -> Self {
        let watch = |state: StateId| {
            let sums = balance.integrals.iter().filter(|sum| sum.states().contains(&state));
            let mut mutuals = sums.map(|sum| Factors::of(mesh.graph, sum.kernel).mutual);
            let mut flows = balance.flows.iter().filter(|flow| flow.source == Some(state));
            Watch {
                is_ranked: mutuals.any(|mutual| !switches(&mutual, |_| true).is_empty()),
                has_threshold: flows
                    .any(|flow| !switches(&resolved(mesh.graph, &flow.rate).inlined(), is_trait).is_empty()),
                needs_order: needs_order(mesh, balance, state),
                ..Watch::default()
            }
        };
        Self(mesh.graph.state_ids().map(watch).collect())
    }

    pub fn look_at(&mut self, mesh: &Mesh, unknowns: &[f64]) {
        for (state, watch) in mesh.graph.state_ids().zip(&mut self.0).filter(|own| mesh.values[own.0].is_spread) {
            let masses: Vec<f64> = unknowns[mesh.of(state)].chunks(mesh.cells()).map(sum).collect();
            let (cells, whole) = (&masses[..mesh.axes[state].cells], sum(&masses));
            watch.in_cells = watch.in_cells.max(sum(cells) / whole);
            watch.in_one_cell = cells.iter().fold(0.0, |most, mass| (mass / whole).max(most));
        }
    }

    pub fn warnings(&self, mesh: &Mesh) -> Vec<String> {
        let graph = mesh.graph;
        let warning = |own: &crate::graph::Trait| {
            let (watch, values) = (&self.0[own.state], &mesh.values[own.state]);
            let name = format!("{}.{}", graph.states[own.state], graph.trait_names[own.name]);
            let doubt = if values.overflows && watch.in_cells > SLIGHT && (watch.is_ranked || watch.has_threshold) {
                format!(
                    "the values of {name} cannot all be nodes of the trait grid, which blurs them where they are compared; \
                     raise --trait-grid above their number"
                )
            } else if watch.is_ranked && values.ties > 2.0 * SLIGHT {
                format!(
                    "founders with equal values of {name} cannot be kept together here, so a kernel that compares them counts \
                     half of them as greater; start them from a law, or use `simulate`"
                )
            } else if watch.is_ranked && watch.needs_order && watch.in_one_cell > CROWDED {
                format!(
                    "the values of {name} come so close together that the trait grid cannot order them for the kernel that \
                     compares them; check the result with `simulate`"
                )
            } else {
                return None;
            };
            Some(format!("warning: {}: {doubt}", graph.cite(own.line)))
        };
        graph.traits.iter().filter_map(warning).collect()
    }
}

/// Whatever their order, the members of a cell have on average half of it above them. That is all that matters if ranks
/// are taken within one state and one place, and each rate is linear in them.
fn needs_order(mesh: &Mesh, balance: &Balance, state: StateId) -> bool {
    let is_rank = |quantity: &Quantity| match *quantity {
        Quantity::Integral(index) => {
            !switches(&Factors::of(mesh.graph, balance.integrals[index].kernel).mutual, |_| true).is_empty()
        }
        _ => false,
    };
    let is_own =
        |rank: &Quantity| matches!(*rank, Quantity::Integral(index) if balance.integrals[index].states() == [state]);
    let is_more_than_the_mean = |flow: &Flow| {
        let rate = flow.rate.inlined();
        let is_of_the_state = flow.source == Some(state);
        let matters = |rank: &Quantity| {
            let is_linear = !rate.derivative(rank).reads(is_rank) && switches(&rate, is_rank).is_empty();
            if is_of_the_state { !(is_own(rank) && is_linear) } else { reads_state(balance, rank, state) }
        };
        rate.variables().iter().filter(|quantity| is_rank(quantity)).any(matters)
    };
    let moves_by_rank = |motion: &Expr<Quantity>| motion.reads(is_rank);
    mesh.cells() > 1
        || balance.flows.iter().any(is_more_than_the_mean)
        || balance.motions.iter().any(|motion| moves_by_rank(&motion.drift) || moves_by_rank(&motion.noise))
}

fn reads_state(balance: &Balance, quantity: &Quantity, state: StateId) -> bool {
    matches!(*quantity, Quantity::Integral(index) if balance.integrals[index].states().contains(&state))
}
