//! A kernel's bound between two cells, for each step from one to the other, and the grid that suits this.
//!
//! The bound holds for any two points in the cells, anywhere in the space and with any traits. So it is found once for
//! a model.

use super::grid::{CellIndex, PointGrid, ROUNDING};
use crate::expr::Interval;
use crate::graph::{Graph, KernelId};
use crate::simulate::alias::AliasTable;
use crate::simulate::points::kernel_bound::{KernelBounder, OtherEnd};
use crate::simulate::points::tuning::{
    CORE_CUTS_PER_RING, CORE_RINGS, CORE_RINGS_PER_OCTAVE, STENCIL_CUTS, STENCIL_CUTS_PER_STEP,
    STENCIL_RADIUS_IN_PLANE, STENCIL_RADIUS_ON_LINE,
};
use crate::space::{Boundary, Domain};

pub struct PairStencil {
    /// The steps at which the kernel may be above zero.
    pub steps: Vec<PairStep>,
    /// Picks a step in proportion to its ceiling. There is none if the kernel may be negative or unbounded.
    pub picker: Option<AliasTable>,
    /// The range of a kernel sum when no cell holds more than one individual.
    pub total: Interval,
}

#[derive(Clone, Copy)]
pub struct PairStep {
    /// From the focal one's cell to the rival's.
    pub cells: CellIndex,
    /// The most that the kernel can be there.
    pub ceiling: f64,
}

impl PairStencil {
    pub fn new(graph: &Graph, domain: &Domain, kernel: KernelId, grid: &PointGrid) -> Self {
        let [across, up] = grid.span;
        let step_count = ((2 * across + 1) * (2 * up + 1)) as usize;
        let cuts = (STENCIL_CUTS / step_count).min(STENCIL_CUTS_PER_STEP);
        let mut bounder = KernelBounder::new(graph, kernel);
        let mut bound_at = |step: CellIndex| {
            let along = |axis: usize| {
                let width = if axis < domain.dimensions { grid.width[axis] } else { 0.0 };
                Interval::point(step[axis] as f64 * width).widened(width * (1.0 + ROUNDING))
            };
            bounder.over_box([along(0), along(1)], cuts)
        };
        // A step may be taken from the rival's end, and in a mirror it then comes out with either sign.
        let has_either_sign = domain.boundary == Boundary::Reflecting && !graph.kernels[kernel].is_even();

        let mut steps = Vec::new();
        let mut total = Interval::ZERO;
        for dy in -up..=up {
            for dx in -across..=across {
                let mut bound = bound_at([dx, dy]);
                if has_either_sign {
                    for mirrored in [[-dx, dy], [dx, -dy], [-dx, -dy]] {
                        bound = bound.hull(bound_at(mirrored));
                    }
                }
                total.low += bound.low.min(0.0);
                total.high += bound.high.max(0.0);
                total.maybe_nan |= bound.maybe_nan;
                if bound.high > 0.0 {
                    steps.push(PairStep { cells: [dx, dy], ceiling: bound.high });
                }
            }
        }

        let ceilings: Vec<f64> = steps.iter().map(|step| step.ceiling).collect();
        let picker = (total.is_proper_rate() && !steps.is_empty()).then(|| AliasTable::new(&ceilings));
        Self { steps, picker, total }
    }
}

/// Cells about as wide as the kernel's core: narrower ones are mostly empty, and across wider ones the kernel is mostly
/// far below its ceiling.
pub fn pair_grid(graph: &Graph, domain: &Domain, kernel: KernelId) -> PointGrid {
    let reach = graph.kernels[kernel].reach;
    if domain.dimensions == 0 {
        return PointGrid::new(domain, f64::INFINITY, reach);
    }
    let diagonal = domain.length(0).hypot(domain.length(1));
    let farthest = if domain.boundary.has_images() { reach } else { reach.min(diagonal) };
    let most_steps = if domain.dimensions == 1 { STENCIL_RADIUS_ON_LINE } else { STENCIL_RADIUS_IN_PLANE };
    let core = core_radius(graph, kernel, domain.dimensions, farthest);
    PointGrid::new(domain, core.max(farthest / most_steps), reach)
}

/// About the radius that holds half of a kernel's mass, from its bounds over rings out to `farthest`.
fn core_radius(graph: &Graph, kernel: KernelId, dimensions: usize, farthest: f64) -> f64 {
    let radius = |ring: i32| farthest * (f64::from(ring - CORE_RINGS) / CORE_RINGS_PER_OCTAVE).exp2();
    let mut bounder = KernelBounder::new(graph, kernel);
    let mut mass = 0.0;
    let mut mass_within = Vec::new();
    for ring in 0..CORE_RINGS {
        let dist = Interval::new(radius(ring), radius(ring + 1));
        let offset = if graph.kernels[kernel].is_even() {
            [dist, Interval::ZERO]
        } else {
            [Interval::new(-dist.high, dist.high); 2]
        };
        let bound = bounder.over_sector(offset, dist, OtherEnd::InSpace, CORE_CUTS_PER_RING);
        // The radii grow geometrically, so a ring's length or area goes with this power of its radius.
        mass += bound.high.max(-bound.low) * dist.high.powi(dimensions as i32);
        mass_within.push(mass);
    }
    let median_ring = mass_within.iter().position(|&inner| inner >= 0.5 * mass);
    radius(median_ring.map_or(CORE_RINGS, |ring| ring as i32 + 1))
}
