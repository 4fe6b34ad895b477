//! Whether a model is the same all along an axis. If so, one cell can stand for all those along it.

use crate::graph::{Formula, Graph, Sites, Start, Symbol};
use crate::space::Boundary;

/// Whether a uniform state looks the same from beside an edge as from anywhere else.
pub fn same_at_edges(graph: &Graph) -> bool {
    let boundary = graph.space.domain().map_or(Boundary::Periodic, |domain| domain.boundary);
    match boundary {
        Boundary::Periodic => true,
        // Next to a mirror a site leaves out its own image, and a lopsided kernel piles up what it sends.
        Boundary::Reflecting => {
            let mut dispersal = graph.transitions.iter().filter_map(|transition| transition.via());
            let is_even = dispersal.all(|via| graph.kernels[via.kernel].is_even());
            let leaves_out_images = !graph.sums.is_empty() && matches!(graph.sites, Some(Sites::OnNodes));
            is_even && !leaves_out_images
        }
        Boundary::Open | Boundary::Wall => graph.kernels.is_empty(),
    }
}

/// For each axis, whether the rates, the kernels and the start are the same all along it, edges included.
pub fn uniform_axes(graph: &Graph) -> [bool; 2] {
    let Some(domain) = graph.space.domain() else { return [false; 2] };
    let mut formulas: Vec<&Formula> = graph.transitions.iter().map(|transition| &transition.rate).collect();
    match &graph.sites {
        Some(Sites::Listed(_)) => return [false; 2],
        Some(Sites::Drawn { density, .. }) => formulas.extend(density),
        Some(Sites::OnNodes | Sites::InPlaces(_)) | None => {}
    }
    match &graph.start {
        Start::Probabilities { formulas: probabilities, .. } => formulas.extend(probabilities),
        Start::Counts(counts) => formulas.extend(counts.iter().map(|count| &count.formula)),
        Start::SiteStates(_) | Start::Points(_) => {}
    }

    let is_homogeneous =
        same_at_edges(graph) && domain.outline.is_none() && graph.kernels.iter().all(|kernel| kernel.is_stationary());
    std::array::from_fn(|axis| is_homogeneous && !formulas.iter().any(|formula| varies_along(formula, axis)))
}

fn varies_along(formula: &Formula, axis: usize) -> bool {
    let reads_a_map = formula.reads(|symbol| matches!(symbol, Symbol::Map(..)));
    reads_a_map || formula.reads(|&symbol| matches!(symbol, Symbol::Coordinate(read, _) if read == axis))
}
