//! The limit of a rate where some of the populations that it reads are absent.
//!
//! A series in K takes every count to be large. But 1 / (1 + A), which then tends to 0, is 1 where there are no A. So
//! the limit is taken again without each population, and becomes an `if` where the two differ.

use super::probes::{are_apart, probed_values};
use super::scaling::{Normalisation, Scaling};
use super::tuning::MOST_ABSENT_GROUPS;
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::limit::quantity::{Quantity, reads_population};

/// Populations that a rate reads only added together, so that what counts is whether all are absent.
type PopulationGroup = Vec<Quantity>;

/// Whether it is a polynomial in the populations, whose limit holds for any of them.
fn is_polynomial(expr: &Expr<Quantity>) -> bool {
    match expr {
        Expr::Var(_) => true,
        Expr::Call(Op::Add | Op::Mul | Op::Neg, operands) => operands.iter().all(is_polynomial),
        Expr::Call(Op::Div, operands) => is_polynomial(&operands[0]) && !reads_population(&operands[1]),
        _ => !reads_population(expr),
    }
}

impl Scaling<'_> {
    /// The limit, with a case of its own for each population whose absence calls for one.
    pub(super) fn limit_with_absences(
        &mut self,
        rate: &Expr<Quantity>,
        normalisation: Normalisation,
        present: &[Quantity],
    ) -> Result<Expr<Quantity>> {
        let groups = if is_polynomial(rate) { Vec::new() } else { self.groups(rate, present) };
        if groups.len() <= MOST_ABSENT_GROUPS {
            return self.by_cases(rate, normalisation, &groups);
        }

        // The limit of a sum or a product is that of its parts, where they have one.
        let inlined = rate.inlined();
        let by_parts = match &inlined {
            Expr::Call(Op::Add, terms) => {
                let limits = terms.iter().map(|term| self.limit_with_absences(term, normalisation, present));
                limits.collect::<Result<Vec<_>>>().ok().map(Expr::sum)
            }
            Expr::Call(Op::Neg, inner) => {
                self.limit_with_absences(&inner[0], normalisation, present).ok().map(|limit| -limit)
            }
            _ => self.by_factors(&inlined.factors(), normalisation, present),
        };
        match by_parts {
            Some(limit) => Ok(limit),
            None => self.limit_where_populated(rate, normalisation),
        }
    }

    /// The populations that a rate reads, other than those that are `present`, grouped by the sums that they stand in.
    fn groups(&self, rate: &Expr<Quantity>, present: &[Quantity]) -> Vec<PopulationGroup> {
        let mut sums = Vec::new();
        self.gather_sums(&rate.inlined(), &mut sums);
        let are_together =
            |one: Quantity, other: Quantity| sums.iter().all(|sum| sum.contains(&one) == sum.contains(&other));

        let mut groups: Vec<PopulationGroup> = Vec::new();
        for quantity in rate.variables() {
            if !quantity.is_population() || present.contains(&quantity) {
                continue;
            }
            match groups.iter_mut().find(|group| are_together(group[0], quantity)) {
                Some(group) => group.push(quantity),
                None => groups.push(vec![quantity]),
            }
        }
        groups
    }

    /// Lists together the populations that are terms of one sum, with fixed positive weights. Any other use of a
    /// population is listed as a sum of its own.
    fn gather_sums(&self, expr: &Expr<Quantity>, sums: &mut Vec<PopulationGroup>) {
        let is_weight = |factor: &Expr<Quantity>| !self.changes_with_scale(factor) && self.sign(factor) == Some(1.0);
        let mut together = Vec::new();
        for term in expr.flattened(Op::Add) {
            let mut unweighted = term.factors();
            unweighted.retain(|factor| !is_weight(factor));
            if let [Expr::Var(quantity @ (Quantity::Unknown(_) | Quantity::Total(_)))] = unweighted[..] {
                together.push(quantity);
            } else if let Expr::Var(quantity) = term {
                // A kernel sum stands alone, since kernels may carry different powers of the scale.
                sums.push(vec![quantity]);
            } else {
                for child in term.children() {
                    self.gather_sums(child, sums);
                }
            }
        }
        sums.push(together);
    }

    /// The polynomial factors take up the normalisation, and each of the others has to have a limit by itself.
    fn by_factors(
        &mut self,
        factors: &[Expr<Quantity>],
        normalisation: Normalisation,
        present: &[Quantity],
    ) -> Option<Expr<Quantity>> {
        let (polynomials, others): (Vec<_>, Vec<_>) = factors.iter().cloned().partition(is_polynomial);
        let mut limit = self.limit_where_populated(&Expr::product(polynomials), normalisation).ok()?;
        for factor in others {
            let groups = self.groups(&factor, present);
            if groups.len() > MOST_ABSENT_GROUPS {
                return None;
            }
            limit = limit * self.by_cases(&factor, Normalisation::NONE, &groups).ok()?;
        }
        Some(limit)
    }

    /// The limit with and without the first group, each with its own cases for the other groups.
    fn by_cases(
        &mut self,
        rate: &Expr<Quantity>,
        normalisation: Normalisation,
        groups: &[PopulationGroup],
    ) -> Result<Expr<Quantity>> {
        let Some((first, others)) = groups.split_first() else {
            return self.limit_by_pieces(rate, normalisation);
        };
        let usual = self.by_cases(rate, normalisation, others)?;
        let without_first = rate
            .inlined()
            .substitute(&mut |quantity| if first.contains(quantity) { 0.0.into() } else { Expr::Var(*quantity) });
        let Ok(if_absent) = self.by_cases(&without_first.simplified(), normalisation, others) else { return Ok(usual) };

        // Each bit of `also_absent` stands for one of the other groups.
        let differs = |also_absent: usize| {
            let is_absent = |quantity: &Quantity| {
                let is_in_absent_group = |bit: usize| also_absent >> bit & 1 == 1 && others[bit].contains(quantity);
                first.contains(quantity) || (0..others.len()).any(is_in_absent_group)
            };
            probed_values(&usual, &if_absent, self.ranges, &is_absent).any(|(one, other)| are_apart(one, other))
        };
        if !(0..1 << others.len()).any(differs) {
            return Ok(usual);
        }
        let amount = Expr::sum(first.iter().copied().map(Expr::Var));
        let is_present = Expr::call(Op::NotEqual, [amount, 0.0.into()]);
        Ok(Expr::call(Op::If, [is_present, usual, if_absent]))
    }
}
