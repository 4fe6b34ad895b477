//! Sending products from cell to cell of the space, by a kernel that may read one trait.

use super::factors::{KernelFactors, finite_or_zero};
use super::knots::{Interpolation, KnotWeight};
use super::mesh::{Mesh, RoutesKey};
use super::routes::{Outflow, Routes};
use crate::error::Result;
use crate::expr::Program;
use crate::graph::{KernelId, StateId, Symbol};
use crate::solve::vector::add_scaled;
use std::cell::RefCell;
use std::rc::Rc;

pub struct DispersalOperator {
    routes: Rc<RefCell<Routes>>,
    /// The state whose trait it reads.
    state: Option<StateId>,
    /// The kernel's factors that read nothing but that trait.
    factor: Program<Symbol>,
    /// By node: its knots, with their weights times the factor.
    weights: Vec<Interpolation>,
}

impl DispersalOperator {
    /// Any trait that the kernel reads is that of `state`.
    pub fn new(mesh: &Mesh, kernel: KernelId, state: Option<StateId>, outflow: Outflow) -> Result<Self> {
        let KernelFactors { focal, other, mutual, spatial } = KernelFactors::of(mesh.graph, kernel);
        let factor = focal * other * mutual;
        let axis = mesh.axis(state);
        let make = || Routes::new(&mesh.space, kernel, &spatial, &factor, axis, outflow);
        let routes = mesh.routes.get(RoutesKey { kernel, state, outflow }, make)?;
        let mut dispersal = Self { routes, state, factor: Program::of(&factor), weights: Vec::new() };
        dispersal.weights = axis.nodes.iter().map(|&node| dispersal.weights_at(node)).collect();
        Ok(dispersal)
    }

    fn weights_at(&mut self, value: f64) -> Interpolation {
        self.routes.borrow().knots.interpolation(value).times(finite_or_zero(self.factor.value(|_| value)))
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
        let Routes { outflows, scratch: masses, .. } = &mut *self.routes.borrow_mut();
        for (node, values) in values.chunks_mut(masses.len()).enumerate() {
            if node < self.nodes() {
                masses.fill(0.0);
                for KnotWeight { knot, weight } in self.weights[node].used() {
                    add_scaled(masses, weight, &outflows[knot]);
                }
            }
            for (value, mass) in values.iter_mut().zip(&*masses) {
                *value *= mass;
            }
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
            for KnotWeight { knot, weight } in weights.used() {
                routes.add_arrivals(&mesh.space, knot, weight, sent, &mut arrived);
            }
            sent.copy_from_slice(&arrived);
        }
    }

    /// What arrives in each cell from all nodes together, which takes only one sum for each knot.
    pub fn send_together(&mut self, mesh: &Mesh, values: &[f64]) -> Vec<f64> {
        let mut routes = self.routes.borrow_mut();
        let mut by_knot = vec![vec![0.0; mesh.cells()]; routes.operators.len()];
        for (sent, weights) in values.chunks(mesh.cells()).zip(self.weights.iter().cycle()) {
            for KnotWeight { knot, weight } in weights.used() {
                add_scaled(&mut by_knot[knot], weight, sent);
            }
        }
        let mut arrived = vec![0.0; mesh.cells()];
        for (knot, sent) in by_knot.iter().enumerate() {
            routes.add_arrivals(&mesh.space, knot, 1.0, sent, &mut arrived);
        }
        arrived
    }
}
