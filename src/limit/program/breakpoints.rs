//! The moments at which a program has to stop, so that no step passes over a jump or a narrow peak.
//!
//! Between two breakpoints each part of a formula is monotone, by induction from its leaves. So whatever happens there
//! shows at the ends of a step, and a program needs only to compare those and bisect.

use super::tuning::{FLANK, MOST_DEGREE, STEEP};
use crate::expr::{Curve, Expr, Interval, Op};
use crate::graph::{Graph, Symbol};
use crate::limit::quantity::{Quantity, TIME, has_part, is_truth, reads_population};
use crate::limit::ranges::{LARGE, Ranges, bound};
use crate::space::Space;
use std::sync::Arc;

/// A step function of the time or the state, which changes where a program has to stop.
#[derive(Clone, PartialEq)]
pub enum Breakpoint {
    /// A comparison.
    Test(Expr<Quantity>),
    /// The number of whole periods in a value.
    Cycles { value: Expr<Quantity>, period: Expr<Quantity> },
    /// Which two knots of a curve a value lies between.
    Knot { curve: Arc<Curve>, value: Expr<Quantity> },
}

impl Breakpoint {
    fn whole_part(value: Expr<Quantity>) -> Self {
        Self::Cycles { value, period: 1.0.into() }
    }

    fn exceeds(left: &Expr<Quantity>, right: &Expr<Quantity>) -> Self {
        Self::Test(Expr::call(Op::Greater, [left.clone(), right.clone()]))
    }

    pub fn reads_population(&self) -> bool {
        match self {
            Self::Test(value) | Self::Knot { value, .. } => reads_population(value),
            Self::Cycles { value, period } => reads_population(value) || reads_population(period),
        }
    }

    pub fn step_function(&self) -> Expr<Quantity> {
        let floor = |value: Expr<Quantity>| Expr::call(Op::Floor, [value]);
        match self {
            Self::Test(test) => test.clone(),
            Self::Cycles { value, period } if period.as_number() == Some(1.0) => floor(value.clone()),
            // A plain quotient may round to a whole number before or after the remainder wraps.
            Self::Cycles { value, period } => {
                let whole = Expr::Arg(0) - Expr::call(Op::Mod, [Expr::Arg(0), Expr::Arg(1)]);
                let body = floor(whole / Expr::Arg(1) + 0.5.into());
                Expr::named("cycles", [("value", value.clone()), ("period", period.clone())], body)
            }
            Self::Knot { curve, value } => {
                floor(Expr::Interpolate(Arc::new(knot_numbers(curve)), Arc::new(value.clone())))
            }
        }
    }
}

/// A curve whose value at each knot of another is that knot's number, from 1.
fn knot_numbers(curve: &Curve) -> Curve {
    // A further knot comes before the first, so that the first shows as a step too.
    let mut knots = vec![curve.knots[0] - 1.0 - curve.knots[0].abs()];
    knots.extend(&curve.knots);
    let values = (0..knots.len()).map(|number| number as f64).collect();
    Curve { name: format!("{} knot", curve.name), knots, values }
}

/// What a part of a formula stands inside, which may make a narrow feature of its rise and fall.
#[derive(Clone, Copy, PartialEq)]
enum Enclosure {
    /// Only sums and products.
    Linear,
    /// A function that is not linear. The turning points of a function of time matter from here on.
    Curved,
    /// A jump or a steep function. Functions of the state matter too.
    Sharp,
}

/// Gathers the breakpoints of some formulas.
pub struct BreakpointSearch<'g> {
    graph: &'g Graph,
    /// Whether to look for narrow peaks in the state that do not jump. On a grid each cell would stop the solver.
    seeks_smooth_peaks: bool,
    pub found: Vec<Breakpoint>,
}

impl<'g> BreakpointSearch<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let seeks_smooth_peaks = match graph.space {
            Space::Mixed | Space::Patches(_) => true,
            Space::Lattice(_) | Space::Continuum(_) => false,
        };
        Self { graph, seeks_smooth_peaks, found: Vec::new() }
    }

    pub fn search(&mut self, formula: &Expr<Quantity>) {
        self.visit(&formula.inlined(), Enclosure::Linear);
    }

    fn visit(&mut self, node: &Expr<Quantity>, enclosure: Enclosure) {
        if node.children().is_empty() || !node.reads(Quantity::varies_in_time) {
            return;
        }
        let is_sharp = self.is_sharp(node) || enclosure == Enclosure::Sharp;
        if is_sharp || !reads_population(node) {
            self.mark(node, enclosure);
        }
        for (index, child) in node.children().iter().enumerate() {
            let inner = match (node, index) {
                (Expr::Call(Op::Add | Op::Mul | Op::Neg | Op::Times, _), _) => enclosure,
                (Expr::Call(Op::Div | Op::Ratio, _), 0) | (Expr::Call(Op::If, _), 1 | 2) => enclosure,
                _ if is_sharp => Enclosure::Sharp,
                _ => Enclosure::Curved,
            };
            self.visit(child, inner);
        }
    }

    /// Whether a node jumps, or may make a narrow peak.
    fn is_sharp(&self, node: &Expr<Quantity>) -> bool {
        match node {
            Expr::Call(op, _) if op.is_comparison() => true,
            Expr::Call(Op::Floor | Op::Ceil | Op::Mod, _) => true,
            _ if !self.seeks_smooth_peaks => false,
            Expr::Call(Op::Exp | Op::Tanh | Op::Erf, operand) => {
                let when_empty = operand[0].value(|&quantity| match quantity {
                    Quantity::Given(symbol) if symbol != Symbol::Time => self.graph.range(symbol).high,
                    _ => 0.0,
                });
                when_empty.is_finite() && when_empty.abs() > STEEP
            }
            Expr::Call(Op::Min | Op::Max, operands) => operands.iter().any(has_peak),
            Expr::Interpolate(curve, _) => !turning_knots(curve).is_empty(),
            _ => false,
        }
    }

    /// Adds the breakpoints between which a node is monotone in its operands, and smooth.
    fn mark(&mut self, node: &Expr<Quantity>, enclosure: Enclosure) {
        match node {
            Expr::Call(op, _) => self.mark_operator(node, *op, enclosure),
            Expr::Interpolate(curve, at) if reads_population(node) => {
                for knot in turning_knots(curve) {
                    self.crossing(at, &knot.into());
                }
            }
            Expr::Interpolate(curve, at) => self.add(Breakpoint::Knot { curve: curve.clone(), value: (**at).clone() }),
            Expr::Number(_) | Expr::Var(_) | Expr::Arg(_) | Expr::Apply(..) => {}
        }
    }

    fn mark_operator(&mut self, node: &Expr<Quantity>, op: Op, enclosure: Enclosure) {
        let operands = node.children();
        let first = &operands[0];
        let is_of_time = !reads_population(node);
        let is_enclosed = enclosure != Enclosure::Linear;
        let zero = Expr::Number(0.0);
        let half_turns = || first.clone() / Expr::call(Op::Pi, []);
        match op {
            Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq => {
                self.add(Breakpoint::Test(node.clone()));
                self.turning_points(&(first.clone() - operands[1].clone()));
            }
            Op::Equal | Op::NotEqual => {
                self.add(Breakpoint::Test(Expr::call(Op::GreaterEq, operands.to_vec())));
                self.crossing(first, &operands[1]);
            }
            Op::Not | Op::And | Op::Or | Op::If => {
                let tests = if op == Op::If { &operands[..1] } else { operands };
                for number in tests.iter().filter(|test| !is_truth(test)) {
                    self.crossing(number, &zero);
                    self.crossing(&zero, number);
                }
            }
            Op::Min | Op::Max => {
                for (index, operand) in operands.iter().enumerate() {
                    for earlier in &operands[..index] {
                        self.crossing(earlier, operand);
                    }
                }
            }
            Op::Floor => self.add(Breakpoint::whole_part(first.clone())),
            Op::Ceil => self.add(Breakpoint::whole_part(-first.clone())),
            Op::Mod => self.add(Breakpoint::Cycles { value: first.clone(), period: operands[1].clone() }),
            Op::Sin if is_enclosed => self.add(Breakpoint::whole_part(half_turns() + 0.5.into())),
            Op::Cos | Op::Tan if is_enclosed => self.add(Breakpoint::whole_part(half_turns())),
            Op::Abs => self.crossing(first, &zero),
            Op::Pow if operands[1].reads(Quantity::varies_in_time) => {
                let exponent = operands[1].clone() * Expr::call(Op::Log, [first.clone()]);
                self.crossing(&exponent, &(-FLANK).into());
            }
            Op::Pow => self.crossing(first, &zero),
            Op::Exp if is_of_time => self.crossing(first, &(-FLANK).into()),
            Op::Tanh | Op::Erf if is_of_time => self.crossing(first, &zero),
            Op::Exp | Op::Tanh | Op::Erf if self.is_sharp(node) => {
                self.crossing(first, &(-FLANK).into());
                self.crossing(first, &FLANK.into());
            }
            Op::Add | Op::Mul | Op::Times | Op::Div | Op::Ratio => {
                // A Hill function turns on where the two terms of its denominator meet.
                if matches!(op, Op::Div | Op::Ratio)
                    && is_of_time
                    && let Expr::Call(Op::Add, terms) = &operands[1]
                    && let [left, right] = &terms[..]
                {
                    self.crossing(left, right);
                }
                if is_enclosed {
                    self.turning_points(node);
                }
            }
            Op::Sin | Op::Cos | Op::Tan | Op::Exp | Op::Tanh | Op::Erf => {}
            Op::Neg | Op::Pi | Op::Log | Op::Log10 | Op::Sqrt | Op::Acos | Op::Kummer | Op::DiscOverlap => {}
            Op::Uniform | Op::Normal | Op::Poisson => {}
        }
    }

    /// Adds where two values cross, and where their difference turns, so that no two crossings hide in one step.
    fn crossing(&mut self, left: &Expr<Quantity>, right: &Expr<Quantity>) {
        self.add(Breakpoint::exceeds(left, right));
        self.turning_points(&(left.clone() - right.clone()));
    }

    /// Adds where a function of time turns, if two of its operands may pull different ways. The program itself looks
    /// for the turning points of what reads the state.
    fn turning_points(&mut self, node: &Expr<Quantity>) {
        let moving_operands = node.children().iter().filter(|child| child.reads(Quantity::varies_in_time)).count();
        if moving_operands <= 1 || reads_population(node) {
            return;
        }
        let is_polynomial = node.expanded(Quantity::varies_in_time).is_some_and(|terms| {
            terms.iter().flat_map(|term| &term.factors).all(|(base, power)| *base == Expr::Var(TIME) && *power > 0)
        });
        // Each derivative of a polynomial is monotone between the zeros of the next.
        let derivatives = if is_polynomial { MOST_DEGREE - 1 } else { 1 };
        let mut derivative = node.clone();
        for _ in 0..derivatives {
            derivative = derivative.derivative(&TIME);
            self.add(Breakpoint::exceeds(&derivative, &0.0.into()));
        }
    }

    fn add(&mut self, breakpoint: Breakpoint) {
        let is_moving = breakpoint.step_function().reads(Quantity::varies_in_time);
        if is_moving && self.may_change(&breakpoint) && !self.found.contains(&breakpoint) {
            self.found.push(breakpoint);
        }
    }

    /// Whether it may change for any parameters of their present signs, as a reader may alter them.
    fn may_change(&self, breakpoint: &Breakpoint) -> bool {
        let Breakpoint::Test(test) = breakpoint else { return true };
        let ranges = Ranges::new(self.graph);
        let outcomes = bound(test, |&quantity| {
            let range = ranges.of(quantity);
            match quantity {
                Quantity::Given(Symbol::Param(_)) if range.low > 0.0 => Interval::new(f64::MIN_POSITIVE, f64::MAX),
                Quantity::Given(Symbol::Param(_)) => Interval::EVERYTHING,
                _ if range.high == LARGE => Interval::new(range.low, f64::MAX),
                _ => range,
            }
        });
        outcomes.low < outcomes.high
    }
}

/// Whether it may rise and fall again about a level of the state, as |A − 500| and (A − 498) (502 − A) do.
fn has_peak(expr: &Expr<Quantity>) -> bool {
    let is_offset = |part: &&Expr<Quantity>| matches!(part, Expr::Call(Op::Add, _)) && reads_population(part);
    has_part(expr, |node| match node {
        Expr::Call(Op::Abs, _) => reads_population(node),
        Expr::Call(Op::Pow, operands) => reads_population(&operands[0]) && operands[1].as_number() == Some(2.0),
        Expr::Call(Op::Mul | Op::Min | Op::Max, operands) => operands.iter().filter(is_offset).count() > 1,
        _ => false,
    })
}

/// The knots next to a stretch on which a curve runs against the way that it last went.
fn turning_knots(curve: &Curve) -> Vec<f64> {
    let direction = |stretch: usize| (curve.values[stretch + 1] - curve.values[stretch]).signum();
    let stretches = 0..curve.values.len().saturating_sub(1);
    let sloping: Vec<usize> = stretches.filter(|&stretch| curve.values[stretch] != curve.values[stretch + 1]).collect();
    let mut knots = Vec::new();
    for (&last, &next) in sloping.iter().zip(sloping.iter().skip(1)) {
        if direction(last) != direction(next) {
            knots.extend([curve.knots[last], curve.knots[next], curve.knots[next + 1]]);
        }
    }
    knots
}
