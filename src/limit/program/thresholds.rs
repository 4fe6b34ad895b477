//! Comparisons that read the state, taken out of the equations so that a program can hold each on one side.
//!
//! In their place stand the weights `above` and `below`. Each is 0 or 1, except while the solution slides along a
//! threshold. The equations are linear in each threshold's weights, which makes that the solution of Filippov (1988).

use super::breakpoints::Breakpoint;
use super::jumps::{as_comparisons, jumps, zigzag};
use super::problem::ExtraInput;
use super::tuning::SAME_COEFFICIENT;
use crate::expr::{Expr, Op};
use crate::graph::{Graph, Symbol};
use crate::limit::quantity::{Quantity, reads_population};
use crate::limit::ranges::Ranges;
use std::cmp::Ordering;
use std::collections::BTreeSet;

/// The surface on which two sides are equal.
pub struct SwitchingSurface {
    pub left: Expr<Quantity>,
    pub right: Expr<Quantity>,
    /// The terms of left − right, by which the same surface is known when it is written another way.
    terms: Vec<NumberedTerm>,
    /// Whether the left can be the smaller, as it cannot where a count is compared with 0.
    has_below: bool,
}

/// number · rest
struct NumberedTerm {
    number: f64,
    rest: Expr<Quantity>,
}

/// The threshold that a comparison tests.
struct ThresholdMatch {
    index: usize,
    /// Whether the comparison has the two sides the other way round.
    is_reversed: bool,
}

/// A threshold that is taken to be on a known side: that is how its left compares with its right.
#[derive(Clone, Copy)]
struct KnownSide {
    index: usize,
    side: Ordering,
}

/// The value of something above a threshold, on it, and below it.
struct ValuesBySide {
    above: Expr<Quantity>,
    on: Expr<Quantity>,
    below: Expr<Quantity>,
}

impl ValuesBySide {
    fn new(mut value: impl FnMut(Ordering) -> Expr<Quantity>) -> Self {
        Self { above: value(Ordering::Greater), on: value(Ordering::Equal), below: value(Ordering::Less) }
    }
}

/// The thresholds of one problem, each of which is listed when it is first met.
pub struct ThresholdList<'g> {
    graph: &'g Graph,
    unknowns: usize,
    pub surfaces: Vec<SwitchingSurface>,
}

impl<'g> ThresholdList<'g> {
    pub fn new(graph: &'g Graph, unknowns: usize) -> Self {
        Self { graph, unknowns, surfaces: Vec::new() }
    }

    /// The expression with weights in place of its jumps in the state.
    pub fn switched(&mut self, expr: &Expr<Quantity>) -> Expr<Quantity> {
        if !jumps(expr) {
            return expr.clone();
        }
        self.with_weights(&as_comparisons(expr), &[])
    }

    /// Has the program stop at a breakpoint in the state, although no rate may jump there.
    pub fn stop_at(&mut self, breakpoint: &Breakpoint) {
        match breakpoint {
            Breakpoint::Test(test) => {
                self.find(&test.children()[0], &test.children()[1]);
            }
            Breakpoint::Cycles { value, period } => {
                self.find(&zigzag(value.clone() / period.clone()), &0.5.into());
            }
            Breakpoint::Knot { .. } => {}
        }
    }

    /// The threshold between two sides, which is listed if it is new.
    fn find(&mut self, left: &Expr<Quantity>, right: &Expr<Quantity>) -> ThresholdMatch {
        let gap = left.clone() - right.clone();
        let terms = self.numbered_terms(&gap);
        for (index, known) in self.surfaces.iter().enumerate() {
            if let Some(factor) = proportion(&terms, &known.terms) {
                return ThresholdMatch { index, is_reversed: factor < 0.0 };
            }
        }
        if left.is_zero() && !right.is_zero() {
            return ThresholdMatch { index: self.find(right, left).index, is_reversed: true };
        }

        let surface = if right.is_zero() {
            let is_never_negative = Ranges::new(self.graph).bound(&gap).low >= 0.0;
            let (left, right) = added_and_subtracted(&gap);
            SwitchingSurface { left, right, terms, has_below: !is_never_negative }
        } else {
            SwitchingSurface { left: left.clone(), right: right.clone(), terms, has_below: true }
        };
        self.surfaces.push(surface);
        ThresholdMatch { index: self.surfaces.len() - 1, is_reversed: false }
    }

    /// An expression multiplied out, with each parameter replaced by its value.
    fn numbered_terms(&self, gap: &Expr<Quantity>) -> Vec<NumberedTerm> {
        let valued = gap.substitute(&mut |&quantity| match quantity {
            Quantity::Given(Symbol::Param(parameter)) => self.graph.parameters[parameter].values[0].into(),
            _ => Expr::Var(quantity),
        });
        let valued = valued.inlined();
        let Some(monomials) = valued.expanded(|_| true) else {
            return vec![NumberedTerm { number: 1.0, rest: valued }];
        };
        let mut terms = Vec::new();
        for mut monomial in monomials {
            let coefficient = std::mem::replace(&mut monomial.coefficient, 1.0.into());
            terms.push(NumberedTerm { number: coefficient.value(|_| f64::NAN), rest: monomial.expr() });
        }
        terms
    }

    /// The thresholds that an expression switches on, and whose sides are not known.
    fn undecided(&mut self, expr: &Expr<Quantity>, known: &[KnownSide]) -> BTreeSet<usize> {
        let Some((_, pair)) = comparison_of_state(expr) else {
            return expr.children().iter().flat_map(|child| self.undecided(child, known)).collect();
        };
        let index = self.find(&pair[0], &pair[1]).index;
        if known.iter().any(|known| known.index == index) { BTreeSet::new() } else { BTreeSet::from([index]) }
    }

    /// An expression whose only jumps are comparisons, as a linear function of each undecided threshold's weights.
    fn with_weights(&mut self, expr: &Expr<Quantity>, known: &[KnownSide]) -> Expr<Quantity> {
        if let Some((op, pair)) = comparison_of_state(expr) {
            return self.comparison(op, pair, known);
        }
        let undecided: Vec<_> = expr.children().iter().map(|child| self.undecided(child, known)).collect();
        if let Some(index) = nonlinear_in(expr, &undecided) {
            let values = ValuesBySide::new(|side| {
                self.with_weights(expr, &[known, &[KnownSide { index, side }]].concat()).simplified()
            });
            return self.mixed(index, values);
        }

        // A test has become the share of the time for which it holds.
        let children: Vec<_> = expr.children().iter().map(|child| self.with_weights(child, known)).collect();
        let is_switched = undecided.iter().any(|thresholds| !thresholds.is_empty());
        match (expr, &children[..]) {
            (Expr::Call(Op::If, _), [Expr::Number(0.0), _, no]) => no.clone(),
            (Expr::Call(Op::If, _), [Expr::Number(_), yes, _]) => yes.clone(),
            (Expr::Call(Op::If, _), [share, yes, no]) if !undecided[0].is_empty() => either(share, yes, no),
            (Expr::Call(Op::Not, _), [share]) if is_switched => Expr::Number(1.0) - share.clone(),
            (Expr::Call(Op::And, _), [first, second]) if is_switched => first.clone() * second.clone(),
            (Expr::Call(Op::Or, _), [first, second]) if is_switched => either(first, &1.0.into(), second),
            _ => expr.with_children(children),
        }
    }

    /// The share of the time for which a comparison holds.
    fn comparison(&mut self, op: Op, pair: &[Expr<Quantity>], known: &[KnownSide]) -> Expr<Quantity> {
        let ThresholdMatch { index, is_reversed } = self.find(&pair[0], &pair[1]);
        let holds = |side: Ordering| {
            let side = if is_reversed { side.reverse() } else { side };
            Expr::Number(op.value(f64::from(side as i8), 0.0, 0.0))
        };
        match known.iter().find(|known| known.index == index) {
            Some(known) => holds(known.side),
            None => self.mixed(index, ValuesBySide::new(holds)),
        }
    }

    /// The values on the sides of a threshold, each for its share of the time.
    fn mixed(&self, index: usize, values: ValuesBySide) -> Expr<Quantity> {
        let above = ExtraInput::Above(index).read(self.unknowns);
        let below = ExtraInput::Below(index).read(self.unknowns);
        if values.below == values.on || !self.surfaces[index].has_below {
            return either(&above, &values.above, &values.on);
        }
        if values.above == values.on {
            return either(&below, &values.below, &values.on);
        }
        let on = Expr::Number(1.0) - above.clone() - below.clone();
        let mut terms = Vec::new();
        for (share, value) in [(above, values.above), (below, values.below), (on, values.on)] {
            if !value.is_zero() {
                terms.push(either(&share, &value, &0.0.into()));
            }
        }
        Expr::sum(terms)
    }
}

/// The operator and the two sides, if it is a comparison that reads the state.
fn comparison_of_state(expr: &Expr<Quantity>) -> Option<(Op, &[Expr<Quantity>])> {
    match expr {
        Expr::Call(op, pair) if op.is_comparison() && reads_population(expr) => Some((*op, pair)),
        _ => None,
    }
}

/// A threshold in whose weights a node is not linear, given those that each of its operands switches on.
fn nonlinear_in(node: &Expr<Quantity>, by_operand: &[BTreeSet<usize>]) -> Option<usize> {
    let shared = |one: &BTreeSet<usize>, others: &[BTreeSet<usize>]| {
        others.iter().find_map(|other| other.intersection(one).next().copied())
    };
    match node {
        Expr::Call(Op::Add | Op::Neg | Op::Not, _) => None,
        Expr::Call(Op::Mul | Op::Times | Op::And | Op::Or, _) => {
            (1..by_operand.len()).find_map(|index| shared(&by_operand[index], &by_operand[..index]))
        }
        Expr::Call(Op::If, _) => shared(&by_operand[0], &by_operand[1..]),
        Expr::Call(Op::Div | Op::Ratio, _) => by_operand[1].first().copied(),
        _ => by_operand.iter().flatten().next().copied(),
    }
}

/// `yes` for a share of the time, and `no` for the rest.
fn either(share: &Expr<Quantity>, yes: &Expr<Quantity>, no: &Expr<Quantity>) -> Expr<Quantity> {
    if yes == no {
        return yes.clone();
    }
    let rest = |share: Expr<Quantity>| Expr::Number(1.0) - share;
    match (yes.as_number(), no.as_number()) {
        (Some(1.0), Some(0.0)) => share.clone(),
        (Some(0.0), Some(1.0)) => rest(share.clone()),
        _ => {
            // A branch that is not taken need not be defined.
            let body = Expr::call(Op::Times, [Expr::Arg(0), Expr::Arg(1)])
                + Expr::call(Op::Times, [rest(Expr::Arg(0)), Expr::Arg(2)]);
            Expr::named("either", [("share", share.clone()), ("yes", yes.clone()), ("no", no.clone())], body)
        }
    }
}

/// The number by which the known terms are multiplied to give these, if there is one.
fn proportion(terms: &[NumberedTerm], known: &[NumberedTerm]) -> Option<f64> {
    if terms.len() != known.len() {
        return None;
    }
    let Some(first) = terms.first() else { return Some(1.0) };
    let ratio =
        |term: &NumberedTerm| known.iter().find(|like| like.rest == term.rest).map(|like| term.number / like.number);
    let factor = ratio(first)?;
    let agrees = |ratio: f64| (ratio / factor - 1.0).abs() < SAME_COEFFICIENT || ratio.is_nan();
    terms.iter().all(|term| ratio(term).is_some_and(agrees)).then_some(factor)
}

/// The terms that are added and those that are taken away, whose sizes tell the program what is close to 0.
fn added_and_subtracted(gap: &Expr<Quantity>) -> (Expr<Quantity>, Expr<Quantity>) {
    let mut added = Vec::new();
    let mut subtracted = Vec::new();
    for term in gap.flattened(Op::Add) {
        match term {
            Expr::Call(Op::Neg, inner) => subtracted.push(inner[0].clone()),
            Expr::Number(value) if value < 0.0 => subtracted.push((-value).into()),
            _ => added.push(term),
        }
    }
    (Expr::sum(added), Expr::sum(subtracted))
}
