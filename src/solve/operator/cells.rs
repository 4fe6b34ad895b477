//! A kernel's weights between the cells of a line or plane.

use super::matrix::Matrix;
use super::stencil::Stencil;
use crate::expr::{Interval, brief};
use crate::graph::{Graph, KernelForm, Weigher};
use crate::solve::grid::Grid;
use crate::solve::quadrature::{GAUSS, Integrand, around, cell_average};
use crate::space::{Domain, Location, Point};
use crate::{Result, limits};
use std::f64::consts::TAU;

/// How wide and how high a kernel is, roughly.
pub struct Extent {
    /// For a Gaussian kernel, its standard deviation.
    pub width: f64,
    pub height: f64,
}

impl Extent {
    /// Finds the distance that holds half the mass, along rays from a few places.
    pub fn of(graph: &Graph, kernel: usize, domain: &Domain) -> Self {
        let (own, mut weigher) = (&graph.kernels[kernel], Weigher::new(graph, kernel));
        let furthest = if domain.boundary.has_images() {
            own.reach
        } else {
            own.reach.min(domain.length(0).hypot(domain.length(1)))
        };
        let (rays, median) = if domain.dimensions == 2 { (16, 1.177) } else { (2, 0.674) };
        let mut extent = Self { width: f64::INFINITY, height: 0.0 };
        for share in if own.is_stationary() { &[0.5][..] } else { &[0.1, 0.3, 0.5, 0.7, 0.9] } {
            let focal = [0, 1].map(|axis| {
                domain.low[axis] + domain.length(axis) * if axis < domain.dimensions { *share } else { 0.5 }
            });
            let mut ring = |dist: f64| -> f64 {
                let offsets = (0..rays).map(|ray| (TAU * f64::from(ray) / f64::from(rays)).sin_cos());
                let weight = |(sin, cos): (f64, f64)| {
                    let offset = [dist * cos, if rays == 2 { 0.0 } else { dist * sin }];
                    let other = domain.fold([focal[0] + offset[0], focal[1] + offset[1]]).unwrap_or(focal);
                    weigher.weight(&Location::at(focal), &Location::at(other), offset).abs()
                };
                offsets.map(weight).filter(|weight| weight.is_finite()).sum::<f64>() / f64::from(rays)
            };
            let (mut mass, mut rings) = (0.0, Vec::new());
            for dist in (0..1000).rev().map(|step| furthest * (-0.02 * (f64::from(step) + 0.5)).exp()) {
                let height = ring(dist);
                mass += height * dist.powi(domain.dimensions as i32);
                rings.push((mass, dist, height));
            }
            if let Some(&(_, dist, height)) = rings.iter().find(|ring| ring.0 > 0.5 * mass) {
                extent = Self { width: extent.width.min(dist * 1.02 / median), height: extent.height.max(height) };
            }
        }
        extent
    }
}

struct ByOffset<'g>(Weigher<'g>);

impl Integrand for ByOffset<'_> {
    fn value(&mut self, offset: Point) -> f64 {
        self.0.weight(&Location::default(), &Location::default(), offset)
    }

    fn bound(&mut self, over: [Interval; 2]) -> Interval {
        self.0.bound(over)
    }
}

/// How many cells along each axis a kernel has to be followed.
fn reach_in_cells(graph: &Graph, kernel: usize, grid: &Grid) -> [i64; 2] {
    [0, 1].map(|axis| {
        let cells = (graph.kernels[kernel].reach / grid.size()[axis] + 0.5).floor().min(1e15) as i64;
        match grid.domain.boundary.has_images() {
            _ if axis >= grid.domain.dimensions => 0,
            true => cells,
            false => cells.min(grid.cells[axis] as i64 - 1),
        }
    })
}

/// A cell's size as quadrature sees it: flat along the axis that a line lacks.
fn extent_of_cell(grid: &Grid) -> Point {
    [grid.size()[0], if grid.domain.dimensions == 2 { grid.size()[1] } else { 0.0 }]
}

fn offsets([across, down]: [i64; 2]) -> impl Iterator<Item = [i64; 2]> {
    (-down..=down).flat_map(move |dy| (-across..=across).map(move |dx| [dx, dy]))
}

/// The integral of a stationary kernel over the cell at each offset.
pub fn stencil(graph: &Graph, kernel: usize, grid: &Grid) -> Result<Stencil> {
    let (size, reach) = (grid.size(), reach_in_cells(graph, kernel, grid));
    let (mut integrand, area) = (ByOffset(Weigher::new(graph, kernel)), size[0] * size[1]);
    let centre = |[dx, dy]: [i64; 2]| [dx as f64 * size[0], dy as f64 * size[1]];
    let finite = |weight: f64, offset: [i64; 2]| match weight.is_finite() {
        true => Ok(weight),
        false => Err(graph.bad_weight(
            kernel,
            weight,
            &format!("near dist = {}", brief(centre(offset)[0].hypot(centre(offset)[1]))),
        )),
    };
    // Far out, one point serves for a cell; under a kernel that wraps many times, for a block of them. A stride that
    // shares no factor with the period falls evenly on the cells.
    let least = (reach.iter().map(|&cells| (2 * cells + 1) as f64).product::<f64>() / 2e7)
        .powf(1.0 / grid.domain.dimensions as f64);
    let is_coprime = |stride: &i64| grid.shape.iter().all(|&cells| greatest_divisor(*stride, 2 * cells as i64) == 1);
    let stride = (least.ceil() as i64..).find(is_coprime).unwrap_or(1);
    let near_blocks = if grid.domain.dimensions == 2 { 256 } else { 100_000 } / stride;
    let near = reach.map(|cells| cells.min(near_blocks * stride + stride / 2));
    limits::afford(
        8.0 * (2 * near[0] + 1) as f64 * (2 * near[1] + 1) as f64,
        &format!("kernel {}", graph.kernels[kernel].name),
    )?;
    let negligible = 1e-7 * Extent::of(graph, kernel, &grid.domain).height;
    let average =
        |offset| finite(cell_average(&mut integrand, centre(offset), extent_of_cell(grid), negligible), offset);
    let mut averages = offsets(near).map(average).collect::<Result<Vec<f64>>>()?;
    sharpen(&mut averages, 2 * near[0] as usize + 1);
    let mut stencil = Stencil::new(grid.shape, grid.domain.boundary, reach.map(|cells| cells + stride));
    offsets(near).zip(averages).for_each(|(offset, average)| stencil.add(offset, average * area));
    let block_area = area * (stride as f64).powi(grid.domain.dimensions as i32);
    for block in offsets(reach.map(|cells| (cells + stride / 2) / stride)) {
        if block.iter().any(|blocks| blocks.abs() > near_blocks) {
            let offset = block.map(|blocks| blocks * stride);
            stencil.add(offset, finite(integrand.value(centre(offset)), offset)? * block_area);
        }
    }
    let is_whole = grid.domain.boundary.has_images()
        || (0..grid.domain.dimensions).all(|axis| reach[axis] + 1 < grid.cells[axis] as i64);
    if is_whole && matches!(graph.kernels[kernel].form, KernelForm::BuiltIn { profile, .. } if profile.is_normalised())
    {
        stencil.scale(1.0 / stencil.mass());
    }
    Ok(stencil)
}

fn greatest_divisor(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { greatest_divisor(b, a % b) }
}

/// Averaging over cells widens a kernel by a twelfth of a cell squared in variance. Moving a little weight uphill
/// undoes that, and keeps the mass and the signs.
fn sharpen(weights: &mut [f64], width: usize) {
    for stride in [1, width] {
        let before = weights.to_vec();
        for (low, pair) in before.windows(stride + 1).enumerate().filter(|pair| stride > 1 || (pair.0 + 1) % width != 0)
        {
            let most = 0.45 * pair[0].abs().min(pair[stride].abs());
            let moved = ((pair[stride] - pair[0]) / 24.0).clamp(-most, most);
            weights[low] -= moved;
            weights[low + stride] += moved;
        }
    }
}

/// The integral over each cell of a kernel that differs from place to place, seen from each cell's centre.
pub fn matrix(graph: &Graph, kernel: usize, grid: &Grid) -> Result<Matrix> {
    let (domain, size, reach) = (&grid.domain, grid.size(), reach_in_cells(graph, kernel, grid));
    let (name, radius) = (&graph.kernels[kernel].name, graph.kernels[kernel].reach);
    let what = format!("kernel {name}, which differs from place to place, on this grid");
    let each_row =
        if domain.boundary.has_images() { reach.iter().map(|&cells| (2 * cells + 1) as f64).product() } else { 0.0 };
    limits::afford(8.0 * grid.stored() as f64 * each_row, &what)?;
    // A cell that holds the focal point or the kernel's edge takes more points.
    let fine: usize = if domain.dimensions == 2 { 2 } else { 4 };
    let points_in = |offset: [i64; 2]| {
        let (centre, mut extent) = ([0, 1].map(|axis| offset[axis] as f64 * size[axis]), extent_of_cell(grid));
        let on_edge = (centre[0].hypot(centre[1]) - radius).abs() < 0.5 * extent[0].hypot(extent[1]);
        let mut parts = vec![centre];
        for _ in 0..if on_edge || offset == [0, 0] { fine } else { 0 } {
            parts = parts.iter().flat_map(|&part| around(part, extent, 0.25)).collect();
            extent = extent.map(|length| 0.5 * length);
        }
        (offset, parts.iter().flat_map(|&part| around(part, extent, GAUSS)).collect::<Vec<Point>>())
    };
    let (points, inside) = (offsets(reach).map(points_in).collect::<Vec<_>>(), grid.inside(graph).collect::<Vec<_>>());
    let mut weigher = Weigher::new(graph, kernel);
    Matrix::new(grid.stored(), &what, |cell, row| {
        let Some(focal) = inside[cell].1.map(Location::at) else { return Ok(()) };
        let (index, centre) = ([cell % grid.shape[0], cell / grid.shape[0]], grid.centre(cell));
        for (offset, points) in &points {
            let [x, y] =
                [0, 1].map(|axis| domain.boundary.fold_index(index[axis] as i64 + offset[axis], grid.shape[axis]));
            let Some(other) = x.zip(y).map(|(x, y)| y * grid.shape[0] + x) else { continue };
            let Some(somewhere) = inside[other].1 else { continue };
            let weight = |offset: &Point| {
                let there = domain.fold([centre[0] + offset[0], centre[1] + offset[1]]).unwrap_or(somewhere);
                weigher.weight(&focal, &Location::at(there), *offset)
            };
            match points.iter().map(weight).sum::<f64>() * size[0] * size[1] / points.len() as f64 {
                0.0 => {}
                weight if weight.is_finite() => row.push((other, weight)),
                weight => {
                    return Err(graph.bad_weight(
                        kernel,
                        weight,
                        &format!("for a focal one {}", graph.describe_location(&focal)),
                    ));
                }
            }
        }
        Ok(())
    })
}
