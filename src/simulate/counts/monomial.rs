//! Recognising mass action: a reaction's propensity as a sum of terms, each a constant times at most two counts.

use super::reactions::{Reaction, ReactionInput};
use crate::expr::{Expr, Op};
use crate::graph::Per;

/// The most terms that the mass-action table has room for. A longer sum is given up as soon as it is met.
pub const MOST_TERMS: usize = 48;
/// The most factors in a term.
pub const MOST_FACTORS: usize = 2;

/// A constant above 0 times some factors.
#[derive(Clone)]
pub struct MassActionTerm {
    pub constant: f64,
    pub factors: Vec<CountFactor>,
}

/// A count less a whole number, as in A · (A − 1).
#[derive(Clone, Copy, PartialEq)]
pub struct CountFactor {
    /// An index into a replicate's counts.
    pub count: usize,
    pub less: f64,
}

impl MassActionTerm {
    fn constant(constant: f64) -> Self {
        Self { constant, factors: Vec::new() }
    }

    fn count_less(count: usize, less: f64) -> Self {
        Self { constant: 1.0, factors: vec![CountFactor { count, less }] }
    }

    /// Whether it is never negative, and zero whenever the reaction lacks a reactant. The table has no other guard.
    pub fn is_sound(&self, reaction: &Reaction) -> bool {
        let has = |count: usize, less: f64| self.factors.contains(&CountFactor { count, less });
        self.constant.is_finite()
            && self.factors.iter().all(|factor| factor.less == 0.0 || has(factor.count, factor.less - 1.0))
            && reaction.reactants.iter().all(|reactant| has(reactant.count, f64::from(reactant.needed - 1)))
    }
}

/// The terms of a reaction's propensity, given its rate. None if it is not mass action.
pub fn propensity_terms(reaction: &Reaction, rate: &Expr<ReactionInput>) -> Option<Vec<MassActionTerm>> {
    let mut choices = MassActionTerm::constant(reaction.weight);
    match reaction.per {
        Per::Choice => {
            for reactant in &reaction.reactants {
                for less in 0..reactant.needed {
                    choices.factors.push(CountFactor { count: reactant.count, less: f64::from(less) });
                }
            }
        }
        Per::Place => {}
    }
    product(&[choices], &terms_of(rate)?)
}

/// A rate as a sum of terms, if it is one.
fn terms_of(rate: &Expr<ReactionInput>) -> Option<Vec<MassActionTerm>> {
    if let Some(count) = as_count(rate) {
        return Some(vec![MassActionTerm::count_less(count, 0.0)]);
    }
    match (rate, rate.children()) {
        (Expr::Number(value), _) if *value == 0.0 => Some(Vec::new()),
        (Expr::Number(value), _) if *value > 0.0 => Some(vec![MassActionTerm::constant(*value)]),
        (Expr::Call(Op::Add, _), [count, Expr::Number(-1.0)]) => {
            Some(vec![MassActionTerm::count_less(as_count(count)?, 1.0)])
        }
        (Expr::Call(Op::Add, _), summands) => {
            let mut terms = Vec::new();
            for summand in summands {
                terms.extend(terms_of(summand)?);
            }
            Some(terms)
        }
        (Expr::Call(Op::Mul, _), [first, others @ ..]) => {
            let mut terms = terms_of(first)?;
            for other in others {
                terms = product(&terms, &terms_of(other)?)?;
            }
            Some(terms)
        }
        (Expr::Call(Op::Div, _), [above, Expr::Number(below)]) if *below > 0.0 => {
            product(&terms_of(above)?, &[MassActionTerm::constant(1.0 / below)])
        }
        (Expr::Call(Op::Pow, _), [base, Expr::Number(2.0)]) => {
            let base = terms_of(base)?;
            product(&base, &base)
        }
        // Anything else is left to the engines that take any rate.
        _ => None,
    }
}

fn as_count(expr: &Expr<ReactionInput>) -> Option<usize> {
    if let Expr::Var(ReactionInput::Count(count)) = expr { Some(*count) } else { None }
}

/// Multiplies two sums out. None if that gives too many terms or factors.
fn product(left: &[MassActionTerm], right: &[MassActionTerm]) -> Option<Vec<MassActionTerm>> {
    let mut terms = Vec::new();
    for a in left {
        for b in right {
            let factors = [a.factors.as_slice(), b.factors.as_slice()].concat();
            if factors.len() > MOST_FACTORS || terms.len() == MOST_TERMS {
                return None;
            }
            terms.push(MassActionTerm { constant: a.constant * b.constant, factors });
        }
    }
    Some(terms)
}
