//! The ways in which candidates for a transition can be proposed.
//!
//! A term `c · K[A]` of a rate is a sum over the sites in A. So each of those can propose a neighbour itself, with no
//! need for the sum. That is cheap whatever the kernel, and stays so when A is rare.

use super::Rule;
use crate::expr::{Expr, Op, Program};
use crate::graph::{Formula, Graph, Symbol};
use crate::graph::{KernelId, StateId, SumId};
use std::ops::Range;

pub struct Channels {
    pub list: Vec<Channel>,
    /// Each channel's rate; for one with a source, the rate's factor beside the kernel sum.
    pub programs: Vec<Program<Symbol>>,
    /// By rule. The first channel is the whole rate, and any others add up to it.
    pub of_rule: Vec<Range<usize>>,
}

#[derive(Clone, Copy)]
pub struct Channel {
    pub rule: usize,
    /// The kernel sum whose sites propose. If none, the sites that would change do.
    pub source: Option<SumId>,
    /// The state of those who propose.
    pub class: StateId,
}

impl Channels {
    pub fn new(graph: &Graph, rules: &[Rule], can_drive: impl Fn(KernelId) -> bool) -> Self {
        let mut channels = Self { list: Vec::new(), programs: Vec::new(), of_rule: Vec::new() };
        for (index, rule) in rules.iter().enumerate() {
            let whole = graph.resolve(&graph.transitions[index].rate);
            let terms =
                split(&whole, &|sum| graph.sums[sum].states[0] != rule.from && can_drive(graph.sums[sum].kernel));
            let (first, mut parts) = (channels.list.len(), vec![(None, whole)]);
            if is_driven(&terms) && terms.len() <= 64 {
                let mut sources: Vec<Option<SumId>> = terms.iter().map(|term| term.0).collect();
                sources.sort_unstable();
                sources.dedup();
                let factor =
                    |source| Expr::sum(terms.iter().filter(|term| term.0 == source).map(|term| term.1.clone()));
                parts.extend(sources.into_iter().map(|source| (source, factor(source))));
            }
            for (source, formula) in parts {
                let class = source.map_or(rule.from, |sum: SumId| graph.sums[sum].states[0]);
                channels.list.push(Channel { rule: index, source, class });
                channels.programs.push(Program::of(&formula));
            }
            channels.of_rule.push(first..channels.list.len());
        }
        channels
    }
}

/// Terms that add up to a rate: each is a factor times a kernel sum, or times nothing.
type Terms = Vec<(Option<SumId>, Formula)>;

fn is_driven(terms: &Terms) -> bool {
    terms.iter().any(|term| term.0.is_some())
}

fn split(rate: &Formula, drives: &impl Fn(SumId) -> bool) -> Terms {
    // The terms of one operand, each put in its place.
    let through = |position: usize, op: Op, operands: &[Formula]| -> Terms {
        let put = |factor: Formula| {
            Expr::call(
                op,
                operands.iter().enumerate().map(|(at, own)| if at == position { factor.clone() } else { own.clone() }),
            )
        };
        split(&operands[position], drives).into_iter().map(|(source, factor)| (source, put(factor))).collect()
    };
    let terms = match (rate, rate.children()) {
        (&Expr::Var(Symbol::Sum(sum)), _) if drives(sum) => vec![(Some(sum), Expr::Number(1.0))],
        (Expr::Call(Op::Add, _), terms) => terms.iter().flat_map(|term| split(term, drives)).collect(),
        (Expr::Call(Op::Mul, _), factors) if factors.len() <= 16 => {
            (0..factors.len()).map(|position| through(position, Op::Mul, factors)).find(is_driven).unwrap_or_default()
        }
        (&Expr::Call(op @ (Op::Div | Op::Ratio), _), operands) => through(0, op, operands),
        (Expr::Call(Op::Pow, _), [base, Expr::Number(power)]) if *power > 1.0 => {
            through(0, Op::Mul, &[base.clone(), Expr::call(Op::Pow, [base.clone(), Expr::Number(power - 1.0)])])
        }
        (Expr::Call(Op::If, _), [choice, yes, no]) => {
            let mut terms = through(1, Op::If, &[choice.clone(), yes.clone(), Expr::Number(0.0)]);
            terms.extend(through(2, Op::If, &[choice.clone(), Expr::Number(0.0), no.clone()]));
            terms
        }
        _ => Vec::new(),
    };
    if is_driven(&terms) { terms } else { vec![(None, rate.clone())] }
}
