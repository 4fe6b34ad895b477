//! The ways in which candidates for a transition can be proposed.
//!
//! The plain way is for each site that could change to propose itself. But a term `c · K[A]` of a rate is a sum over
//! the sites in A. So each of those *sources* can propose a neighbour, its *target*, with no need for the sum. That is
//! cheap whatever the kernel, and stays so when A is rare.
//!
//! So each rule has a channel for its whole rate, and, if the rate has such terms, further channels for parts that add
//! up to it. Thinning uses either the whole or the parts.

use super::rule::SiteRule;
use crate::expr::{Expr, Op, Program};
use crate::graph::{Formula, Graph, KernelId, StateId, SumId, Symbol, TransitionId};
use crate::simulate::symbols::summed_state;
use std::collections::BTreeSet;
use std::ops::Range;

/// A rate that splits into more terms than this is left whole.
const MOST_TERMS: usize = 64;
/// A product of more factors than this is not searched for a kernel sum.
const MOST_FACTORS: usize = 16;

pub struct SiteChannels {
    pub list: Vec<SiteChannel>,
    /// Each channel's rate; for one with a source, the rate's factor beside the kernel sum.
    pub programs: Vec<Program<Symbol>>,
    /// By rule. The first channel is the whole rate, and any others add up to it.
    pub of_rule: Vec<Range<usize>>,
}

#[derive(Clone, Copy)]
pub struct SiteChannel {
    pub rule: TransitionId,
    /// The kernel sum whose sites propose. If none, the sites that would change do.
    pub source: Option<SumId>,
    /// The state of those who propose.
    pub proposers: StateId,
}

impl SiteChannels {
    pub fn new(graph: &Graph, rules: &[SiteRule], can_pick_targets: impl Fn(KernelId) -> bool) -> Self {
        let mut channels = Self { list: Vec::new(), programs: Vec::new(), of_rule: Vec::new() };
        for (id, rule) in TransitionId::enumerate(rules) {
            let whole = graph.resolve(&graph.transitions[id].rate);
            // A site must not be its own source.
            let can_propose = |sum| summed_state(graph, sum) != rule.from && can_pick_targets(graph.sums[sum].kernel);
            let terms = split(&whole, &can_propose);

            let mut rates = vec![SourceTerm { source: None, factor: whole }];
            if has_source(&terms) && terms.len() <= MOST_TERMS {
                rates.extend(gather_by_source(&terms));
            }

            let first = channels.list.len();
            for SourceTerm { source, factor } in rates {
                let proposers = source.map_or(rule.from, |sum| summed_state(graph, sum));
                channels.list.push(SiteChannel { rule: id, source, proposers });
                channels.programs.push(Program::of(&factor));
            }
            channels.of_rule.push(first..channels.list.len());
        }
        channels
    }
}

/// A term of a rate: a factor times a kernel sum, or the factor alone.
struct SourceTerm {
    source: Option<SumId>,
    factor: Formula,
}

fn has_source(terms: &[SourceTerm]) -> bool {
    terms.iter().any(|term| term.source.is_some())
}

/// One term for each source, with the one that has none first.
fn gather_by_source(terms: &[SourceTerm]) -> Vec<SourceTerm> {
    let sources: BTreeSet<Option<SumId>> = terms.iter().map(|term| term.source).collect();
    let gather = |source| {
        let factors = terms.iter().filter(|term| term.source == source).map(|term| term.factor.clone());
        SourceTerm { source, factor: Expr::sum(factors) }
    };
    sources.into_iter().map(gather).collect()
}

/// Terms that add up to a rate. If no source can be drawn out of it, the rate itself is the one term.
fn split(rate: &Formula, can_propose: &impl Fn(SumId) -> bool) -> Vec<SourceTerm> {
    let through = |op: Op, operands: &[Formula], position: usize| split_operand(op, operands, position, can_propose);
    let terms = match (rate, rate.children()) {
        (&Expr::Var(Symbol::Sum(sum)), _) if can_propose(sum) => {
            vec![SourceTerm { source: Some(sum), factor: Expr::Number(1.0) }]
        }
        (Expr::Call(Op::Add, _), terms) => terms.iter().flat_map(|term| split(term, can_propose)).collect(),
        (Expr::Call(Op::Mul, _), factors) if factors.len() <= MOST_FACTORS => {
            let mut ways = (0..factors.len()).map(|position| through(Op::Mul, factors, position));
            ways.find(|terms| has_source(terms)).unwrap_or_default()
        }
        (&Expr::Call(op @ (Op::Div | Op::Ratio), _), operands) => through(op, operands, 0),
        (Expr::Call(Op::Pow, _), [base, Expr::Number(power)]) if *power > 1.0 => {
            let lower_power = Expr::call(Op::Pow, [base.clone(), Expr::Number(power - 1.0)]);
            through(Op::Mul, &[base.clone(), lower_power], 0)
        }
        (Expr::Call(Op::If, _), [choice, yes, no]) => {
            let mut terms = through(Op::If, &[choice.clone(), yes.clone(), Expr::Number(0.0)], 1);
            terms.extend(through(Op::If, &[choice.clone(), Expr::Number(0.0), no.clone()], 2));
            terms
        }
        // Leaving a formula whole is always right.
        _ => Vec::new(),
    };
    if has_source(&terms) { terms } else { vec![SourceTerm { source: None, factor: rate.clone() }] }
}

/// Splits a call that is linear in one operand: each term of that operand is put in its place.
fn split_operand(
    op: Op,
    operands: &[Formula],
    position: usize,
    can_propose: &impl Fn(SumId) -> bool,
) -> Vec<SourceTerm> {
    let put_in_place = |term: SourceTerm| {
        let mut operands = operands.to_vec();
        operands[position] = term.factor;
        SourceTerm { source: term.source, factor: Expr::call(op, operands) }
    };
    split(&operands[position], can_propose).into_iter().map(put_in_place).collect()
}
