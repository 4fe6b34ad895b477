//! A kernel's integral over the unbounded line or plane, ring by ring.

use crate::error::{Error, Result};
use crate::expr::{Interval, Op};
use crate::graph::KernelId;
use crate::graph::{Graph, KernelForm, Weigher};
use crate::solve::grid::Grid;
use crate::solve::quadrature::{Integrand, cell_average};
use crate::space::{Domain, Location, Point};
use std::f64::consts::{LN_2, TAU};

/// The kernel about one place, in the logarithm of the distance and the angle, with the Jacobian.
struct Polar<'g> {
    weigher: Weigher<'g>,
    domain: &'g Domain,
    focal: Location,
}

impl Polar<'_> {
    fn offset(&self, [log, angle]: Point) -> Point {
        [log.exp() * angle.cos(), if self.domain.dimensions == 2 { log.exp() * angle.sin() } else { 0.0 }]
    }

    fn target(&self, at: Point) -> Point {
        [0, 1].map(|axis| self.focal.point[axis] + self.offset(at)[axis])
    }
}

impl Integrand for Polar<'_> {
    fn value(&mut self, at: Point) -> f64 {
        let (inside, offset) = (self.domain.fold(self.target(at)), self.offset(at));
        let weight = self.weigher.weight(&self.focal, &Location::at(inside.unwrap_or(self.target(at))), offset);
        // A map has no value outside the space, so a kernel that reads it sends nothing there.
        if weight.is_nan() && inside.is_none() { 0.0 } else { weight * (self.domain.dimensions as f64 * at[0]).exp() }
    }

    fn bound(&mut self, [log, angle]: [Interval; 2]) -> Interval {
        let times = |a: Interval, b: Interval| Interval::apply(Op::Mul, a, b, b);
        let [dist, cos, sin] =
            [(Op::Exp, log), (Op::Cos, angle), (Op::Sin, angle)].map(|(op, of)| Interval::apply(op, of, of, of));
        let (dy, jacobian) =
            if self.domain.dimensions == 2 { (times(dist, sin), times(dist, dist)) } else { (Interval::ZERO, dist) };
        times(self.weigher.bound([times(dist, cos), dy]), jacobian)
    }
}

/// The directions of rays, and the angle (on a line, 1) that each stands for.
fn rays(domain: &Domain, count: usize) -> (Vec<f64>, f64) {
    let count = if domain.dimensions == 1 { 2 } else { count };
    let turn = TAU / count as f64;
    ((0..count).map(|ray| ray as f64 * turn).collect(), if domain.dimensions == 1 { 1.0 } else { turn })
}

/// The mass of a kernel that reads no trait. Without a space, that is its value.
pub fn whole(graph: &Graph, kernel: KernelId, focal: &Location) -> Result<f64> {
    let (own, mut weigher) = (&graph.kernels[kernel], Weigher::new(graph, kernel));
    let mass = match (&own.form, graph.space.domain()) {
        (KernelForm::BuiltIn { .. }, _) => 1.0,
        (_, None) => weigher.weight(focal, focal, [0.0; 2]),
        (_, Some(domain)) => {
            let bounded = own.reach.is_finite();
            let (outermost, octaves) =
                if bounded { (own.reach.ln(), 60) } else { (domain.length(0).ln() + 120.0 * LN_2, 190) };
            let round = own.is_even() && own.is_stationary();
            let ((angles, arc), mut polar) =
                (rays(domain, if round { 1 } else { 32 }), Polar { weigher, domain, focal: *focal });
            let size = [LN_2 / 8.0, if round || domain.dimensions == 1 { 0.0 } else { arc }];
            let centres = |octave: i32| {
                let logs = (0..8).map(move |ring| outermost - (f64::from(8 * octave + ring) + 0.5) * size[0]);
                logs.flat_map(|log| angles.iter().map(move |&angle| [log, angle]))
            };
            let peak = (0..octaves).flat_map(centres).fold(0.0, |peak, at| polar.value(at).abs().max(peak));
            let mut octave = |octave: i32| -> f64 {
                centres(octave).map(|centre| cell_average(&mut polar, centre, size, 1e-9 * peak) * size[0] * arc).sum()
            };
            let masses: Vec<f64> = (0..octaves).map(&mut octave).collect();
            let size: f64 = masses.iter().map(|mass| mass.abs()).sum();
            let settles = masses[masses.len() - 1].abs() <= 1e-5 * size && (bounded || masses[0].abs() <= 1e-9 * size);
            if settles || size.is_nan() { masses.iter().sum() } else { f64::INFINITY }
        }
    };
    if mass.is_finite() {
        return Ok(mass);
    }
    let fault =
        if mass.is_nan() { "NaN (not a number)" } else { "infinite; end it with `within R`, or cap it with `min`" };
    Err(Error::model(format!("{}: the mass of kernel {} is {fault}", graph.cite(own.line), own.name)))
}

/// The part of the mass that lies outside the space, more roughly, for a kernel that differs from place to place.
pub fn outside(graph: &Graph, kernel: KernelId, grid: &Grid, locations: &[Location]) -> Vec<f64> {
    let (domain, step) = (&grid.domain, LN_2 / if grid.domain.dimensions == 1 { 128.0 } else { 8.0 });
    let (outermost, (angles, arc)) = (graph.kernels[kernel].reach.min(1e4 * domain.length(0)).ln(), rays(domain, 48));
    let mut polar = Polar { weigher: Weigher::new(graph, kernel), domain, focal: Location::default() };
    let from = |focal: &Location| {
        polar.focal = *focal;
        let gaps = (0..domain.dimensions)
            .map(|axis| (focal.point[axis] - domain.low[axis]).min(domain.high[axis] - focal.point[axis]));
        let nearest = if domain.outline.is_some() { 0.0 } else { gaps.fold(f64::INFINITY, f64::min) };
        let innermost = nearest.max(0.25 * grid.size()[0]).ln() - step;
        let logs = (0..).map(|ring| outermost - (f64::from(ring) + 0.5) * step).take_while(|&log| log > innermost);
        let points = logs.flat_map(|log| angles.iter().map(move |&angle| [log, angle]));
        points.map(|at| if domain.contains(polar.target(at)) { 0.0 } else { polar.value(at) }).sum::<f64>() * step * arc
    };
    locations.iter().map(from).collect()
}
