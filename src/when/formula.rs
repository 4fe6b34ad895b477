//! A formula whose switches remember which side of their level they are on.
//!
//! A switch is a comparison, `floor`, `ceil` or `mod`. Each has a smooth argument, and jumps when that meets a level:
//! zero for the difference of a comparison's sides, and any whole number otherwise. An argument within rounding of a
//! level is *tied*, and counts as exactly on it. It stays so until it has left a wider band, so that rounding cannot
//! make one crossing into several.

use super::Course;
use super::slopes::{self, Bounds};
use crate::expr::{Curve, Expr, Interval, Op};
use crate::graph::{Formula, StateId, Symbol};
use std::sync::Arc;

/// The relative error allowed to each operation when a tie is searched for, and the greater one when it is settled.
/// So whatever the search stops at is found to be a tie.
const SEARCH_ROUNDING: f64 = 2.0 * f64::EPSILON;
const SETTLE_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A tie's band, in widths of the uncertainty of its argument.
const BAND: f64 = 8.0;

#[derive(Clone)]
pub struct Switched {
    /// Operands come before the nodes that read them, and the result is last.
    nodes: Vec<Node>,
    /// By node, from the last evaluation.
    bounds: Vec<Bounds>,
    /// By node, at the middle of the stretch of time that is being bounded.
    centres: Vec<Interval>,
}

#[derive(Clone)]
enum Node {
    Number(f64),
    Time,
    State(StateId),
    Curve(Arc<Curve>, usize),
    Operation(Op, [usize; 3]),
    Switch(Switch),
}

#[derive(Clone, Copy)]
struct Switch {
    op: Op,
    operands: [usize; 2],
    argument: usize,
    side: Side,
}

#[derive(Clone, Copy)]
enum Side {
    /// The bounds on the argument were too wide to tell, as they are at a pole.
    Unknown,
    /// Strictly between two levels, either of which may be infinite.
    Between(f64, f64),
    Tied {
        level: f64,
        band: f64,
    },
}

/// What an evaluation is for.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    /// Putting each switch on the side where it now is.
    Settle,
    /// Bounding what settling would give.
    Foresee,
    Search,
    /// A search that also uses slopes, and the centres that were found before it.
    CentredSearch,
}

impl Switched {
    /// The formula has to be resolved.
    pub fn number(formula: &Formula) -> Self {
        Self::build(|built| built.add(formula))
    }

    /// The same, for one that is read as true or false.
    pub fn condition(formula: &Formula) -> Self {
        Self::build(|built| built.add_truth(formula))
    }

    fn build(add: impl FnOnce(&mut Self) -> usize) -> Self {
        let mut built = Self { nodes: Vec::new(), bounds: Vec::new(), centres: Vec::new() };
        let nodes = add(&mut built) + 1;
        built.bounds = vec![Bounds::constant(Interval::ZERO); nodes];
        built.centres = vec![Interval::ZERO; nodes];
        built
    }

    fn push(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn add(&mut self, formula: &Formula) -> usize {
        let node = match formula {
            Expr::Number(value) => Node::Number(*value),
            Expr::Var(Symbol::Time) => Node::Time,
            Expr::Var(Symbol::State(state) | Symbol::Global(state)) => Node::State(*state),
            Expr::Var(_) | Expr::Arg(_) | Expr::Apply(..) => Node::Number(f64::NAN),
            Expr::Interpolate(curve, at) => Node::Curve(curve.clone(), self.add(at)),
            Expr::Call(op, operands) => return self.add_call(*op, operands),
        };
        self.push(node)
    }

    /// A number that stands for a truth is compared with zero, which makes that a switch too.
    fn add_truth(&mut self, formula: &Formula) -> usize {
        match formula {
            Expr::Call(op, _) if is_comparison(*op) || matches!(op, Op::Not | Op::And | Op::Or) => self.add(formula),
            _ => self.add_call(Op::NotEqual, &[formula.clone(), 0.0.into()]),
        }
    }

    fn add_call(&mut self, op: Op, operands: &[Formula]) -> usize {
        let mut added = Vec::new();
        for (position, operand) in operands.iter().enumerate() {
            let is_truth = matches!(op, Op::Not | Op::And | Op::Or) || (op == Op::If && position == 0);
            added.push(if is_truth { self.add_truth(operand) } else { self.add(operand) });
        }
        let Some(&a) = added.first() else { return self.push(Node::Number(op.apply(&[]))) };
        if op.is_variadic() {
            return added[1..].iter().fold(a, |left, &right| self.push(Node::Operation(op, [left, right, right])));
        }
        let b = added.get(1).copied().unwrap_or(a);
        let argument = match op {
            Op::Floor | Op::Ceil => a,
            Op::Mod => self.push(Node::Operation(Op::Div, [a, b, b])),
            _ if is_comparison(op) => {
                let minus_b = self.push(Node::Operation(Op::Neg, [b; 3]));
                self.push(Node::Operation(Op::Add, [a, minus_b, minus_b]))
            }
            _ => return self.push(Node::Operation(op, [a, b, added.get(2).copied().unwrap_or(b)])),
        };
        self.push(Node::Switch(Switch { op, operands: [a, b], argument, side: Side::Unknown }))
    }

    /// Puts each switch on its side for a moment that spans these times and totals, and bounds the result.
    pub fn settle(&mut self, times: Interval, total: impl Fn(StateId) -> Interval) -> Interval {
        self.evaluate(Pass::Settle, times, |state| Bounds::constant(total(state)))
    }

    /// A range that holds whatever settling at this time would give, for totals in these ranges.
    pub fn foresee(&mut self, time: f64, total: impl Fn(StateId) -> Interval) -> Interval {
        self.evaluate(Pass::Foresee, time.into(), |state| Bounds::constant(total(state)))
    }

    /// A range that holds the result over these times.
    pub fn bound(&mut self, times: Interval, course: &impl Course) -> Interval {
        self.evaluate(Pass::Search, times, |state| Bounds::constant(course.range(state, times)))
    }

    /// A tighter one, by the mean value theorem. Its excess falls with the square of the stretch, which is what it
    /// takes to pass close by a level when the formula reads the time more than once.
    pub fn centred_bound(&mut self, times: Interval, course: &impl Course) -> Interval {
        self.bound(times.low.midpoint(times.high).into(), course);
        for (centre, bounds) in self.centres.iter_mut().zip(&self.bounds) {
            *centre = bounds.range;
        }
        let total = |state| Bounds { range: course.range(state, times), slope: course.slope(state, times) };
        self.evaluate(Pass::CentredSearch, times, total)
    }

    /// The plain result, with the switches where they were last settled.
    pub fn value(&self, time: f64, total: impl Fn(StateId) -> f64) -> f64 {
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            values.push(match node {
                Node::Number(value) => *value,
                Node::Time => time,
                Node::State(state) => total(*state),
                Node::Curve(curve, at) => curve.value(values[*at]),
                Node::Operation(op, [a, b, c]) => op.value(values[*a], values[*b], values[*c]),
                Node::Switch(switch) => switch.value(switch.operands.map(|operand| values[operand])),
            });
        }
        values[values.len() - 1]
    }

    #[inline]
    fn evaluate(&mut self, pass: Pass, times: Interval, total: impl Fn(StateId) -> Bounds) -> Interval {
        let is_search = matches!(pass, Pass::Search | Pass::CentredSearch);
        let rounding = if is_search { SEARCH_ROUNDING } else { SETTLE_ROUNDING };
        let has_slopes = pass == Pass::CentredSearch;
        for (index, node) in self.nodes.iter_mut().enumerate() {
            let known = &self.bounds;
            let mut bounds = match node {
                // The search takes a constant at its word, so that `t >= 1/52` is met at exactly that double.
                Node::Number(value) if is_search || is_whole(*value) => Bounds::constant((*value).into()),
                Node::Number(value) => Bounds::constant(Interval::point(*value).loosened(rounding)),
                Node::Time => Bounds { range: times, slope: 1.0.into() },
                Node::State(state) => total(*state),
                Node::Curve(curve, at) => Bounds {
                    range: curve.bound(known[*at].range).loosened(rounding),
                    slope: if has_slopes { slopes::of_curve(curve, known[*at]) } else { Interval::ZERO },
                },
                Node::Operation(op, [a, b, c]) => {
                    let operands = [known[*a], known[*b], known[*c]];
                    let range = rounded(*op, operands, rounding);
                    let slope = if has_slopes { slopes::of_operation(*op, operands, range) } else { Interval::ZERO };
                    Bounds { range, slope }
                }
                Node::Switch(switch) => {
                    if pass == Pass::Settle {
                        switch.settle(known[switch.argument].range);
                    }
                    switch.bounds(known, rounding)
                }
            };
            if has_slopes && bounds.slope.is_finite() && !bounds.slope.maybe_nan {
                let steepest = bounds.slope.high.max(-bounds.slope.low);
                let middle = times.low.midpoint(times.high);
                let centred = self.centres[index].widened(steepest * (times.high - middle).max(middle - times.low));
                bounds.range = bounds.range.narrowed_to(centred);
            }
            self.bounds[index] = bounds;
        }
        self.bounds[self.nodes.len() - 1].range
    }
}

impl Switch {
    fn settle(&mut self, argument: Interval) {
        let width = argument.high - argument.low;
        if let Side::Tied { level, band } = self.side
            && width.is_finite()
            && argument.widened(width).contains(level)
        {
            self.side = Side::Tied { level, band: band.max(BAND * width) };
            return;
        }
        let compares = is_comparison(self.op);
        let level = if compares { 0.0 } else { argument.low.ceil() };
        let is_sharp = if compares { width.is_finite() } else { BAND * width < 0.5 };
        self.side = match (argument.contains(level), compares) {
            (true, _) if is_sharp => Side::Tied { level, band: BAND * width },
            (true, _) => Side::Unknown,
            (false, true) if argument.high < 0.0 => Side::Between(f64::NEG_INFINITY, 0.0),
            (false, true) => Side::Between(0.0, f64::INFINITY),
            (false, false) => Side::Between(level - 1.0, level),
        };
    }

    /// Whether every argument in this range leaves it on its side.
    fn stays(&self, argument: Interval) -> bool {
        match self.side {
            Side::Unknown => false,
            Side::Between(low, high) => {
                (low < argument.low || low.is_infinite()) && (argument.high < high || high.is_infinite())
            }
            Side::Tied { level, band } => level - argument.low <= band && argument.high - level <= band,
        }
    }

    /// An argument that stands for all those on its side.
    fn typical_argument(&self) -> Option<f64> {
        match self.side {
            Side::Unknown => None,
            Side::Between(low, high) => Some(0.5 * (low + high)),
            Side::Tied { level, .. } => Some(level),
        }
    }

    fn value(&self, [a, b]: [f64; 2]) -> f64 {
        let plain = self.op.value(a, b, 0.0);
        match self.typical_argument().filter(|_| !plain.is_nan()) {
            None => plain,
            Some(argument) if self.op != Op::Mod => self.op.value(argument, 0.0, 0.0),
            Some(_) if matches!(self.side, Side::Tied { .. }) => 0.0,
            Some(_) => plain,
        }
    }

    #[inline]
    fn bounds(&self, known: &[Bounds], rounding: f64) -> Bounds {
        let argument = known[self.argument].range;
        let [a, b] = self.operands.map(|operand| known[operand]);
        let Some(typical) = self.typical_argument().filter(|_| self.stays(argument)) else {
            let range = match self.op {
                Op::Mod => b.range.hull(Interval::ZERO),
                Op::Floor | Op::Ceil => Interval::new(argument.low.ceil() - 1.0, argument.high.floor() + 1.0),
                _ => Interval::new(0.0, 1.0),
            };
            return Bounds { range: range.or_nan(argument.maybe_nan), slope: Interval::EVERYTHING };
        };
        let bounds = match self.side {
            _ if self.op != Op::Mod => Bounds::constant(self.op.value(typical, 0.0, 0.0).into()),
            Side::Between(periods, _) => {
                let whole_part = (Interval::point(periods) * b.range).loosened(rounding);
                let range = if is_exact(a.range) && is_exact(b.range) {
                    a.range - Interval::point(periods) * b.range
                } else {
                    (a.range - whole_part).loosened(rounding)
                };
                Bounds { range, slope: a.slope - Interval::point(periods) * b.slope }
            }
            Side::Tied { .. } | Side::Unknown => Bounds::constant(Interval::ZERO),
        };
        Bounds { range: bounds.range.or_nan(argument.maybe_nan), ..bounds }
    }
}

/// The range of an operation's result, with room for its rounding.
#[inline]
fn rounded(op: Op, [a, b, c]: [Bounds; 3], rounding: f64) -> Interval {
    let range = Interval::apply(op, a.range, b.range, c.range);
    match op {
        Op::Neg | Op::Abs | Op::Min | Op::Max | Op::If | Op::Not | Op::And | Op::Or => range,
        // Counts are added and multiplied exactly, so that one individual in 1e15 still tells.
        Op::Add | Op::Mul if is_exact(a.range) && is_exact(b.range) && is_exact(range) => range,
        _ => range.loosened(rounding),
    }
}

#[inline]
fn is_whole(value: f64) -> bool {
    value.abs() < 9e15 && value as i64 as f64 == value
}

#[inline]
fn is_exact(range: Interval) -> bool {
    is_whole(range.low) && is_whole(range.high)
}

fn is_comparison(op: Op) -> bool {
    matches!(op, Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq | Op::Equal | Op::NotEqual)
}
