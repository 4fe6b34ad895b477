//! Each operator on series.

use super::Scaling;
use super::series::Series;
use crate::expr::{Expr, Op};
use crate::limit::Quantity;

/// The order that stands for exponential growth, and negated for exponential decay.
const EXPONENTIAL: f64 = 1000.0;

/// A node at the limits of its operands, none of which may grow.
pub fn at_leading_order(node: &Expr<Quantity>, operands: &[Series]) -> Option<Series> {
    let limits = operands.iter().map(|operand| operand.at(0.0).filter(|_| operand.order(0) <= 0.0));
    let rest = operands.iter().map(|operand| operand.below(0.0).order(0)).fold(f64::NEG_INFINITY, f64::max);
    Some(Series::new(vec![(0.0, node.with_children(limits.collect::<Option<_>>()?))], rest))
}

/// An expression that is zero just where the series is.
fn truth(series: &Series) -> Option<Expr<Quantity>> {
    series.terms.first().map(|lead| lead.1.clone()).or(series.is_zero().then_some(Expr::Number(0.0)))
}

fn has_population(expr: &Expr<Quantity>) -> bool {
    expr.reads(|quantity| quantity.is_population())
}

impl Scaling<'_> {
    pub(super) fn operate(&self, node: &Expr<Quantity>, operands: &[Series]) -> Option<Series> {
        use Op::*;
        let (first, grows) = (&operands[0], operands[0].order(0) > 0.0);
        let lead_sign = || self.sign(&first.terms.first()?.1);
        let op = match node {
            Expr::Call(op, _) => *op,
            Expr::Interpolate(curve, _) if grows => {
                return saturated(node, first, curve.value(lead_sign()? * f64::INFINITY));
            }
            _ => return at_leading_order(node, operands),
        };
        match op {
            Add => Some(Series::sum(operands.iter().cloned())),
            Neg => Some(first.negated()),
            Mul => Some(operands[1..].iter().fold(first.clone(), |product, factor| product.times(factor))),
            Div | Ratio => quotient(op, first, &operands[1]),
            Sqrt if first.order(0) != 0.0 => first.power(&Expr::Number(0.5), Some(0.5)),
            Pow => self.power(node, operands),
            Exp => self.exponential(first),
            Log => self.log(first),
            Log10 => {
                Some(self.log(first)?.times(&Series::exact(0.0, Expr::Number(1.0) / Expr::call(Log, [10.0.into()]))))
            }
            Less | LessEq | Greater | GreaterEq | Equal | NotEqual => self.compare(op, first, &operands[1]),
            Not | And | Or => {
                Some(Series::exact(0.0, Expr::call(op, operands.iter().map(truth).collect::<Option<Vec<_>>>()?)))
            }
            If => choose(&truth(first)?, &operands[1], &operands[2]),
            Min | Max => operands[1..].iter().try_fold(first.clone(), |best, other| self.extreme(op, &best, other)),
            Abs => Some(Series::new(vec![(first.order(0), Expr::call(Abs, [truth(first)?]))], first.order(1))),
            Floor | Ceil if grows => Some(Series::new(first.terms.clone(), first.rest.max(0.0))),
            // What rounding does to a number that tends to a whole one hangs on the terms that vanish.
            Floor | Ceil if first.at(0.0)?.as_number().is_some_and(|limit| limit.fract() == 0.0) => None,
            Tanh | Erf if grows => saturated(node, first, lead_sign()?),
            Sqrt | Sin | Cos | Tan | Tanh | Erf => smooth(op, first),
            _ => at_leading_order(node, operands),
        }
    }

    fn power(&self, node: &Expr<Quantity>, operands: &[Series]) -> Option<Series> {
        let (base, exponent) = (&operands[0], &operands[1]);
        if exponent.order(0) <= 0.0 && exponent.below(0.0).is_zero() {
            let exponent = exponent.at(0.0)?;
            return base.power(&exponent, self.value(&exponent));
        }
        if base.order(0) == 0.0 && exponent.order(0) == 0.0 && base.at(0.0)?.as_number() != Some(1.0) {
            return at_leading_order(node, operands);
        }
        self.exponential(&exponent.times(&self.log(base)?))
    }

    fn exponential(&self, exponent: &Series) -> Option<Series> {
        if exponent.terms.iter().any(|term| self.has_logarithm(&term.1)) {
            return None;
        }
        if exponent.order(0) <= 0.0 {
            return smooth(Op::Exp, exponent);
        }
        // The size of a growing exponential is left undefined, so that two of them never seem to cancel.
        let lead = &exponent.terms.first()?.1;
        Some(match self.sign(lead)? {
            1.0 => Series::new(vec![(EXPONENTIAL, Expr::Number(f64::NAN))], EXPONENTIAL - 1.0),
            _ => {
                let near = Series::exact(0.0, Expr::call(Op::Exp, [unpopulated(exponent)]));
                Series::new(choose(&present(lead), &Series::ZERO, &near)?.terms, -EXPONENTIAL)
            }
        })
    }

    fn log(&self, operand: &Series) -> Option<Series> {
        let (order, lead, excess) = operand.factored()?;
        let value = Expr::call(Op::Log, [lead]) + Expr::Number(order) * self.logarithm();
        Some(excess.taylor([value, 1.0.into(), (-0.5).into()]))
    }

    /// The leading terms decide, and where they tie the next one does: A ≥ 1 becomes a > 0.
    fn compare(&self, op: Op, left: &Series, right: &Series) -> Option<Series> {
        let gap = Series::sum([left.clone(), right.negated()]);
        if gap.is_zero() {
            return Some(Series::exact(0.0, op.value(0.0, 0.0, 0.0)));
        }
        let order = gap.terms.first()?.0;
        let op = match (op, gap.terms.get(1).and_then(|next| self.sign(&next.1))) {
            (_, None) => op,
            (Op::Equal | Op::NotEqual, _) => return Some(Series::exact(0.0, op.value(0.0, 1.0, 0.0))),
            (Op::Less | Op::LessEq, Some(tie)) => {
                if tie < 0.0 {
                    Op::LessEq
                } else {
                    Op::Less
                }
            }
            (_, Some(tie)) => {
                if tie > 0.0 {
                    Op::GreaterEq
                } else {
                    Op::Greater
                }
            }
        };
        Some(Series::exact(0.0, Expr::call(op, [left.at(order)?, right.at(order)?])))
    }

    fn extreme(&self, op: Op, left: &Series, right: &Series) -> Option<Series> {
        let (large, small) = if left.order(0) >= right.order(0) { (left, right) } else { (right, left) };
        if large.is_zero() {
            return Some(Series::ZERO);
        }
        let (order, lead) = large.terms.first()?;
        let rest = large.below(*order).order(0).max(small.below(*order).order(0));
        let side = self.sign(lead).filter(|_| small.at(*order).is_some_and(|rival| rival.is_zero()));
        Some(match side {
            None => Series::new(vec![(*order, Expr::call(op, [left.at(*order)?, right.at(*order)?]))], rest),
            Some(side) if (side > 0.0) == (op == Op::Max) => large.clone(),
            // min(A, 10) is 10, but only while there are any A.
            Some(side) if truth(small).is_some_and(|rival| self.sign(&rival) == Some(side)) => {
                small.times(&Series::exact(0.0, present(lead)))
            }
            Some(_) => small.clone(),
        })
    }
}

/// Whether a coefficient of known sign is not zero, as it may be where a population is absent.
fn present(lead: &Expr<Quantity>) -> Expr<Quantity> {
    if has_population(lead) { Expr::call(Op::NotEqual, [lead.clone(), 0.0.into()]) } else { Expr::Number(1.0) }
}

/// What is left of a growing series where the populations that it grows by are absent.
fn unpopulated(operand: &Series) -> Expr<Quantity> {
    operand.at(0.0).filter(|constant| !has_population(constant)).unwrap_or(Expr::Number(0.0))
}

/// A function that tends to `far` as its operand grows, which that does only while there is a population.
fn saturated(node: &Expr<Quantity>, operand: &Series, far: f64) -> Option<Series> {
    let near = node.with_children([unpopulated(operand)].into_iter().collect());
    choose(&present(&operand.terms.first()?.1), &Series::exact(0.0, far), &Series::exact(0.0, near))
}

fn smooth(op: Op, operand: &Series) -> Option<Series> {
    let (limit, excess) = (operand.at(0.0).filter(|_| operand.order(0) <= 0.0)?, operand.below(0.0));
    let function = Expr::call(op, [Expr::Var(())]);
    let slope = function.derivative(&());
    let bend = slope.derivative(&()) / Expr::Number(2.0);
    Some(excess.taylor([function, slope, bend].map(|coefficient| coefficient.substitute(&mut |()| limit.clone()))))
}

fn choose(condition: &Expr<Quantity>, yes: &Series, no: &Series) -> Option<Series> {
    if let Some(holds) = condition.as_number() {
        return Some(if holds == 0.0 { no } else { yes }.clone());
    }
    let either = Series::new(
        yes.terms.iter().chain(&no.terms).map(|term| (term.0, 1.0.into())).collect(),
        yes.rest.max(no.rest),
    );
    let terms = either
        .terms
        .iter()
        .map(|term| Some((term.0, Expr::call(Op::If, [condition.clone(), yes.at(term.0)?, no.at(term.0)?]))));
    Some(Series::new(terms.collect::<Option<_>>()?, either.rest))
}

fn quotient(op: Op, top: &Series, bottom: &Series) -> Option<Series> {
    if op == Op::Ratio && bottom.is_zero() {
        return Some(Series::ZERO);
    }
    let series = top.times(&bottom.power(&Expr::Number(-1.0), Some(-1.0))?);
    let (Some(above), Some(below)) = (top.terms.first(), bottom.terms.first()) else { return Some(series) };
    // A / (A + 1) is 0 where there are no A, though its leading terms alone would make it 0/0 or 1.
    let kept_from_zero = bottom.terms.len() > 1 && has_population(&above.1) && has_population(&below.1);
    if op == Op::Div && !kept_from_zero {
        return Some(series);
    }
    let order = above.0 - below.0;
    let lead = Series::exact(order, Expr::call(Op::Ratio, [above.1.clone(), below.1.clone()]));
    Some(Series::sum([lead, choose(&below.1, &series.below(order), &Series::ZERO)?]))
}
