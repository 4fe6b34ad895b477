//! The values of one thing that a state's formulas read, over its nodes and the cells of the space.

use super::axis::TraitAxis;
use super::kernel_sum::SumOperator;
use super::mesh::Mesh;
use crate::error::Result;
use crate::expr::Interval;
use crate::graph::{CompiledKernel, Graph, KernelForm, KernelId, StateId, Symbol};
use crate::limit::{Integral, Quantity};
use std::ops::Range;

pub struct NodeInput {
    pub quantity: Quantity,
    /// By node if it depends on that, and then likewise by cell.
    values: Vec<f64>,
    by_node: bool,
    by_cell: bool,
    /// For a kernel sum, a term for each state that it runs over.
    terms: Vec<SumOverState>,
    /// The least that it can be. Interpolation and rounding must not take it lower.
    least: f64,
}

struct SumOverState {
    state: StateId,
    operator: SumOperator,
}

impl NodeInput {
    /// As the `focal` state reads it.
    pub fn new(mesh: &Mesh, integrals: &[Integral], focal: Option<StateId>, quantity: Quantity) -> Result<Self> {
        let graph = mesh.graph;
        let axis = mesh.axis(focal);
        let least = f64::NEG_INFINITY;
        let single = Self { quantity, values: vec![0.0], by_node: false, by_cell: false, terms: Vec::new(), least };
        Ok(match quantity {
            Quantity::Given(Symbol::Trait(..)) => {
                let places = if axis.cohorts().is_empty() { 1 } else { axis.places };
                let values = axis.nodes.iter().flat_map(|&node| std::iter::repeat_n(node, places)).collect();
                Self { values, by_node: true, by_cell: places > 1, ..single }
            }
            Quantity::Given(Symbol::Time) | Quantity::Total(_) => single,
            Quantity::Given(symbol) => {
                let values = mesh.space.locations.iter().map(|location| graph.read_local(symbol, location)).collect();
                Self { values, by_cell: true, ..single }
            }
            Quantity::Integral(sum) => {
                let kernel = integrals[sum].kernel;
                let mut terms = Vec::new();
                for state in integrals[sum].states() {
                    terms.push(SumOverState { state, operator: SumOperator::new(mesh, kernel, focal, state)? });
                }
                let nodes = if terms[0].operator.by_node { axis.len() } else { 1 };
                let least = if is_never_negative(graph, kernel) { 0.0 } else { least };
                let values = vec![0.0; nodes * mesh.cells()];
                Self { quantity, values, by_node: nodes > 1, by_cell: true, terms, least }
            }
            // The equations of points hold none of these.
            Quantity::Unknown(_) | Quantity::Outflow(_) | Quantity::OwnWeight(_) | Quantity::Expectation(_) => single,
        })
    }

    pub fn update(&mut self, mesh: &Mesh, axis: &TraitAxis, time: f64, unknowns: &[f64]) {
        match self.quantity {
            Quantity::Given(Symbol::Time) => self.values[0] = time,
            Quantity::Given(Symbol::Trait(..)) => {
                let first_cohort = self.values.len() - axis.positions.len();
                self.values[first_cohort..].copy_from_slice(&axis.positions);
            }
            Quantity::Total(state) => self.values[0] = mesh.total(state, unknowns).max(0.0),
            Quantity::Integral(_) => {
                self.values.fill(0.0);
                for term in &mut self.terms {
                    term.operator.add(mesh, &unknowns[mesh.of(term.state)], &mut self.values);
                }
                for value in &mut self.values {
                    if *value < self.least {
                        *value = self.least;
                    }
                }
            }
            Quantity::Given(_)
            | Quantity::Unknown(_)
            | Quantity::Outflow(_)
            | Quantity::OwnWeight(_)
            | Quantity::Expectation(_) => {}
        }
    }

    /// At an `index` by node and cell, where the space has so many `cells`.
    pub fn at(&self, index: usize, cells: usize) -> f64 {
        self.values[self.position(index, cells)]
    }

    #[inline]
    fn position(&self, index: usize, cells: usize) -> usize {
        match (self.by_node, self.by_cell) {
            (true, true) => index,
            (true, false) => index / cells,
            (false, true) => index % cells,
            (false, false) => 0,
        }
    }

    /// Writes the values over a stretch of such indices.
    #[inline]
    pub fn fill(&self, stretch: Range<usize>, cells: usize, out: &mut [f64]) {
        if self.values.len() == 1 {
            return out.fill(self.values[0]);
        }
        if self.by_node && (self.by_cell || cells == 1) {
            return out.copy_from_slice(&self.values[stretch]);
        }
        // One node's cells at a time.
        let mut index = stretch.start;
        while index < stretch.end {
            let length = (cells - index % cells).min(stretch.end - index);
            let run = &mut out[index - stretch.start..][..length];
            let position = self.position(index, cells);
            if self.by_cell {
                run.copy_from_slice(&self.values[position..][..length]);
            } else {
                run.fill(self.values[position]);
            }
            index += length;
        }
    }
}

fn is_never_negative(graph: &Graph, kernel: KernelId) -> bool {
    let reach = graph.kernels[kernel].reach.min(1e30);
    matches!(graph.kernels[kernel].form, KernelForm::BuiltIn { .. })
        || CompiledKernel::new(graph, kernel).bound([Interval::new(-reach, reach); 2]).low >= 0.0
}
