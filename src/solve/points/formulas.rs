//! The values of one state's rates, drift and noise, over its nodes and the cells of the space.
//!
//! A formula is read at the centre of a trait's cell, unless it jumps inside. Then the cell is cut at the jump, and gets
//! the mean of its parts.

use super::axis::TraitAxis;
use super::inputs::NodeInput;
use super::jumps::{cut_at_jumps, switches};
use super::mesh::Mesh;
use super::quantities::{is_local, is_trait, resolved};
use super::range::{along, length};
use crate::error::Result;
use crate::expr::{Expr, Op, Program};
use crate::graph::StateId;
use crate::limit::{Integral, Quantity};

pub struct StateFormulas {
    /// None for arrivals.
    pub state: Option<StateId>,
    /// In the order of their quantities.
    inputs: Vec<NodeInput>,
    program: Program<Quantity>,
    cut_cells: Vec<CutCell>,
    /// For thresholds in the trait that the place or the population sets: by how much each is exceeded.
    excesses: Vec<Program<Quantity>>,
    /// By formula, node and cell.
    pub outputs: Vec<Vec<f64>>,
    /// Those of the space.
    cells: usize,
}

/// A cell in which a formula jumps at a fixed value of the trait.
struct CutCell {
    node: usize,
    parts: Vec<CellPart>,
}

struct CellPart {
    middle: f64,
    share: f64,
}

/// Where a moving threshold now lies.
struct ThresholdInCell {
    /// By node and cell of the space.
    index: usize,
    /// How far across the node it is.
    share: f64,
}

impl StateFormulas {
    /// The `formulas` are evaluated, and what the `others` read can be [read](Self::read).
    pub fn new(
        mesh: &Mesh,
        integrals: &[Integral],
        state: Option<StateId>,
        formulas: &[Expr<Quantity>],
        others: &[Expr<Quantity>],
    ) -> Result<Self> {
        let axis = mesh.axis(state);
        let formulas: Vec<_> = formulas.iter().map(|formula| resolved(mesh.graph, formula).inlined()).collect();

        let mut quantities: Vec<Quantity> = formulas.iter().chain(others).flat_map(Expr::variables).collect();
        quantities.sort_unstable();
        quantities.dedup();
        let mut inputs = Vec::new();
        for quantity in quantities {
            inputs.push(NodeInput::new(mesh, integrals, state, quantity)?);
        }

        let may_be_tiny = |quantity: &Quantity| quantity.is_population();
        let exact: Vec<_> = formulas.iter().map(|formula| formula.keeping_digits(&may_be_tiny)).collect();
        Ok(Self {
            state,
            inputs,
            program: Program::new(&exact),
            cut_cells: cut_cells(&formulas, axis),
            excesses: excesses(&formulas).iter().map(Program::of).collect(),
            outputs: vec![vec![0.0; axis.len() * mesh.cells()]; formulas.len()],
            cells: mesh.cells(),
        })
    }

    /// The mesh has to have followed its cohorts.
    pub fn evaluate(&mut self, mesh: &Mesh, time: f64, unknowns: &[f64]) {
        let axis = mesh.axis(self.state);
        for input in &mut self.inputs {
            input.update(mesh, axis, time, unknowns);
        }
        self.program.run_many(
            axis.len() * self.cells,
            |quantity, stretch, out| input(&self.inputs, quantity).fill(stretch, self.cells, out),
            |output, stretch, values| self.outputs[output][stretch].copy_from_slice(values),
        );
        self.cut_at_fixed_thresholds();
        self.cut_at_moving_thresholds(axis);
    }

    fn cut_at_fixed_thresholds(&mut self) {
        let cells = self.cells;
        for CutCell { node, parts } in &self.cut_cells {
            let first = node * cells;
            for output in &mut self.outputs {
                output[first..][..cells].fill(0.0);
            }
            for part in parts {
                self.program.run_many(
                    cells,
                    |quantity, stretch, out| {
                        if is_trait(quantity) {
                            out.fill(part.middle);
                        } else {
                            input(&self.inputs, quantity).fill(first + stretch.start..first + stretch.end, cells, out);
                        }
                    },
                    |output, stretch, values| {
                        for (sum, value) in self.outputs[output][first + stretch.start..].iter_mut().zip(values) {
                            *sum += part.share * value;
                        }
                    },
                );
            }
        }
    }

    /// A formula then changes smoothly as a threshold moves through a cell, and not all at once at its centre.
    fn cut_at_moving_thresholds(&mut self, axis: &TraitAxis) {
        let cells = self.cells;
        for in_one_cell in self.moving_thresholds(axis).chunk_by(|a, b| a.index == b.index) {
            let index = in_one_cell[0].index;
            let extent = axis.extent(index / cells);
            for output in &mut self.outputs {
                output[index] = 0.0;
            }
            let mut from = 0.0_f64;
            for to in in_one_cell.iter().map(|threshold| threshold.share).chain([1.0]) {
                let middle = along(extent, from.midpoint(to));
                self.program.run(|quantity| {
                    if is_trait(quantity) { middle } else { input(&self.inputs, quantity).at(index, cells) }
                });
                for (number, output) in self.outputs.iter_mut().enumerate() {
                    output[index] += (to - from) * self.program.output(number);
                }
                from = to;
            }
        }
    }

    /// In order. Each is placed by the line between its excesses at a cell's two faces.
    fn moving_thresholds(&mut self, axis: &TraitAxis) -> Vec<ThresholdInCell> {
        let cells = self.cells;
        let mut thresholds = Vec::new();
        for excess in &mut self.excesses {
            let mut at_faces = |first_face: usize| {
                let mut values = Vec::with_capacity(axis.cells * cells);
                excess.run_many(
                    axis.cells * cells,
                    |quantity, stretch, out| {
                        if !is_trait(quantity) {
                            return input(&self.inputs, quantity).fill(stretch, cells, out);
                        }
                        for (out, index) in out.iter_mut().zip(stretch) {
                            *out = axis.faces[first_face + index / cells].value;
                        }
                    },
                    |_, _, lane| values.extend_from_slice(lane),
                );
                values
            };
            let at_lower_faces = at_faces(0);
            let at_upper_faces = at_faces(1);
            for (index, (below, above)) in at_lower_faces.iter().zip(at_upper_faces).enumerate() {
                let share = below / (below - above);
                if 0.0 < share && share < 1.0 {
                    thresholds.push(ThresholdInCell { index, share });
                }
            }
        }
        thresholds.sort_by(|a, b| a.index.cmp(&b.index).then(a.share.total_cmp(&b.share)));
        thresholds
    }

    /// A quantity at one node and cell, as it was last evaluated.
    pub fn read(&self, quantity: Quantity, index: usize) -> f64 {
        let input = self.inputs.iter().find(|input| input.quantity == quantity);
        input.map_or(f64::NAN, |input| input.at(index, self.cells))
    }
}

fn input<'a>(inputs: &'a [NodeInput], quantity: &Quantity) -> &'a NodeInput {
    &inputs[inputs.partition_point(|input| input.quantity < *quantity)]
}

fn cut_cells(formulas: &[Expr<Quantity>], axis: &TraitAxis) -> Vec<CutCell> {
    const TRIES_IN_A_CELL: usize = 4;

    let mut switches: Vec<_> = formulas.iter().flat_map(|formula| switches(formula, is_trait)).collect();
    let mut cut_cells = Vec::new();
    for node in 0..axis.cells {
        // Most thresholds are faces, and need no cut.
        let inner = axis.extent(node).widened(-1e-9 * axis.width(node));
        let cuts = cut_at_jumps(inner, switches.len(), TRIES_IN_A_CELL, |switch, at| switches[switch].value(|_| at));
        if cuts.len() > 2 {
            let part =
                |&[from, to]: &[f64; 2]| CellPart { middle: from.midpoint(to), share: (to - from) / length(inner) };
            cut_cells.push(CutCell { node, parts: cuts.array_windows().map(part).collect() });
        }
    }
    cut_cells
}

/// The differences of the sides of each comparison between the trait and the place or the population.
fn excesses(formulas: &[Expr<Quantity>]) -> Vec<Expr<Quantity>> {
    let mut found = Vec::new();
    for formula in formulas {
        formula.visit(&mut |part| {
            if let Expr::Call(Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq, sides) = part
                && part.reads(is_trait)
                && part.reads(|quantity| is_local(quantity) || quantity.is_population())
            {
                let excess = sides[0].clone() - sides[1].clone();
                if !found.contains(&excess) {
                    found.push(excess);
                }
            }
        });
    }
    found
}
