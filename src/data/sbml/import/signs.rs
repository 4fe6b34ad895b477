//! Whether a kinetic law can be negative, and its parts of either sign.

use super::{Importer, Math, Term};
use crate::data::sbml::kinetics::Factors;
use crate::expr::{Expr, Interval, Op, Program};
use crate::graph::SELF_EXCLUSION;

/// What values the species may take. A(A − 1) is never negative in a simulation, but can be in the equations.
#[derive(Clone, Copy, PartialEq)]
pub enum Amounts {
    Whole,
    Real,
}

/// A law as what it adds less what it subtracts. No term is negative for whole amounts.
#[derive(Default)]
pub struct Halves {
    pub added: Vec<Math>,
    pub subtracted: Vec<Math>,
}

impl Importer<'_> {
    /// None unless the law is a difference of terms, or one times factors that are not negative.
    pub fn halves(&self, law: &Math) -> Option<Halves> {
        match law {
            _ if self.is_non_negative(law, Amounts::Whole) => {
                Some(Halves { added: vec![law.clone()], subtracted: Vec::new() })
            }
            Expr::Number(value) if *value < 0.0 => {
                Some(Halves { added: Vec::new(), subtracted: vec![Expr::Number(-value)] })
            }
            Expr::Call(Op::Neg, operands) => {
                self.halves(&operands[0]).map(|inner| Halves { added: inner.subtracted, subtracted: inner.added })
            }
            Expr::Call(Op::Add, terms) => {
                let mut halves = Halves::default();
                for term in terms.iter() {
                    let more = self.halves(term)?;
                    halves.added.extend(more.added);
                    halves.subtracted.extend(more.subtracted);
                }
                Some(halves)
            }
            Expr::Call(Op::Mul | Op::Div, _) => {
                let factors = Factors::of(law);
                let &[signed] = &self.signed_factors(&factors, Amounts::Whole)?[..] else { return None };
                let scaled = |terms: Vec<Math>| {
                    if terms.is_empty() {
                        return Vec::new();
                    }
                    let mut scaled = factors.clone();
                    scaled.above[signed] = Expr::sum(terms);
                    vec![scaled.product()]
                };
                let inner = self.halves(&factors.above[signed])?;
                Some(Halves { added: scaled(inner.added), subtracted: scaled(inner.subtracted) })
            }
            Expr::Apply(function, arguments) => self.halves(&function.applied(arguments)),
            _ => None,
        }
    }

    /// max(law, 0) and max(−law, 0). Factors that are never negative stay outside, so that mass action still shows.
    pub fn parts_by_sign(&self, law: &Math) -> [Math; 2] {
        let Factors { above, below } = Factors::of(law);
        let sort = |factors: Vec<Math>| -> (Vec<Math>, Vec<Math>) {
            factors.into_iter().partition(|factor| self.is_non_negative(factor, Amounts::Real))
        };
        let (plain_above, signed_above) = sort(above);
        let (plain_below, signed_below) = sort(below);
        let signed = Factors { above: signed_above, below: signed_below }.product();
        [signed.clone(), -signed].map(|part| {
            let mut above = plain_above.clone();
            above.push(Expr::call(Op::Max, [part, 0.0.into()]));
            Factors { above, below: plain_below.clone() }.product()
        })
    }

    /// Whether the formula is surely not negative, for any amounts and time.
    pub fn is_non_negative(&self, formula: &Math, amounts: Amounts) -> bool {
        let by_shape = match formula {
            Expr::Call(Op::Add, terms) => terms.iter().all(|term| self.is_non_negative(term, amounts)),
            Expr::Call(Op::Mul | Op::Div, _) => {
                self.signed_factors(&Factors::of(formula), amounts).is_some_and(|signed| signed.is_empty())
            }
            Expr::Apply(function, arguments) => return self.is_non_negative(&function.applied(arguments), amounts),
            _ => false,
        };
        let range = |term: &Term| match *term {
            // It only takes out of a sum someone who is in it.
            Term::Constant(index) if self.names[index] == SELF_EXCLUSION => Interval::ZERO,
            Term::Constant(index) => Interval::point(self.values[index]),
            Term::Time | Term::State(_) => Interval::new(0.0, f64::INFINITY),
        };
        by_shape || Program::of(&formula.inlined()).bound(range).low >= 0.0
    }

    /// Which factors above the line may be negative, if none below it can be.
    fn signed_factors(&self, factors: &Factors<Term>, amounts: Amounts) -> Option<Vec<usize>> {
        let falls: Vec<_> = factors.above.iter().map(fall).collect();
        let is_falling = |index: usize| {
            amounts == Amounts::Whole
                && falls[index].is_some_and(|(state, by)| (0..by).all(|less| falls.contains(&Some((state, less)))))
        };
        let is_plain = |index: usize| is_falling(index) || self.is_non_negative(&factors.above[index], amounts);
        let signed = (0..falls.len()).filter(|&index| !is_plain(index));
        factors.below.iter().all(|divisor| self.is_non_negative(divisor, amounts)).then(|| signed.collect())
    }
}

/// The state A and whole number k of a factor A − k.
fn fall(factor: &Math) -> Option<(usize, u8)> {
    match (factor, factor.children()) {
        (&Expr::Var(Term::State(state)), _) => Some((state, 0)),
        (Expr::Call(Op::Add, _), &[Expr::Var(Term::State(state)), Expr::Number(step)]) => {
            Some((state, -step as u8)).filter(|&(_, by)| f64::from(by) == -step)
        }
        _ => None,
    }
}
