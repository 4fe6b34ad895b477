//! The spatial part of a dispersal kernel: how much leaves each cell, and where it lands.

use super::axis::TraitAxis;
use super::error::DensityError;
use super::factors::{Both, SpatialPart, with_kernel};
use super::knots::{KernelTable, Knots};
use super::mass;
use super::quantities::is_trait_symbol;
use super::space_cells::SpaceCells;
use crate::error::Result;
use crate::graph::{CompiledKernel, Direction, Formula, Graph, KernelId};
use crate::solve::vector::add_scaled;
use crate::space::{Boundary, Location};

/// Whether a dispersal kernel's whole mass will be asked for, as it is where the parent changes too.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Outflow {
    Needed,
    Unneeded,
}

/// All by knot of the trait that the kernel reads.
pub struct Routes {
    pub knots: Knots,
    pub operators: Vec<SpatialPart>,
    /// By cell: the kernel's whole mass.
    pub outflows: Vec<Vec<f64>>,
    /// By cell: the part that a wall turns back. Empty without a wall.
    turned: Vec<Vec<f64>>,
    /// Room for a value in each cell.
    pub scratch: Vec<f64>,
}

impl Routes {
    /// The kernel is `spatial` times a `factor` that reads only the trait.
    pub fn new(
        space: &SpaceCells,
        kernel: KernelId,
        spatial: &Formula,
        factor: &Formula,
        axis: &TraitAxis,
        wanted: Outflow,
    ) -> Result<Self> {
        let graph_at = |value: f64| with_kernel(space.graph, kernel, spatial, Both { focal: value, other: value });
        let at_traits =
            |traits: Both<f64>| SpatialPart::new(space, &graph_at(traits.focal), kernel, Direction::ToFocal);
        let shaped_by = Both { focal: spatial.reads(is_trait_symbol), other: false };
        let table = KernelTable::fit(space, kernel, Both { focal: axis, other: axis }, shaped_by, &at_traits)?;
        let knots = table.knots.focal;

        let at_wall = space.graph.space.domain().is_some_and(|domain| domain.boundary == Boundary::Wall);
        let somewhere = &space.locations[space.shares.iter().position(|&share| share > 0.0).unwrap_or(0)];
        let mut outflows = Vec::new();
        let mut turned = Vec::new();
        for &knot in &knots.values {
            let graph = graph_at(knot);
            refuse_negative(&graph, kernel, somewhere, factor.value(|_| knot))?;
            let mut outflow = vec![mass::whole(&graph, kernel, somewhere)?; space.count()];
            let mut kept = outflow.clone();
            if let Some(grid) = space.varying_grid()
                && (wanted == Outflow::Needed || at_wall)
            {
                // With what the operator itself keeps, moving neither makes nor loses anyone.
                SpatialPart::new(space, &graph, kernel, Direction::FromFocal)?.apply(&space.shares, &mut kept);
                if grid.domain.boundary.has_images() {
                    outflow.fill(0.0);
                } else if !graph.kernels[kernel].is_stationary() {
                    outflow = mass::outside(&graph, kernel, grid, &space.locations);
                    add_scaled(&mut outflow, 1.0, &kept);
                }
                for (outflow, &kept) in outflow.iter_mut().zip(&kept) {
                    *outflow = outflow.max(kept);
                }
            }
            let lost = outflow.iter().zip(&kept).map(|(outflow, kept)| outflow - kept);
            turned.push(if at_wall { lost.collect() } else { Vec::new() });
            outflows.push(outflow);
        }
        Ok(Self { knots, operators: table.operators, outflows, turned, scratch: vec![0.0; space.count()] })
    }

    /// Adds `weight` times what arrives in each cell of what is `sent` by the kernel at one knot.
    pub fn add_arrivals(&mut self, space: &SpaceCells, knot: usize, weight: f64, sent: &[f64], arrived: &mut [f64]) {
        let landed = &mut self.scratch;
        self.operators[knot].apply(sent, landed);
        for (landed, share) in landed.iter_mut().zip(&space.shares) {
            *landed *= share;
        }
        for ((landed, turned), sent) in landed.iter_mut().zip(&self.turned[knot]).zip(sent) {
            *landed += turned * sent;
        }
        add_scaled(arrived, weight, landed);
    }
}

/// Looks for a negative weight along a spiral that winds in towards one place.
fn refuse_negative(graph: &Graph, kernel: KernelId, from: &Location, factor: f64) -> Result<()> {
    const POINTS: i32 = 2000;
    const SHRINKING: f64 = 0.995;
    /// Near the golden angle, which spreads points most evenly.
    const TURN: f64 = 2.4;

    let Some(domain) = graph.space.domain() else { return Ok(()) };
    let mut compiled = CompiledKernel::new(graph, kernel);
    let kernel = &graph.kernels[kernel];
    let mut least = 0.0;
    let mut dist_of_least = 0.0;
    let mut greatest = 0.0_f64;
    for step in 0..POINTS {
        let dist = kernel.reach.min(domain.length(0)) * SHRINKING.powi(step);
        let angle = TURN * f64::from(step);
        let offset = if domain.dimensions == 2 {
            [dist * angle.cos(), dist * angle.sin()]
        } else {
            [dist.copysign(angle.cos()), 0.0]
        };
        let Some(there) = domain.fold([from.point[0] + offset[0], from.point[1] + offset[1]]) else { continue };
        let weight = factor * compiled.weight(from, &Location::at(there), offset);
        greatest = greatest.max(weight);
        if weight < least {
            least = weight;
            dist_of_least = dist;
        }
    }
    if least < -1e-12 * greatest {
        let origin = graph.cite(kernel.line);
        return Err(DensityError::NegativeDispersal { origin, kernel: kernel.name.clone(), dist: dist_of_least }.into());
    }
    Ok(())
}
