//! Notes that several analyses add to their tables.

use super::search::EquilibriumSearch;
use super::vector_field::VectorField;
use crate::error::advice::Task;
use crate::graph::Family;
use crate::limit::Average;
use crate::solve::layout::same_at_edges;

/// The most unknowns that a note lists.
pub const LISTED_UNKNOWNS: usize = 12;

/// How far a search for equilibria can be trusted.
pub fn search_note(search: &EquilibriumSearch) -> String {
    let method = format!("by Newton's method from {} states inside and on the boundary", search.starts);
    if search.found.is_empty() {
        format!("The search, {method}, found no equilibrium, so the solution may grow without bound.")
    } else if search.unfinished {
        format!(
            "warning: the search, {method}, was still finding new equilibria when it stopped, so some are very likely \
             missing. Try fewer patches."
        )
    } else {
        format!("The search, {method}, can miss an equilibrium.")
    }
}

/// What a reader has to know of the analysis of a spatial model. None for any other.
pub fn uniform_note(field: &VectorField, average: Option<Average>) -> Option<String> {
    let graph = &field.graph;
    graph.space.domain()?;
    let has_edges = !same_at_edges(graph);

    let mut note = String::from("These are the uniform states of a spatial model");
    if has_edges {
        note += ", as they would be far from its edges";
    }
    if graph.family == Family::Counts {
        if average != Some(Average::None) {
            note += ", with each term averaged over Poisson counts";
        }
        note += &format!(". Counts are totals over its {} nodes", field.data.weights[0]);
    }
    let mut dispersal =
        graph.transitions.iter().filter_map(|transition| transition.via()).map(|via| &graph.kernels[via.kernel]);
    if has_edges && let Some(kernel) = dispersal.find(|kernel| !kernel.is_even()) {
        note += &format!(
            ". If kernel {} is lopsided, it carries everyone to an edge, and no state stays uniform: try `{}`",
            kernel.name,
            Task::Solve
        );
    }
    Some(note + ".")
}
