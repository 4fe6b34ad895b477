//! A series in K takes every count to be large. But 1 / (1 + A), which then tends to 0, is 1 where there are no A.

use super::Scaling;
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::KernelId;
use crate::limit::Quantity;

/// The most groups of populations in one term whose absences are tried, in every combination. Beyond that the limit
/// takes them all to be there, and the comparison of rates along a solution warns where that is wrong.
const MOST: usize = 7;

/// Populations that a rate reads only added together, so that what counts is whether all are absent.
type Group = Vec<Quantity>;

/// Whether it is a polynomial in the populations, whose limit holds for any of them.
fn is_polynomial(expr: &Expr<Quantity>) -> bool {
    let is_fixed = |part: &Expr<Quantity>| !part.reads(|quantity| quantity.is_population());
    match expr {
        Expr::Var(_) => true,
        Expr::Call(Op::Add | Op::Mul | Op::Neg, operands) => operands.iter().all(is_polynomial),
        Expr::Call(Op::Div, operands) => is_polynomial(&operands[0]) && is_fixed(&operands[1]),
        _ => is_fixed(expr),
    }
}

impl Scaling<'_> {
    /// The limit, with a case of its own for each population whose absence calls for one.
    pub(super) fn limit_with_absences(
        &mut self,
        rate: &Expr<Quantity>,
        order: f64,
        via: Option<KernelId>,
        present: &[Quantity],
    ) -> Result<Expr<Quantity>> {
        let groups = if is_polynomial(rate) { Vec::new() } else { self.groups(rate, present) };
        if groups.len() <= MOST {
            return self.by_cases(rate, order, via, &groups);
        }
        // The limit of a sum or a product is that of its parts, where they have one.
        let inlined = rate.inlined();
        let parts = match &inlined {
            Expr::Call(Op::Add, terms) => {
                let limits = terms.iter().map(|term| self.limit_with_absences(term, order, via, present));
                limits.collect::<Result<Vec<_>>>().ok().map(Expr::sum)
            }
            Expr::Call(Op::Neg, inner) => self.limit_with_absences(&inner[0], order, via, present).ok().map(|own| -own),
            _ => self.by_factors(&inlined.factors(), order, via, present),
        };
        parts.map_or_else(|| self.limit_where_populated(rate, order, via), Ok)
    }

    /// The populations that a rate reads, other than those that are `present`, grouped by the sums that they stand in.
    fn groups(&self, rate: &Expr<Quantity>, present: &[Quantity]) -> Vec<Group> {
        let mut readings = Vec::new();
        self.gather_sums(&rate.inlined(), &mut readings);
        let is_together = |one: Quantity, other: Quantity| {
            readings.iter().all(|reading| reading.contains(&one) == reading.contains(&other))
        };
        let mut groups: Vec<Group> = Vec::new();
        for quantity in rate.variables().into_iter().filter(|own| own.is_population() && !present.contains(own)) {
            match groups.iter_mut().find(|group| is_together(group[0], quantity)) {
                Some(group) => group.push(quantity),
                None => groups.push(vec![quantity]),
            }
        }
        groups
    }

    /// Lists the populations that are terms of one sum, with fixed positive weights, and alone each other reading.
    fn gather_sums(&self, expr: &Expr<Quantity>, readings: &mut Vec<Group>) {
        let is_weight = |factor: &Expr<Quantity>| !self.changes(factor) && self.sign(factor) == Some(1.0);
        let mut together = Vec::new();
        for term in expr.flattened(Op::Add) {
            let mut rest = term.factors();
            rest.retain(|factor| !is_weight(factor));
            match (&rest[..], &term) {
                ([Expr::Var(quantity @ (Quantity::Unknown(_) | Quantity::Total(_)))], _) => together.push(*quantity),
                // Kernels may carry different powers of the scale.
                (_, Expr::Var(quantity)) => readings.push(vec![*quantity]),
                _ => {
                    for child in term.children() {
                        self.gather_sums(child, readings);
                    }
                }
            }
        }
        readings.push(together);
    }

    /// The polynomial factors take up the `order`, and each of the others has to have a limit by itself.
    fn by_factors(
        &mut self,
        factors: &[Expr<Quantity>],
        order: f64,
        via: Option<KernelId>,
        present: &[Quantity],
    ) -> Option<Expr<Quantity>> {
        let (simple, others): (Vec<_>, Vec<_>) = factors.iter().cloned().partition(is_polynomial);
        let mut limit = self.limit_where_populated(&Expr::product(simple), order, via).ok()?;
        for factor in others {
            let groups = Some(self.groups(&factor, present)).filter(|groups| groups.len() <= MOST)?;
            limit = limit * self.by_cases(&factor, 0.0, None, &groups).ok()?;
        }
        Some(limit)
    }

    fn by_cases(
        &mut self,
        rate: &Expr<Quantity>,
        order: f64,
        via: Option<KernelId>,
        groups: &[Group],
    ) -> Result<Expr<Quantity>> {
        let Some((first, others)) = groups.split_first() else {
            return self.limit_by_pieces(rate, order, via);
        };
        let usual = self.by_cases(rate, order, via, others)?;
        let without =
            rate.inlined().substitute(&mut |own| if first.contains(own) { 0.0.into() } else { Expr::Var(*own) });
        let Ok(own) = self.by_cases(&without.simplified(), order, via, others) else { return Ok(usual) };
        let differs = |absent: usize| {
            let is_absent = |quantity: &Quantity| {
                let is_chosen = |bit: usize| absent >> bit & 1 == 1 && others[bit].contains(quantity);
                first.contains(quantity) || (0..others.len()).any(is_chosen)
            };
            self.differ(&usual, &own, &is_absent, false)
        };
        if !(0..1 << others.len()).any(differs) {
            return Ok(usual);
        }
        let amount = Expr::sum(first.iter().copied().map(Expr::Var));
        Ok(Expr::call(Op::If, [Expr::call(Op::NotEqual, [amount, 0.0.into()]), usual, own]))
    }
}
