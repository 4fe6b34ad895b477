//! A kernel's integral over the unbounded line or plane, ring by ring.
//!
//! The rings are even in the logarithm of the distance, so a sharp peak and a fat tail are followed alike.

use super::error::DensityError;
use crate::error::Result;
use crate::expr::{Interval, Op};
use crate::graph::{CompiledKernel, Graph, KernelForm, KernelId};
use crate::solve::grid::Grid;
use crate::solve::quadrature::{Integrand, cell_average};
use crate::space::{Domain, Location, Point};
use std::f64::consts::{LN_2, TAU};

/// Rings in a doubling of the distance.
const RINGS_IN_AN_OCTAVE: i32 = 8;
/// Octaves inside the reach of a kernel that ends.
const BOUNDED_OCTAVES: i32 = 60;
/// For one that does not: the octaves beyond the length of the space, and all of them.
const OUTER_OCTAVES: f64 = 120.0;
const UNBOUNDED_OCTAVES: i32 = 190;

/// The kernel about one place, in the logarithm of the distance and the angle, with the Jacobian.
struct Polar<'g> {
    compiled: CompiledKernel<'g>,
    domain: &'g Domain,
    focal: Location,
}

impl Polar<'_> {
    fn offset(&self, [log, angle]: Point) -> Point {
        let dy = if self.domain.dimensions == 2 { log.exp() * angle.sin() } else { 0.0 };
        [log.exp() * angle.cos(), dy]
    }

    fn target(&self, at: Point) -> Point {
        let [dx, dy] = self.offset(at);
        [self.focal.point[0] + dx, self.focal.point[1] + dy]
    }
}

impl Integrand for Polar<'_> {
    fn value(&mut self, at: Point) -> f64 {
        let target = self.target(at);
        let inside = self.domain.fold(target);
        let offset = self.offset(at);
        let weight = self.compiled.weight(&self.focal, &Location::at(inside.unwrap_or(target)), offset);
        // A map has no value outside the space, so a kernel that reads it sends nothing there.
        if weight.is_nan() && inside.is_none() {
            return 0.0;
        }
        let [log, _] = at;
        weight * (self.domain.dimensions as f64 * log).exp()
    }

    fn bound(&mut self, [log, angle]: [Interval; 2]) -> Interval {
        let times = |a: Interval, b: Interval| Interval::apply(Op::Mul, a, b, b);
        let function = |op: Op, of: Interval| Interval::apply(op, of, of, of);
        let dist = function(Op::Exp, log);
        let dx = times(dist, function(Op::Cos, angle));
        if self.domain.dimensions == 2 {
            let dy = times(dist, function(Op::Sin, angle));
            times(self.compiled.bound([dx, dy]), times(dist, dist))
        } else {
            times(self.compiled.bound([dx, Interval::ZERO]), dist)
        }
    }
}

/// Evenly spread directions. A line has two.
struct Rays {
    angles: Vec<f64>,
    /// The angle that each stands for; on a line, 1.
    arc: f64,
}

impl Rays {
    fn new(domain: &Domain, count_in_plane: usize) -> Self {
        let count = if domain.dimensions == 1 { 2 } else { count_in_plane };
        let turn = TAU / count as f64;
        let angles = (0..count).map(|ray| ray as f64 * turn).collect();
        Self { angles, arc: if domain.dimensions == 1 { 1.0 } else { turn } }
    }
}

/// The mass of a kernel that reads no trait. Without a space, that is its value.
pub fn whole(graph: &Graph, id: KernelId, focal: &Location) -> Result<f64> {
    let kernel = &graph.kernels[id];
    let mass = match (&kernel.form, graph.space.domain()) {
        (KernelForm::BuiltIn { .. }, _) => 1.0,
        (KernelForm::Formula { .. } | KernelForm::Matrix { .. }, None) => {
            CompiledKernel::new(graph, id).weight(focal, focal, [0.0; 2])
        }
        (KernelForm::Formula { .. } | KernelForm::Matrix { .. }, Some(domain)) => integrate(graph, id, domain, focal),
    };
    if mass.is_finite() {
        return Ok(mass);
    }
    let origin = graph.cite(kernel.line);
    let kernel = kernel.name.clone();
    if mass.is_nan() {
        Err(DensityError::UndefinedMass { origin, kernel }.into())
    } else {
        Err(DensityError::InfiniteMass { origin, kernel }.into())
    }
}

/// Infinite if the innermost or the outermost octave still holds a share of the mass.
fn integrate(graph: &Graph, id: KernelId, domain: &Domain, focal: &Location) -> f64 {
    let kernel = &graph.kernels[id];
    let is_bounded = kernel.reach.is_finite();
    let outermost = if is_bounded { kernel.reach.ln() } else { domain.length(0).ln() + OUTER_OCTAVES * LN_2 };
    let octaves = if is_bounded { BOUNDED_OCTAVES } else { UNBOUNDED_OCTAVES };
    let is_round = kernel.is_even() && kernel.is_stationary();
    let Rays { angles, arc } = Rays::new(domain, if is_round { 1 } else { 32 });
    let thickness = LN_2 / f64::from(RINGS_IN_AN_OCTAVE);
    let cell_size = [thickness, if is_round || domain.dimensions == 1 { 0.0 } else { arc }];
    let centres = |octave: i32| {
        let rings = RINGS_IN_AN_OCTAVE * octave..RINGS_IN_AN_OCTAVE * (octave + 1);
        let logs = rings.map(move |ring| outermost - (f64::from(ring) + 0.5) * thickness);
        logs.flat_map(|log| angles.iter().map(move |&angle| [log, angle]))
    };

    let mut polar = Polar { compiled: CompiledKernel::new(graph, id), domain, focal: *focal };
    let peak = (0..octaves).flat_map(centres).map(|at| polar.value(at).abs()).fold(0.0, f64::max);
    let mut by_octave: Vec<f64> = Vec::new();
    for octave in 0..octaves {
        let cells = centres(octave).map(|centre| cell_average(&mut polar, centre, cell_size, 1e-9 * peak));
        by_octave.push(cells.map(|mean| mean * thickness * arc).sum());
    }

    let size: f64 = by_octave.iter().map(|mass| mass.abs()).sum();
    let settles_inwards = by_octave[by_octave.len() - 1].abs() <= 1e-5 * size;
    let settles_outwards = is_bounded || by_octave[0].abs() <= 1e-9 * size;
    if (settles_inwards && settles_outwards) || size.is_nan() { by_octave.iter().sum() } else { f64::INFINITY }
}

/// The part of the mass that lies outside the space, more roughly, for a kernel that differs from place to place.
pub fn outside(graph: &Graph, kernel: KernelId, grid: &Grid, locations: &[Location]) -> Vec<f64> {
    let domain = &grid.domain;
    // A line has only two rays, and so can afford thinner rings.
    let thickness = LN_2 / if domain.dimensions == 1 { 128.0 } else { 8.0 };
    let outermost = graph.kernels[kernel].reach.min(1e4 * domain.length(0)).ln();
    let Rays { angles, arc } = Rays::new(domain, 48);
    let mut polar = Polar { compiled: CompiledKernel::new(graph, kernel), domain, focal: Location::default() };

    let mut masses = Vec::new();
    for focal in locations {
        polar.focal = *focal;
        let to_edge = |axis: usize| (focal.point[axis] - domain.low[axis]).min(domain.high[axis] - focal.point[axis]);
        let to_edges = (0..domain.dimensions).map(to_edge);
        let nearest_edge = if domain.outline.is_some() { 0.0 } else { to_edges.fold(f64::INFINITY, f64::min) };
        let innermost = nearest_edge.max(0.25 * grid.size()[0]).ln() - thickness;
        let logs = (0..).map(|ring| outermost - (f64::from(ring) + 0.5) * thickness).take_while(|&log| log > innermost);
        let points = logs.flat_map(|log| angles.iter().map(move |&angle| [log, angle]));
        let values = points.map(|at| if domain.contains(polar.target(at)) { 0.0 } else { polar.value(at) });
        masses.push(values.sum::<f64>() * thickness * arc);
    }
    masses
}
