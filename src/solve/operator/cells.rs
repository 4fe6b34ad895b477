//! A kernel's weights between the cells of a line or plane: its integral over each cell, seen from another's centre.
//!
//! A stationary kernel gives a stencil, and any other a matrix.

use super::extent::Extent;
use super::matrix::{KernelMatrix, RowEntry};
use super::stencil::{Stencil, offsets};
use super::tuning::{
    HALVINGS_IN_PLANE, HALVINGS_ON_LINE, MOST_OFFSETS, MOST_SHARPENING, NEAR_CELLS_IN_PLANE, NEAR_CELLS_ON_LINE,
    NEGLIGIBLE_HEIGHT,
};
use crate::error::{Result, caps};
use crate::expr::{Interval, brief};
use crate::graph::{CompiledKernel, Graph, KernelForm, KernelId};
use crate::solve::grid::Grid;
use crate::solve::quadrature::{GAUSS, Integrand, around, cell_average};
use crate::space::{Location, Point};

/// Stands for an endless reach, in cells, and is still a whole number that a double holds exactly.
const ENDLESS: f64 = 1e15;

/// A stationary kernel as a function of the offset.
struct ByOffset<'g>(CompiledKernel<'g>);

impl Integrand for ByOffset<'_> {
    fn value(&mut self, offset: Point) -> f64 {
        self.0.weight(&Location::default(), &Location::default(), offset)
    }

    fn bound(&mut self, over: [Interval; 2]) -> Interval {
        self.0.bound(over)
    }
}

/// How many cells along each axis a kernel has to be followed.
fn reach_in_cells(graph: &Graph, kernel: KernelId, grid: &Grid) -> [i64; 2] {
    [0, 1].map(|axis| {
        if axis >= grid.domain.dimensions {
            return 0;
        }
        let cells = (graph.kernels[kernel].reach / grid.size()[axis] + 0.5).floor().min(ENDLESS) as i64;
        if grid.domain.boundary.has_images() { cells } else { cells.min(grid.cells[axis] as i64 - 1) }
    })
}

/// A cell's size as quadrature sees it: flat along the axis that a line lacks.
fn extent_of_cell(grid: &Grid) -> Point {
    [grid.size()[0], if grid.domain.dimensions == 2 { grid.size()[1] } else { 0.0 }]
}

/// The centre of the cell at an offset, seen from the centre of another.
fn centre_at(offset: [i64; 2], size: Point) -> Point {
    [0, 1].map(|axis| offset[axis] as f64 * size[axis])
}

fn count_offsets(reach: [i64; 2]) -> f64 {
    (2 * reach[0] + 1) as f64 * (2 * reach[1] + 1) as f64
}

/// The integral of a stationary kernel over the cell at each offset.
pub fn stencil(graph: &Graph, kernel: KernelId, grid: &Grid) -> Result<Stencil> {
    let size = grid.size();
    let area = size[0] * size[1];
    let dimensions = grid.domain.dimensions;
    let reach = reach_in_cells(graph, kernel, grid);
    let mut integrand = ByOffset(CompiledKernel::new(graph, kernel));
    let require_finite = |weight: f64, offset: [i64; 2]| {
        if weight.is_finite() {
            return Ok(weight);
        }
        let [dx, dy] = centre_at(offset, size);
        Err(graph.bad_weight(kernel, weight, &format!("near dist = {}", brief(dx.hypot(dy)))))
    };

    // Near the centre, each cell is integrated.
    let stride = block_stride(grid, reach);
    let near_cells = if dimensions == 2 { NEAR_CELLS_IN_PLANE } else { NEAR_CELLS_ON_LINE };
    let near_blocks = near_cells / stride;
    let near = reach.map(|cells| cells.min(near_blocks * stride + stride / 2));
    caps::afford(8.0 * count_offsets(near), &format!("kernel {}", graph.kernels[kernel].name))?;
    let negligible = NEGLIGIBLE_HEIGHT * Extent::of(graph, kernel, &grid.domain).height;
    let mut averages = Vec::new();
    for offset in offsets(near) {
        let average = cell_average(&mut integrand, centre_at(offset, size), extent_of_cell(grid), negligible);
        averages.push(require_finite(average, offset)?);
    }
    sharpen(&mut averages, 2 * near[0] as usize + 1);
    let mut stencil = Stencil::new(grid.shape, grid.domain.boundary, reach.map(|cells| cells + stride));
    for (offset, average) in offsets(near).zip(averages) {
        stencil.add(offset, average * area);
    }

    // Far out, one point serves for a block of cells.
    let block_area = area * (stride as f64).powi(dimensions as i32);
    for block in offsets(reach.map(|cells| (cells + stride / 2) / stride)) {
        if block.iter().any(|blocks| blocks.abs() > near_blocks) {
            let offset = block.map(|blocks| blocks * stride);
            let height = require_finite(integrand.value(centre_at(offset, size)), offset)?;
            stencil.add(offset, height * block_area);
        }
    }

    // A mass that is known to be 1 is made so, unless some of it lies beyond the grid.
    let is_whole =
        grid.domain.boundary.has_images() || (0..dimensions).all(|axis| reach[axis] + 1 < grid.cells[axis] as i64);
    if is_whole && matches!(graph.kernels[kernel].form, KernelForm::BuiltIn { profile, .. } if profile.is_normalised())
    {
        stencil.scale(1.0 / stencil.mass());
    }
    Ok(stencil)
}

/// The side of a block, in cells: 1, unless the kernel wraps round many times. A stride that shares no factor with the
/// period falls evenly on the cells.
fn block_stride(grid: &Grid, reach: [i64; 2]) -> i64 {
    let least = (count_offsets(reach) / MOST_OFFSETS).powf(1.0 / grid.domain.dimensions as f64);
    let is_coprime = |stride: &i64| grid.shape.iter().all(|&cells| greatest_divisor(*stride, 2 * cells as i64) == 1);
    (least.ceil() as i64..).find(is_coprime).unwrap_or(1)
}

fn greatest_divisor(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { greatest_divisor(b, a % b) }
}

/// Averaging over cells widens a kernel by a twelfth of a cell squared in variance. Moving a 24th of each difference
/// uphill undoes that, and keeps the mass and the signs. The weights are in rows of this `width`.
fn sharpen(weights: &mut [f64], width: usize) {
    for stride in [1, width] {
        let before = weights.to_vec();
        for low in 0..before.len().saturating_sub(stride) {
            let ends_row = stride == 1 && (low + 1).is_multiple_of(width);
            if ends_row {
                continue;
            }
            let high = low + stride;
            let most = MOST_SHARPENING * before[low].abs().min(before[high].abs());
            let moved = ((before[high] - before[low]) / 24.0).clamp(-most, most);
            weights[low] -= moved;
            weights[high] += moved;
        }
    }
}

/// The points at which a kernel of this `radius` is evaluated in the cell at an offset. They have equal weights. A cell
/// that holds the focal point or the kernel's edge takes more of them.
fn quadrature_points(grid: &Grid, radius: f64, offset: [i64; 2]) -> Vec<Point> {
    let centre = centre_at(offset, grid.size());
    let mut extent = extent_of_cell(grid);
    let mut parts = vec![centre];
    let is_on_edge = (centre[0].hypot(centre[1]) - radius).abs() < 0.5 * extent[0].hypot(extent[1]);
    if is_on_edge || offset == [0, 0] {
        let halvings = if grid.domain.dimensions == 2 { HALVINGS_IN_PLANE } else { HALVINGS_ON_LINE };
        for _ in 0..halvings {
            parts = parts.iter().flat_map(|&part| around(part, extent, 0.25)).collect();
            extent = extent.map(|length| 0.5 * length);
        }
    }
    parts.iter().flat_map(|&part| around(part, extent, GAUSS)).collect()
}

/// The integral over each cell of a kernel that differs from place to place, seen from each cell's centre.
pub fn matrix(graph: &Graph, kernel: KernelId, grid: &Grid) -> Result<KernelMatrix> {
    let domain = &grid.domain;
    let size = grid.size();
    let reach = reach_in_cells(graph, kernel, grid);
    let what = format!("kernel {}, which differs from place to place, on this grid", graph.kernels[kernel].name);
    let each_row = if domain.boundary.has_images() { count_offsets(reach) } else { 0.0 };
    caps::afford(8.0 * grid.stored() as f64 * each_row, &what)?;

    let radius = graph.kernels[kernel].reach;
    let points_by_offset: Vec<Vec<Point>> =
        offsets(reach).map(|offset| quadrature_points(grid, radius, offset)).collect();
    // For each cell, a point of it that is inside the outline, if there is one.
    let inside: Vec<Option<Point>> = grid.coverage(graph).map(|cell| cell.point).collect();
    let mut compiled = CompiledKernel::new(graph, kernel);
    KernelMatrix::new(grid.stored(), &what, |cell, row| {
        let Some(focal) = inside[cell].map(Location::at) else { return Ok(()) };
        let index = [cell % grid.shape[0], cell / grid.shape[0]];
        let centre = grid.centre(cell);
        for (offset, points) in offsets(reach).zip(&points_by_offset) {
            let folded =
                [0, 1].map(|axis| domain.boundary.fold_index(index[axis] as i64 + offset[axis], grid.shape[axis]));
            let [Some(x), Some(y)] = folded else { continue };
            let other = y * grid.shape[0] + x;
            let Some(somewhere) = inside[other] else { continue };

            let height = |offset: &Point| {
                let there = domain.fold([centre[0] + offset[0], centre[1] + offset[1]]).unwrap_or(somewhere);
                compiled.weight(&focal, &Location::at(there), *offset)
            };
            let weight = points.iter().map(height).sum::<f64>() * size[0] * size[1] / points.len() as f64;
            if !weight.is_finite() {
                let place = format!("for a focal one {}", graph.describe_location(&focal));
                return Err(graph.bad_weight(kernel, weight, &place));
            }
            if weight != 0.0 {
                row.push(RowEntry { column: other, weight });
            }
        }
        Ok(())
    })
}
