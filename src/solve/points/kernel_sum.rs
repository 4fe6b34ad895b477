//! A kernel sum over one state, as it is felt at each node and cell of another.
//!
//! The others' masses are gathered at the knots of their trait, go through the spatial operators to the knots of the focal
//! trait, and are spread over its nodes. A factor that reads both traits takes a sum of its own for each focal node.

use super::axis::TraitAxis;
use super::error::DensityError;
use super::factors::{Both, KernelFactors, SpatialPart, finite_or_zero, with_kernel};
use super::knots::{Interpolation, KernelTable, KnotWeight, Knots};
use super::mesh::{Mesh, TableKey};
use super::pair_matrix::{PairMatrix, weighted_sum};
use super::pairs::MutualFactor;
use super::range::is_end;
use crate::error::{Result, caps};
use crate::expr::Program;
use crate::graph::{Direction, Formula, KernelId, StateId, Symbol, Who};
use crate::solve::vector::{add_scaled, dot};
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

pub struct SumOperator {
    table: Rc<RefCell<KernelTable>>,
    /// In a uniform space, the operators' masses. Empty on a grid.
    masses: Vec<f64>,
    focal: KernelSide,
    other: KernelSide,
    pairs: Option<PairWeights>,
    /// Whether the two states have the same cohorts.
    share_cohorts: bool,
    /// Whether the focal one's trait matters.
    pub by_node: bool,
}

/// The focal one's part in the kernel, or the other's.
struct KernelSide {
    state: Option<StateId>,
    knots: Knots,
    /// What reads this one's trait alone.
    factor: Program<Symbol>,
    /// By node, and for cohorts by position: the knots with their weights times the factor.
    weights: Vec<Interpolation>,
    /// By knot and cell.
    at_knots: Vec<f64>,
}

struct PairWeights {
    /// For cohorts, which move.
    mutual: MutualFactor,
    /// For cells and stations.
    matrix: PairMatrix,
}

impl KernelSide {
    fn new(mesh: &Mesh, state: Option<StateId>, knots: Knots, factor: &Formula) -> Self {
        let axis = mesh.axis(state);
        let at_knots = vec![0.0; knots.len() * mesh.cells()];
        let mut side = Self { state, knots, factor: Program::of(factor), weights: Vec::new(), at_knots };
        side.weights = axis.nodes[..axis.fixed].iter().chain(&axis.positions).map(|&value| side.weigh(value)).collect();
        side
    }

    fn weigh(&mut self, value: f64) -> Interpolation {
        let factor = finite_or_zero(self.factor.value(|_| value));
        self.knots.interpolation(value).times(factor)
    }

    /// Brings the cohorts' weights up to date.
    fn follow(&mut self, axis: &TraitAxis) {
        for (index, &position) in axis.positions.iter().enumerate() {
            self.weights[axis.fixed + index] = self.weigh(position);
        }
    }
}

/// Gives `link` each run of values by node and cell, the start of a run by knot and cell, and the weight between them.
#[inline(always)]
fn each_link(
    weights: &[Interpolation],
    axis: &TraitAxis,
    cells: usize,
    mut link: impl FnMut(Range<usize>, usize, f64),
) {
    // A node that has one value over the whole space is one run. Any other is a run for each cell.
    let nodes_with_one_value = if axis.places == 1 { axis.len() } else { axis.fixed };
    let whole_rows = nodes_with_one_value.min(weights.len());
    for (node, weights) in weights[..whole_rows].iter().enumerate() {
        for KnotWeight { knot, weight } in weights.used() {
            link(node * cells..(node + 1) * cells, knot * cells, weight);
        }
    }
    for (index, weights) in (whole_rows * cells..).zip(&weights[whole_rows..]) {
        for KnotWeight { knot, weight } in weights.used() {
            link(index..index + 1, knot * cells + index % cells, weight);
        }
    }
}

impl SumOperator {
    pub fn new(mesh: &Mesh, kernel: KernelId, focal: Option<StateId>, other: StateId) -> Result<Self> {
        let graph = mesh.graph;
        let axes = Both { focal: mesh.axis(focal), other: &mesh.axes[other] };
        let mut factors = KernelFactors::of(graph, kernel);
        let is_paired = factors.is_paired(&mesh.space);
        if !is_paired {
            factors.spatial = factors.spatial * factors.mutual;
            factors.mutual = 1.0.into();
        }

        let at_traits = |traits| {
            let graph = with_kernel(graph, kernel, &factors.spatial, traits);
            SpatialPart::new(&mesh.space, &graph, kernel, Direction::FromFocal)
        };
        let fit = || KernelTable::fit(&mesh.space, kernel, axes, factors.shaped_by(), &at_traits);
        let table = mesh.tables.get(TableKey { kernel, focal, other }, fit)?;
        let masses = table.borrow().operators.iter().filter_map(SpatialPart::as_mass).collect();
        let knots = table.borrow().knots.clone();
        let mut operator = Self {
            table,
            masses,
            focal: KernelSide::new(mesh, focal, knots.focal, &factors.focal),
            other: KernelSide::new(mesh, Some(other), knots.other, &factors.other),
            pairs: None,
            share_cohorts: focal.is_some_and(|focal| mesh.supports[focal].leader == mesh.supports[other].leader),
            by_node: graph.kernels[kernel].reads(|symbol| matches!(symbol, Symbol::Trait(_, Who::Focal))),
        };

        // A kernel need not be defined at the ends of a range.
        let check = |weight: f64, other: f64| -> Result<()> {
            if weight.is_finite() || is_end(other, axes.other.range) {
                return Ok(());
            }
            let kernel = &graph.kernels[kernel];
            let origin = graph.cite(kernel.line);
            Err(DensityError::BadWeight { origin, kernel: kernel.name.clone(), weight, other }.into())
        };
        for &value in &axes.other.nodes {
            check(operator.other.factor.value(|_| value), value)?;
        }
        if is_paired {
            let bytes = 16.0 * axes.focal.len() as f64 * axes.other.len() as f64;
            caps::afford(bytes, "a kernel between traits on this grid")?;
            let mut mutual = MutualFactor::new(&factors.mutual);
            let mut rows = mutual.matrix(axes);
            for (node, row) in rows.iter_mut().enumerate() {
                if !is_end(axes.focal.nodes[node], axes.focal.range) {
                    for (&weight, &value) in row.iter().zip(&axes.other.nodes) {
                        check(weight, value)?;
                    }
                }
                operator.weigh_row(node, row);
            }
            operator.pairs = Some(PairWeights { mutual, matrix: PairMatrix::new(rows) });
        }
        Ok(operator)
    }

    /// Multiplies a focal node's mutual factors by the rest of the kernel. Only in a uniform space can there be several
    /// knots. Where the focal trait has one, its factor is left for last, so that running sums stay so.
    fn weigh_row(&self, node: usize, row: &mut [f64]) {
        let knots = self.other.knots.len();
        let mut by_knot = if self.masses.is_empty() { vec![1.0] } else { self.masses[..knots].to_vec() };
        if self.focal.knots.len() > 1 {
            by_knot.fill(0.0);
            for KnotWeight { knot, weight } in self.focal.weights[node].used() {
                add_scaled(&mut by_knot, weight, &self.masses[knot * knots..][..knots]);
            }
        }
        for (mutual, Interpolation(terms)) in row.iter_mut().zip(&self.other.weights) {
            let rest: f64 = terms.iter().map(|term| term.weight * by_knot[term.knot]).sum();
            *mutual = finite_or_zero(*mutual) * rest;
        }
    }

    /// Adds the sum over the `others`' masses to `out`, both by node and cell.
    pub fn add(&mut self, mesh: &Mesh, others: &[f64], out: &mut [f64]) {
        let axes = Both { focal: mesh.axis(self.focal.state), other: mesh.axis(self.other.state) };
        self.focal.follow(axes.focal);
        self.other.follow(axes.other);
        match self.pairs.take() {
            Some(mut pairs) => {
                self.add_by_pairs(&mut pairs, axes, others, out);
                self.pairs = Some(pairs);
            }
            // Without a space the inner loops are then compiled away.
            None if mesh.cells() == 1 => self.add_by_knots(axes, 1, others, out),
            None => self.add_by_knots(axes, mesh.cells(), others, out),
        }
    }

    #[inline(always)]
    fn add_by_knots(&mut self, axes: Both<&TraitAxis>, cells: usize, others: &[f64], out: &mut [f64]) {
        let gathered = &mut self.other.at_knots;
        gathered.fill(0.0);
        each_link(&self.other.weights, axes.other, cells, |run, knot, weight| {
            add_scaled(&mut gathered[knot..][..run.len()], weight, &others[run]);
        });

        let results = &mut self.focal.at_knots;
        if self.masses.is_empty() {
            self.table.borrow_mut().apply(gathered, results);
        } else {
            for (sum, row) in results.iter_mut().zip(self.masses.chunks(gathered.len())) {
                *sum = dot(row, gathered);
            }
        }

        if !self.by_node {
            return add_scaled(out, self.focal.weights[0].only_weight(), results);
        }
        each_link(&self.focal.weights, axes.focal, cells, |run, knot, weight| {
            add_scaled(&mut out[run.clone()], weight, &results[knot..][..run.len()]);
        });
    }

    fn add_by_pairs(&self, pairs: &mut PairWeights, axes: Both<&TraitAxis>, others: &[f64], out: &mut [f64]) {
        let cells = others.len() / axes.other.len();
        let mut sums = vec![0.0; axes.focal.len() * cells];
        pairs.matrix.apply(&others[..axes.other.fixed * cells], cells, &mut sums);
        if axes.focal.fixed > 0 {
            self.add_from_cohorts(&mut pairs.mutual, axes, others, &mut sums);
        }
        self.set_at_cohorts(&mut pairs.mutual, axes, others, &mut sums);

        let mut table = self.table.borrow_mut();
        let mut felt = vec![0.0; cells];
        for (node, (out, sum)) in out.chunks_mut(cells).zip(sums.chunks(cells)).enumerate() {
            let factor = if self.focal.knots.len() == 1 { self.focal.weights[node].only_weight() } else { 1.0 };
            if self.masses.is_empty() {
                table.operators[0].apply(sum, &mut felt);
                add_scaled(out, factor, &felt);
            } else {
                out[0] += factor * sum[0];
            }
        }
    }

    /// Adds what the focal cells and stations feel from the others' cohorts.
    fn add_from_cohorts(&self, mutual: &mut MutualFactor, axes: Both<&TraitAxis>, others: &[f64], sums: &mut [f64]) {
        let cells = others.len() / axes.other.len();
        for (cohort, &position) in axes.other.cohorts().zip(&axes.other.positions) {
            let masses = &others[cohort * cells..][..cells];
            let by_knot = self.felt_from(cohort);
            for (node, mean) in mutual.means(Who::Other, position, axes.focal).into_iter().enumerate() {
                let weight = match by_knot[..] {
                    [only] => only,
                    _ => self.focal.weights[node].used().map(|term| term.weight * by_knot[term.knot]).sum(),
                };
                add_scaled(&mut sums[node * cells..][..cells], finite_or_zero(mean) * weight, masses);
            }
        }
    }

    /// Writes what the focal cohorts feel from all the others.
    fn set_at_cohorts(&self, mutual: &mut MutualFactor, axes: Both<&TraitAxis>, others: &[f64], sums: &mut [f64]) {
        let cells = others.len() / axes.other.len();
        for (node, &position) in axes.focal.cohorts().zip(&axes.focal.positions) {
            let mut row = mutual.means(Who::Focal, position, axes.other);
            row.extend(mutual.values(position, &axes.other.positions));
            if self.share_cohorts
                && let Some(stretch) = axes.focal.stretch(node)
            {
                row[axes.other.fixed + node - axes.focal.fixed] = mutual.within(position, stretch);
            }
            self.weigh_row(node, &mut row);
            weighted_sum(&row, others, &mut sums[node * cells..][..cells]);
        }
    }

    /// The mass that each focal knot feels from one of the other's nodes.
    fn felt_from(&self, node: usize) -> Vec<f64> {
        let weights = &self.other.weights[node];
        if self.masses.is_empty() {
            return vec![weights.only_weight()];
        }
        let rows = self.masses.chunks(self.other.knots.len());
        rows.map(|row| weights.used().map(|term| term.weight * row[term.knot]).sum()).collect()
    }
}
