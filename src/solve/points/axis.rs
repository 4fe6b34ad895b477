//! The nodes that stand for a state's trait.

use crate::expr::{Expr, Interval, Op, Program, Variable};
use crate::solve::time::is_comparison;

/// Equal cells, each with a node at its centre. An end at which mass can come to rest has a node of its own, so that
/// what lies there is not read half a cell away. A state without a trait has one node.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    /// The trait's name.
    pub name: Option<usize>,
    pub range: [f64; 2],
    pub cells: usize,
    pub ends: [End; 2],
    pub nodes: Vec<f64>,
    /// Whether the nodes are instead all the values that the trait can take.
    pub listed: bool,
}

/// What becomes of mass at an end of the range. All but the first have a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Reflects,
    /// What is there stays, and a drift may bring more.
    Holds,
    /// The noise vanishes there, but so slowly that it brings paths to the end, as `sqrt(z)` does.
    Absorbs,
    /// What is exactly there stays, but what is near may move away, as under a drift of `z`.
    Repels,
}

impl Axis {
    pub fn none() -> Self {
        Self { name: None, ..Self::new(0, [0.0, 1.0], 1, [End::Reflects; 2]) }
    }

    pub fn new(name: usize, range: [f64; 2], cells: usize, ends: [End; 2]) -> Self {
        let centres = (0..cells).map(|cell| range[0] + (cell as f64 + 0.5) / cells as f64 * (range[1] - range[0]));
        let end = |side: usize| (ends[side] != End::Reflects).then_some(range[side]);
        Self {
            name: Some(name),
            range,
            cells,
            ends,
            listed: false,
            nodes: end(0).into_iter().chain(centres).chain(end(1)).collect(),
        }
    }

    /// Makes these values the nodes.
    pub fn list(&mut self, values: Vec<f64>) {
        if self.name.is_some() {
            self.nodes = if values.is_empty() { vec![self.range[0].midpoint(self.range[1])] } else { values };
            (self.ends, self.listed) = ([End::Reflects; 2], true);
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn width(&self) -> f64 {
        (self.range[1] - self.range[0]) / self.cells as f64
    }

    /// The nodes that are centres of cells.
    pub fn centres(&self) -> std::ops::Range<usize> {
        let first = usize::from(self.ends[0] != End::Reflects);
        first..self.len() - usize::from(self.ends[1] != End::Reflects)
    }

    /// The values that a node stands for.
    pub fn extent(&self, node: usize) -> Interval {
        Interval::point(self.nodes[node]).widened(if !self.listed && self.centres().contains(&node) {
            0.5 * self.width()
        } else {
            0.0
        })
    }

    /// The two nodes about a value, with the shares of a unit mass that keep its mean.
    #[inline]
    pub fn split(&self, value: f64) -> [(usize, f64); 2] {
        if self.listed {
            let above = self.nodes.partition_point(|&node| node < value).min(self.len() - 1);
            let below = above.saturating_sub(1);
            return [
                (if value - self.nodes[below] < self.nodes[above] - value { below } else { above }, 1.0),
                (0, 0.0),
            ];
        }
        let rank = (value - self.range[0]) / self.width() - 0.5 + self.centres().start as f64;
        let below = (rank as usize).min(self.len().saturating_sub(2));
        let above = (below + 1).min(self.len() - 1);
        let share = (value - self.nodes[below]) / (self.nodes[above] - self.nodes[below]);
        let share = match self.ends {
            // A share at the end would be stuck there.
            [End::Repels, _] if below == 0 && value > self.range[0] => 1.0,
            [_, End::Repels] if above == self.len() - 1 && value < self.range[1] => 0.0,
            // Rounding must not leak an inherited trait to the next node.
            _ if share > 1.0 - 1e-9 => 1.0,
            _ if share > 1e-9 => share,
            _ => 0.0,
        };
        [(below, 1.0 - share), (above, share)]
    }

    /// The point of the range that a value is a mirror image of.
    pub fn reflect(&self, value: f64) -> f64 {
        let [low, high] = self.range;
        let turn = (value - low).rem_euclid(2.0 * (high - low));
        if (low..=high).contains(&value) { value } else { low + turn.min(2.0 * (high - low) - turn) }
    }
}

/// The comparisons and roundings in an expression that read something, and nothing but what is `wanted`.
pub fn switches<V: Variable>(expr: &Expr<V>, wanted: impl Fn(&V) -> bool) -> Vec<Program<V>> {
    let mut found = Vec::new();
    expr.visit(&mut |part| {
        if matches!(part, Expr::Call(op, _) if is_comparison(*op) || matches!(op, Op::Floor | Op::Ceil))
            && part.reads(|_| true)
            && !part.reads(|variable| !wanted(variable))
        {
            found.push(Program::of(part));
        }
    });
    found
}

/// The ends of a range, with the points between them at which one of the switches changes, in order. A switch is
/// tried at `tries` steps, and changes at most once in each.
pub fn cut_at_jumps(
    range: Interval,
    switches: usize,
    tries: usize,
    mut value: impl FnMut(usize, f64) -> f64,
) -> Vec<f64> {
    let mut cuts = vec![range.low, range.high];
    let at = |step: usize| range.low + (range.high - range.low) * step as f64 / tries as f64;
    for (switch, step) in (0..switches).flat_map(|switch| (0..tries).map(move |step| (switch, step))) {
        let (mut low, mut high) = (at(step), at(step + 1));
        let first = value(switch, low);
        if first.total_cmp(&value(switch, high)).is_ne() {
            for _ in 0..56 {
                let middle = low.midpoint(high);
                *if value(switch, middle) == first { &mut low } else { &mut high } = middle;
            }
            cuts.push(high);
        }
    }
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    cuts
}
