//! Comparisons that read the state, taken out of the equations so that a program can hold each on one side.
//!
//! In their place stand the weights `above` and `below`. Each is 0 or 1, except while the solution slides along a
//! threshold. The equations are linear in each threshold's weights, which makes that Filippov's solution.

use super::landmarks::{Landmark, applied, is_comparison, is_truth};
use super::problem::{Input, reads_population};
use crate::expr::{Expr, Op};
use crate::graph::{Graph, Symbol};
use crate::limit::Quantity;
use crate::limit::ranges::{Ranges, bound};
use std::cmp::Ordering;
use std::collections::BTreeSet;

type Code = Expr<Quantity>;

/// Coefficients that agree this well are one. The tie rule sets thresholds 1e-12 apart, and those have to stay two.
const SAME: f64 = 1e-14;

/// The surface on which two sides are equal.
pub struct Threshold {
    pub left: Code,
    pub right: Code,
    /// The terms of left − right, each as a number and the rest.
    terms: Vec<(f64, Code)>,
    /// Whether the left can be the smaller, as it cannot where a count is compared with 0.
    has_below: bool,
}

pub struct Thresholds<'g> {
    graph: &'g Graph,
    unknowns: usize,
    pub list: Vec<Threshold>,
}

/// Thresholds that are taken to be on a known side.
type Sides<'a> = &'a [(usize, Ordering)];

impl<'g> Thresholds<'g> {
    pub fn new(graph: &'g Graph, unknowns: usize) -> Self {
        Self { graph, unknowns, list: Vec::new() }
    }

    /// The expression with weights in place of its jumps in the state.
    pub fn switched(&mut self, expr: &Code) -> Code {
        if !jumps(expr) {
            return expr.clone();
        }
        self.weighed(&as_comparisons(expr), &[])
    }

    /// Has the program stop at a landmark of the state, although no rate may jump there.
    pub fn watch(&mut self, landmark: &Landmark) {
        match landmark {
            Landmark::Test(test) => {
                self.find(&test.children()[0], &test.children()[1]);
            }
            Landmark::Cycles(value, period) => {
                self.find(&zigzag(value.clone() / period.clone()), &0.5.into());
            }
            Landmark::Knot(..) => {}
        }
    }

    /// The threshold between two sides, which is listed if it is new, and whether it has them the other way round.
    fn find(&mut self, left: &Code, right: &Code) -> (usize, bool) {
        let gap = left.clone() - right.clone();
        let terms = self.terms(&gap);
        for (index, known) in self.list.iter().enumerate() {
            if let Some(factor) = proportion(&terms, &known.terms) {
                return (index, factor < 0.0);
            }
        }
        let ranges = Ranges::new(self.graph);
        let range = bound(&gap, |&quantity| ranges.of(quantity));
        let is_against_zero = left.is_zero() || right.is_zero();
        if left.is_zero() && !right.is_zero() {
            return (self.find(right, left).0, true);
        }
        let has_below = !(is_against_zero && range.low >= 0.0);
        let [left, right] = if is_against_zero { by_sign(&gap) } else { [left.clone(), right.clone()] };
        self.list.push(Threshold { left, right, terms, has_below });
        (self.list.len() - 1, false)
    }

    fn terms(&self, gap: &Code) -> Vec<(f64, Code)> {
        let valued = gap.substitute(&mut |&quantity| match quantity {
            Quantity::Given(Symbol::Param(index)) => self.graph.parameters[index].values[0].into(),
            _ => Expr::Var(quantity),
        });
        let valued = valued.inlined();
        let Some(monomials) = valued.expanded(|_| true) else { return vec![(1.0, valued)] };
        let mut terms = Vec::new();
        for mut monomial in monomials {
            let number = std::mem::replace(&mut monomial.coefficient, 1.0.into()).value(|_| f64::NAN);
            terms.push((number, monomial.expr()));
        }
        terms
    }

    /// The thresholds that an expression switches on, and whose sides are not known.
    fn open(&mut self, expr: &Code, sides: Sides) -> BTreeSet<usize> {
        match expr {
            Expr::Call(op, pair) if is_comparison(*op) && reads_population(expr) => {
                let (index, _) = self.find(&pair[0], &pair[1]);
                sides.iter().all(|side| side.0 != index).then_some(index).into_iter().collect()
            }
            _ => expr.children().iter().flat_map(|child| self.open(child, sides)).collect(),
        }
    }

    fn weighed(&mut self, expr: &Code, sides: Sides) -> Code {
        if let Expr::Call(op, pair) = expr
            && is_comparison(*op)
            && reads_population(expr)
        {
            return self.comparison(*op, pair, sides);
        }
        let open: Vec<_> = expr.children().iter().map(|child| self.open(child, sides)).collect();
        if let Some(index) = curved_in(expr, &open) {
            return self.by_cases(expr, index, sides);
        }
        let children: Vec<Code> = expr.children().iter().map(|child| self.weighed(child, sides)).collect();
        let is_switched = open.iter().any(|own| !own.is_empty());
        match (expr, &children[..]) {
            (Expr::Call(Op::If, _), [Expr::Number(holds), yes, no]) => if *holds == 0.0 { no } else { yes }.clone(),
            (Expr::Call(Op::If, _), [share, yes, no]) if !open[0].is_empty() => either(share, yes, no),
            (Expr::Call(Op::Not, _), [share]) if is_switched => Expr::Number(1.0) - share.clone(),
            (Expr::Call(Op::And, _), [first, second]) if is_switched => first.clone() * second.clone(),
            (Expr::Call(Op::Or, _), [first, second]) if is_switched => either(first, &1.0.into(), second),
            _ => expr.with_children(children),
        }
    }

    fn comparison(&mut self, op: Op, pair: &[Code], sides: Sides) -> Code {
        let (index, is_reversed) = self.find(&pair[0], &pair[1]);
        let holds = |side: Ordering| {
            let gap = f64::from(if is_reversed { side.reverse() } else { side } as i8);
            Expr::Number(op.value(gap, 0.0, 0.0))
        };
        match sides.iter().find(|side| side.0 == index) {
            Some(side) => holds(side.1),
            None => self.mixed(index, [Ordering::Greater, Ordering::Equal, Ordering::Less].map(holds)),
        }
    }

    /// Works an expression out on each side of a threshold, and mixes the results.
    fn by_cases(&mut self, expr: &Code, index: usize, sides: Sides) -> Code {
        let cases = [Ordering::Greater, Ordering::Equal, Ordering::Less]
            .map(|side| self.weighed(expr, &[sides, &[(index, side)]].concat()).simplified());
        self.mixed(index, cases)
    }

    fn mixed(&self, index: usize, [over, level, under]: [Code; 3]) -> Code {
        let above = Input::Above(index).read(self.unknowns);
        let below = Input::Below(index).read(self.unknowns);
        if under == level || !self.list[index].has_below {
            either(&above, &over, &level)
        } else if over == level {
            either(&below, &under, &level)
        } else {
            let on = Expr::Number(1.0) - above.clone() - below.clone();
            let cases = [(above, over), (below, under), (on, level)].into_iter().filter(|case| !case.1.is_zero());
            Expr::sum(cases.map(|(share, value)| either(&share, &value, &0.0.into())))
        }
    }
}

/// A threshold in whose weights a node is not linear, given those that each of its operands switches on.
fn curved_in(node: &Code, open: &[BTreeSet<usize>]) -> Option<usize> {
    let shared = |others: &[BTreeSet<usize>], own: &BTreeSet<usize>| {
        others.iter().find_map(|other| other.intersection(own).next().copied())
    };
    match node {
        Expr::Call(Op::Add | Op::Neg | Op::Not, _) => None,
        Expr::Call(Op::Mul | Op::Times | Op::And | Op::Or, _) => {
            (1..open.len()).find_map(|index| shared(&open[..index], &open[index]))
        }
        Expr::Call(Op::If, _) => shared(&open[1..], &open[0]),
        Expr::Call(Op::Div | Op::Ratio, _) => open[1].first().copied(),
        _ => open.iter().flatten().next().copied(),
    }
}

/// `yes` for a share of the time, and `no` for the rest.
fn either(share: &Code, yes: &Code, no: &Code) -> Code {
    let rest = |share: Code| Expr::Number(1.0) - share;
    match (yes.as_number(), no.as_number()) {
        _ if yes == no => yes.clone(),
        (Some(1.0), Some(0.0)) => share.clone(),
        (Some(0.0), Some(1.0)) => rest(share.clone()),
        _ => {
            // A branch that is not taken need not be defined.
            let body = Expr::call(Op::Times, [Expr::Arg(0), Expr::Arg(1)])
                + Expr::call(Op::Times, [rest(Expr::Arg(0)), Expr::Arg(2)]);
            applied("either", [("share", share.clone()), ("yes", yes.clone()), ("no", no.clone())], body)
        }
    }
}

/// The number by which the known terms are multiplied to give these, if there is one.
fn proportion(terms: &[(f64, Code)], known: &[(f64, Code)]) -> Option<f64> {
    let ratio = |term: &(f64, Code)| known.iter().find(|own| own.1 == term.1).map(|own| term.0 / own.0);
    let Some(first) = terms.first() else { return known.is_empty().then_some(1.0) };
    let factor = ratio(first).filter(|_| terms.len() == known.len())?;
    let agrees = |own: f64| (own / factor - 1.0).abs() < SAME || own.is_nan();
    terms.iter().all(|term| ratio(term).is_some_and(agrees)).then_some(factor)
}

/// The terms that are added and those that are taken away, whose sizes tell the program what is close to 0.
fn by_sign(gap: &Code) -> [Code; 2] {
    let mut sides = [Vec::new(), Vec::new()];
    for term in gap.flattened(Op::Add) {
        match term {
            Expr::Call(Op::Neg, inner) => sides[1].push(inner[0].clone()),
            Expr::Number(value) if value < 0.0 => sides[1].push((-value).into()),
            _ => sides[0].push(term),
        }
    }
    sides.map(Expr::sum)
}

/// Whether it can jump as the state changes.
fn jumps(expr: &Code) -> bool {
    let mut found = false;
    expr.inlined().visit(&mut |node| {
        let tested = match node {
            Expr::Call(Op::If, operands) => &operands[..1],
            Expr::Call(Op::Floor | Op::Ceil | Op::Mod, operands) => operands,
            _ if is_truth(node) => node.children(),
            _ => &[],
        };
        found = found || tested.iter().any(reads_population);
    });
    found
}

/// The same value, with each jump in the state as a comparison that stands in no named function.
fn as_comparisons(expr: &Code) -> Code {
    let truth = |test: &Code| match as_comparisons(test) {
        test if is_truth(&test) => test,
        test => Expr::call(Op::NotEqual, [test, 0.0.into()]),
    };
    match expr {
        _ if !jumps(expr) => expr.clone(),
        Expr::Apply(function, arguments) => as_comparisons(&function.applied(arguments)),
        Expr::Call(op @ (Op::Equal | Op::NotEqual), pair) => match &pair[..] {
            // A remainder comes round to 0 without ever passing through it.
            [Expr::Call(Op::Mod, own), zero] | [zero, Expr::Call(Op::Mod, own)] if zero.is_zero() => {
                Expr::call(*op, [zigzag(own[0].clone() / own[1].clone()), 0.5.into()])
            }
            _ => expr.clone(),
        },
        Expr::Call(op, _) if is_comparison(*op) => expr.clone(),
        Expr::Call(op @ (Op::Not | Op::And | Op::Or), operands) => Expr::call(*op, operands.iter().map(truth)),
        Expr::Call(Op::If, operands) => {
            Expr::call(Op::If, [truth(&operands[0]), as_comparisons(&operands[1]), as_comparisons(&operands[2])])
        }
        Expr::Call(Op::Floor, operand) => floor_by_parity(&operand[0]),
        Expr::Call(Op::Ceil, operand) => -floor_by_parity(&-operand[0].clone()),
        Expr::Call(Op::Mod, pair) => {
            as_comparisons(&pair[0]) - pair[1].clone() * floor_by_parity(&(pair[0].clone() / pair[1].clone()))
        }
        _ => expr.with_children(expr.children().iter().map(as_comparisons).collect()),
    }
}

/// Runs between 0 and 1, and is above ½ just where the whole part of a value is even.
fn zigzag(value: Code) -> Code {
    let sawtooth = Expr::call(Op::Mod, [Expr::Arg(0) - 0.5.into(), 2.0.into()]);
    applied("zigzag", [("value", value)], Expr::call(Op::Abs, [sawtooth - 1.0.into()]))
}

/// A whole part as a choice between the nearest even and odd numbers, each of which is level on past the next jump.
fn floor_by_parity(value: &Code) -> Code {
    let floor = |shift: f64, step: f64| {
        Expr::Number(step) * Expr::call(Op::Floor, [(value.clone() + shift.into()) / step.into()])
    };
    let side = |op: Op| Expr::call(op, [zigzag(value.clone()), 0.5.into()]);
    let otherwise = Expr::call(Op::If, [side(Op::Less), floor(-0.5, 2.0) + 1.0.into(), floor(0.5, 1.0)]);
    Expr::call(Op::If, [side(Op::Greater), floor(0.5, 2.0), otherwise])
}
