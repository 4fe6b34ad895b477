//! A formula of the time and the totals, whose [`Switch`]es remember their sides.
//!
//! It is stored as a list of nodes, and evaluated in interval arithmetic with room for rounding. *Settling* it at a
//! moment puts each switch on its side. Its bounds over later times are then narrow for as long as no switch can jump,
//! which is how a search knows that nothing has changed.

use super::moment::Course;
use super::rounding::{apply_with_rounding, is_whole};
use super::slopes::{RangeAndSlope, slope_of_curve, slope_of_operation};
use super::switch::Switch;
use super::tuning::{SEARCH_ROUNDING, SETTLE_ROUNDING};
use crate::expr::{Curve, Expr, Interval, Op};
use crate::graph::{Formula, StateId, Symbol};
use crate::space::id_type;
use std::sync::Arc;

id_type! {
    /// One of a formula's `nodes`.
    FormulaNodeId
}

#[derive(Clone)]
pub struct SwitchedFormula {
    /// Operands come before the nodes that read them, and the result is last.
    nodes: Vec<FormulaNode>,
    /// By node, from the last evaluation.
    bounds: Vec<RangeAndSlope>,
    /// By node, at the middle of the stretch of time that is being bounded.
    centres: Vec<Interval>,
}

#[derive(Clone)]
enum FormulaNode {
    Number(f64),
    Time,
    Total(StateId),
    Curve(Arc<Curve>, FormulaNodeId),
    /// An operation with fewer than three operands repeats its last.
    Operation(Op, [FormulaNodeId; 3]),
    Switch {
        switch: Switch,
        operands: [FormulaNodeId; 2],
        argument: FormulaNodeId,
    },
}

/// What an evaluation is for.
#[derive(Clone, Copy, PartialEq)]
enum EvaluationPass {
    /// Putting each switch on the side where it now is.
    Settle,
    /// Bounding what settling would give.
    Foresee,
    /// Bounding the result over a stretch of time.
    Search,
    /// A search that also uses slopes, and the centres that were found before it.
    CentredSearch,
}

/// Building.
impl SwitchedFormula {
    /// The formula has to be resolved.
    pub fn number(formula: &Formula) -> Self {
        let mut built = Self::empty();
        built.add(formula);
        built
    }

    /// The same, for one that is read as true or false.
    pub fn condition(formula: &Formula) -> Self {
        let mut built = Self::empty();
        built.add_truth(formula);
        built
    }

    fn empty() -> Self {
        Self { nodes: Vec::new(), bounds: Vec::new(), centres: Vec::new() }
    }

    fn push(&mut self, node: FormulaNode) -> FormulaNodeId {
        self.nodes.push(node);
        self.bounds.push(RangeAndSlope::constant(Interval::ZERO));
        self.centres.push(Interval::ZERO);
        FormulaNodeId::new(self.nodes.len() - 1)
    }

    fn push_binary(&mut self, op: Op, a: FormulaNodeId, b: FormulaNodeId) -> FormulaNodeId {
        self.push(FormulaNode::Operation(op, [a, b, b]))
    }

    fn add(&mut self, formula: &Formula) -> FormulaNodeId {
        let node = match formula {
            Expr::Number(value) => FormulaNode::Number(*value),
            Expr::Var(symbol) => node_of_symbol(*symbol),
            // A resolved formula has no functions left.
            Expr::Arg(_) | Expr::Apply(..) => FormulaNode::Number(f64::NAN),
            Expr::Interpolate(curve, at) => FormulaNode::Curve(curve.clone(), self.add(at)),
            Expr::Call(op, operands) => return self.add_call(*op, operands),
        };
        self.push(node)
    }

    /// A number that stands for a truth is compared with zero, which makes that a switch too.
    fn add_truth(&mut self, formula: &Formula) -> FormulaNodeId {
        let is_truth = matches!(formula, Expr::Call(op, _) if op.is_comparison() || is_logical(*op));
        if is_truth { self.add(formula) } else { self.add_call(Op::NotEqual, &[formula.clone(), 0.0.into()]) }
    }

    fn add_call(&mut self, op: Op, operands: &[Formula]) -> FormulaNodeId {
        let mut added = Vec::new();
        for (position, operand) in operands.iter().enumerate() {
            let is_truth = is_logical(op) || (op == Op::If && position == 0);
            added.push(if is_truth { self.add_truth(operand) } else { self.add(operand) });
        }
        let Some(&a) = added.first() else { return self.push(FormulaNode::Number(op.apply(&[]))) };
        if op.is_variadic() {
            let mut result = a;
            for &operand in &added[1..] {
                result = self.push_binary(op, result, operand);
            }
            return result;
        }

        let b = added.get(1).copied().unwrap_or(a);
        let c = added.get(2).copied().unwrap_or(b);
        match self.add_argument(op, a, b) {
            Some(argument) => self.push(FormulaNode::Switch { switch: Switch::new(op), operands: [a, b], argument }),
            None => self.push(FormulaNode::Operation(op, [a, b, c])),
        }
    }

    /// The smooth argument at whose levels an operation jumps; none if it is no switch.
    fn add_argument(&mut self, op: Op, a: FormulaNodeId, b: FormulaNodeId) -> Option<FormulaNodeId> {
        match op {
            Op::Floor | Op::Ceil => Some(a),
            Op::Mod => Some(self.push_binary(Op::Div, a, b)),
            Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq | Op::Equal | Op::NotEqual => {
                let minus_b = self.push(FormulaNode::Operation(Op::Neg, [b; 3]));
                Some(self.push_binary(Op::Add, a, minus_b))
            }
            // These jump only with a switch among their operands.
            Op::If | Op::Not | Op::And | Op::Or => None,
            Op::Add | Op::Neg | Op::Mul | Op::Times | Op::Div | Op::Ratio | Op::Pow | Op::Sqrt | Op::Pi => None,
            Op::Exp | Op::Log | Op::Log10 | Op::Sin | Op::Cos | Op::Tan | Op::Acos | Op::Tanh | Op::Erf => None,
            Op::Abs | Op::Min | Op::Max | Op::DiscOverlap | Op::Kummer | Op::Uniform | Op::Normal | Op::Poisson => None,
        }
    }
}

/// Evaluating.
impl SwitchedFormula {
    /// Puts each switch on its side for a moment that spans these times and totals, and bounds the result.
    pub fn settle(&mut self, times: Interval, total: impl Fn(StateId) -> Interval) -> Interval {
        self.evaluate(EvaluationPass::Settle, times, |state| RangeAndSlope::constant(total(state)))
    }

    /// A range that holds whatever settling at this time would give, for totals in these ranges.
    pub fn foresee(&mut self, time: f64, total: impl Fn(StateId) -> Interval) -> Interval {
        self.evaluate(EvaluationPass::Foresee, time.into(), |state| RangeAndSlope::constant(total(state)))
    }

    /// A range that holds the result over these times.
    pub fn bound(&mut self, times: Interval, course: &impl Course) -> Interval {
        self.evaluate(EvaluationPass::Search, times, |state| RangeAndSlope::constant(course.range(state, times)))
    }

    /// A tighter one, by the mean value theorem. Its excess falls with the square of the stretch, which is what it
    /// takes to pass close by a level when the formula reads the time more than once.
    pub fn centred_bound(&mut self, times: Interval, course: &impl Course) -> Interval {
        let middle = times.low.midpoint(times.high);
        self.bound(middle.into(), course);
        for (centre, bounds) in self.centres.iter_mut().zip(&self.bounds) {
            *centre = bounds.range;
        }
        let total = |state| RangeAndSlope { range: course.range(state, times), slope: course.slope(state, times) };
        self.evaluate(EvaluationPass::CentredSearch, times, total)
    }

    /// The plain result, with the switches where they were last settled.
    pub fn value(&self, time: f64, total: impl Fn(StateId) -> f64) -> f64 {
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let value = match node {
                FormulaNode::Number(value) => *value,
                FormulaNode::Time => time,
                FormulaNode::Total(state) => total(*state),
                FormulaNode::Curve(curve, at) => curve.value(values[*at]),
                FormulaNode::Operation(op, [a, b, c]) => op.value(values[*a], values[*b], values[*c]),
                FormulaNode::Switch { switch, operands: [a, b], .. } => switch.value(values[*a], values[*b]),
            };
            values.push(value);
        }
        values[values.len() - 1]
    }

    #[inline]
    fn evaluate(
        &mut self,
        pass: EvaluationPass,
        times: Interval,
        total: impl Fn(StateId) -> RangeAndSlope,
    ) -> Interval {
        let is_search = matches!(pass, EvaluationPass::Search | EvaluationPass::CentredSearch);
        let rounding = if is_search { SEARCH_ROUNDING } else { SETTLE_ROUNDING };
        let has_slopes = pass == EvaluationPass::CentredSearch;

        for (index, node) in self.nodes.iter_mut().enumerate() {
            let known = &self.bounds;
            let mut bounds = match node {
                // The search takes a constant at its word, so that `t >= 1/52` is met at exactly that double.
                FormulaNode::Number(value) if is_search || is_whole(*value) => RangeAndSlope::constant((*value).into()),
                FormulaNode::Number(value) => RangeAndSlope::constant(Interval::point(*value).loosened(rounding)),
                FormulaNode::Time => RangeAndSlope { range: times, slope: 1.0.into() },
                FormulaNode::Total(state) => total(*state),
                FormulaNode::Curve(curve, at) => RangeAndSlope {
                    range: curve.bound(known[*at].range).loosened(rounding),
                    slope: if has_slopes { slope_of_curve(curve, known[*at]) } else { Interval::ZERO },
                },
                FormulaNode::Operation(op, [a, b, c]) => {
                    let [a, b, c] = [known[*a], known[*b], known[*c]];
                    let range = apply_with_rounding(*op, [a.range, b.range, c.range], rounding);
                    let slope = if has_slopes { slope_of_operation(*op, [a, b, c], range) } else { Interval::ZERO };
                    RangeAndSlope { range, slope }
                }
                FormulaNode::Switch { switch, operands: [a, b], argument } => {
                    let argument = known[*argument].range;
                    if pass == EvaluationPass::Settle {
                        switch.settle(argument);
                    }
                    switch.bounds(known[*a], known[*b], argument, rounding)
                }
            };
            if has_slopes {
                bounds.narrow_about(self.centres[index], times);
            }
            self.bounds[index] = bounds;
        }
        self.bounds[self.nodes.len() - 1].range
    }
}

fn node_of_symbol(symbol: Symbol) -> FormulaNode {
    match symbol {
        Symbol::Time => FormulaNode::Time,
        Symbol::State(state) | Symbol::Global(state) => FormulaNode::Total(state),
        // No resolved formula of a `when` line reads these.
        Symbol::Param(_)
        | Symbol::ByPatch(..)
        | Symbol::Coordinate(..)
        | Symbol::Patch(_)
        | Symbol::Map(..)
        | Symbol::Trait(..)
        | Symbol::Sum(_)
        | Symbol::Dist
        | Symbol::Offset(_) => FormulaNode::Number(f64::NAN),
    }
}

/// Whether all of an operation's operands are truths.
fn is_logical(op: Op) -> bool {
    matches!(op, Op::Not | Op::And | Op::Or)
}
