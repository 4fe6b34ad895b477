//! Tight bounds on a kernel over all places and traits, by branch and bound.

use crate::expr::{Interval, Op, Program};
use crate::graph::{Graph, Kernel, KernelForm, KernelId, Symbol, Weigher, Who};
use crate::simulate::window::proposal_rate;

/// Interval arithmetic overstates a formula that reads a variable twice, as `disc_overlap(dist, r, r') / r^2` does.
/// Halving the ranges where the bound is highest mends that.
pub struct Ceiling<'g> {
    graph: &'g Graph,
    kernel: &'g Kernel,
    weigher: Weigher<'g>,
    program: Option<Program<Symbol>>,
}

struct Piece {
    ranges: Vec<Interval>,
    bound: Interval,
    cuts: usize,
}

impl<'g> Ceiling<'g> {
    pub fn new(graph: &'g Graph, index: KernelId) -> Self {
        let kernel = &graph.kernels[index];
        let program =
            if let KernelForm::Formula { formula, .. } = &kernel.form { Some(graph.compile(formula)) } else { None };
        Self { graph, kernel, weigher: Weigher::new(graph, index), program }
    }

    /// The bound for offsets in a box.
    pub fn over_box(&mut self, offset: [Interval; 2], cuts: usize) -> Interval {
        let [dx, dy] = offset.map(|along| Interval::apply(Op::Abs, along, along, along));
        let dist = Interval::new(dx.low.hypot(dy.low) * (1.0 - 1e-15), dx.high.hypot(dy.high) * (1.0 + 1e-15));
        self.over(offset, dist, false, cuts)
    }

    /// The bound for offsets in a box and at these distances, found with at most so many cuts. `outside` says that
    /// the other end may lie beyond the edge of the space.
    pub fn over(&mut self, offset: [Interval; 2], dist: Interval, outside: bool, cuts: usize) -> Interval {
        let reach = self.kernel.reach;
        let Some(program) = self.program.as_mut().filter(|_| dist.low <= reach) else {
            return self.weigher.bound(offset);
        };
        let range = |&symbol: &Symbol| match symbol {
            Symbol::Dist => Interval::new(dist.low, dist.high.min(reach)),
            Symbol::Offset(axis) => Interval::new(offset[axis].low.max(-reach), offset[axis].high.min(reach)),
            Symbol::Coordinate(axis, Who::Other) if outside => {
                Interval::apply(Op::Add, self.graph.range(symbol), offset[axis], offset[axis])
            }
            _ => self.graph.range(symbol),
        };
        let ranges = program.inputs().iter().map(range).collect();
        let bound = refine(program, ranges, cuts);
        if dist.high > reach { bound.hull(Interval::ZERO) } else { bound }
    }
}

fn refine(program: &mut Program<Symbol>, ranges: Vec<Interval>, cuts: usize) -> Interval {
    let mut pieces = vec![Piece::new(program, ranges, 0)];
    let mut attained = 0.0_f64;
    for _ in 0..if program.inputs().is_empty() { 0 } else { cuts } {
        let height = |index: &usize| proposal_rate(pieces[*index].bound);
        let highest = (0..pieces.len()).max_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or(0);
        let mut middles = pieces[highest].ranges.iter().map(|range| range.low.midpoint(range.high));
        attained = attained.max(program.value(|_| middles.next().unwrap_or(0.0)).abs());
        if height(&highest) <= 1.25 * attained {
            break;
        }
        let Piece { ranges, cuts, .. } = pieces.swap_remove(highest);
        let axis = cuts % ranges.len();
        let (mut lower, mut upper) = (ranges.clone(), ranges);
        let middle = lower[axis].low.midpoint(lower[axis].high);
        (lower[axis].high, upper[axis].low) = (middle, middle);
        pieces.extend([lower, upper].map(|half| Piece::new(program, half, cuts + 1)));
    }
    pieces.iter().map(|piece| piece.bound).reduce(Interval::hull).unwrap_or(Interval::EVERYTHING)
}

impl Piece {
    fn new(program: &mut Program<Symbol>, ranges: Vec<Interval>, cuts: usize) -> Self {
        let mut inputs = ranges.iter().copied();
        Self { bound: program.bound(|_| inputs.next().unwrap_or(Interval::EVERYTHING)), ranges, cuts }
    }
}
