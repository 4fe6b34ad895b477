//! Everything that the formulas of one state read, and their values, over its nodes and cells.

use super::axis::{Axis, cut_at_jumps, switches};
use super::mesh::Mesh;
use super::pressure::Pressure;
use crate::Result;
use crate::expr::{Expr, Interval, Program};
use crate::graph::{Graph, KernelForm, Symbol, Weigher};
use crate::limit::{Integral, Quantity};
use std::ops::Range;

pub struct View {
    /// None for arrivals.
    pub state: Option<usize>,
    pub axis: Axis,
    inputs: Vec<Input>,
    program: Program<Quantity>,
    /// The cells in which a formula jumps with the trait, cut into parts: each part's middle and share.
    cut: Vec<(usize, Vec<(f64, f64)>)>,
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
    pressures: Vec<(usize, Pressure)>,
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
        state: Option<usize>,
        [formulas, others]: [Vec<Expr<Quantity>>; 2],
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let axis = state.map_or_else(Axis::none, |state| mesh.axes[state].clone());
        let formulas: Vec<_> = formulas.iter().map(|formula| resolved(mesh.graph, formula).inlined()).collect();
        let mut quantities: Vec<Quantity> = formulas.iter().chain(&others).flat_map(Expr::variables).collect();
        quantities.sort_unstable();
        quantities.dedup();
        let inputs = quantities.into_iter().map(|quantity| Input::new(mesh, integrals, &axis, quantity, warnings));
        let inputs = inputs.collect::<Result<_>>()?;
        let mut switches: Vec<_> = formulas.iter().flat_map(|formula| switches(formula, is_trait)).collect();
        let cut = axis.centres().filter_map(|node| {
            let cuts = cut_at_jumps(axis.extent(node), switches.len(), 4, |switch, at| switches[switch].value(|_| at));
            let part = |ends: &[f64]| (ends[0].midpoint(ends[1]), (ends[1] - ends[0]) / axis.width());
            (cuts.len() > 2).then(|| (node, cuts.windows(2).map(part).filter(|part| part.1 > 1e-9).collect()))
        });
        let (cut, outputs) = (cut.collect(), vec![vec![0.0; axis.len() * mesh.cells()]; formulas.len()]);
        Ok(Self { state, inputs, program: Program::new(&formulas), cut, outputs, cells: mesh.cells(), axis })
    }

    pub fn evaluate(&mut self, mesh: &Mesh, time: f64, unknowns: &[f64]) {
        self.inputs.iter_mut().for_each(|input| input.update(mesh, time, unknowns));
        let Self { inputs, program, outputs, cells, .. } = self;
        let input = |quantity: &Quantity| &inputs[inputs.partition_point(|input| input.quantity < *quantity)];
        program.run_many(
            self.axis.len() * *cells,
            |quantity, stretch, out| input(quantity).fill(stretch, *cells, out),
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
                        false => input(quantity).fill(first + stretch.start..first + stretch.end, *cells, out),
                    },
                    |output, stretch, values| {
                        let sums = outputs[output][first + stretch.start..].iter_mut();
                        sums.zip(values).for_each(|(sum, value)| *sum += share * value);
                    },
                );
            }
        }
    }

    /// A quantity at one node and cell, as it was last evaluated.
    pub fn read(&self, quantity: Quantity, index: usize) -> f64 {
        let input = self.inputs.iter().find(|input| input.quantity == quantity);
        input.map_or(f64::NAN, |input| input.values[input.position(index, self.cells)])
    }
}

impl Input {
    fn new(
        mesh: &Mesh,
        integrals: &[Integral],
        axis: &Axis,
        quantity: Quantity,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let (graph, least) = (mesh.graph, f64::NEG_INFINITY);
        let plain = Self { quantity, values: vec![0.0], by_node: false, by_cell: false, pressures: Vec::new(), least };
        Ok(match quantity {
            Quantity::Given(Symbol::Trait(..)) => Self { values: axis.nodes.clone(), by_node: true, ..plain },
            Quantity::Given(symbol) if symbol != Symbol::Time => {
                let values = mesh.locations.iter().map(|location| graph.read_local(symbol, location)).collect();
                Self { values, by_cell: true, ..plain }
            }
            Quantity::Integral(index) => {
                let kernel = integrals[index].kernel;
                let pressure =
                    |state: usize| Ok((state, Pressure::new(mesh, kernel, [axis, &mesh.axes[state]], warnings)?));
                let pressures: Vec<_> = integrals[index].states().into_iter().map(pressure).collect::<Result<_>>()?;
                let (nodes, reach) = (pressures[0].1.nodes(), graph.kernels[kernel].reach.min(1e30));
                let is_positive = matches!(graph.kernels[kernel].form, KernelForm::BuiltIn { .. })
                    || Weigher::new(graph, kernel).bound([Interval::new(-reach, reach); 2]).low >= 0.0;
                let (values, least) = (vec![0.0; nodes * mesh.cells()], if is_positive { 0.0 } else { least });
                Self { values, by_node: nodes > 1, by_cell: true, pressures, least, quantity }
            }
            _ => plain,
        })
    }

    fn update(&mut self, mesh: &Mesh, time: f64, unknowns: &[f64]) {
        match self.quantity {
            Quantity::Given(Symbol::Time) => self.values[0] = time,
            Quantity::Total(state) => self.values[0] = mesh.total(state, unknowns).max(0.0),
            Quantity::Integral(_) => {
                self.values.fill(0.0);
                for (state, pressure) in &mut self.pressures {
                    pressure.add(&unknowns[mesh.of(*state)], &mut self.values);
                }
                self.values.iter_mut().filter(|value| **value < self.least).for_each(|value| *value = self.least);
            }
            _ => {}
        }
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
