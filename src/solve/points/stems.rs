//! Individuals whose places are listed, on the grid over the space.

use super::jumps::switches;
use super::mesh::Mesh;
use crate::expr::{Expr, Program, brief};
use crate::graph::{Graph, Placement, Start, Symbol};
use crate::solve::grid::Grid;
use crate::solve::operator::{Extent, fast_length, is_used};
use crate::space::{Location, Point};

/// Errors from stems that are moved in from an edge: one that three digits allow, and one that is worth a warning.
const SLIGHT: f64 = 1.5e-3;
const DOUBTFUL: f64 = 3e-3;

pub struct Stems<'a> {
    mesh: &'a Mesh<'a>,
    /// The maps and the tests of the place that rates read. No share of a stem may cross a step in one.
    steps: Vec<Program<Symbol>>,
}

impl<'a> Stems<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let graph = mesh.graph;
        let motions = graph.traits.iter().flat_map(|own| own.drift.iter().chain(&own.noise));
        let rates = graph.transitions.iter().map(|transition| &transition.rate);
        let mut steps = Vec::new();
        for formula in rates.chain(motions).map(|formula| graph.resolve(formula)) {
            steps.extend(switches(&formula, |symbol| symbol.is_local()));
            let maps = formula.variables().into_iter().filter(|symbol| matches!(symbol, Symbol::Map(..)));
            steps.extend(maps.map(|map| Program::of(&Expr::Var(map))));
        }
        Self { mesh, steps }
    }

    /// The cells about a point, with the shares of a unit mass that keep its mean where edges and steps allow.
    pub fn cells_about(&mut self, point: Point) -> Vec<(usize, f64)> {
        let mesh = self.mesh;
        let Some(grid) = &mesh.grid else { return vec![(0, 1.0)] };
        let [across, up] = [0, 1].map(|axis| {
            let at = (point[axis] - grid.domain.low[axis]) / grid.size()[axis] - 0.5;
            [(at.floor(), 1.0 - (at - at.floor())), (at.floor() + 1.0, at - at.floor())].map(|(index, share)| {
                let nearest = (index as usize).min(grid.shape[axis] - 1);
                (grid.domain.boundary.fold_index(index as i64, grid.shape[axis]).unwrap_or(nearest), share)
            })
        });
        let cells = up.iter().flat_map(|row| across.map(|column| (row.0 * grid.shape[0] + column.0, row.1 * column.1)));
        let mut cells: Vec<(usize, f64)> = cells.filter(|cell| cell.1 > 0.0 && mesh.shares[cell.0] > 0.0).collect();
        let agreeing: Vec<(usize, f64)> = cells.iter().copied().filter(|cell| self.agrees(cell.0, point)).collect();
        if !agreeing.is_empty() {
            cells = agreeing;
        }
        if cells.is_empty() {
            let gap = |cell: &usize| (grid.centre(*cell)[0] - point[0]).hypot(grid.centre(*cell)[1] - point[1]);
            let inside = (0..mesh.cells()).filter(|&cell| mesh.shares[cell] > 0.0);
            cells.extend(inside.min_by(|a, b| gap(a).total_cmp(&gap(b))).map(|cell| (cell, 1.0)));
        }
        let whole: f64 = cells.iter().map(|cell| cell.1).sum();
        cells.into_iter().map(|(cell, share)| (cell, share / whole)).collect()
    }

    fn agrees(&mut self, cell: usize, point: Point) -> bool {
        let (graph, places) = (self.mesh.graph, [self.mesh.locations[cell], Location::at(point)]);
        self.steps.iter_mut().all(|step| {
            let [there, here] = places.each_ref().map(|at| step.value(|&symbol| graph.read_local(symbol, at)));
            there == here
        })
    }
}

/// A stem between an open edge and the first centre has to be moved to that, where a kernel loses less. This makes the
/// cells small enough for that not to matter, if no more than the `most` will do, and otherwise warns.
pub fn refined_for_edges(graph: &Graph, grid: Grid, uniform: [bool; 2], most: f64, warnings: &mut Vec<String>) -> Grid {
    let Start::Points(groups) = &graph.start else { return grid };
    let domain = grid.domain.clone();
    let used = crate::graph::KernelId::all(graph.kernels.len()).filter(|&kernel| is_used(graph, kernel));
    let lists = groups.iter().filter_map(|group| match &group.placement {
        Placement::Listed(stems) if !domain.boundary.has_images() => Some((group.line, &stems.positions)),
        _ => None,
    });
    let lists: Vec<(usize, &Vec<Point>)> = lists.collect();
    if lists.is_empty() {
        return grid;
    }
    let width = used.map(|kernel| Extent::of(graph, kernel, &domain).width).fold(f64::INFINITY, f64::min);
    let varying: Vec<usize> = (0..domain.dimensions).filter(|&axis| !uniform[axis]).collect();
    // At an edge half of a kernel is inside, and each step inwards of its width would add about as much again.
    let worst = |grid: &Grid| {
        let moved = |point: &Point, axis: usize| {
            let gap = (point[axis] - domain.low[axis]).min(domain.high[axis] - point[axis]);
            (0.5 * grid.size()[axis] - gap).max(0.0)
        };
        let errors = lists.iter().map(|(line, points)| {
            let all: f64 = points.iter().flat_map(|point| varying.iter().map(move |&axis| moved(point, axis))).sum();
            let share = points.len() as f64 / lists.iter().map(|list| list.1.len()).sum::<usize>() as f64;
            // Those at an edge count for less than the others, who keep more of their products.
            let near = points.iter().filter(|point| varying.iter().any(|&axis| moved(point, axis) > 0.0)).count();
            let weight = 1.0 / (2.0 - near as f64 / points.len().max(1) as f64);
            (*line, share * weight * 1.2 * all / points.len().max(1) as f64 / width)
        });
        let errors: Vec<(usize, f64)> = errors.collect();
        let line = errors.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |worst| worst.0);
        (line, errors.iter().map(|own| own.1).sum::<f64>())
    };
    let mut finer = grid.clone();
    let growth = 2.0_f64.powi(varying.len() as i32);
    while worst(&finer).1 > SLIGHT && growth * finer.stored() as f64 <= most && domain.outline.is_none() {
        let cells =
            |axis: usize| if varying.contains(&axis) { fast_length(2 * finer.cells[axis]) } else { finer.cells[axis] };
        finer = Grid::new(&domain, [0, 1].map(cells), uniform);
    }
    // Finer cells are not worth their cost if the warning would stay.
    let grid = if worst(&finer).1 <= DOUBTFUL { finer } else { grid };
    let (line, error) = worst(&grid);
    if error > DOUBTFUL {
        let (origin, percent) = (graph.cite(line), brief((1e3 * error).ceil() / 10.0));
        warnings.push(format!(
            "warning: {origin}: individuals within half a cell of the edge are moved to the centre of their cell, which may \
             change each generation by {percent}%; raise --grid, which shrinks that in proportion"
        ));
    }
    grid
}
