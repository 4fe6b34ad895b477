//! Tight bounds on a kernel over all locations and traits, by branch and bound.
//!
//! They are the ceilings for rejection sampling in `dispersal.rs` and `cells/stencil.rs`, where a loose one costs only time.
//!
//! Interval arithmetic overstates a formula that reads a variable twice, as `disc_overlap(dist, r, r') / r^2` does.
//! Halving the ranges where the bound is highest mends that. The pieces always cover the whole box, so the bound holds
//! however few cuts are made.

use super::tuning::TIGHT_ENOUGH;
use crate::expr::{Interval, Op, Program};
use crate::graph::{CompiledKernel, Graph, Kernel, KernelForm, KernelId, Symbol, Who};
use crate::simulate::window::proposal_rate;

/// The share by which a range of distances is widened, as a pair's own distance is rounded in another way.
const DISTANCE_ROUNDING: f64 = 1e-15;

pub struct KernelBounder<'g> {
    graph: &'g Graph,
    kernel: &'g Kernel,
    compiled_kernel: CompiledKernel<'g>,
    /// For a kernel that is a formula.
    program: Option<Program<Symbol>>,
}

/// Where the second of a pair may be.
#[derive(Clone, Copy, PartialEq)]
pub enum OtherEnd {
    InSpace,
    /// Beyond an open edge or a wall too, where a dispersing seed may be sent.
    Anywhere,
}

/// A box of the formula's inputs.
struct BoundedBox {
    ranges: Vec<Interval>,
    bound: Interval,
    /// The cuts that made it.
    depth: usize,
}

impl<'g> KernelBounder<'g> {
    pub fn new(graph: &'g Graph, id: KernelId) -> Self {
        let kernel = &graph.kernels[id];
        let program = match &kernel.form {
            KernelForm::Formula { formula, .. } => Some(graph.compile(formula)),
            KernelForm::BuiltIn { .. } | KernelForm::Matrix { .. } => None,
        };
        Self { graph, kernel, compiled_kernel: CompiledKernel::new(graph, id), program }
    }

    /// The bound for offsets in a box, found with at most so many cuts.
    pub fn over_box(&mut self, offset: [Interval; 2], cuts: usize) -> Interval {
        let [dx, dy] = offset.map(|along| Interval::apply(Op::Abs, along, along, along));
        let nearest = dx.low.hypot(dy.low) * (1.0 - DISTANCE_ROUNDING);
        let farthest = dx.high.hypot(dy.high) * (1.0 + DISTANCE_ROUNDING);
        self.over_sector(offset, Interval::new(nearest, farthest), OtherEnd::InSpace, cuts)
    }

    /// The bound for those offsets in a box whose length lies in `dist`.
    pub fn over_sector(&mut self, offset: [Interval; 2], dist: Interval, other_end: OtherEnd, cuts: usize) -> Interval {
        let reach = self.kernel.reach;
        let program = match &mut self.program {
            Some(program) if dist.low <= reach => program,
            _ => return self.compiled_kernel.bound(offset),
        };
        let range = |&symbol: &Symbol| match symbol {
            Symbol::Dist => Interval::new(dist.low, dist.high.min(reach)),
            Symbol::Offset(axis) => Interval::new(offset[axis].low.max(-reach), offset[axis].high.min(reach)),
            Symbol::Coordinate(axis, Who::Other) if other_end == OtherEnd::Anywhere => {
                Interval::apply(Op::Add, self.graph.range(symbol), offset[axis], offset[axis])
            }
            Symbol::Coordinate(..)
            | Symbol::Map(..)
            | Symbol::Trait(..)
            | Symbol::Param(_)
            | Symbol::ByPatch(..)
            | Symbol::Patch(_)
            | Symbol::Time
            | Symbol::State(_)
            | Symbol::Global(_)
            | Symbol::Sum(_) => self.graph.range(symbol),
        };
        let ranges = program.inputs().iter().map(range).collect();
        let bound = branch_and_bound(program, ranges, cuts);
        if dist.high > reach { bound.hull(Interval::ZERO) } else { bound }
    }
}

/// Bounds a program over ranges of its inputs. Again and again, the box with the highest bound is cut in two.
fn branch_and_bound(program: &mut Program<Symbol>, ranges: Vec<Interval>, cuts: usize) -> Interval {
    let cuts = if ranges.is_empty() { 0 } else { cuts };
    let mut boxes = vec![BoundedBox::new(program, ranges, 0)];
    let mut greatest_value = 0.0_f64;
    for _ in 0..cuts {
        // The greatest magnitude that the kernel may have in a box.
        let height = |index: usize| proposal_rate(boxes[index].bound);
        let highest = (0..boxes.len()).max_by(|&a, &b| height(a).total_cmp(&height(b))).unwrap_or(0);
        greatest_value = greatest_value.max(boxes[highest].value_at_middle(program).abs());
        if height(highest) <= TIGHT_ENOUGH * greatest_value {
            break;
        }
        let halves = boxes.swap_remove(highest).halve(program);
        boxes.extend(halves);
    }
    boxes.iter().map(|piece| piece.bound).reduce(Interval::hull).unwrap_or(Interval::EVERYTHING)
}

impl BoundedBox {
    fn new(program: &mut Program<Symbol>, ranges: Vec<Interval>, depth: usize) -> Self {
        // A program asks for its inputs in their order.
        let mut inputs = ranges.iter().copied();
        let bound = program.bound(|_| inputs.next().unwrap_or(Interval::EVERYTHING));
        Self { ranges, bound, depth }
    }

    fn value_at_middle(&self, program: &mut Program<Symbol>) -> f64 {
        let mut middles = self.ranges.iter().map(|range| range.low.midpoint(range.high));
        program.value(|_| middles.next().unwrap_or(0.0))
    }

    /// The inputs take turns to be cut.
    fn halve(self, program: &mut Program<Symbol>) -> [Self; 2] {
        let input = self.depth % self.ranges.len();
        let middle = self.ranges[input].low.midpoint(self.ranges[input].high);
        let mut lower = self.ranges.clone();
        lower[input].high = middle;
        let mut upper = self.ranges;
        upper[input].low = middle;
        [Self::new(program, lower, self.depth + 1), Self::new(program, upper, self.depth + 1)]
    }
}
