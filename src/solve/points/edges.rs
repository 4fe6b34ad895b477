//! Listed individuals near an open edge.
//!
//! One that lies between the edge and the first centre has to be moved to that centre, where a kernel loses less.

use super::tuning::{EDGE_ERROR_AIMED_AT, EDGE_ERROR_WARNED_OF};
use crate::error::advice::Setting;
use crate::expr::brief;
use crate::graph::{Graph, KernelId, Placement, Start};
use crate::solve::grid::Grid;
use crate::solve::operator::{Extent, fast_length, is_used};
use crate::space::Point;

/// The places of one `init` line's table.
struct StemList<'g> {
    line: usize,
    points: &'g [Point],
}

/// The share by which moving them changes a generation, and the line that has the most of it.
struct EdgeError {
    size: f64,
    line: usize,
}

/// Makes the cells small enough for the move not to matter, if no more than `most_cells` will do, and otherwise warns.
pub fn refined_for_edges(
    graph: &Graph,
    grid: Grid,
    uniform: [bool; 2],
    most_cells: f64,
    warnings: &mut Vec<String>,
) -> Grid {
    let Start::Points(groups) = &graph.start else { return grid };
    let domain = grid.domain.clone();
    let mut lists = Vec::new();
    for group in groups {
        if let Placement::Listed(stems) = &group.placement {
            lists.push(StemList { line: group.line, points: &stems.positions });
        }
    }
    if lists.is_empty() || domain.boundary.has_images() {
        return grid;
    }
    let used = KernelId::all(graph.kernels.len()).filter(|&kernel| is_used(graph, kernel));
    let narrowest = used.map(|kernel| Extent::of(graph, kernel, &domain).width).fold(f64::INFINITY, f64::min);
    let varying: Vec<usize> = (0..domain.dimensions).filter(|&axis| !uniform[axis]).collect();
    let error_on = |grid: &Grid| edge_error(&lists, grid, &varying, narrowest);

    let mut finer = grid.clone();
    let growth = 2.0_f64.powi(varying.len() as i32);
    while error_on(&finer).size > EDGE_ERROR_AIMED_AT
        && growth * finer.stored() as f64 <= most_cells
        && domain.outline.is_none()
    {
        let mut cells = finer.cells;
        for &axis in &varying {
            cells[axis] = fast_length(2 * cells[axis]);
        }
        finer = Grid::new(&domain, cells, uniform);
    }

    // Finer cells are not worth their cost if the warning would stay.
    let grid = if error_on(&finer).size <= EDGE_ERROR_WARNED_OF { finer } else { grid };
    let error = error_on(&grid);
    if error.size > EDGE_ERROR_WARNED_OF {
        warnings.push(format!(
            "warning: {}: individuals within half a cell of the edge are moved to the centre of their cell, which may \
             change each generation by {}%; raise {}, which shrinks that in proportion",
            graph.cite(error.line),
            brief((1e3 * error.size).ceil() / 10.0),
            Setting::Grid
        ));
    }
    grid
}

fn edge_error(lists: &[StemList], grid: &Grid, axes: &[usize], kernel_width: f64) -> EdgeError {
    /// At an edge half of a kernel is inside, and each step inwards of its width would add about as much again.
    const GAIN_FOR_A_WIDTH: f64 = 1.2;

    let moved = |point: &Point, axis: usize| {
        let to_edge = (point[axis] - grid.domain.low[axis]).min(grid.domain.high[axis] - point[axis]);
        (0.5 * grid.size()[axis] - to_edge).max(0.0)
    };
    let everybody: usize = lists.iter().map(|list| list.points.len()).sum();
    let mut errors = Vec::new();
    for &StemList { line, points } in lists {
        let count = points.len().max(1) as f64;
        let distance: f64 = points.iter().flat_map(|point| axes.iter().map(move |&axis| moved(point, axis))).sum();
        let share = points.len() as f64 / everybody as f64;
        // Those at an edge count for less than the others, who keep more of their products.
        let near_edge = points.iter().filter(|point| axes.iter().any(|&axis| moved(point, axis) > 0.0)).count();
        let weight = 1.0 / (2.0 - near_edge as f64 / count);
        errors.push(EdgeError { size: share * weight * GAIN_FOR_A_WIDTH * distance / count / kernel_width, line });
    }
    let worst = errors.iter().max_by(|a, b| a.size.total_cmp(&b.size));
    EdgeError { size: errors.iter().map(|error| error.size).sum(), line: worst.map_or(0, |worst| worst.line) }
}
