//! A kernel's weights between sites whose positions are listed.
//!
//! The sites are sorted into bins that are wider than the kernel's reach, so each looks only at the bins next to its
//! own.

use super::matrix::{KernelMatrix, RowEntry};
use crate::error::Result;
use crate::graph::{CompiledKernel, Graph, KernelId};
use crate::space::{Boundary, Domain, Location, PlaceId, Point};

/// A bin is wider than the reach by this share, or rounding could put two neighbours two bins apart.
const BIN_MARGIN: f64 = 1e-6;

/// The weight between two sites, images included.
pub fn weight(compiled: &mut CompiledKernel, domain: &Domain, reach: f64, [focal, other]: [Point; 2]) -> f64 {
    let mut sum = 0.0;
    domain.images(focal, other, reach, |offset| {
        sum += compiled.weight(&Location::at(focal), &Location::at(other), offset)
    });
    sum
}

/// The weights between all pairs of sites, each times a site's share of the space.
pub fn matrix(
    graph: &Graph,
    kernel: KernelId,
    domain: &Domain,
    points: &[Point],
    without_own: bool,
) -> Result<KernelMatrix> {
    let reach = graph.kernels[kernel].reach;
    let share = graph.share(PlaceId::new(0));
    let bins = SiteBins::new(domain, points, reach);
    let mut compiled = CompiledKernel::new(graph, kernel);
    let what = format!("kernel {} between the listed sites", graph.kernels[kernel].name);
    KernelMatrix::new(points.len(), &what, |site, row| {
        for bin in bins.around(points[site]) {
            for &other in &bins.members[bin] {
                if without_own && other == site {
                    continue;
                }
                let weight = share * weight(&mut compiled, domain, reach, [points[site], points[other]]);
                if !weight.is_finite() {
                    let pair = format!("from site {} to site {}", site + 1, other + 1);
                    return Err(graph.bad_weight(kernel, weight, &pair));
                }
                if weight != 0.0 {
                    row.push(RowEntry { column: other, weight });
                }
            }
        }
        Ok(())
    })
}

/// A cell list of the sites.
struct SiteBins<'d> {
    domain: &'d Domain,
    /// The bins along each axis.
    shape: [usize; 2],
    /// The sites in each bin, row by row.
    members: Vec<Vec<usize>>,
}

impl<'d> SiteBins<'d> {
    fn new(domain: &'d Domain, points: &[Point], reach: f64) -> Self {
        // There is no use in more bins than sites.
        let most = (points.len() as f64).powf(1.0 / domain.dimensions as f64);
        let narrowest = reach * (1.0 + BIN_MARGIN);
        let shape = [0, 1].map(|axis| {
            if axis < domain.dimensions { (domain.length(axis) / narrowest).clamp(1.0, most) as usize } else { 1 }
        });

        let mut bins = Self { domain, shape, members: vec![Vec::new(); shape[0] * shape[1]] };
        for (site, &point) in points.iter().enumerate() {
            let bin = bins.index_along(1, point) * shape[0] + bins.index_along(0, point);
            bins.members[bin].push(site);
        }
        bins
    }

    fn index_along(&self, axis: usize, point: Point) -> usize {
        let share = (point[axis] - self.domain.low[axis]) / self.domain.length(axis);
        ((share * self.shape[axis] as f64) as usize).min(self.shape[axis] - 1)
    }

    /// The bin of a point and those next to it, each once.
    fn around(&self, point: Point) -> Vec<usize> {
        // A mirror image is never nearer than its original, so only a periodic space has neighbours across the edge.
        let is_periodic = self.domain.boundary == Boundary::Periodic;
        let edge = if is_periodic { Boundary::Periodic } else { Boundary::Open };
        let [columns, rows] = [0, 1].map(|axis| {
            let index = self.index_along(axis, point) as i64;
            // Round a ring of one or two bins, further steps would come to the same ones again.
            let steps = [0, 1, -1].into_iter().take(if is_periodic { self.shape[axis] } else { 3 });
            steps.filter_map(move |step| edge.fold_index(index + step, self.shape[axis]))
        });
        rows.flat_map(|y| columns.clone().map(move |x| y * self.shape[0] + x)).collect()
    }
}
