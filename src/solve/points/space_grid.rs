//! Choosing the grid over the space of a point model.

use super::edges::refined_for_edges;
use super::factors::KernelFactors;
use super::quantities::is_trait_symbol;
use super::range::middle;
use super::tuning::{SHOWN_UNIFORM_CELLS, UNKNOWNS_IN_SPACE};
use crate::error::Result;
use crate::graph::{Formula, Graph, KernelForm, KernelId, Placement, Start, Symbol};
use crate::solve::grid::Grid;
use crate::solve::options::Options;
use crate::space::{Boundary, Domain};

/// For each axis, whether nothing differs along it, so that one cell will do.
pub fn uniform_axes(graph: &Graph, options: &Options) -> [bool; 2] {
    let Some(domain) = graph.space.domain() else { return [true; 2] };
    let sending = || graph.transitions.iter().filter_map(|transition| transition.via()).map(|via| via.kernel);
    let kernels = || sending().chain(graph.sums.iter().map(|sum| sum.kernel)).map(|kernel| &graph.kernels[kernel]);
    let same_at_edges = match domain.boundary {
        Boundary::Periodic => true,
        // A lopsided kernel piles up what it sends against a mirror.
        Boundary::Reflecting => sending().all(|kernel| graph.kernels[kernel].is_even()),
        Boundary::Open | Boundary::Wall => kernels().next().is_none(),
    };

    let mut formulas: Vec<&Formula> = Vec::new();
    for declared in &graph.traits {
        formulas.extend(&declared.drift);
        formulas.extend(&declared.noise);
    }
    for transition in &graph.transitions {
        formulas.push(&transition.rate);
        formulas.extend(transition.products.iter().flat_map(|product| &product.traits).map(|set| &set.formula));
    }
    let mut is_listed = false;
    if let Start::Points(groups) = &graph.start {
        for group in groups {
            formulas.extend(group.traits.iter().map(|set| &set.formula));
            match &group.placement {
                Placement::Intensity(formula) => formulas.push(formula),
                Placement::Listed(_) => is_listed = true,
                Placement::Count(_) => {}
            }
        }
    }

    // Where nobody meets anybody, the totals do not depend on where a table puts them.
    let places_matter = is_listed && (options.fields || !graph.sums.is_empty());
    let kernels_differ = kernels().any(|kernel| kernel.reads(Symbol::is_local));
    if !same_at_edges || places_matter || domain.outline.is_some() || kernels_differ {
        return [false; 2];
    }
    std::array::from_fn(|axis| {
        let varies = |symbol: &Symbol| {
            matches!(*symbol, Symbol::Map(..)) || matches!(*symbol, Symbol::Coordinate(read, _) if read == axis)
        };
        !formulas.iter().any(|formula| formula.reads(varies))
    })
}

/// `nodes` are those that a trait is expected to have.
pub fn choose_grid(
    graph: &Graph,
    domain: &Domain,
    asked: Option<usize>,
    uniform: [bool; 2],
    nodes: f64,
    warnings: &mut Vec<String>,
) -> Result<Grid> {
    let typical = with_typical_kernels(graph);
    let varying: Vec<usize> = (0..domain.dimensions).filter(|&axis| !uniform[axis]).collect();
    let mut grid_warnings = Vec::new();
    let fine = Grid::choose(&typical, domain, asked, uniform, &mut grid_warnings)?;

    // Beside a trait, the coarsest grid that draws no warning is taken.
    let mut grid = fine.clone();
    if asked.is_none() && nodes > 1.0 && !varying.is_empty() {
        for unknowns in UNKNOWNS_IN_SPACE {
            let factor = (unknowns / nodes / fine.stored() as f64).powf(1.0 / varying.len() as f64);
            let mut cells = fine.cells;
            if factor < 1.0 {
                for &axis in &varying {
                    cells[axis] = ((cells[axis] as f64 * factor) as usize).next_multiple_of(4).max(4);
                }
            }
            grid = Grid::new(domain, cells, uniform);
            grid_warnings.clear();
            let most_cells = varying.iter().map(|&axis| cells[axis]).max();
            Grid::choose(&typical, domain, most_cells, uniform, &mut grid_warnings)?;
            if grid_warnings.is_empty() {
                break;
            }
        }
    }
    warnings.extend(grid_warnings);

    let most_cells = if asked.is_none() { UNKNOWNS_IN_SPACE[1] / nodes } else { 0.0 };
    grid = refined_for_edges(&typical, grid, uniform, most_cells, warnings);
    if fine.stored() == 1 && asked.is_none() {
        grid = Grid::new(domain, fine.cells.map(|cells| cells.min(SHOWN_UNIFORM_CELLS)), uniform);
    }
    Ok(grid)
}

/// A kernel's width is judged with its traits in the middle of their ranges.
fn with_typical_kernels(graph: &Graph) -> Graph {
    let mut typical = graph.clone();
    for kernel in KernelId::all(graph.kernels.len()) {
        if let KernelForm::Formula { formula, .. } = &mut typical.kernels[kernel].form {
            *formula = KernelFactors::of(graph, kernel).spatial.substitute(&mut |&symbol| {
                if is_trait_symbol(&symbol) { middle(graph.range(symbol)).into() } else { Formula::Var(symbol) }
            });
        }
    }
    typical
}
