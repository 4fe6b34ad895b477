//! The series of each operator, from the series of its operands. None means that it cannot be worked out.

use super::scaling::Scaling;
use super::series::{PowerSeries, PowerTerm, TaylorCoefficients, at_leading_order};
use super::tuning::EXPONENTIAL_ORDER;
use crate::expr::{Expr, Op};
use crate::limit::quantity::{Quantity, reads_population};

impl Scaling<'_> {
    /// The series of a node that has at least one operand.
    pub(super) fn operate(&self, node: &Expr<Quantity>, operands: &[PowerSeries]) -> Option<PowerSeries> {
        use Op::*;
        let first = &operands[0];
        let grows = first.order() > 0.0;
        let leading_sign = || self.sign(&first.leading()?.coefficient);
        let op = match node {
            Expr::Call(op, _) => *op,
            Expr::Interpolate(curve, _) if grows => {
                return saturated(node, first, curve.value(leading_sign()? * f64::INFINITY));
            }
            Expr::Interpolate(..) | Expr::Number(_) | Expr::Var(_) | Expr::Arg(_) | Expr::Apply(..) => {
                return at_leading_order(node, operands);
            }
        };
        match op {
            Add => Some(PowerSeries::sum(operands.iter().cloned())),
            Neg => Some(first.negated()),
            Mul => operands.iter().cloned().reduce(|product, factor| product.times(&factor)),
            Div | Ratio => quotient(op, first, &operands[1]),
            Sqrt if first.order() != 0.0 => first.power(&Expr::Number(0.5), Some(0.5)),
            Pow => self.power(node, operands),
            Exp => self.exponential(first),
            Log => self.log(first),
            Log10 => {
                let per_decade = PowerSeries::constant(Expr::Number(1.0) / Expr::call(Log, [10.0.into()]));
                Some(self.log(first)?.times(&per_decade))
            }
            Less | LessEq | Greater | GreaterEq | Equal | NotEqual => self.compare(op, first, &operands[1]),
            Not | And | Or => {
                let truths = operands.iter().map(truth).collect::<Option<Vec<_>>>()?;
                Some(PowerSeries::constant(Expr::call(op, truths)))
            }
            If => choose(&truth(first)?, &operands[1], &operands[2]),
            Min | Max => {
                let mut best = first.clone();
                for other in &operands[1..] {
                    best = self.extreme(op, &best, other)?;
                }
                Some(best)
            }
            Abs => Some(PowerSeries::one_term(first.order(), Expr::call(Abs, [truth(first)?]), first.second_order())),
            Floor | Ceil if grows => Some(PowerSeries::new(first.terms.clone(), first.rest.max(0.0))),
            // What rounding does to a number that tends to a whole one hangs on the terms that vanish.
            Floor | Ceil if first.at(0.0)?.as_number().is_some_and(|limit| limit.fract() == 0.0) => None,
            Tanh | Erf if grows => saturated(node, first, leading_sign()?),
            Sqrt | Sin | Cos | Tan | Tanh | Erf => smooth(op, first),
            Floor | Ceil | Mod | Pi | DiscOverlap | Uniform | Normal | Poisson | Times | Kummer | Acos => {
                at_leading_order(node, operands)
            }
        }
    }

    fn power(&self, node: &Expr<Quantity>, operands: &[PowerSeries]) -> Option<PowerSeries> {
        let base = &operands[0];
        let exponent = &operands[1];
        if exponent.order() <= 0.0 && exponent.below(0.0).is_zero() {
            let exponent = exponent.at(0.0)?;
            return base.power(&exponent, self.value(&exponent));
        }
        if base.order() == 0.0 && exponent.order() == 0.0 && base.at(0.0)?.as_number() != Some(1.0) {
            return at_leading_order(node, operands);
        }
        self.exponential(&exponent.times(&self.log(base)?))
    }

    fn exponential(&self, exponent: &PowerSeries) -> Option<PowerSeries> {
        if exponent.terms.iter().any(|term| self.has_logarithm(&term.coefficient)) {
            return None;
        }
        if exponent.order() <= 0.0 {
            return smooth(Op::Exp, exponent);
        }
        let lead = &exponent.leading()?.coefficient;
        if self.sign(lead)? == 1.0 {
            // The size of a growing exponential is left undefined, so that two of them never seem to cancel.
            return Some(PowerSeries::one_term(EXPONENTIAL_ORDER, Expr::Number(f64::NAN), EXPONENTIAL_ORDER - 1.0));
        }
        // It decays to 0, except where the populations in the exponent are absent.
        let if_absent = PowerSeries::constant(Expr::call(Op::Exp, [unpopulated(exponent)]));
        let limit = choose(&is_nonzero(lead), &PowerSeries::ZERO, &if_absent)?;
        Some(PowerSeries::new(limit.terms, -EXPONENTIAL_ORDER))
    }

    /// log(c Kⁿ (1 + δ)) = log c + n log K + δ − δ²/2 + …
    fn log(&self, operand: &PowerSeries) -> Option<PowerSeries> {
        let (lead, excess) = operand.factored()?;
        let value = Expr::call(Op::Log, [lead.coefficient]) + Expr::Number(lead.order) * self.logarithm();
        Some(excess.taylor(TaylorCoefficients { value, linear: 1.0.into(), quadratic: (-0.5).into() }))
    }

    /// The leading terms decide, and where they tie the next one does: A ≥ 1 becomes a > 0.
    fn compare(&self, op: Op, left: &PowerSeries, right: &PowerSeries) -> Option<PowerSeries> {
        let gap = PowerSeries::sum([left.clone(), right.negated()]);
        if gap.is_zero() {
            return Some(PowerSeries::constant(op.value(0.0, 0.0, 0.0)));
        }
        let order = gap.leading()?.order;
        let sign_at_tie = gap.terms.get(1).and_then(|next| self.sign(&next.coefficient));
        let op = match (op, sign_at_tie) {
            (_, None) => op,
            // The two sides are never quite equal.
            (Op::Equal | Op::NotEqual, Some(_)) => return Some(PowerSeries::constant(op.value(0.0, 1.0, 0.0))),
            (Op::Less | Op::LessEq, Some(sign)) if sign < 0.0 => Op::LessEq,
            (Op::Less | Op::LessEq, Some(_)) => Op::Less,
            (_, Some(sign)) if sign > 0.0 => Op::GreaterEq,
            (_, Some(_)) => Op::Greater,
        };
        Some(PowerSeries::constant(Expr::call(op, [left.at(order)?, right.at(order)?])))
    }

    /// The `min` or `max` of two series.
    fn extreme(&self, op: Op, left: &PowerSeries, right: &PowerSeries) -> Option<PowerSeries> {
        let (large, small) = if left.order() >= right.order() { (left, right) } else { (right, left) };
        if large.is_zero() {
            return Some(PowerSeries::ZERO);
        }
        let lead = large.leading()?;
        let order = lead.order;

        // Orders alone decide only if the small one has no term of this order, and the large one has a known sign.
        let dominates = small.at(order).is_some_and(|rival| rival.is_zero());
        let sign = if dominates { self.sign(&lead.coefficient) } else { None };
        let Some(sign) = sign else {
            let rest = large.below(order).order().max(small.below(order).order());
            return Some(PowerSeries::one_term(order, Expr::call(op, [left.at(order)?, right.at(order)?]), rest));
        };
        if (sign > 0.0) == (op == Op::Max) {
            return Some(large.clone());
        }
        // min(A, 10) is 10, but only while there are any A.
        if truth(small).is_some_and(|rival| self.sign(&rival) == Some(sign)) {
            return Some(small.times(&PowerSeries::constant(is_nonzero(&lead.coefficient))));
        }
        Some(small.clone())
    }
}

/// An expression that is zero just where the series is.
fn truth(series: &PowerSeries) -> Option<Expr<Quantity>> {
    match series.leading() {
        Some(lead) => Some(lead.coefficient.clone()),
        None => series.is_zero().then_some(Expr::Number(0.0)),
    }
}

/// Whether a coefficient of known sign is not zero, as it may be where a population is absent.
fn is_nonzero(lead: &Expr<Quantity>) -> Expr<Quantity> {
    if reads_population(lead) { Expr::call(Op::NotEqual, [lead.clone(), 0.0.into()]) } else { Expr::Number(1.0) }
}

/// What is left of a growing series where the populations that it grows by are absent.
fn unpopulated(operand: &PowerSeries) -> Expr<Quantity> {
    operand.at(0.0).filter(|constant| !reads_population(constant)).unwrap_or(Expr::Number(0.0))
}

/// A function that tends to `far` as its operand grows, which that does only while there is a population.
fn saturated(node: &Expr<Quantity>, operand: &PowerSeries, far: f64) -> Option<PowerSeries> {
    let near = node.with_children(vec![unpopulated(operand)]);
    let grows = is_nonzero(&operand.leading()?.coefficient);
    choose(&grows, &PowerSeries::constant(far), &PowerSeries::constant(near))
}

/// A smooth function of one operand, by Taylor's series about the operand's limit.
fn smooth(op: Op, operand: &PowerSeries) -> Option<PowerSeries> {
    let limit = operand.limit()?;
    let at_limit = |function: &Expr<()>| function.substitute(&mut |()| limit.clone());
    let function = Expr::call(op, [Expr::Var(())]);
    let slope = function.derivative(&());
    Some(operand.below(0.0).taylor(TaylorCoefficients {
        value: at_limit(&function),
        linear: at_limit(&slope),
        quadratic: at_limit(&(slope.derivative(&()) / Expr::Number(2.0))),
    }))
}

/// `if(condition, yes, no)`, order by order.
fn choose(condition: &Expr<Quantity>, yes: &PowerSeries, no: &PowerSeries) -> Option<PowerSeries> {
    if let Some(holds) = condition.as_number() {
        return Some(if holds == 0.0 { no.clone() } else { yes.clone() });
    }
    // A series with a term of each order that either branch has.
    let placeholders =
        yes.terms.iter().chain(&no.terms).map(|term| PowerTerm { order: term.order, coefficient: 1.0.into() });
    let either = PowerSeries::new(placeholders.collect(), yes.rest.max(no.rest));

    let mut terms = Vec::new();
    for &PowerTerm { order, .. } in &either.terms {
        let coefficient = Expr::call(Op::If, [condition.clone(), yes.at(order)?, no.at(order)?]);
        terms.push(PowerTerm { order, coefficient });
    }
    Some(PowerSeries::new(terms, either.rest))
}

/// `/` or `ratio`.
fn quotient(op: Op, numerator: &PowerSeries, denominator: &PowerSeries) -> Option<PowerSeries> {
    if op == Op::Ratio && denominator.is_zero() {
        return Some(PowerSeries::ZERO);
    }
    let series = numerator.times(&denominator.power(&Expr::Number(-1.0), Some(-1.0))?);
    let (Some(above), Some(below)) = (numerator.leading(), denominator.leading()) else { return Some(series) };

    // A / (A + 1) is 0 where there are no A, though its leading terms alone would make it 0/0 or 1.
    let kept_from_zero =
        denominator.terms.len() > 1 && reads_population(&above.coefficient) && reads_population(&below.coefficient);
    if op == Op::Div && !kept_from_zero {
        return Some(series);
    }
    let order = above.order - below.order;
    let lead = PowerSeries::exact(order, Expr::call(Op::Ratio, [above.coefficient.clone(), below.coefficient.clone()]));
    let lower = choose(&below.coefficient, &series.below(order), &PowerSeries::ZERO)?;
    Some(PowerSeries::sum([lead, lower]))
}
