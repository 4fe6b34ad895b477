//! A kernel's bound between two cells, for each step from one to the other.

use super::ceiling::Ceiling;
use super::grid::{Cell, Grid, ROUNDING};
use crate::expr::Interval;
use crate::graph::{Graph, KernelId};

use crate::simulate::alias::Alias;
use crate::space::{Boundary, Domain};

pub struct Stencil {
    /// The steps at which the kernel may be above zero, with its ceiling there.
    pub steps: Vec<(Cell, f64)>,
    /// Picks a step in proportion to its ceiling.
    pub picker: Option<Alias>,
    /// The range of a kernel sum when no cell holds more than one individual.
    pub total: Interval,
}

/// Cells about as wide as the radius that holds half of the kernel: narrower ones are mostly empty, and across wider
/// ones the kernel is mostly far below its ceiling.
pub fn grid_for(graph: &Graph, domain: &Domain, kernel: KernelId) -> Grid {
    let reach = graph.kernels[kernel].reach;
    if domain.dimensions == 0 {
        return Grid::new(domain, f64::INFINITY, reach);
    }
    let far = if domain.boundary.has_images() { reach } else { reach.min(domain.length(0).hypot(domain.length(1))) };
    let (mut ceiling, mut mass) = (Ceiling::new(graph, kernel), 0.0);
    let radius = |ring: i32| far * (f64::from(ring - 128) / 8.0).exp2();
    let within = (0..128).map(|ring| {
        let dist = Interval::new(radius(ring), radius(ring + 1));
        let sides = [Interval::new(-dist.high, dist.high); 2];
        let offset = if graph.kernels[kernel].is_even() { [dist, Interval::ZERO] } else { sides };
        let bound = ceiling.over(offset, dist, false, 8);
        mass += bound.high.max(-bound.low) * dist.high.powi(domain.dimensions as i32);
        mass
    });
    let within: Vec<f64> = within.collect();
    let core = radius(within.iter().position(|&inner| inner >= 0.5 * mass).unwrap_or(127) as i32 + 1);
    let most_steps = if domain.dimensions == 1 { 4096.0 } else { 128.0 };
    Grid::new(domain, core.max(far / most_steps), reach)
}

impl Stencil {
    pub fn new(graph: &Graph, domain: &Domain, kernel: KernelId, grid: &Grid) -> Self {
        let [across, up] = grid.span;
        let cuts = (20_000 / ((2 * across + 1) * (2 * up + 1)) as usize).min(400);
        let mut ceiling = Ceiling::new(graph, kernel);
        let mut between = |step: Cell| {
            let along = |axis: usize| {
                let width = if axis < domain.dimensions { grid.width[axis] } else { 0.0 };
                Interval::point(step[axis] as f64 * width).widened(width * (1.0 + ROUNDING))
            };
            ceiling.over_box([along(0), along(1)], cuts)
        };
        // A step may be taken from the rival's end, and in a mirror it then comes out with either sign.
        let any_sign = domain.boundary == Boundary::Reflecting && !graph.kernels[kernel].is_even();
        let (mut steps, mut total) = (Vec::new(), Interval::ZERO);
        for [dx, dy] in (-up..=up).flat_map(|dy| (-across..=across).map(move |dx| [dx, dy])) {
            let mut bound = between([dx, dy]);
            if any_sign {
                bound = [[-dx, dy], [dx, -dy], [-dx, -dy]].into_iter().map(&mut between).fold(bound, Interval::hull);
            }
            total = Interval { low: total.low + bound.low.min(0.0), high: total.high + bound.high.max(0.0), ..total }
                .or_nan(bound.maybe_nan);
            if bound.high > 0.0 {
                steps.push(([dx, dy], bound.high));
            }
        }
        let weights: Vec<f64> = steps.iter().map(|step| step.1).collect();
        let picker = (total.is_proper_rate() && !steps.is_empty()).then(|| Alias::new(&weights));
        Self { steps, picker, total }
    }
}
