//! The grid over the space of a point model.

use super::factors::Factors;
use super::stems;
use crate::error::Result;
use crate::graph::{Formula, Graph, KernelForm, Placement, Start, Symbol};
use crate::solve::grid::Grid;
use crate::space::{Boundary, Domain};

/// With a trait, the space grid that is chosen unasked has the first of these numbers of unknowns that is enough.
const BUDGETS: [f64; 3] = [1.3e5, 3e5, 1.2e6];

/// The axes along which nothing differs, so that one cell will do.
pub fn uniform_axes(graph: &Graph, fields: bool) -> [bool; 2] {
    let Some(domain) = graph.space.domain() else { return [true; 2] };
    let sent = || graph.transitions.iter().filter_map(|transition| transition.via().map(|via| via.kernel));
    let kernels = || sent().chain(graph.sums.iter().map(|sum| sum.kernel)).map(|kernel| &graph.kernels[kernel]);
    let same_at_edges = match domain.boundary {
        Boundary::Periodic => true,
        // A lopsided kernel piles up what it sends against a mirror.
        Boundary::Reflecting => sent().all(|kernel| graph.kernels[kernel].is_even()),
        Boundary::Open | Boundary::Wall => kernels().next().is_none(),
    };
    let cohorts = if let Start::Points(cohorts) = &graph.start { &cohorts[..] } else { &[] };
    // Where nobody meets anybody, the totals do not depend on where a table puts them.
    let is_listed = cohorts.iter().any(|cohort| matches!(cohort.placement, Placement::Listed(_)));
    let placed = is_listed && (fields || !graph.sums.is_empty());
    let mut formulas: Vec<&Formula> = graph.traits.iter().flat_map(|own| own.drift.iter().chain(&own.noise)).collect();
    for transition in &graph.transitions {
        formulas.push(&transition.rate);
        formulas.extend(transition.products.iter().flat_map(|product| &product.traits).map(|set| &set.formula));
    }
    for cohort in cohorts {
        formulas.extend(cohort.traits.iter().map(|set| &set.formula));
        formulas.extend(if let Placement::Intensity(formula) = &cohort.placement { Some(formula) } else { None });
    }
    let alike =
        same_at_edges && !placed && domain.outline.is_none() && kernels().all(|kernel| !kernel.reads(Symbol::is_local));
    [0, 1].map(|axis| {
        let varies = |symbol: &Symbol| {
            matches!(*symbol, Symbol::Map(..)) || matches!(*symbol, Symbol::Coordinate(own, _) if own == axis)
        };
        alike && !formulas.iter().any(|formula| formula.reads(varies))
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
    // A kernel's width is judged with its traits in the middle of their ranges.
    let mut typical = graph.clone();
    for (index, kernel) in crate::graph::KernelId::all(graph.kernels.len()).zip(&mut typical.kernels) {
        if let KernelForm::Formula { formula, .. } = &mut kernel.form {
            *formula = Factors::of(graph, index).spatial.substitute(&mut |&symbol| match symbol {
                Symbol::Trait(..) => graph.range(symbol).low.midpoint(graph.range(symbol).high).into(),
                _ => Formula::Var(symbol),
            });
        }
    }
    let varying: Vec<usize> = (0..domain.dimensions).filter(|&axis| !uniform[axis]).collect();
    let mut found = Vec::new();
    let mut grid = Grid::choose(&typical, domain, asked, uniform, &mut found)?;
    let fine = grid.clone();
    for budget in BUDGETS.into_iter().filter(|_| asked.is_none() && nodes > 1.0 && !varying.is_empty()) {
        let factor = (budget / nodes / fine.stored() as f64).powf(1.0 / varying.len() as f64).min(1.0);
        let coarser = |axis: usize| ((fine.cells[axis] as f64 * factor) as usize).next_multiple_of(4).max(4);
        let cells =
            [0, 1].map(|axis| if varying.contains(&axis) && factor < 1.0 { coarser(axis) } else { fine.cells[axis] });
        grid = Grid::new(domain, cells, uniform);
        found.clear();
        Grid::choose(&typical, domain, varying.iter().map(|&axis| cells[axis]).max(), uniform, &mut found)?;
        if found.is_empty() {
            break;
        }
    }
    warnings.extend(found);
    let most = if asked.is_none() { BUDGETS[1] / nodes } else { 0.0 };
    grid = stems::refined_for_edges(&typical, grid, uniform, most, warnings);
    if fine.stored() == 1 && asked.is_none() {
        // The cells then serve only to show the fields.
        grid = Grid::new(domain, fine.cells.map(|cells| cells.min(16)), uniform);
    }
    Ok(grid)
}
