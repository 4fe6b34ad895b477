//! Checking the default trait grid against one half as fine, and refining it where that is cheap.

use super::mesh::Mesh;
use super::{Observer, Options, Solution, integrate};
use crate::Result;
use crate::expr::brief;
use crate::graph::{Graph, Symbol};
use crate::limit::points::Balance;
use std::ops::ControlFlow;

/// Relative gaps between two grids: one that three digits allow, and one that is worth a warning.
const SETTLED: f64 = 2e-3;
const DOUBTFUL: f64 = 0.01;
/// Unknowns times evaluations that a trial may take, which is about a second.
const EFFORT: f64 = 5e7;

/// Solves on the `mesh`, or with more cells along the trait if there is no grid over space to pay for.
pub fn solve(mesh: &Mesh, balance: &Balance, options: &Options, observer: &mut Observer) -> Result<Vec<String>> {
    let (graph, mut cells) = (mesh.graph, mesh.shown_cells);
    let trial = |cells: usize, rows: usize| {
        let (options, mut left) = (Options { fields: false, ..options.clone() }, rows);
        let count = &mut |_: crate::Row<'_>| {
            left -= 1;
            if left == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        integrate(mesh.with_trait_cells(cells), balance, &options, count).ok()
    };
    let mut coarse = None;
    if mesh.cells() == 1 {
        coarse = trial(cells / 2, options.times.rows());
        while let Some(last) = coarse.as_ref().filter(|last| can_double_twice(graph, last, cells / 2)) {
            match trial(cells, options.times.rows()).filter(|fine| gap(graph, last, fine).0 > SETTLED) {
                Some(fine) => (coarse, cells) = (Some(fine), 2 * cells),
                None => break,
            }
        }
    }
    let mut solution = integrate(mesh.with_trait_cells(cells), balance, options, observer)?;
    let coarse = coarse.or_else(|| trial(cells / 2, solution.totals.len()));
    if let Some((gap, state)) = coarse.map(|coarse| gap(graph, &coarse, &solution)).filter(|gap| gap.0 > DOUBTFUL) {
        let (name, percent, finer) = (&graph.states[state], brief((100.0 * gap).round()), 4 * cells);
        solution.warnings.push(format!(
            "the trait grid is coarse: with half its {cells} cells, {name} differs by up to {percent}%; try --trait-grid {finer}, \
             or a narrower range for the trait"
        ));
    }
    Ok(solution.warnings)
}

/// Whether four times the `cells` of a solution can be afforded. Each doubling also halves the step.
fn can_double_twice(graph: &Graph, solution: &Solution, cells: usize) -> bool {
    let mut products = graph.transitions.iter().flat_map(|own| &own.products).flat_map(|product| &product.traits);
    let joins_all_nodes = products.any(|set| set.1.has_draw())
        || graph.kernels.iter().any(|kernel| kernel.reads(|symbol| matches!(symbol, Symbol::Trait(..))));
    16.0 * solution.effort < EFFORT && 4 * cells <= if joins_all_nodes { 512 } else { 16_384 }
}

/// The greatest relative gap between two solutions, and its state. Where a state is far below its peak, the gap is
/// measured against a share of that.
fn gap(graph: &Graph, coarse: &Solution, fine: &Solution) -> (f64, usize) {
    let of_state = |state: usize| {
        let floor = 0.1 * fine.totals.iter().map(|row| row[state]).fold(f64::MIN_POSITIVE, f64::max);
        let gaps =
            coarse.totals.iter().zip(&fine.totals).map(|(a, b)| (a[state] - b[state]).abs() / b[state].max(floor));
        (gaps.fold(0.0, f64::max), state)
    };
    (0..graph.states.len()).map(of_state).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
}
