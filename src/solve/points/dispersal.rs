//! Sending products from cell to cell.

use super::axis::Axis;
use super::factors::{Factors, Spatial, with_kernel};
use super::knots::{Knots, Table, Weights, used};
use super::mass;
use super::mesh::Mesh;
use crate::error::{Error, Result};
use crate::expr::Program;
use crate::graph::{Direction, Formula, Graph, Symbol, Weigher};
use crate::graph::{KernelId, StateId};
use crate::solve::time::vector::add_scaled;
use crate::space::{Boundary, Location};
use std::cell::RefCell;
use std::rc::Rc;

/// A dispersal kernel, which may depend on one trait.
pub struct Dispersal {
    routes: Rc<RefCell<Routes>>,
    /// The state whose trait it reads, and the factors that read nothing else.
    state: Option<StateId>,
    factor: Program<Symbol>,
    /// By node: its knots, with their weights times the factor.
    weights: Vec<Weights>,
}

/// The kernel's spatial part at each knot.
pub struct Routes {
    knots: Knots,
    pub operators: Vec<Spatial>,
    /// By knot and cell: the kernel's whole mass, and the part that a wall turns back.
    outflows: Vec<Vec<f64>>,
    turned: Vec<Vec<f64>>,
    landed: Vec<f64>,
}

impl Dispersal {
    /// Any trait that the kernel reads is that of `state`. `counted` says that its whole mass will be asked for.
    pub fn new(mesh: &Mesh, kernel: KernelId, state: Option<StateId>, counted: bool) -> Result<Self> {
        let Factors { focal, other, mutual, spatial } = Factors::of(mesh.graph, kernel);
        let factor = focal * other * mutual;
        let axis = mesh.axis(state);
        let make = || Routes::new(mesh, kernel, [&spatial, &factor], axis, counted);
        let routes = mesh.routes.get((kernel, state, counted), make)?;
        let mut dispersal = Self { routes, state, factor: Program::of(&factor), weights: Vec::new() };
        dispersal.weights = axis.nodes.iter().map(|&node| dispersal.weights_at(node)).collect();
        Ok(dispersal)
    }

    fn weights_at(&mut self, value: f64) -> Weights {
        // At an end of the range there may well be nobody, and the factor need not be defined there.
        let factor = Some(self.factor.value(|_| value)).filter(|factor| factor.is_finite()).unwrap_or(0.0);
        self.routes.borrow().knots.weights(value).map(|(knot, weight)| (knot, factor * weight))
    }

    /// Brings the cohorts' weights up to date.
    pub fn follow(&mut self, mesh: &Mesh) {
        let axis = mesh.axis(self.state);
        for node in axis.cohorts() {
            self.weights[node] = self.weights_at(axis.value(node, 0));
        }
    }

    /// How many nodes it tells apart.
    pub fn nodes(&self) -> usize {
        self.weights.len()
    }

    /// Multiplies values by node and cell by the kernel's whole mass. One node may stand for all.
    pub fn weigh(&self, values: &mut [f64]) {
        let Routes { outflows, landed, .. } = &mut *self.routes.borrow_mut();
        for (node, values) in values.chunks_mut(landed.len()).enumerate() {
            if node < self.nodes() {
                landed.fill(0.0);
                for (knot, weight) in used(&self.weights[node]) {
                    add_scaled(landed, weight, &outflows[knot]);
                }
            }
            values.iter_mut().zip(&*landed).for_each(|(value, mass)| *value *= mass);
        }
    }

    /// Replaces what sets out, by node and cell, by what arrives.
    pub fn send(&mut self, mesh: &Mesh, values: &mut [f64]) {
        let mut routes = self.routes.borrow_mut();
        let mut arrived = vec![0.0; mesh.cells()];
        for (sent, weights) in values.chunks_mut(mesh.cells()).zip(self.weights.iter().cycle()) {
            if sent.iter().all(|&value| value == 0.0) {
                continue;
            }
            arrived.fill(0.0);
            for (knot, weight) in used(weights) {
                routes.add_arrivals(mesh, knot, weight, sent, &mut arrived);
            }
            sent.copy_from_slice(&arrived);
        }
    }

    /// What arrives in each cell from all nodes together, which takes only one sum for each knot.
    pub fn send_together(&mut self, mesh: &Mesh, values: &[f64]) -> Vec<f64> {
        let mut routes = self.routes.borrow_mut();
        let mut by_knot = vec![vec![0.0; mesh.cells()]; routes.operators.len()];
        for (sent, weights) in values.chunks(mesh.cells()).zip(self.weights.iter().cycle()) {
            for (knot, weight) in used(weights) {
                add_scaled(&mut by_knot[knot], weight, sent);
            }
        }
        let mut arrived = vec![0.0; mesh.cells()];
        for (knot, sent) in by_knot.iter().enumerate() {
            routes.add_arrivals(mesh, knot, 1.0, sent, &mut arrived);
        }
        arrived
    }
}

impl Routes {
    fn new(
        mesh: &Mesh,
        kernel: KernelId,
        [spatial, factor]: [&Formula; 2],
        axis: &Axis,
        counted: bool,
    ) -> Result<Self> {
        let shaped = spatial.reads(|symbol| matches!(symbol, Symbol::Trait(..)));
        let at = |value: f64| with_kernel(mesh.graph, kernel, spatial, [value; 2]);
        let make = |traits: [f64; 2]| Spatial::new(mesh, &at(traits[0]), kernel, Direction::ToFocal);
        let Table { knots: [knots, _], operators } = Table::fit(mesh, kernel, ([axis; 2], [shaped, false]), &make)?;
        let at_wall = mesh.graph.space.domain().is_some_and(|domain| domain.boundary == Boundary::Wall);
        let (mut outflows, mut turned) = (Vec::new(), Vec::new());
        for &knot in &knots.values {
            let graph = at(knot);
            let somewhere = mesh.shares.iter().position(|&share| share > 0.0).unwrap_or(0);
            refuse_negative(&graph, kernel, &mesh.locations[somewhere], factor.value(|_| knot))?;
            let whole = mass::whole(&graph, kernel, &mesh.locations[somewhere])?;
            let (mut outflow, mut kept) = (vec![whole; mesh.cells()], vec![whole; mesh.cells()]);
            if let Some(grid) = mesh.grid.as_ref().filter(|_| !mesh.uniform && (counted || at_wall)) {
                // With what the operator itself keeps, moving neither makes nor loses anyone.
                Spatial::new(mesh, &graph, kernel, Direction::FromFocal)?.apply(&mesh.shares, &mut kept);
                if grid.domain.boundary.has_images() {
                    outflow.fill(0.0);
                } else if !graph.kernels[kernel].is_stationary() {
                    outflow = mass::outside(&graph, kernel, grid, &mesh.locations);
                    add_scaled(&mut outflow, 1.0, &kept);
                }
                outflow.iter_mut().zip(&kept).for_each(|(outflow, &kept)| *outflow = outflow.max(kept));
            }
            turned.push(outflow.iter().zip(&kept).filter(|_| at_wall).map(|(outflow, kept)| outflow - kept).collect());
            outflows.push(outflow);
        }
        Ok(Self { knots, operators, outflows, turned, landed: vec![0.0; mesh.cells()] })
    }

    fn add_arrivals(&mut self, mesh: &Mesh, knot: usize, weight: f64, sent: &[f64], arrived: &mut [f64]) {
        self.operators[knot].apply(sent, &mut self.landed);
        self.landed.iter_mut().zip(&mesh.shares).for_each(|(landed, share)| *landed *= share);
        let stayed = self.turned[knot].iter().zip(sent);
        self.landed.iter_mut().zip(stayed).for_each(|(landed, (turned, sent))| *landed += turned * sent);
        add_scaled(arrived, weight, &self.landed);
    }
}

/// Looks along rays from one place.
fn refuse_negative(graph: &Graph, kernel: KernelId, from: &Location, factor: f64) -> Result<()> {
    let (own, mut weigher) = (&graph.kernels[kernel], Weigher::new(graph, kernel));
    let Some(domain) = graph.space.domain() else { return Ok(()) };
    // The least weight with its distance, and the greatest weight.
    let mut least = (0.0, 0.0);
    let mut greatest = 0.0_f64;
    for step in 0..2000 {
        let (dist, angle) = (own.reach.min(domain.length(0)) * 0.995_f64.powi(step), 2.4 * f64::from(step));
        let offset = if domain.dimensions == 2 {
            [dist * angle.cos(), dist * angle.sin()]
        } else {
            [dist.copysign(angle.cos()), 0.0]
        };
        let Some(there) = domain.fold([0, 1].map(|axis| from.point[axis] + offset[axis])) else { continue };
        let weight = factor * weigher.weight(from, &Location::at(there), offset);
        greatest = greatest.max(weight);
        if weight < least.0 {
            least = (weight, dist);
        }
    }
    if least.0 < -1e-12 * greatest {
        let (origin, name, dist) = (graph.cite(own.line), &own.name, crate::expr::brief(least.1));
        return Err(Error::model(format!(
            "{origin}: kernel {name} is used after `via` but is negative at dist = {dist}"
        )));
    }
    Ok(())
}
