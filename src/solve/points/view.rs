//! Everything that the formulas of one state read, and their values, over its nodes and cells.

use super::axis::Axis;
use super::jumps::{cut_at_jumps, switches};
use super::mesh::Mesh;
use super::pressure::Pressure;
use crate::error::Result;
use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::StateId;
use crate::graph::{Graph, KernelForm, Symbol, Weigher};
use crate::limit::{Integral, Quantity};
use std::ops::Range;

pub struct View {
    /// None for arrivals.
    pub state: Option<StateId>,
    inputs: Vec<Input>,
    program: Program<Quantity>,
    /// The cells in which a formula jumps with the trait, cut into parts: each part's middle and share.
    cut: Vec<(usize, Vec<(f64, f64)>)>,
    /// For thresholds in the trait that the place or the population sets: by how much each is exceeded.
    excesses: Vec<Program<Quantity>>,
    /// By formula, node and cell.
    pub outputs: Vec<Vec<f64>>,
    cells: usize,
}

struct Input {
    quantity: Quantity,
    /// By node if it depends on that, and then likewise by cell.
    values: Vec<f64>,
    by_node: bool,
    by_cell: bool,
    /// For a kernel sum, each state that it runs over.
    pressures: Vec<(StateId, Pressure)>,
    /// The least that it can be. Interpolation and rounding must not take it lower.
    least: f64,
}

/// The expression with the parameters' values in it.
pub fn resolved(graph: &Graph, expr: &Expr<Quantity>) -> Expr<Quantity> {
    expr.substitute(&mut |&quantity| match quantity {
        Quantity::Given(Symbol::Param(index)) => graph.parameters[index].values[0].into(),
        _ => Expr::Var(quantity),
    })
}

pub fn is_trait(quantity: &Quantity) -> bool {
    matches!(quantity, Quantity::Given(Symbol::Trait(..)))
}

impl View {
    /// The `formulas` are evaluated, and what the `others` read can be [read](Self::read).
    pub fn new(
        mesh: &Mesh,
        integrals: &[Integral],
        state: Option<StateId>,
        [formulas, others]: [Vec<Expr<Quantity>>; 2],
    ) -> Result<Self> {
        let axis = mesh.axis(state);
        let formulas: Vec<_> = formulas.iter().map(|formula| resolved(mesh.graph, formula).inlined()).collect();
        let mut quantities: Vec<Quantity> = formulas.iter().chain(&others).flat_map(Expr::variables).collect();
        quantities.sort_unstable();
        quantities.dedup();
        let inputs = quantities.into_iter().map(|quantity| Input::new(mesh, integrals, state, quantity));
        let inputs = inputs.collect::<Result<_>>()?;
        let mut switches: Vec<_> = formulas.iter().flat_map(|formula| switches(formula, is_trait)).collect();
        let cut = (0..axis.cells).filter_map(|node| {
            // Most thresholds are faces, and need no cut.
            let inner = axis.extent(node).widened(-1e-9 * axis.width(node));
            let cuts = cut_at_jumps(inner, switches.len(), 4, |switch, at| switches[switch].value(|_| at));
            let part = |ends: &[f64]| (ends[0].midpoint(ends[1]), (ends[1] - ends[0]) / (inner.high - inner.low));
            (cuts.len() > 2).then(|| (node, cuts.windows(2).map(part).collect()))
        });
        let may_be_tiny = |quantity: &Quantity| quantity.is_population();
        let exact: Vec<_> = formulas.iter().map(|formula| formula.keeping_digits(&may_be_tiny)).collect();
        Ok(Self {
            state,
            inputs,
            program: Program::new(&exact),
            cut: cut.collect(),
            excesses: excesses(&formulas).iter().map(Program::of).collect(),
            outputs: vec![vec![0.0; axis.len() * mesh.cells()]; formulas.len()],
            cells: mesh.cells(),
        })
    }

    /// The mesh has to have followed its cohorts.
    pub fn evaluate(&mut self, mesh: &Mesh, time: f64, unknowns: &[f64]) {
        let axis = mesh.axis(self.state);
        self.inputs.iter_mut().for_each(|input| input.update(mesh, axis, time, unknowns));
        let Self { inputs, program, outputs, cells, .. } = self;
        program.run_many(
            axis.len() * *cells,
            |quantity, stretch, out| input(inputs, quantity).fill(stretch, *cells, out),
            |output, stretch, values| outputs[output][stretch].copy_from_slice(values),
        );
        for (node, parts) in &self.cut {
            let first = node * *cells;
            outputs.iter_mut().for_each(|output| output[first..][..*cells].fill(0.0));
            for &(middle, share) in parts {
                program.run_many(
                    *cells,
                    |quantity, stretch, out| match is_trait(quantity) {
                        true => out.fill(middle),
                        false => input(inputs, quantity).fill(first + stretch.start..first + stretch.end, *cells, out),
                    },
                    |output, stretch, values| {
                        let sums = outputs[output][first + stretch.start..].iter_mut();
                        sums.zip(values).for_each(|(sum, value)| *sum += share * value);
                    },
                );
            }
        }
        self.cut_at_moving_thresholds(axis);
    }

    /// A formula then changes smoothly as a threshold moves through a cell, and not all at once at its centre.
    fn cut_at_moving_thresholds(&mut self, axis: &Axis) {
        let Self { inputs, program, outputs, cells, .. } = self;
        // Each crossing's node and cell, and how far across the node it is.
        let mut crossings: Vec<(usize, f64)> = Vec::new();
        for excess in &mut self.excesses {
            let [below, above] = [0, 1].map(|side| {
                let mut values = Vec::with_capacity(axis.cells * *cells);
                excess.run_many(
                    axis.cells * *cells,
                    |quantity, stretch, out| match is_trait(quantity) {
                        true => out
                            .iter_mut()
                            .zip(stretch)
                            .for_each(|(out, at)| *out = axis.faces[at / *cells + side].value),
                        false => input(inputs, quantity).fill(stretch, *cells, out),
                    },
                    |_, _, lane| values.extend_from_slice(lane),
                );
                values
            });
            let shares = below.iter().zip(above).map(|(below, above)| below / (below - above));
            crossings.extend(shares.enumerate().filter(|own| 0.0 < own.1 && own.1 < 1.0));
        }
        crossings.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for crossings in crossings.chunk_by(|a, b| a.0 == b.0) {
            let index = crossings[0].0;
            let extent = axis.extent(index / *cells);
            outputs.iter_mut().for_each(|output| output[index] = 0.0);
            let mut from = 0.0_f64;
            for to in crossings.iter().map(|crossing| crossing.1).chain([1.0]) {
                let middle = extent.low + from.midpoint(to) * (extent.high - extent.low);
                program.run(
                    |quantity| if is_trait(quantity) { middle } else { input(inputs, quantity).at(index, *cells) },
                );
                for (number, output) in outputs.iter_mut().enumerate() {
                    output[index] += (to - from) * program.output(number);
                }
                from = to;
            }
        }
    }

    /// A quantity at one node and cell, as it was last evaluated.
    pub fn read(&self, quantity: Quantity, index: usize) -> f64 {
        let input = self.inputs.iter().find(|input| input.quantity == quantity);
        input.map_or(f64::NAN, |input| input.at(index, self.cells))
    }
}

fn input<'a>(inputs: &'a [Input], quantity: &Quantity) -> &'a Input {
    &inputs[inputs.partition_point(|input| input.quantity < *quantity)]
}

/// The differences of the sides of each comparison between the trait and the place or the population.
fn excesses(formulas: &[Expr<Quantity>]) -> Vec<Expr<Quantity>> {
    let sets_it = |quantity: &Quantity| match *quantity {
        Quantity::Given(symbol) => symbol.is_local(),
        _ => quantity.is_population(),
    };
    let mut found = Vec::new();
    for formula in formulas {
        formula.visit(&mut |part| {
            if let Expr::Call(Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq, sides) = part
                && part.reads(is_trait)
                && part.reads(sets_it)
            {
                let excess = sides[0].clone() - sides[1].clone();
                found.extend((!found.contains(&excess)).then_some(excess));
            }
        });
    }
    found
}

impl Input {
    fn new(mesh: &Mesh, integrals: &[Integral], state: Option<StateId>, quantity: Quantity) -> Result<Self> {
        let (graph, axis) = (mesh.graph, mesh.axis(state));
        let least = f64::NEG_INFINITY;
        let plain = Self { quantity, values: vec![0.0], by_node: false, by_cell: false, pressures: Vec::new(), least };
        Ok(match quantity {
            Quantity::Given(Symbol::Trait(..)) => {
                let places = if axis.cohorts().is_empty() { 1 } else { axis.places };
                let values = axis.nodes.iter().flat_map(|&node| std::iter::repeat_n(node, places)).collect();
                Self { values, by_node: true, by_cell: places > 1, ..plain }
            }
            Quantity::Given(symbol) if symbol != Symbol::Time => {
                let values = mesh.locations.iter().map(|location| graph.read_local(symbol, location)).collect();
                Self { values, by_cell: true, ..plain }
            }
            Quantity::Integral(index) => {
                let kernel = integrals[index].kernel;
                let pressure = |rival: StateId| Ok((rival, Pressure::new(mesh, kernel, state, rival)?));
                let pressures: Vec<_> = integrals[index].states().into_iter().map(pressure).collect::<Result<_>>()?;
                let nodes = if pressures[0].1.by_node { axis.len() } else { 1 };
                let reach = graph.kernels[kernel].reach.min(1e30);
                let is_positive = matches!(graph.kernels[kernel].form, KernelForm::BuiltIn { .. })
                    || Weigher::new(graph, kernel).bound([Interval::new(-reach, reach); 2]).low >= 0.0;
                let (values, least) = (vec![0.0; nodes * mesh.cells()], if is_positive { 0.0 } else { least });
                Self { values, by_node: nodes > 1, by_cell: true, pressures, least, quantity }
            }
            _ => plain,
        })
    }

    fn update(&mut self, mesh: &Mesh, axis: &Axis, time: f64, unknowns: &[f64]) {
        match self.quantity {
            Quantity::Given(Symbol::Time) => self.values[0] = time,
            Quantity::Given(Symbol::Trait(..)) => {
                let first = self.values.len() - axis.positions.len();
                self.values[first..].copy_from_slice(&axis.positions);
            }
            Quantity::Total(state) => self.values[0] = mesh.total(state, unknowns).max(0.0),
            Quantity::Integral(_) => {
                self.values.fill(0.0);
                for (state, pressure) in &mut self.pressures {
                    pressure.add(mesh, &unknowns[mesh.of(*state)], &mut self.values);
                }
                self.values.iter_mut().filter(|value| **value < self.least).for_each(|value| *value = self.least);
            }
            _ => {}
        }
    }

    fn at(&self, index: usize, cells: usize) -> f64 {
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

    #[inline]
    fn fill(&self, stretch: Range<usize>, cells: usize, mut out: &mut [f64]) {
        if self.values.len() == 1 {
            return out.fill(self.values[0]);
        }
        if self.by_node && (self.by_cell || cells == 1) {
            return out.copy_from_slice(&self.values[stretch]);
        }
        let mut index = stretch.start;
        while !out.is_empty() {
            let (run, position);
            ((run, out), position) =
                (out.split_at_mut((cells - index % cells).min(stretch.end - index)), self.position(index, cells));
            if self.by_cell {
                run.copy_from_slice(&self.values[position..][..run.len()])
            } else {
                run.fill(self.values[position])
            }
            index += run.len();
        }
    }
}
