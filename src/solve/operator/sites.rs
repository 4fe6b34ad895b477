//! A kernel's weights between sites whose positions are listed.

use super::matrix::Matrix;
use crate::Result;
use crate::graph::{Graph, Weigher};
use crate::space::{Boundary, Domain, Location, Point};

/// The weight between two sites, images included.
pub fn weight(weigher: &mut Weigher, domain: &Domain, reach: f64, [focal, other]: [Point; 2]) -> f64 {
    let mut sum = 0.0;
    domain.images(focal, other, reach, |offset| {
        sum += weigher.weight(&Location::at(focal), &Location::at(other), offset)
    });
    sum
}

pub fn matrix(graph: &Graph, kernel: usize, domain: &Domain, points: &[Point], without_own: bool) -> Result<Matrix> {
    // A mirror image is never nearer than its original, so only a periodic space has neighbours across the edge.
    let (reach, share) = (graph.kernels[kernel].reach, graph.share(0));
    let most = (points.len() as f64).powf(1.0 / domain.dimensions as f64);
    // Wider than the reach, or rounding could put two neighbours two bins apart.
    let narrowest = reach * (1.0 + 1e-6);
    let bins = [0, 1].map(|axis| {
        if axis < domain.dimensions { (domain.length(axis) / narrowest).clamp(1.0, most) as usize } else { 1 }
    });
    let bin_of = |point: Point| {
        [0, 1].map(|axis| {
            (((point[axis] - domain.low[axis]) / domain.length(axis) * bins[axis] as f64) as usize).min(bins[axis] - 1)
        })
    };
    let mut members = vec![Vec::new(); bins[0] * bins[1]];
    for (site, [x, y]) in points.iter().map(|&point| bin_of(point)).enumerate() {
        members[y * bins[0] + x].push(site);
    }
    let edge = if domain.boundary == Boundary::Periodic { Boundary::Periodic } else { Boundary::Open };
    let mut weigher = Weigher::new(graph, kernel);
    Matrix::new(
        points.len(),
        &format!("kernel {} between the listed sites", graph.kernels[kernel].name),
        |site, row| {
            let [across, down] = [0, 1].map(|axis| {
                let steps = [0, 1, -1].into_iter().take(if edge == Boundary::Periodic { bins[axis] } else { 3 });
                steps
                    .filter_map(|step| edge.fold_index(bin_of(points[site])[axis] as i64 + step, bins[axis]))
                    .collect::<Vec<_>>()
            });
            let near =
                down.iter().flat_map(|y| across.iter().map(move |x| y * bins[0] + x)).flat_map(|bin| &members[bin]);
            for &other in near.filter(|&&other| !(without_own && other == site)) {
                match share * weight(&mut weigher, domain, reach, [points[site], points[other]]) {
                    0.0 => {}
                    weight if weight.is_finite() => row.push((other, weight)),
                    weight => {
                        return Err(graph.bad_weight(
                            kernel,
                            weight,
                            &format!("from site {} to site {}", site + 1, other + 1),
                        ));
                    }
                }
            }
            Ok(())
        },
    )
}
