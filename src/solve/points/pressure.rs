//! A kernel sum over one state, as it is felt at each node and cell of another.

use super::axis::Axis;
use super::factors::{Factors, Spatial, with_kernel};
use super::knots::{Knots, Table, Weights, used};
use super::mesh::Mesh;
use super::pairs::Mutual;
use crate::error::{Error, Result, caps};
use crate::expr::{Program, brief};
use crate::graph::{Direction, Formula, Symbol, Who};
use crate::graph::{KernelId, StateId};
use crate::solve::time::vector::{add_scaled, combine, dot};
use std::cell::RefCell;
use std::rc::Rc;

/// The rivals' masses are gathered at the knots of their trait, go through the spatial operators to the knots of the focal
/// trait, and are spread over its nodes. A factor that reads both traits takes a sum of its own for each focal node.
pub struct Pressure {
    table: Rc<RefCell<Table>>,
    /// In a uniform space, the operators' masses.
    masses: Vec<f64>,
    focal: Side,
    rival: Side,
    pairs: Option<Pairs>,
    /// Whether the two states have the same cohorts.
    share_cohorts: bool,
    /// Whether the focal one's trait matters.
    pub by_node: bool,
}

/// The focal one's part in the kernel, or the rival's.
struct Side {
    state: Option<StateId>,
    knots: Knots,
    /// What reads this one's trait alone.
    factor: Program<Symbol>,
    /// By node, and for cohorts by position: the knots with their weights times the factor.
    weights: Vec<Weights>,
    /// By knot and cell.
    at_knots: Vec<f64>,
}

/// The weights between cells and stations.
struct Pairs {
    mutual: Mutual,
    rows: Rows,
}

enum Rows {
    /// By focal node, and then the rival's.
    Dense(Vec<Vec<f64>>),
    /// Under a kernel such as `r' > r`: focal nodes, each with the few weights that it has beyond the one before it.
    Running(Vec<(usize, Vec<(usize, f64)>)>),
}

impl Side {
    fn new(mesh: &Mesh, state: Option<StateId>, knots: &Knots, factor: &Formula) -> Self {
        let axis = mesh.axis(state);
        let at_knots = vec![0.0; knots.values.len() * mesh.cells()];
        let mut side = Self { state, knots: knots.clone(), factor: Program::of(factor), weights: Vec::new(), at_knots };
        side.weights = axis.nodes[..axis.fixed].iter().chain(&axis.positions).map(|&value| side.weigh(value)).collect();
        side
    }

    /// At an end of the range there may well be nobody, and a factor such as 1/r^2 need not be defined there.
    fn weigh(&mut self, value: f64) -> Weights {
        let factor = finite(self.factor.value(|_| value));
        self.knots.weights(value).map(|(knot, weight)| (knot, factor * weight))
    }

    fn follow(&mut self, axis: &Axis) {
        for (index, &position) in axis.positions.iter().enumerate() {
            self.weights[axis.fixed + index] = self.weigh(position);
        }
    }

    /// Gives `link` each run of values by node and cell, the start of a run by knot and cell, and the weight between them.
    #[inline(always)]
    fn each_link(
        weights: &[Weights],
        axis: &Axis,
        cells: usize,
        mut link: impl FnMut(std::ops::Range<usize>, usize, f64),
    ) {
        let whole_rows = if axis.places == 1 { axis.len() } else { axis.fixed }.min(weights.len());
        for (node, weights) in weights[..whole_rows].iter().enumerate() {
            used(weights).for_each(|(knot, weight)| link(node * cells..(node + 1) * cells, knot * cells, weight));
        }
        for (index, weights) in (whole_rows * cells..).zip(&weights[whole_rows..]) {
            used(weights).for_each(|(knot, weight)| link(index..index + 1, knot * cells + index % cells, weight));
        }
    }
}

fn finite(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

impl Pressure {
    pub fn new(mesh: &Mesh, kernel: KernelId, focal: Option<StateId>, rival: StateId) -> Result<Self> {
        let (graph, axes) = (mesh.graph, [mesh.axis(focal), &mesh.axes[rival]]);
        let mut factors = Factors::of(graph, kernel);
        let is_paired = factors.is_paired(mesh.uniform);
        if !is_paired {
            factors.spatial = factors.spatial * std::mem::replace(&mut factors.mutual, 1.0.into());
        }
        let make = |traits| {
            Spatial::new(mesh, &with_kernel(graph, kernel, &factors.spatial, traits), kernel, Direction::FromFocal)
        };
        let fit = || Table::fit(mesh, kernel, (axes, factors.shaped()), &make);
        let table = mesh.tables.get((kernel, focal, rival), fit)?;
        let mass = |operator: &Spatial| if let Spatial::Mass(mass) = operator { Some(*mass) } else { None };
        let masses = table.borrow().operators.iter().filter_map(mass).collect();
        let knots = table.borrow().knots.clone();
        let mut pressure = Self {
            table,
            masses,
            focal: Side::new(mesh, focal, &knots[0], &factors.focal),
            rival: Side::new(mesh, Some(rival), &knots[1], &factors.other),
            pairs: None,
            share_cohorts: focal.is_some_and(|focal| mesh.values[focal].leader == mesh.values[rival].leader),
            by_node: graph.kernels[kernel].reads(|symbol| matches!(symbol, Symbol::Trait(_, Who::Focal))),
        };
        let refuse = |weight: f64, value: f64| {
            let own = &graph.kernels[kernel];
            let (origin, name, value) = (graph.cite(own.line), &own.name, brief(value));
            Err(Error::model(format!("{origin}: kernel {name} is {weight} where the other's trait is {value}")))
        };
        let is_inside = |side: usize, node: usize| !axes[side].range.contains(&axes[side].nodes[node]);
        for node in (0..axes[1].len()).filter(|&node| is_inside(1, node)) {
            let weight = pressure.rival.factor.value(|_| axes[1].nodes[node]);
            if !weight.is_finite() {
                return refuse(weight, axes[1].nodes[node]);
            }
        }
        if is_paired {
            caps::afford(16.0 * axes[0].len() as f64 * axes[1].len() as f64, "a kernel between traits on this grid")?;
            let mut mutual = Mutual::new(&factors.mutual);
            let mut rows = mutual.matrix(axes);
            for (node, row) in rows.iter_mut().enumerate() {
                let is_bad = |&other: &usize| !row[other].is_finite() && is_inside(0, node) && is_inside(1, other);
                if let Some(other) = (0..row.len()).find(is_bad) {
                    return refuse(row[other], axes[1].nodes[other]);
                }
                pressure.weigh_row(node, row);
            }
            pressure.pairs = Some(Pairs { mutual, rows: Rows::new(rows) });
        }
        Ok(pressure)
    }

    /// Multiplies a focal node's mutual factors by the rest of the kernel. Only in a uniform space can there be several
    /// knots. Where the focal trait has one, its factor is left for last, so that running sums stay so.
    fn weigh_row(&self, node: usize, row: &mut [f64]) {
        let knots = self.rival.knots.values.len();
        let mut felt = if self.masses.is_empty() { vec![1.0] } else { self.masses[..knots].to_vec() };
        if self.focal.knots.values.len() > 1 {
            felt.fill(0.0);
            for (knot, weight) in used(&self.focal.weights[node]) {
                add_scaled(&mut felt, weight, &self.masses[knot * knots..][..knots]);
            }
        }
        for (mutual, weights) in row.iter_mut().zip(&self.rival.weights) {
            *mutual = finite(*mutual) * weights.iter().map(|&(knot, weight)| weight * felt[knot]).sum::<f64>();
        }
    }

    /// Adds the sum over these masses to `out`, by node and cell.
    pub fn add(&mut self, mesh: &Mesh, rivals: &[f64], out: &mut [f64]) {
        let axes = [mesh.axis(self.focal.state), mesh.axis(self.rival.state)];
        self.focal.follow(axes[0]);
        self.rival.follow(axes[1]);
        match self.pairs.take() {
            Some(mut pairs) => {
                self.add_by_pairs(&mut pairs, axes, rivals, out);
                self.pairs = Some(pairs);
            }
            None if mesh.cells() == 1 => self.add_by_knots(axes, 1, rivals, out),
            None => self.add_by_knots(axes, mesh.cells(), rivals, out),
        }
    }

    #[inline(always)]
    fn add_by_knots(&mut self, axes: [&Axis; 2], cells: usize, rivals: &[f64], out: &mut [f64]) {
        let (gathered, results) = (&mut self.rival.at_knots, &mut self.focal.at_knots);
        gathered.fill(0.0);
        Side::each_link(&self.rival.weights, axes[1], cells, |run, knot, weight| {
            add_scaled(&mut gathered[knot..][..run.len()], weight, &rivals[run]);
        });
        if self.masses.is_empty() {
            self.table.borrow_mut().apply(gathered, results);
        } else {
            results.iter_mut().zip(self.masses.chunks(gathered.len())).for_each(|(sum, row)| *sum = dot(row, gathered));
        }
        if !self.by_node {
            return add_scaled(out, self.focal.weights[0][0].1, results);
        }
        Side::each_link(&self.focal.weights, axes[0], cells, |run, knot, weight| {
            add_scaled(&mut out[run.clone()], weight, &results[knot..][..run.len()]);
        });
    }

    fn add_by_pairs(
        &self,
        Pairs { mutual, rows }: &mut Pairs,
        [own, rival]: [&Axis; 2],
        rivals: &[f64],
        out: &mut [f64],
    ) {
        let cells = rivals.len() / rival.len();
        let mut sums = vec![0.0; own.len() * cells];
        rows.apply(&rivals[..rival.fixed * cells], cells, &mut sums);
        for (other, &position) in rival.cohorts().zip(&rival.positions).filter(|_| own.fixed > 0) {
            let masses = &rivals[other * cells..][..cells];
            let by_knot = self.felt_from(other);
            for (node, mean) in mutual.means(Who::Other, position, own).into_iter().enumerate() {
                let weight = match by_knot[..] {
                    [only] => only,
                    _ => used(&self.focal.weights[node]).map(|(knot, weight)| weight * by_knot[knot]).sum(),
                };
                add_scaled(&mut sums[node * cells..][..cells], finite(mean) * weight, masses);
            }
        }
        for (node, &position) in own.cohorts().zip(&own.positions) {
            let mut row = mutual.means(Who::Focal, position, rival);
            row.extend(mutual.values(position, &rival.positions));
            if let Some(stretch) = own.stretch(node).filter(|_| self.share_cohorts) {
                row[rival.fixed + node - own.fixed] = mutual.within(position, stretch);
            }
            self.weigh_row(node, &mut row);
            weighted_sum(&row, rivals, &mut sums[node * cells..][..cells]);
        }
        let mut table = self.table.borrow_mut();
        let mut felt = vec![0.0; cells];
        for (node, (out, sum)) in out.chunks_mut(cells).zip(sums.chunks(cells)).enumerate() {
            let factor = if self.focal.knots.values.len() == 1 { self.focal.weights[node][0].1 } else { 1.0 };
            if self.masses.is_empty() {
                table.operators[0].apply(sum, &mut felt);
                add_scaled(out, factor, &felt);
            } else {
                out[0] += factor * sum[0];
            }
        }
    }

    /// The mass that each focal knot feels from one of the rival's nodes.
    fn felt_from(&self, other: usize) -> Vec<f64> {
        let weights = &self.rival.weights[other];
        if self.masses.is_empty() {
            return vec![weights[0].1];
        }
        let rows = self.masses.chunks(self.rival.knots.values.len());
        rows.map(|row| used(weights).map(|(knot, weight)| weight * row[knot]).sum()).collect()
    }
}

/// Sets `out`, by cell, to the sum over nodes of their weights times their masses.
fn weighted_sum(weights: &[f64], masses: &[f64], out: &mut [f64]) {
    if let [out] = out {
        *out = dot(weights, masses);
    } else {
        let terms = weights.iter().copied().zip(masses.chunks(out.len())).filter(|term| term.0 != 0.0);
        combine(out, &terms.collect::<Vec<_>>());
    }
}

impl Rows {
    /// Running sums are taken the way that subtracts nothing.
    fn new(rows: Vec<Vec<f64>>) -> Self {
        let mut order: Vec<(usize, f64)> = rows.iter().map(|row| row.iter().sum()).enumerate().collect();
        order.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut steps = Vec::new();
        let mut room = 8 * (rows.len() + rows.first().map_or(0, Vec::len));
        for (rank, &(node, _)) in order.iter().enumerate() {
            let before = |other: usize| if rank == 0 { 0.0 } else { rows[order[rank - 1].0][other] };
            let gains = rows[node].iter().enumerate().map(|(other, weight)| (other, weight - before(other)));
            let gains: Vec<(usize, f64)> = gains.filter(|gain| gain.1 != 0.0).collect();
            if gains.len() > room || gains.iter().any(|gain| gain.1 < -1e-12 * before(gain.0)) {
                return Self::Dense(rows);
            }
            room -= gains.len();
            steps.push((node, gains));
        }
        Self::Running(steps)
    }

    /// Writes each focal node's sum, by node and cell.
    fn apply(&self, rivals: &[f64], cells: usize, sums: &mut [f64]) {
        match self {
            Self::Dense(rows) => {
                rows.iter().zip(sums.chunks_mut(cells)).for_each(|(row, sum)| weighted_sum(row, rivals, sum));
            }
            Self::Running(steps) => {
                let mut running = vec![0.0; cells];
                for (node, gains) in steps {
                    for &(other, weight) in gains {
                        add_scaled(&mut running, weight, &rivals[other * cells..][..cells]);
                    }
                    sums[node * cells..][..cells].copy_from_slice(&running);
                }
            }
        }
    }
}
