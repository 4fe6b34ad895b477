//! A kernel sum over one state, as it is felt at each node and cell of another.

use super::axis::Axis;
use super::factors::{Factors, Spatial, at_traits, reads_trait, with_kernel};
use super::knots::Table;
use super::mesh::Mesh;
use crate::expr::{Program, brief};
use crate::graph::{Direction, Formula, Who};
use crate::solve::time::jumps_in;
use crate::solve::time::vector::{add_scaled, combine, dot};
use crate::{Error, Result, limits};

/// The rivals' nodes are gathered into rows, each row goes through spatial operators, and the results are spread over
/// the focal nodes.
pub struct Pressure {
    /// The weight of each of the rival's nodes in each row.
    gather: Vec<Vec<f64>>,
    /// Whether each row goes on from the one before it, and so gathers only what that lacks.
    running: bool,
    operators: Vec<Spatial>,
    /// For each row: the operators that it goes through, with the result that each adds to.
    links: Vec<Vec<(usize, usize)>>,
    /// For each focal node, or for all at once: the results that it reads, with their weights.
    spread: Vec<Vec<(usize, f64)>>,
    results: Vec<f64>,
    rows: [Vec<f64>; 2],
}

impl Pressure {
    pub fn new(mesh: &Mesh, kernel: usize, axes: [&Axis; 2], warnings: &mut Vec<String>) -> Result<Self> {
        let (graph, [own, rival]) = (mesh.graph, axes);
        let Factors { focal, other, mut mutual, mut spatial } = Factors::of(graph, kernel);
        let shaped = |spatial: &Formula| [Who::Focal, Who::Other].map(|who| reads_trait(spatial, who));
        if shaped(&spatial) != [false; 2] && !mesh.uniform {
            spatial = spatial * std::mem::replace(&mut mutual, 1.0.into());
        }
        let make =
            |traits| Spatial::new(mesh, &with_kernel(graph, kernel, &spatial, traits), kernel, Direction::FromFocal);
        let Table { knots, operators } = Table::fit(mesh, kernel, (axes, shaped(&spatial)), &make, warnings)?;
        let (rows, results) = (knots[1].values.len(), knots[0].values.len());
        let mut gather = vec![vec![0.0; rival.len()]; rows];
        for (node, factor) in over_cells(&other, [&Axis::none(), rival]).concat().into_iter().enumerate() {
            knots[1]
                .weights(rival.nodes[node])
                .into_iter()
                .for_each(|(row, weight)| gather[row][node] = factor * weight);
        }
        let by_node =
            graph.kernels[kernel].reads(|symbol| matches!(symbol, crate::graph::Symbol::Trait(_, Who::Focal)));
        let factors =
            over_cells(&focal, [own, &Axis::none()]).concat().into_iter().take(if by_node { own.len() } else { 1 });
        let spread = factors.zip(&own.nodes).map(|(factor, &node)| {
            knots[0].weights(node).into_iter().map(|(result, weight)| (result, factor * weight)).collect()
        });
        let links = (0..rows).map(|row| (0..results).map(|result| (result * rows + row, result)).collect()).collect();
        let scratch = || vec![0.0; mesh.cells()];
        let (spread, results) = (spread.collect(), vec![0.0; results * mesh.cells()]);
        let mut pressure =
            Self { gather, running: false, operators, links, spread, results, rows: [scratch(), scratch()] };
        if mutual.as_number().is_none() {
            limits::afford(16.0 * own.len() as f64 * rival.len() as f64, "a kernel between traits on this grid")?;
            pressure.mix(over_cells(&mutual, axes), mesh.uniform);
        }
        // At an end of the range there may well be nobody, and a kernel such as 1/r^2 need not be defined there.
        for (row, weights) in pressure.gather.iter_mut().enumerate() {
            for (node, weight) in weights.iter_mut().enumerate().filter(|weight| !weight.1.is_finite()) {
                if rival.centres().contains(&node) && (mutual.as_number().is_some() || own.centres().contains(&row)) {
                    let own = &graph.kernels[kernel];
                    let (origin, name, at) = (graph.cite(own.line), &own.name, brief(rival.nodes[node]));
                    return Err(Error::model(format!(
                        "{origin}: kernel {name} is {weight} where the other's trait is {at}"
                    )));
                }
                *weight = 0.0;
            }
        }
        pressure.make_running();
        Ok(pressure)
    }

    /// Under a kernel such as `r' > r` the rows are running sums. They run the way that subtracts nothing.
    fn make_running(&mut self) {
        let adds_little = |from: &[f64], to: &[f64]| {
            let pairs = || from.iter().zip(to);
            pairs().all(|(from, to)| (0.0..=*to).contains(from)) && pairs().filter(|(from, to)| from != to).count() <= 4
        };
        if self.gather.windows(2).all(|rows| adds_little(&rows[1], &rows[0])) {
            self.gather.reverse();
            self.links.reverse();
        }
        self.running = self.gather.windows(2).all(|rows| adds_little(&rows[0], &rows[1]));
        for row in (1..self.gather.len()).rev().filter(|_| self.running) {
            let (before, after) = self.gather.split_at_mut(row);
            add_scaled(&mut after[0], -1.0, &before[row - 1]);
        }
    }

    /// Multiplies by a factor for each pair of nodes, which takes a row for each focal node.
    fn mix(&mut self, mut factors: Vec<Vec<f64>>, uniform: bool) {
        for (weights, spread) in factors.iter_mut().zip(&self.spread) {
            let mut between = vec![0.0; weights.len()];
            for (gather, links) in self.gather.iter().zip(&self.links) {
                for &(result, weight) in spread {
                    let mass = if let Spatial::Mass(mass) = self.operators[links[result].0] { mass } else { 1.0 };
                    add_scaled(&mut between, weight * mass, gather);
                }
            }
            weights.iter_mut().zip(between).for_each(|(weight, between)| *weight *= between);
        }
        if uniform {
            self.operators = vec![Spatial::Mass(1.0)];
        }
        self.links = (0..factors.len()).map(|node| vec![(0, node)]).collect();
        self.spread = (0..factors.len()).map(|node| vec![(node, 1.0)]).collect();
        self.results = vec![0.0; factors.len() * self.rows[0].len()];
        self.gather = factors;
    }

    /// How many focal nodes it tells apart: all of them, or 1.
    pub fn nodes(&self) -> usize {
        self.spread.len()
    }

    /// Adds the sum over these unknowns to `out`, by node and cell.
    pub fn add(&mut self, rivals: &[f64], out: &mut [f64]) {
        let [row, felt] = &mut self.rows;
        let cells = row.len();
        self.results.fill(0.0);
        row.fill(0.0);
        for (weights, links) in self.gather.iter().zip(&self.links) {
            if cells == 1 {
                row[0] = dot(weights, rivals) + if self.running { row[0] } else { 0.0 };
            } else {
                let nodes = weights.iter().copied().zip(rivals.chunks(cells)).filter(|node| node.0 != 0.0);
                combine(felt, &nodes.chain(self.running.then_some((1.0, &row[..]))).collect::<Vec<_>>());
                std::mem::swap(row, felt);
            }
            for &(operator, result) in links {
                self.operators[operator].apply(row, felt);
                add_scaled(&mut self.results[result * cells..][..cells], 1.0, felt);
            }
        }
        for (out, spread) in out.chunks_mut(cells).zip(&self.spread) {
            spread
                .iter()
                .for_each(|&(result, weight)| add_scaled(out, weight, &self.results[result * cells..][..cells]));
        }
    }
}

/// A formula of the two traits for each pair of nodes. One with a jump, such as `r' > r`, is averaged over the cells.
fn over_cells(formula: &Formula, axes: [&Axis; 2]) -> Vec<Vec<f64>> {
    let mut program = Program::of(formula);
    let counts: [u32; 2] = if jumps_in(formula, |_| true) { [8, 4] } else { [1, 1] };
    let samples = |side: usize, node: usize| {
        let (extent, count) = (axes[side].extent(node), counts[side]);
        (0..count).map(move |step| extent.low + (extent.high - extent.low) * (f64::from(step) + 0.5) / f64::from(count))
    };
    let mut mean = |focal: usize, other: usize| {
        let pairs = samples(0, focal).flat_map(|focal| samples(1, other).map(move |other| [focal, other]));
        pairs.map(|traits| program.value(|&symbol| at_traits(symbol, traits))).sum::<f64>()
            / f64::from(counts[0] * counts[1])
    };
    (0..axes[0].len()).map(|focal| (0..axes[1].len()).map(|other| mean(focal, other)).collect()).collect()
}
