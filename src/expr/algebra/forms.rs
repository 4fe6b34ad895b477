//! The forms into which an expression can be put. [`Simplifier`] does the work for all of them.

use super::simplify::{NormalForm, Simplifier, quotient};
use crate::expr::{Expr, Variable};

/// One term of an [expanded](Expr::expanded) expression.
#[derive(Clone, Debug)]
pub struct Monomial<V> {
    /// The part that reads none of the chosen variables.
    pub coefficient: Expr<V>,
    /// The rest, each with its power, which is not zero. Only one with a negative power can be a sum.
    pub factors: Vec<(Expr<V>, i32)>,
}

impl<V: Variable> Monomial<V> {
    pub fn expr(&self) -> Expr<V> {
        quotient(self.coefficient.clone(), 1.0, self.factors.clone())
    }
}

impl<V: Variable> Expr<V> {
    /// The normal form, with like terms collected. Named functions keep their names and bodies.
    pub fn simplified(&self) -> Self {
        Simplifier::new(&|_| 0, NormalForm::Plain).simplify(self)
    }

    /// The normal form as a paper would set it. Variables of rank 0 are coefficients: terms that differ only in
    /// those are joined, as in (β − μ) X. Factors are ordered by rank, a function of other variables having rank 1.
    pub fn collected(&self, rank: impl Fn(&V) -> usize) -> Self {
        Simplifier::new(&rank, NormalForm::Collected).simplify(self)
    }

    /// Multiplied out as a polynomial in whatever reads a chosen variable. None if that takes too many terms.
    pub fn expanded(&self, chosen: impl Fn(&V) -> bool) -> Option<Vec<Monomial<V>>> {
        let rank = |variable: &V| usize::from(chosen(variable));
        let mut simplifier = Simplifier::new(&rank, NormalForm::Expanded);
        let polynomial = simplifier.polynomial(self);
        let mut monomials = Vec::new();
        for group in simplifier.grouped(polynomial) {
            let coefficient = simplifier.write(&group.coefficient);
            monomials.push(Monomial { coefficient, factors: simplifier.write_factors(&group.factors) });
        }
        (!simplifier.gave_up).then_some(monomials)
    }

    /// Whether the two have one normal form.
    pub fn same_as(&self, other: &Self) -> bool {
        self == other || (self.clone() - other.clone()).simplified().is_zero()
    }
}
