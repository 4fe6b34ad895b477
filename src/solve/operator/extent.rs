//! A rough measure of any kernel's width and height, by which grids are chosen.
//!
//! The kernel is averaged over rings about a few focal points, to find the distance that holds half of its mass.

use crate::graph::{CompiledKernel, Graph, KernelId};
use crate::space::{Domain, Location, Point};
use std::f64::consts::TAU;

/// The number of rings, and the logarithm of the ratio of one's radius to the next. They span nearly nine decades.
const RINGS: i32 = 1000;
const RING_SPACING: f64 = 0.02;
/// The points on a ring in a plane.
const RAYS_IN_PLANE: i32 = 16;
/// The distance that holds half of a Gaussian kernel's mass, in standard deviations.
const GAUSSIAN_MEDIAN_ON_LINE: f64 = 0.674;
const GAUSSIAN_MEDIAN_IN_PLANE: f64 = 1.177;
/// The focal points of a kernel that differs from place to place, as shares of the domain's diagonal.
const FOCAL_SHARES: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];

/// How wide and how high a kernel is, roughly.
pub struct Extent {
    /// For a Gaussian kernel, its standard deviation.
    pub width: f64,
    pub height: f64,
}

struct Ring {
    radius: f64,
    /// The kernel's mean magnitude on it.
    height: f64,
    /// In proportion to the mass on this ring and inside it.
    mass_within: f64,
}

impl Extent {
    /// The least width and the greatest height that any of the focal points sees.
    pub fn of(graph: &Graph, kernel: KernelId, domain: &Domain) -> Self {
        let mut compiled = CompiledKernel::new(graph, kernel);
        let kernel = &graph.kernels[kernel];
        let diagonal = domain.length(0).hypot(domain.length(1));
        let furthest = if domain.boundary.has_images() { kernel.reach } else { kernel.reach.min(diagonal) };
        let median = if domain.dimensions == 2 { GAUSSIAN_MEDIAN_IN_PLANE } else { GAUSSIAN_MEDIAN_ON_LINE };
        let shares: &[f64] = if kernel.is_stationary() { &[0.5] } else { &FOCAL_SHARES };

        let mut extent = Self { width: f64::INFINITY, height: 0.0 };
        for &share in shares {
            let focal = [0, 1].map(|axis| {
                let share = if axis < domain.dimensions { share } else { 0.5 };
                domain.low[axis] + domain.length(axis) * share
            });
            if let Some(ring) = median_ring(&mut compiled, domain, focal, furthest) {
                extent.width = extent.width.min(ring.radius * (1.0 + RING_SPACING) / median);
                extent.height = extent.height.max(ring.height);
            }
        }
        extent
    }
}

/// The first ring that holds more than half of the mass. None if there is no mass.
fn median_ring(compiled: &mut CompiledKernel, domain: &Domain, focal: Point, furthest: f64) -> Option<Ring> {
    let mut mass = 0.0;
    let mut rings = Vec::new();
    for step in (0..RINGS).rev() {
        let radius = furthest * (-RING_SPACING * (f64::from(step) + 0.5)).exp();
        let height = mean_height(compiled, domain, focal, radius);
        mass += height * radius.powi(domain.dimensions as i32);
        rings.push(Ring { radius, height, mass_within: mass });
    }
    rings.into_iter().find(|ring| ring.mass_within > 0.5 * mass)
}

/// The kernel's mean magnitude at a distance from the focal point.
fn mean_height(compiled: &mut CompiledKernel, domain: &Domain, focal: Point, radius: f64) -> f64 {
    let is_plane = domain.dimensions == 2;
    let rays = if is_plane { RAYS_IN_PLANE } else { 2 };
    let on_ray = |ray: i32| {
        let (sin, cos) = (TAU * f64::from(ray) / f64::from(rays)).sin_cos();
        let offset = [radius * cos, if is_plane { radius * sin } else { 0.0 }];
        let other = domain.fold([focal[0] + offset[0], focal[1] + offset[1]]).unwrap_or(focal);
        compiled.weight(&Location::at(focal), &Location::at(other), offset).abs()
    };
    (0..rays).map(on_ray).filter(|weight| weight.is_finite()).sum::<f64>() / f64::from(rays)
}
