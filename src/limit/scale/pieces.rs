//! A series takes its leading term not to vanish. But that of `if(t > 5, K, 10)` or `max(A − K, 0)` does over a whole
//! region, where the next term decides a comparison or a quotient. So each piece gets a series of its own.

use super::Scaling;
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::graph::KernelId;
use crate::limit::Quantity;

/// The most choices in one rate whose pieces are tried, in every combination.
const MOST: usize = 4;
/// Points at which two limits are compared.
const PROBES: usize = 48;
/// They reach this many powers of ten either side of 1.
const DECADES: f64 = 4.0;

/// A part of a rate that is one of two things.
struct Choice {
    node: Expr<Quantity>,
    condition: Expr<Quantity>,
    pieces: [Expr<Quantity>; 2],
}

impl Scaling<'_> {
    /// The limit where no population is absent. It is left in one piece unless that is wrong.
    pub(super) fn limit_by_pieces(
        &mut self,
        rate: &Expr<Quantity>,
        order: f64,
        via: Option<KernelId>,
    ) -> Result<Expr<Quantity>> {
        self.split(rate, order, via, MOST)
    }

    fn split(
        &mut self,
        rate: &Expr<Quantity>,
        order: f64,
        via: Option<KernelId>,
        left: usize,
    ) -> Result<Expr<Quantity>> {
        let whole = self.limit_where_populated(rate, order, via);
        let rate = rate.inlined();
        let Some(choice) = self.inner_choice(&rate, false).filter(|_| left > 0) else { return whole };
        let Ok(condition) = self.limit_where_populated(&choice.condition, 0.0, None) else { return whole };
        let [yes, no] = choice.pieces.map(|piece| {
            let chosen = rate.rewritten(&mut |node| if node == choice.node { piece.clone() } else { node });
            self.split(&chosen.inlined(), order, via, left - 1)
        });
        let (Ok(yes), Ok(no)) = (yes, no) else { return whole };
        let pieced = Expr::call(Op::If, [condition, yes, no]).inlined();
        match whole {
            Ok(whole) if !self.differ(&whole, &pieced, &|_| false, true) => Ok(whole),
            _ => Ok(pieced),
        }
    }

    /// The innermost choice that changes with the scale, or multiplies what does, and is read other than linearly.
    fn inner_choice(&self, expr: &Expr<Quantity>, is_enclosed: bool) -> Option<Choice> {
        let Expr::Call(op, operands) = expr else { return None };
        for (index, operand) in operands.iter().enumerate() {
            let is_linear = matches!((op, index), (Op::Add | Op::Mul | Op::Neg, _) | (Op::Div, 0) | (Op::If, 1 | 2));
            let encloses = is_enclosed || (!is_linear && self.changes(operand));
            if let Some(choice) = self.inner_choice(operand, encloses) {
                return Some(choice);
            }
        }
        let (condition, pieces) = match (op, &operands[..]) {
            _ if !is_enclosed => return None,
            (Op::If, [condition, yes, no]) => {
                (Expr::call(Op::NotEqual, [condition.clone(), 0.0.into()]), [yes.clone(), no.clone()])
            }
            (Op::Min | Op::Max, [first, others @ ..]) if !others.is_empty() => {
                let other = if let [only] = others { only.clone() } else { Expr::call(*op, others.iter().cloned()) };
                let beats = if *op == Op::Min { Op::Less } else { Op::Greater };
                (Expr::call(beats, [first.clone(), other.clone()]), [first.clone(), other])
            }
            (Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq, _) => (expr.clone(), [1.0.into(), 0.0.into()]),
            _ => return None,
        };
        Some(Choice { node: expr.clone(), condition, pieces })
    }

    /// Whether two limits differ at any of some scattered points, at which the chosen populations are absent.
    /// With `defined`, the first also differs where it alone is not a finite number.
    pub(super) fn differ(
        &self,
        one: &Expr<Quantity>,
        other: &Expr<Quantity>,
        is_absent: &dyn Fn(&Quantity) -> bool,
        defined: bool,
    ) -> bool {
        let inputs = (one.clone() + other.clone()).variables();
        (0..PROBES).any(|probe| {
            let read = |quantity: &Quantity| {
                let index = inputs.iter().position(|own| own == quantity).unwrap_or(0);
                if is_absent(quantity) { 0.0 } else { self.probed(*quantity, probe, index) }
            };
            let [one, other] = [one, other].map(|limit| limit.value(read));
            (one - other).abs() > 1e-6 * (one.abs() + other.abs()) || (defined && !one.is_finite() && other.is_finite())
        })
    }

    /// A value within a quantity's range. Multiples of an irrational number, one for each input, scatter them evenly.
    fn probed(&self, quantity: Quantity, probe: usize, input: usize) -> f64 {
        let share = ((probe + 1) as f64 * (input as f64 + 2.0).ln()).fract();
        let range = self.ranges.of(quantity);
        if range.high < super::LARGE && range.low > -super::LARGE {
            return range.low + share * (range.high - range.low);
        }
        // Half of the probes stay near 1, where most densities are.
        let decades = if probe.is_multiple_of(2) { DECADES } else { 1.0 };
        10_f64.powf(decades * (2.0 * share - 1.0))
    }
}
