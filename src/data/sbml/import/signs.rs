//! Whether a kinetic law can be negative, and its parts of either sign.
//!
//! A formula is known not to be negative by its shape, or else by interval arithmetic with every amount between 0 and
//! infinity. Where neither shows it, the formula is taken to have either sign.

use super::importer::Importer;
use super::variable::{ImportedFormula, ImportedVariable, SymbolId};
use crate::data::sbml::kinetics::LawFactors;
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
pub struct TermsBySign {
    pub added: Vec<ImportedFormula>,
    pub subtracted: Vec<ImportedFormula>,
}

/// A law as `forward − backward`.
pub struct OpposedRates {
    pub forward: ImportedFormula,
    pub backward: ImportedFormula,
}

impl Importer<'_> {
    /// None unless the law is a difference of terms, or one times factors that are not negative.
    pub fn terms_by_sign(&self, law: &ImportedFormula) -> Option<TermsBySign> {
        if self.is_non_negative(law, Amounts::Whole) {
            return Some(TermsBySign { added: vec![law.clone()], subtracted: Vec::new() });
        }
        match law {
            Expr::Number(value) if *value < 0.0 => {
                Some(TermsBySign { added: Vec::new(), subtracted: vec![Expr::Number(-value)] })
            }
            Expr::Call(Op::Neg, operands) => {
                let inner = self.terms_by_sign(&operands[0])?;
                Some(TermsBySign { added: inner.subtracted, subtracted: inner.added })
            }
            Expr::Call(Op::Add, terms) => {
                let mut all = TermsBySign::default();
                for term in terms.iter() {
                    let more = self.terms_by_sign(term)?;
                    all.added.extend(more.added);
                    all.subtracted.extend(more.subtracted);
                }
                Some(all)
            }
            Expr::Call(Op::Mul | Op::Div, _) => self.product_by_sign(&LawFactors::of(law)),
            Expr::Apply(function, arguments) => self.terms_by_sign(&function.applied(arguments)),
            _ => None,
        }
    }

    /// k (a − b) as k a less k b. Only one factor may be of either sign.
    fn product_by_sign(&self, factors: &LawFactors<ImportedVariable>) -> Option<TermsBySign> {
        let &[signed] = &self.signed_factors(factors, Amounts::Whole)?[..] else { return None };
        let times_the_rest = |terms: Vec<ImportedFormula>| {
            if terms.is_empty() {
                return Vec::new();
            }
            let mut product = factors.clone();
            product.above[signed] = Expr::sum(terms);
            vec![product.product()]
        };
        let inner = self.terms_by_sign(&factors.above[signed])?;
        Some(TermsBySign { added: times_the_rest(inner.added), subtracted: times_the_rest(inner.subtracted) })
    }

    /// max(law, 0) and max(−law, 0). Factors that are never negative stay outside, so that mass action still shows.
    pub fn positive_and_negative_parts(&self, law: &ImportedFormula) -> OpposedRates {
        let LawFactors { above, below } = LawFactors::of(law);
        let is_plain = |factor: &ImportedFormula| self.is_non_negative(factor, Amounts::Real);
        let (plain_above, signed_above): (Vec<_>, Vec<_>) = above.into_iter().partition(is_plain);
        let (plain_below, signed_below): (Vec<_>, Vec<_>) = below.into_iter().partition(is_plain);
        let plain = LawFactors { above: plain_above, below: plain_below };
        let signed = LawFactors { above: signed_above, below: signed_below }.product();

        let where_positive = |factor: ImportedFormula| {
            let mut factors = plain.clone();
            factors.above.push(Expr::call(Op::Max, [factor, 0.0.into()]));
            factors.product()
        };
        OpposedRates { forward: where_positive(signed.clone()), backward: where_positive(-signed) }
    }

    /// Whether the formula is surely not negative, for any amounts and time.
    pub fn is_non_negative(&self, formula: &ImportedFormula, amounts: Amounts) -> bool {
        let by_shape = match formula {
            Expr::Call(Op::Add, terms) => terms.iter().all(|term| self.is_non_negative(term, amounts)),
            Expr::Call(Op::Mul | Op::Div, _) => {
                self.signed_factors(&LawFactors::of(formula), amounts).is_some_and(|signed| signed.is_empty())
            }
            Expr::Apply(function, arguments) => return self.is_non_negative(&function.applied(arguments), amounts),
            _ => false,
        };
        let range = |variable: &ImportedVariable| match *variable {
            // It only takes out of a sum someone who is in it.
            ImportedVariable::Constant(id) if self.names[id] == SELF_EXCLUSION => Interval::ZERO,
            ImportedVariable::Constant(id) => Interval::point(self.values[id]),
            ImportedVariable::Time | ImportedVariable::State(_) => Interval::new(0.0, f64::INFINITY),
        };
        by_shape || Program::of(&formula.inlined()).bound(range).low >= 0.0
    }

    /// Which factors above the line may be negative, if none below it can be.
    fn signed_factors(&self, factors: &LawFactors<ImportedVariable>, amounts: Amounts) -> Option<Vec<usize>> {
        if !factors.below.iter().all(|divisor| self.is_non_negative(divisor, amounts)) {
            return None;
        }
        let falling: Vec<FallingFactor> = factors.above.iter().filter_map(FallingFactor::of).collect();
        let mut signed = Vec::new();
        for (index, factor) in factors.above.iter().enumerate() {
            let is_in_falling_factorial = amounts == Amounts::Whole
                && FallingFactor::of(factor).is_some_and(|factor| factor.follows_all_before(&falling));
            if !is_in_falling_factorial && !self.is_non_negative(factor, amounts) {
                signed.push(index);
            }
        }
        Some(signed)
    }
}

/// A factor A − k, for a state A and a whole number k, as in the falling factorial A (A − 1) (A − 2).
#[derive(Clone, Copy, PartialEq)]
struct FallingFactor {
    state: SymbolId,
    less: u8,
}

impl FallingFactor {
    fn of(factor: &ImportedFormula) -> Option<Self> {
        match (factor, factor.children()) {
            (&Expr::Var(ImportedVariable::State(state)), _) => Some(Self { state, less: 0 }),
            (Expr::Call(Op::Add, _), &[Expr::Var(ImportedVariable::State(state)), Expr::Number(added)]) => {
                let less = -added as u8;
                (f64::from(less) == -added).then_some(Self { state, less })
            }
            _ => None,
        }
    }

    /// Whether A, A − 1, … up to this one are all factors. One of them is then 0 wherever this one is negative.
    fn follows_all_before(self, factors: &[Self]) -> bool {
        (0..self.less).all(|less| factors.contains(&Self { state: self.state, less }))
    }
}
