//! The moments at which a program has to stop, so that no step passes over a jump or a narrow peak.
//!
//! Between two landmarks each part of a formula is monotone, by induction from its leaves. So whatever happens there
//! shows at the ends of a step, and a program needs only to compare those and bisect.

use super::problem::{is_moving, reads_population};
use crate::expr::{Curve, Expr, Function, Interval, Op};
use crate::graph::{Graph, Symbol};
use crate::limit::Quantity;
use crate::limit::ranges::{LARGE, Ranges, bound};
use std::sync::Arc;

type Code = Expr<Quantity>;

/// exp(u) and tanh(u) are level, to a part in 10⁸ or better, where u is further than this from 0.
const FLANK: f64 = 20.0;
/// A function of the state is too sharp for the error control to notice if its centre is this many widths from 0.
const STEEP: f64 = 100.0;
/// The turning points of a polynomial in time are all found up to this degree.
const DEGREE: usize = 6;

/// A step function of the time or the state, which changes where a program has to stop.
#[derive(Clone, PartialEq)]
pub enum Landmark {
    /// A comparison.
    Test(Code),
    /// The number of whole times that the second goes into the first.
    Cycles(Code, Code),
    /// Which two knots of a curve a value lies between.
    Knot(Arc<Curve>, Code),
}

impl Landmark {
    pub fn reads_population(&self) -> bool {
        match self {
            Self::Test(value) | Self::Knot(_, value) => reads_population(value),
            Self::Cycles(value, period) => reads_population(value) || reads_population(period),
        }
    }

    /// The step function itself.
    pub fn step(&self) -> Code {
        let floor = |value: Code| Expr::call(Op::Floor, [value]);
        match self {
            Self::Test(test) => test.clone(),
            Self::Cycles(value, period) if period.as_number() == Some(1.0) => floor(value.clone()),
            // A plain quotient may round to a whole number before or after the remainder wraps.
            Self::Cycles(value, period) => {
                let whole = Expr::Arg(0) - Expr::call(Op::Mod, [Expr::Arg(0), Expr::Arg(1)]);
                let body = floor(whole / Expr::Arg(1) + 0.5.into());
                applied("cycles", [("value", value.clone()), ("period", period.clone())], body)
            }
            Self::Knot(curve, at) => {
                let values = (0..curve.knots.len()).map(|knot| knot as f64 + 1.0);
                let mut numbered = Curve {
                    name: format!("{} knot", curve.name),
                    knots: curve.knots.clone(),
                    values: values.collect(),
                };
                // The first knot has to show too.
                numbered.knots.insert(0, curve.knots[0] - 1.0 - curve.knots[0].abs());
                numbered.values.insert(0, 0.0);
                floor(Expr::Interpolate(Arc::new(numbered), Arc::new(at.clone())))
            }
        }
    }
}

/// A function that the program defines, at these named arguments.
pub fn applied<const N: usize>(name: &str, arguments: [(&str, Code); N], body: Code) -> Code {
    let names = arguments.iter().map(|argument| argument.0.into()).collect();
    let function = Function { name: name.into(), arguments: names, body };
    Expr::Apply(Arc::new(function), arguments.into_iter().map(|argument| argument.1).collect())
}

pub fn is_comparison(op: Op) -> bool {
    matches!(op, Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq | Op::Equal | Op::NotEqual)
}

/// What may make a narrow feature of a part's rise and fall.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Above {
    /// Only sums and products.
    Nothing,
    /// A function that is not linear. Time is watched from here on.
    Curved,
    /// A jump or a steep function. The state is watched too.
    Sharp,
}

pub struct Landmarks<'g> {
    graph: &'g Graph,
    /// Whether to look for narrow peaks in the state that do not jump. On a grid each cell would stop the solver.
    smooth_peaks: bool,
    pub found: Vec<Landmark>,
}

impl<'g> Landmarks<'g> {
    pub fn new(graph: &'g Graph, smooth_peaks: bool) -> Self {
        Self { graph, smooth_peaks, found: Vec::new() }
    }

    pub fn search(&mut self, formula: &Code) {
        self.visit(&formula.inlined(), Above::Nothing);
    }

    fn visit(&mut self, node: &Code, above: Above) {
        if node.children().is_empty() || !node.reads(is_moving) {
            return;
        }
        let is_timed = !reads_population(node);
        let own = if self.is_sharp(node) { Above::Sharp } else { above };
        if is_timed || own == Above::Sharp {
            self.mark(node, above, is_timed);
        }
        for (index, child) in node.children().iter().enumerate() {
            let inherited = match (node, index) {
                (Expr::Call(Op::Add | Op::Mul | Op::Neg | Op::Times, _), _) => above,
                (Expr::Call(Op::Div | Op::Ratio, _), 0) | (Expr::Call(Op::If, _), 1 | 2) => above,
                _ if own == Above::Sharp => Above::Sharp,
                _ => Above::Curved,
            };
            self.visit(child, inherited);
        }
    }

    fn is_sharp(&self, node: &Code) -> bool {
        match node {
            Expr::Call(op, _) if is_comparison(*op) => true,
            Expr::Call(Op::Floor | Op::Ceil | Op::Mod, _) => true,
            _ if !self.smooth_peaks => false,
            Expr::Call(Op::Exp | Op::Tanh | Op::Erf, operand) => {
                let empty = operand[0].value(|&quantity| match quantity {
                    Quantity::Given(symbol) if symbol != Symbol::Time => self.graph.range(symbol).high,
                    _ => 0.0,
                });
                empty.is_finite() && empty.abs() > STEEP
            }
            Expr::Call(Op::Min | Op::Max, operands) => operands.iter().any(has_peak),
            Expr::Interpolate(curve, _) => !turning_knots(curve).is_empty(),
            _ => false,
        }
    }

    /// Adds the landmarks between which a node is monotone in its operands, and smooth.
    fn mark(&mut self, node: &Code, above: Above, is_timed: bool) {
        let (op, operands) = match node {
            Expr::Call(op, operands) => (*op, operands),
            Expr::Interpolate(curve, at) if is_timed => return self.add(Landmark::Knot(curve.clone(), (**at).clone())),
            Expr::Interpolate(curve, at) => {
                for knot in turning_knots(curve) {
                    self.crossing(at, &knot.into());
                }
                return;
            }
            Expr::Number(_) | Expr::Var(_) | Expr::Arg(_) | Expr::Apply(..) => return,
        };
        let first = &operands[0];
        let pi = || Expr::call(Op::Pi, []);
        match op {
            Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq => {
                self.add(Landmark::Test(node.clone()));
                self.turnings(&(first.clone() - operands[1].clone()));
            }
            Op::Equal | Op::NotEqual => {
                self.add(Landmark::Test(Expr::Call(Op::GreaterEq, operands.clone())));
                self.crossing(first, &operands[1]);
            }
            Op::Not | Op::And | Op::Or | Op::If => {
                for test in &operands[..if op == Op::If { 1 } else { operands.len() }] {
                    if !is_truth(test) {
                        self.crossing(test, &0.0.into());
                        self.crossing(&0.0.into(), test);
                    }
                }
            }
            Op::Min | Op::Max => {
                for (index, operand) in operands.iter().enumerate() {
                    for earlier in &operands[..index] {
                        self.crossing(earlier, operand);
                    }
                }
            }
            Op::Floor => self.add(Landmark::Cycles(first.clone(), 1.0.into())),
            Op::Ceil => self.add(Landmark::Cycles(-first.clone(), 1.0.into())),
            Op::Mod => self.add(Landmark::Cycles(first.clone(), operands[1].clone())),
            Op::Sin if above > Above::Nothing => {
                self.add(Landmark::Cycles(first.clone() / pi() + 0.5.into(), 1.0.into()));
            }
            Op::Cos | Op::Tan if above > Above::Nothing => self.add(Landmark::Cycles(first.clone() / pi(), 1.0.into())),
            Op::Abs => self.crossing(first, &0.0.into()),
            Op::Pow if operands[1].reads(is_moving) => {
                let exponent = operands[1].clone() * Expr::call(Op::Log, [first.clone()]);
                self.crossing(&exponent, &(-FLANK).into());
            }
            Op::Pow => self.crossing(first, &0.0.into()),
            Op::Exp if is_timed => self.crossing(first, &(-FLANK).into()),
            Op::Tanh | Op::Erf if is_timed => self.crossing(first, &0.0.into()),
            Op::Exp | Op::Tanh | Op::Erf if self.is_sharp(node) => {
                self.crossing(first, &(-FLANK).into());
                self.crossing(first, &FLANK.into());
            }
            Op::Add | Op::Mul | Op::Times | Op::Div | Op::Ratio => {
                // A Hill function turns on where the two terms of its denominator meet.
                if let (Op::Div | Op::Ratio, true, Some(Expr::Call(Op::Add, terms))) = (op, is_timed, operands.get(1))
                    && let [left, right] = &terms[..]
                {
                    self.crossing(left, right);
                }
                if above > Above::Nothing {
                    self.turnings(node);
                }
            }
            Op::Sin | Op::Cos | Op::Tan | Op::Exp | Op::Tanh | Op::Erf => {}
            Op::Neg | Op::Pi | Op::Log | Op::Log10 | Op::Sqrt | Op::Acos | Op::Kummer | Op::DiscOverlap => {}
            Op::Uniform | Op::Normal | Op::Poisson => {}
        }
    }

    fn crossing(&mut self, left: &Code, right: &Code) {
        self.add(Landmark::Test(Expr::call(Op::Greater, [left.clone(), right.clone()])));
        self.turnings(&(left.clone() - right.clone()));
    }

    /// Where a function of time turns, if two of its operands may pull different ways. The program itself looks for
    /// the turning points of what reads the state.
    fn turnings(&mut self, node: &Code) {
        let is_contested = node.children().iter().filter(|child| child.reads(is_moving)).count() > 1;
        if !is_contested || reads_population(node) {
            return;
        }
        let time = Quantity::Given(Symbol::Time);
        let is_polynomial = node.expanded(is_moving).is_some_and(|terms| {
            terms.iter().flat_map(|term| &term.factors).all(|factor| factor.0 == Expr::Var(time) && factor.1 > 0)
        });
        let mut slope = node.clone();
        for _ in 0..if is_polynomial { DEGREE - 1 } else { 1 } {
            slope = slope.derivative(&time);
            self.add(Landmark::Test(Expr::call(Op::Greater, [slope.clone(), 0.0.into()])));
        }
    }

    fn add(&mut self, landmark: Landmark) {
        let step = landmark.step();
        if step.reads(is_moving) && self.may_change(&landmark) && !self.found.contains(&landmark) {
            self.found.push(landmark);
        }
    }

    /// Whether it may change for any parameters of their present signs, as a reader may alter them.
    fn may_change(&self, landmark: &Landmark) -> bool {
        let Landmark::Test(test) = landmark else { return true };
        let ranges = Ranges::new(self.graph);
        let range = bound(test, |&quantity| match (quantity, ranges.of(quantity)) {
            (Quantity::Given(Symbol::Param(_)), own) if own.low > 0.0 => Interval::new(f64::MIN_POSITIVE, f64::MAX),
            (Quantity::Given(Symbol::Param(_)), _) => Interval::EVERYTHING,
            (_, own) if own.high == LARGE => Interval::new(own.low, f64::MAX),
            (_, own) => own,
        });
        range.low < range.high
    }
}

/// Whether it can only be 0 or 1.
pub fn is_truth(expr: &Code) -> bool {
    matches!(expr, Expr::Call(op, _) if is_comparison(*op) || matches!(op, Op::Not | Op::And | Op::Or))
}

/// Whether it may rise and fall again about a level of the state, as |A − 500| and (A − 498) (502 − A) do.
fn has_peak(expr: &Code) -> bool {
    let is_offset = |part: &Code| matches!(part, Expr::Call(Op::Add, _)) && reads_population(part);
    let mut found = false;
    expr.visit(&mut |node| {
        let offsets = node.children().iter().filter(|child| is_offset(child)).count();
        found |= match node {
            Expr::Call(Op::Abs, _) => reads_population(node),
            Expr::Call(Op::Pow, operands) => reads_population(&operands[0]) && operands[1].as_number() == Some(2.0),
            Expr::Call(Op::Mul | Op::Min | Op::Max, _) => offsets > 1,
            _ => false,
        };
    });
    found
}

/// The knots next to a stretch on which a curve runs against the way that it last went.
fn turning_knots(curve: &Curve) -> Vec<f64> {
    let mut knots = Vec::new();
    let mut last: Option<(usize, f64)> = None;
    for (index, pair) in curve.values.windows(2).enumerate().filter(|(_, pair)| pair[0] != pair[1]) {
        let way = (pair[1] - pair[0]).signum();
        if let Some((before, _)) = last.filter(|last| last.1 != way) {
            knots.extend([before, index, index + 1].map(|knot| curve.knots[knot]));
        }
        last = Some((index, way));
    }
    knots
}
