//! A series in K takes every count to be large. But 1 / (1 + A), which then tends to 0, is 1 where there are no A.

use super::Scaling;
use crate::Result;
use crate::expr::{Expr, Op};
use crate::limit::Quantity;

/// The most populations in one rate whose absences are tried, in every combination.
pub const MOST: usize = 5;

/// Whether it is a polynomial in the populations, whose limit holds for any of them.
pub fn is_polynomial(expr: &Expr<Quantity>) -> bool {
    let is_fixed = |part: &Expr<Quantity>| !part.reads(|quantity| quantity.is_population());
    match expr {
        Expr::Var(_) => true,
        Expr::Call(Op::Add | Op::Mul | Op::Neg, operands) => operands.iter().all(is_polynomial),
        Expr::Call(Op::Div, operands) => is_polynomial(&operands[0]) && is_fixed(&operands[1]),
        _ => is_fixed(expr),
    }
}

impl Scaling<'_> {
    /// The limit, with a case of its own for each of the `populations` whose absence calls for one.
    pub(super) fn limit_with_absences(
        &mut self,
        rate: &Expr<Quantity>,
        order: f64,
        via: Option<usize>,
        populations: &[Quantity],
    ) -> Result<Expr<Quantity>> {
        let Some((&first, others)) = populations.split_first() else {
            return self.limit_where_populated(rate, order, via);
        };
        let usual = self.limit_with_absences(rate, order, via, others)?;
        let without = rate.inlined().substitute(&mut |&own| if own == first { 0.0.into() } else { Expr::Var(own) });
        let Ok(own) = self.limit_with_absences(&without.simplified(), order, via, others) else { return Ok(usual) };
        let differs = |absent: usize| {
            let is_absent = |quantity: Quantity| {
                quantity == first || (0..others.len()).any(|bit| absent >> bit & 1 == 1 && others[bit] == quantity)
            };
            let [usual, own] = [&usual, &own]
                .map(|limit| limit.value(|&quantity| if is_absent(quantity) { 0.0 } else { self.typical(quantity) }));
            (usual - own).abs() > 1e-9 * (usual.abs() + own.abs())
        };
        if !(0..1 << others.len()).any(differs) {
            return Ok(usual);
        }
        Ok(Expr::call(Op::If, [Expr::call(Op::NotEqual, [Expr::Var(first), 0.0.into()]), usual, own]))
    }

    /// A value within its range at which two formulas are unlikely to agree by chance.
    fn typical(&self, quantity: Quantity) -> f64 {
        let range = self.ranges.of(quantity);
        let low = 0.0_f64.max(range.low).min(range.high);
        low + 0.618 * (range.high - low).min(1.0)
    }
}
