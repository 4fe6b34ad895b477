//! The limit of a rate that is defined piecewise.
//!
//! A series takes its leading term not to vanish. But that of `if(t > 5, K, 10)` or `max(A − K, 0)` does over a whole
//! region, where the next term decides a comparison or a quotient. So each piece gets a series of its own.

use super::probes::{are_apart, is_only_undefined, probed_values};
use super::scaling::{Normalisation, Scaling};
use super::tuning::MOST_CHOICES;
use crate::error::Result;
use crate::expr::{Expr, Op};
use crate::limit::quantity::Quantity;

/// A part of a rate that is one of two things.
struct Piecewise {
    node: Expr<Quantity>,
    condition: Expr<Quantity>,
    if_true: Expr<Quantity>,
    if_false: Expr<Quantity>,
}

impl Piecewise {
    /// None unless the node is an `if`, a `min`, a `max` or an inequality.
    fn of(node: &Expr<Quantity>) -> Option<Self> {
        let Expr::Call(op, operands) = node else { return None };
        let pieces = |condition, if_true, if_false| Some(Self { node: node.clone(), condition, if_true, if_false });
        match (op, &operands[..]) {
            (Op::If, [condition, yes, no]) => {
                pieces(Expr::call(Op::NotEqual, [condition.clone(), 0.0.into()]), yes.clone(), no.clone())
            }
            (Op::Min | Op::Max, [first, others @ ..]) if !others.is_empty() => {
                let other = if let [only] = others { only.clone() } else { Expr::call(*op, others.iter().cloned()) };
                let beats = if *op == Op::Min { Op::Less } else { Op::Greater };
                pieces(Expr::call(beats, [first.clone(), other.clone()]), first.clone(), other)
            }
            (Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq, _) => pieces(node.clone(), 1.0.into(), 0.0.into()),
            _ => None,
        }
    }
}

impl Scaling<'_> {
    /// The limit where no population is absent. It is left in one piece unless that is wrong.
    pub(super) fn limit_by_pieces(
        &mut self,
        rate: &Expr<Quantity>,
        normalisation: Normalisation,
    ) -> Result<Expr<Quantity>> {
        self.split(rate, normalisation, MOST_CHOICES)
    }

    fn split(
        &mut self,
        rate: &Expr<Quantity>,
        normalisation: Normalisation,
        splits_left: usize,
    ) -> Result<Expr<Quantity>> {
        let whole = self.limit_where_populated(rate, normalisation);
        if splits_left == 0 {
            return whole;
        }
        let rate = rate.inlined();
        let Some(choice) = self.inner_choice(&rate) else { return whole };
        let Ok(condition) = self.limit_where_populated(&choice.condition, Normalisation::NONE) else { return whole };

        let mut limit_with = |piece: &Expr<Quantity>| {
            let chosen = rate.rewritten(&mut |node| if node == choice.node { piece.clone() } else { node });
            self.split(&chosen.inlined(), normalisation, splits_left - 1)
        };
        let yes = limit_with(&choice.if_true);
        let no = limit_with(&choice.if_false);
        let (Ok(yes), Ok(no)) = (yes, no) else { return whole };
        let pieced = Expr::call(Op::If, [condition, yes, no]).inlined();

        let Ok(whole) = whole else { return Ok(pieced) };
        let is_wrong = probed_values(&whole, &pieced, self.ranges, &|_| false)
            .any(|(whole, pieced)| are_apart(whole, pieced) || is_only_undefined(whole, pieced));
        Ok(if is_wrong { pieced } else { whole })
    }

    /// The innermost choice inside an operand that changes with the scale and is read other than linearly.
    fn inner_choice(&self, expr: &Expr<Quantity>) -> Option<Piecewise> {
        let Expr::Call(op, operands) = expr else { return None };
        operands.iter().enumerate().find_map(|(index, operand)| {
            let is_linear = matches!((op, index), (Op::Add | Op::Mul | Op::Neg, _) | (Op::Div, 0) | (Op::If, 1 | 2));
            if !is_linear && self.changes_with_scale(operand) {
                innermost_choice(operand)
            } else {
                self.inner_choice(operand)
            }
        })
    }
}

/// The first choice in an expression that holds no other.
fn innermost_choice(expr: &Expr<Quantity>) -> Option<Piecewise> {
    let Expr::Call(_, operands) = expr else { return None };
    operands.iter().find_map(innermost_choice).or_else(|| Piecewise::of(expr))
}
