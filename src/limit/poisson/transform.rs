//! The transform of a function of independent Poisson counts, with parameters left as symbols.
//!
//! It is linear, and splits over factors that share no count. Three rules then give the closed forms:
//!
//! - E[U f(U)] = u E[f(U + 1)], so that a falling factorial becomes a power;
//! - E[z^U f(U)] = exp((z − 1) u) E[f(V)], where V has mean z u;
//! - E[1/(c + w U)] = ₁F₁(1; 1 + c/w; −u)/c.

use super::linear::{Linear, pooled};
use super::stable::{exp_minus_one, stabilised};
use super::{Count, Expectation, Operand};
use crate::error::{Error, Result};
use crate::expr::algebra::Monomial;
use crate::expr::{Expr, Interval, Op};
use crate::limit::Quantity;
use crate::limit::ranges::{LARGE, bound, is_defined, sign};

/// The work of a series is about twenty to this power.
const SERIES_COUNTS: usize = 4;

type Factors = [(Expr<Operand>, i32)];

pub struct Transform<'a> {
    /// A range that holds each quantity.
    pub range: &'a dyn Fn(Quantity) -> Interval,
    /// Gains the means that have no closed form.
    pub expectations: &'a mut Vec<Expectation>,
    pub origin: String,
    pub tabulated: bool,
}

/// Whether a mean may be left as a series.
#[derive(Clone, Copy, PartialEq)]
enum Want {
    Closed,
    Any,
}

fn product(factors: &Factors) -> Expr<Operand> {
    Monomial { coefficient: Expr::Number(1.0), factors: factors.to_vec() }.expr()
}

fn without(factors: &Factors, index: usize) -> Expr<Operand> {
    product(&[&factors[..index], &factors[index + 1..]].concat())
}

impl Transform<'_> {
    /// The mean of `expr` over the counts.
    pub fn mean(&mut self, expr: &Expr<Operand>, counts: &[Count]) -> Result<Expr<Quantity>> {
        let mean = self.sum(&expr.opened(&Operand::is_count), counts, Want::Any).ok_or_else(|| {
            Error::run(format!(
                "the Poisson average has no closed form, and its series runs over more than {SERIES_COUNTS} \
                 independent counts (a kernel gives one for each of its weights), which is too many to sum"
            ))
        })?;
        Ok(stabilised(&mean))
    }

    /// Settles what is the same for all counts in `range`, and takes numerators out of `ratio`.
    /// Parameters are taken to keep only their signs, so that they stay in the result.
    pub fn settled(&self, expr: &Expr<Operand>, range: &dyn Fn(usize) -> Interval) -> Expr<Operand> {
        let of = |part: &Expr<Operand>| {
            bound(part, |&operand| match operand {
                Operand::Count(count) => range(count),
                Operand::Fixed(quantity) => match (self.range)(quantity) {
                    own if own.low > 0.0 => own.hull(Interval::new(1.0 / LARGE, LARGE)),
                    own if own.high < 0.0 => own.hull(Interval::new(-LARGE, -1.0 / LARGE)),
                    own => own.hull(Interval::new(0.0, LARGE)),
                },
            })
        };
        expr.rewritten(&mut |node| {
            use Op::*;
            let (op, operands) = match &node {
                Expr::Call(op, operands) if !matches!(op, Add | Mul | Neg | Div) && node.has_counts() => {
                    (*op, operands)
                }
                _ => return node,
            };
            let operand = |index: usize| operands[index].clone();
            let plainer = match op {
                Less | LessEq | Greater | GreaterEq | Equal | NotEqual | Not | And | Or => {
                    of(&node).truth().map(|holds| Expr::Number(f64::from(u8::from(holds))))
                }
                If => of(&operands[0]).truth().map(|holds| operand(if holds { 1 } else { 2 })),
                Abs => (of(&operands[0]).low >= 0.0).then(|| operand(0)),
                Min | Max if operands.len() == 2 => {
                    let gap = of(&(operand(0) - operand(1)).simplified());
                    let ordered = !gap.maybe_nan && (gap.low >= 0.0 || gap.high <= 0.0);
                    ordered.then(|| operand(usize::from((gap.low >= 0.0) == (op == Min))))
                }
                Ratio if sign(of(&operands[1])).is_some() => Some(operand(0) / operand(1)),
                Ratio if !of(&operands[0]).maybe_nan && is_defined(of(&operands[0].with_counts(|_| 0.0.into()))) => {
                    Some(operand(0) * Expr::call(Ratio, [1.0.into(), operand(1)]))
                }
                _ => None,
            };
            plainer.unwrap_or(node)
        })
    }

    fn sum(&mut self, expr: &Expr<Operand>, counts: &[Count], want: Want) -> Option<Expr<Quantity>> {
        let expr = self.settled(expr, &|_| Interval::new(0.0, LARGE));
        if let Some((expr, counts)) = pooled(&expr, counts) {
            return self.sum(&expr, &counts, want);
        }
        let Some(terms) = expr.expanded(Operand::is_count) else { return self.series(&expr, counts, want) };
        let mut means = Vec::new();
        for term in terms {
            let mut mean = term.coefficient.fixed();
            for group in independent_groups(term.factors) {
                mean = mean * self.group(&group, counts, want)?;
            }
            means.push(mean);
        }
        Some(Expr::sum(means))
    }

    /// The mean of factors that are linked by the counts that they share.
    fn group(&mut self, factors: &Factors, counts: &[Count], want: Want) -> Option<Expr<Quantity>> {
        if let Some(closed) = self.closed(factors, counts) {
            return Some(closed);
        }
        let is_power = |factor: &(Expr<Operand>, i32)| matches!(factor, (Expr::Var(_), 1..));
        let (powers, others): (Vec<_>, Vec<_>) = factors.iter().cloned().partition(is_power);
        // Given a sum its parts are multinomial, so a polynomial in the parts leaves a series in the sum alone.
        if want == Want::Any && !powers.is_empty() && pooled(&product(&others), counts).is_some() {
            return self.power_rule(factors, counts, want);
        }
        // A count that is a factor is taken out once: the rest need not be defined at zero, and small means stay exact.
        let (mut mean, mut summand) = (Expr::Number(1.0), product(factors));
        for (factor, _) in powers {
            let count = factor.counts()[0];
            mean = mean * counts[count].mean.clone();
            summand = (summand / factor).simplified().shifted(count, 1.0);
        }
        Some(mean * self.series(&self.settled(&summand, &|_| Interval::new(0.0, LARGE)), counts, want)?)
    }

    fn closed(&mut self, factors: &Factors, counts: &[Count]) -> Option<Expr<Quantity>> {
        if factors.iter().any(|factor| matches!(factor, (Expr::Var(_), 1..))) {
            return self.power_rule(factors, counts, Want::Closed);
        }
        for (index, (factor, power)) in factors.iter().enumerate() {
            if let Some((constant, bases)) = geometric(factor, *power) {
                return Some(constant * self.exponential_rule(&bases, &without(factors, index), counts)?);
            }
            if let (Expr::Call(op, operands), 1..) = (factor, power) {
                let (test, branches) = if *op == Op::If {
                    (&operands[0], &operands[1..])
                } else {
                    (factor, &[1.0.into(), 0.0.into()][..])
                };
                let [yes, no] =
                    [0, 1].map(|side| branches[side].clone().pow(f64::from(*power)) * without(factors, index));
                if *op == Op::If && !test.has_counts() {
                    let [yes, no] = [self.sum(&yes, counts, Want::Closed)?, self.sum(&no, counts, Want::Closed)?];
                    return Some(Expr::call(Op::If, [test.fixed(), yes, no]));
                }
                if let Some((tested, if_any)) = self.occupancy_test(test, *op == Op::If) {
                    let [occupied, empty] = if if_any { [yes, no] } else { [no, yes] };
                    return self.occupancy_rule(&tested, &occupied, &empty, counts);
                }
            }
        }
        match factors {
            [(sum, -1)] => self.reciprocal_rule(&Linear::of(sum)?, counts),
            _ => None,
        }
    }

    /// Uⁿ is a sum of falling factorials, with Stirling numbers for coefficients.
    fn power_rule(&mut self, factors: &Factors, counts: &[Count], want: Want) -> Option<Expr<Quantity>> {
        let index = factors.iter().position(|factor| matches!(factor, (Expr::Var(_), 1..=64)))?;
        let (count, rest) = (factors[index].0.counts()[0], without(factors, index));
        let mut stirling = vec![1.0];
        for _ in 0..factors[index].1 {
            stirling.push(0.0);
            (1..stirling.len()).rev().for_each(|k| stirling[k] = k as f64 * stirling[k] + stirling[k - 1]);
            stirling[0] = 0.0;
        }
        let terms = stirling.into_iter().enumerate().skip(1).map(|(steps, ways)| {
            let rest = self.sum(&rest.shifted(count, steps as f64), counts, want)?;
            Some(Expr::Number(ways) * counts[count].mean.clone().pow(steps as f64) * rest)
        });
        terms.collect::<Option<Vec<_>>>().map(Expr::sum)
    }

    fn exponential_rule(
        &mut self,
        bases: &[(usize, Expr<Quantity>)],
        rest: &Expr<Operand>,
        counts: &[Count],
    ) -> Option<Expr<Quantity>> {
        let (mut tilted, mut exponent) = (counts.to_vec(), Vec::new());
        for (count, base) in bases {
            let gain =
                if let Expr::Call(Op::Exp, rate) = base { exp_minus_one(&rate[0]) } else { base.clone() - 1.0.into() };
            exponent.push(gain * counts[*count].mean.clone());
            tilted[*count].mean = base.clone() * counts[*count].mean.clone();
        }
        Some(Expr::call(Op::Exp, [Expr::sum(exponent)]) * self.sum(rest, &tilted, Want::Closed)?)
    }

    /// The counts of a condition that only asks whether any of them is above zero, and its value if one is.
    fn occupancy_test(&self, test: &Expr<Operand>, is_condition: bool) -> Option<(Vec<usize>, bool)> {
        use Op::*;
        if !is_condition
            && !matches!(test, Expr::Call(Less | LessEq | Greater | GreaterEq | Equal | NotEqual | Not | Or | And, _))
        {
            return None;
        }
        let tested = test.counts();
        let truth = |range: &dyn Fn(usize) -> Interval| {
            let range = |operand: &Operand| {
                if let Operand::Count(count) = operand { range(*count) } else { Interval::EVERYTHING }
            };
            bound(test, range).truth()
        };
        let if_any = !truth(&|_| Interval::ZERO)?;
        let with_some = |some: usize| truth(&|count| Interval::new(f64::from(u8::from(count == some)), LARGE));
        tested.iter().all(|&some| with_some(some) == Some(if_any)).then_some((tested, if_any))
    }

    /// Where the tested counts sum to S > 0, a function is S times itself over S.
    fn occupancy_rule(
        &mut self,
        tested: &[usize],
        occupied: &Expr<Operand>,
        empty: &Expr<Operand>,
        counts: &[Count],
    ) -> Option<Expr<Quantity>> {
        let count = |index: usize| Expr::Var(Operand::Count(index));
        let share = occupied.clone() / Expr::sum(tested.iter().copied().map(count));
        let none = Expr::call(Op::Exp, [-Expr::sum(tested.iter().map(|&index| counts[index].mean.clone()))]);
        let empty = empty.with_counts(|index| if tested.contains(&index) { 0.0.into() } else { count(index) });
        let mut parts = vec![none * self.sum(&empty, counts, Want::Closed)?];
        for &index in tested {
            parts.push(counts[index].mean.clone() * self.sum(&share.shifted(index, 1.0), counts, Want::Closed)?);
        }
        Some(Expr::sum(parts))
    }

    fn reciprocal_rule(&self, sum: &Linear, counts: &[Count]) -> Option<Expr<Quantity>> {
        let weight = sum.common_weight()?;
        let [offset, step] = [&sum.constant, weight].map(|part| bound(part, |&quantity| (self.range)(quantity)));
        // Otherwise the denominator may be zero for some count, which the series reports.
        if step.maybe_nan || (sign(offset)? * step.low).min(sign(offset)? * step.high) < 0.0 {
            return None;
        }
        let mean = Expr::sum(sum.weights.iter().map(|weight| counts[weight.0].mean.clone()));
        let shape = Expr::Number(1.0) + sum.constant.clone() / weight.clone();
        // The constant may hold the weight, from a shifted count; that cancels term by term.
        let terms = sum.constant.flattened(Op::Add).into_iter().map(|term| term / weight.clone());
        let shape = if step.contains(0.0) { shape } else { Expr::sum(terms.chain([1.0.into()])) };
        Some(Expr::call(Op::Kummer, [shape, -mean]) / sum.constant.clone())
    }

    fn series(&mut self, summand: &Expr<Operand>, counts: &[Count], want: Want) -> Option<Expr<Quantity>> {
        if let Some((summand, counts)) = pooled(summand, counts).filter(|_| want == Want::Any) {
            return self.series(&summand, &counts, want);
        }
        let read = summand.counts();
        if want == Want::Closed || read.len() > SERIES_COUNTS {
            return None;
        }
        let renumbered =
            summand.with_counts(|count| Expr::Var(Operand::Count(read.partition_point(|&other| other < count))));
        let counts = read.iter().map(|&count| counts[count].clone()).collect();
        let (summand, origin, tabulated) = (renumbered.simplified(), self.origin.clone(), self.tabulated);
        Some(Expectation { summand, counts, origin, tabulated }.listed(self.expectations))
    }
}

/// Each count with its base.
type Bases = Vec<(usize, Expr<Quantity>)>;

/// A power of a factor as constant · Π base^count.
fn geometric(factor: &Expr<Operand>, power: i32) -> Option<(Expr<Quantity>, Bases)> {
    let (base, exponent) = match factor {
        Expr::Call(Op::Exp, exponent) => (None, &exponent[0]),
        Expr::Call(Op::Pow, pair) if !pair[0].has_counts() => (Some(pair[0].fixed()), &pair[1]),
        _ => return None,
    };
    let raised = |exponent: Expr<Quantity>| match (&base, (Expr::Number(power.into()) * exponent).simplified()) {
        (Some(base), exponent) => base.clone().pow(exponent),
        (None, exponent) => Expr::call(Op::Exp, [exponent]),
    };
    let Linear { constant, weights } = Linear::of(exponent)?;
    Some((raised(constant), weights.into_iter().map(|(count, weight)| (count, raised(weight))).collect()))
}

fn independent_groups(factors: Vec<(Expr<Operand>, i32)>) -> Vec<Vec<(Expr<Operand>, i32)>> {
    let mut groups: Vec<Vec<(Expr<Operand>, i32)>> = Vec::new();
    for factor in factors {
        let own = factor.0.counts();
        let shares = |other: &(Expr<Operand>, i32)| other.0.counts().iter().any(|count| own.contains(count));
        let linked: Vec<_> =
            groups.extract_if(.., |group| group.iter().any(shares)).flatten().chain([factor.clone()]).collect();
        groups.push(linked);
    }
    groups
}
