//! The transform of a function of independent Poisson counts, with parameters left as symbols.
//!
//! It is linear, and splits over factors that share no count. Three rules then give the closed forms:
//!
//! - E[U f(U)] = u E[f(U + 1)], so that a falling factorial becomes a power;
//! - E[z^U f(U)] = exp((z − 1) u) E[f(V)], where V has mean z u;
//! - E[1/(c + w U)] = ₁F₁(1; 1 + c/w; −u)/c.
//!
//! A test of whether there are any at all is brought under the first rule. What no rule fits is left as a series.

use super::error::PoissonError;
use super::expectation::{Expectation, PoissonCount, PoissonInput, count_at};
use super::linear::{CountCoefficient, WeightedSum, pooled};
use super::settle::settled;
use super::stable::{exp_minus_one, stabilised};
use super::tuning::{MOST_POWER, MOST_SERIES_COUNTS};
use crate::error::Result;
use crate::expr::algebra::Monomial;
use crate::expr::{Expr, Interval, Op};
use crate::limit::error::TransitionOrigin;
use crate::limit::quantity::{Quantity, is_truth};
use crate::limit::ranges::{LARGE, NOT_NEGATIVE, bound, sign};

/// A factor of a monomial, with its power.
pub type PoweredFactor = (Expr<PoissonInput>, i32);

/// Takes means over Poisson counts.
pub struct PoissonTransform<'a> {
    /// A range that holds each quantity.
    pub range: &'a dyn Fn(Quantity) -> Interval,
    /// Gains the means that have no closed form.
    pub expectations: &'a mut Vec<Expectation>,
    /// These two are passed on to each such mean.
    pub origin: Option<TransitionOrigin>,
    pub tabulated: bool,
}

/// Whether a mean may be left as a series.
#[derive(Clone, Copy, PartialEq)]
enum Want {
    ClosedForm,
    AnyForm,
}

impl<'a> PoissonTransform<'a> {
    /// For a function that belongs to no transition, and whose mean is wanted only a few times.
    pub fn standalone(range: &'a dyn Fn(Quantity) -> Interval, expectations: &'a mut Vec<Expectation>) -> Self {
        Self { range, expectations, origin: None, tabulated: false }
    }

    /// The mean of `expr` over the counts.
    pub fn mean(&mut self, expr: &Expr<PoissonInput>, counts: &[PoissonCount]) -> Result<Expr<Quantity>> {
        let mean = self.term_by_term(&expr.opened(&PoissonInput::is_count), counts, Want::AnyForm);
        Ok(stabilised(&mean.ok_or(PoissonError::TooManyCounts)?))
    }

    fn settled(&self, expr: &Expr<PoissonInput>) -> Expr<PoissonInput> {
        settled(expr, self.range, &|_| NOT_NEGATIVE)
    }

    fn closed_form(&mut self, expr: &Expr<PoissonInput>, counts: &[PoissonCount]) -> Option<Expr<Quantity>> {
        self.term_by_term(expr, counts, Want::ClosedForm)
    }

    /// The mean of a sum is the sum of the means, and so for a product of independent factors.
    fn term_by_term(
        &mut self,
        expr: &Expr<PoissonInput>,
        counts: &[PoissonCount],
        want: Want,
    ) -> Option<Expr<Quantity>> {
        let expr = self.settled(expr);
        if let Some((expr, counts)) = pooled(&expr, counts) {
            return self.term_by_term(&expr, &counts, want);
        }
        let Some(terms) = expr.expanded(PoissonInput::is_count) else { return self.series(&expr, counts, want) };
        let mut means = Vec::new();
        for term in terms {
            let mut mean = term.coefficient.fixed();
            for group in independent_groups(term.factors) {
                mean = mean * self.linked_factors(&group, counts, want)?;
            }
            means.push(mean);
        }
        Some(Expr::sum(means))
    }

    /// The mean of factors that are linked by the counts that they share.
    fn linked_factors(
        &mut self,
        factors: &[PoweredFactor],
        counts: &[PoissonCount],
        want: Want,
    ) -> Option<Expr<Quantity>> {
        if let Some(closed) = self.by_a_rule(factors, counts) {
            return Some(closed);
        }
        let (powers, others): (Vec<_>, Vec<_>) = factors.iter().cloned().partition(is_power_of_count);
        // Given a sum its parts are multinomial, so a polynomial in the parts leaves a series in the sum alone.
        if want == Want::AnyForm && !powers.is_empty() && pooled(&product(&others), counts).is_some() {
            return self.power_rule(factors, counts, want);
        }

        // A count that is a factor is taken out once: the rest need not be defined at zero, and small means stay exact.
        let mut outside = Expr::Number(1.0);
        let mut summand = product(factors);
        for (factor, _) in powers {
            let count = factor.counts()[0];
            outside = outside * counts[count].mean.clone();
            summand = (summand / factor).simplified().shifted(count, 1.0);
        }
        Some(outside * self.series(&self.settled(&summand), counts, want)?)
    }

    /// The closed form by the first rule that fits any of the factors.
    fn by_a_rule(&mut self, factors: &[PoweredFactor], counts: &[PoissonCount]) -> Option<Expr<Quantity>> {
        if factors.iter().any(is_power_of_count) {
            return self.power_rule(factors, counts, Want::ClosedForm);
        }
        for (index, (factor, power)) in factors.iter().enumerate() {
            if let Some(GeometricFactor { constant, bases }) = GeometricFactor::of(factor, *power) {
                return Some(constant * self.exponential_rule(&bases, &product_without(factors, index), counts)?);
            }
            if *power < 1 {
                continue;
            }
            let Some(Branches { test, yes, no }) = Branches::of(factor) else { continue };
            let product_with = |branch: Expr<_>| branch.pow(f64::from(*power)) * product_without(factors, index);
            let yes = product_with(yes);
            let no = product_with(no);
            if matches!(factor, Expr::Call(Op::If, _)) && !test.has_counts() {
                let yes = self.closed_form(&yes, counts)?;
                let no = self.closed_form(&no, counts)?;
                return Some(Expr::call(Op::If, [test.fixed(), yes, no]));
            }
            match value_if_occupied(test) {
                Some(true) => return self.occupancy_rule(&test.counts(), &yes, &no, counts),
                Some(false) => return self.occupancy_rule(&test.counts(), &no, &yes, counts),
                None => {}
            }
        }
        match factors {
            [(denominator, -1)] => self.reciprocal_rule(&WeightedSum::of(denominator)?, counts),
            _ => None,
        }
    }

    /// E[Uⁿ f(U)] = Σ S(n, k) uᵏ E[f(U + k)], since Uⁿ is a sum of falling factorials.
    fn power_rule(&mut self, factors: &[PoweredFactor], counts: &[PoissonCount], want: Want) -> Option<Expr<Quantity>> {
        let index = factors.iter().position(|factor| matches!(factor, (Expr::Var(_), 1..=MOST_POWER)))?;
        let (factor, power) = &factors[index];
        let count = factor.counts()[0];
        let rest = product_without(factors, index);

        let mut terms = Vec::new();
        for (steps, ways) in stirling_numbers(*power).into_iter().enumerate().skip(1) {
            let mean_of_rest = self.term_by_term(&rest.shifted(count, steps as f64), counts, want)?;
            terms.push(Expr::Number(ways) * counts[count].mean.clone().pow(steps as f64) * mean_of_rest);
        }
        Some(Expr::sum(terms))
    }

    /// E[z^U f(U)] = exp((z − 1) u) E[f(V)], for each count U with its base z.
    fn exponential_rule(
        &mut self,
        bases: &[CountCoefficient],
        rest: &Expr<PoissonInput>,
        counts: &[PoissonCount],
    ) -> Option<Expr<Quantity>> {
        let mut tilted = counts.to_vec();
        let mut exponent = Vec::new();
        for CountCoefficient { count, value: base } in bases {
            let mean = &counts[*count].mean;
            let base_minus_one = match base {
                Expr::Call(Op::Exp, rate) => exp_minus_one(&rate[0]),
                _ => base.clone() - 1.0.into(),
            };
            exponent.push(base_minus_one * mean.clone());
            tilted[*count].mean = base.clone() * mean.clone();
        }
        Some(Expr::call(Op::Exp, [Expr::sum(exponent)]) * self.closed_form(rest, &tilted)?)
    }

    /// The mean of what is `empty` where the tested counts are all 0, and `occupied` elsewhere. Where they sum to
    /// S > 0, a function is S times itself over S, and the first rule applies to each count in S.
    fn occupancy_rule(
        &mut self,
        tested: &[usize],
        occupied: &Expr<PoissonInput>,
        empty: &Expr<PoissonInput>,
        counts: &[PoissonCount],
    ) -> Option<Expr<Quantity>> {
        let tested_mean = Expr::sum(tested.iter().map(|&count| counts[count].mean.clone()));
        let chance_of_none = Expr::call(Op::Exp, [-tested_mean]);
        let empty = empty.with_counts(|count| if tested.contains(&count) { 0.0.into() } else { count_at(count) });
        let mut parts = vec![chance_of_none * self.closed_form(&empty, counts)?];

        let per_capita = occupied.clone() / Expr::sum(tested.iter().copied().map(count_at));
        for &count in tested {
            parts.push(counts[count].mean.clone() * self.closed_form(&per_capita.shifted(count, 1.0), counts)?);
        }
        Some(Expr::sum(parts))
    }

    /// E[1/(c + w U)] = ₁F₁(1; 1 + c/w; −u)/c, where U may be a sum of counts.
    fn reciprocal_rule(&self, denominator: &WeightedSum, counts: &[PoissonCount]) -> Option<Expr<Quantity>> {
        let constant = &denominator.constant;
        let weight = denominator.common_weight()?;
        let constant_sign = sign(bound(constant, |&quantity| (self.range)(quantity)))?;
        let weight_range = bound(weight, |&quantity| (self.range)(quantity));
        // With opposite signs the denominator may be zero for some count, which the series reports.
        if weight_range.maybe_nan || (constant_sign * weight_range.low).min(constant_sign * weight_range.high) < 0.0 {
            return None;
        }

        let shape = if weight_range.contains(0.0) {
            Expr::Number(1.0) + constant.clone() / weight.clone()
        } else {
            // The constant may hold the weight, from a shifted count; that cancels term by term.
            let terms = constant.flattened(Op::Add).into_iter().map(|term| term / weight.clone());
            Expr::sum(terms.chain([1.0.into()]))
        };
        let mean = Expr::sum(denominator.weights.iter().map(|weight| counts[weight.count].mean.clone()));
        Some(Expr::call(Op::Kummer, [shape, -mean]) / constant.clone())
    }

    /// Leaves a mean as an expectation over just the counts that it reads.
    fn series(&mut self, summand: &Expr<PoissonInput>, counts: &[PoissonCount], want: Want) -> Option<Expr<Quantity>> {
        if want == Want::ClosedForm {
            return None;
        }
        if let Some((summand, counts)) = pooled(summand, counts) {
            return self.series(&summand, &counts, want);
        }
        let read = summand.counts();
        if read.len() > MOST_SERIES_COUNTS {
            return None;
        }
        let renumbered = summand.with_counts(|count| count_at(read.partition_point(|&other| other < count)));
        let expectation = Expectation {
            summand: renumbered.simplified(),
            counts: read.iter().map(|&count| counts[count].clone()).collect(),
            origin: self.origin.clone(),
            tabulated: self.tabulated,
        };
        Some(expectation.listed(self.expectations))
    }
}

/// Whether a factor is a bare count to a positive power.
pub fn is_power_of_count(factor: &PoweredFactor) -> bool {
    matches!(factor, (Expr::Var(_), 1..))
}

fn product(factors: &[PoweredFactor]) -> Expr<PoissonInput> {
    Monomial { coefficient: Expr::Number(1.0), factors: factors.to_vec() }.expr()
}

fn product_without(factors: &[PoweredFactor], index: usize) -> Expr<PoissonInput> {
    product(&[&factors[..index], &factors[index + 1..]].concat())
}

/// The factors in groups, of which no two share a count.
fn independent_groups(factors: Vec<PoweredFactor>) -> Vec<Vec<PoweredFactor>> {
    let mut groups: Vec<Vec<PoweredFactor>> = Vec::new();
    for (factor, power) in factors {
        let read = factor.counts();
        let shares_a_count = |(other, _): &PoweredFactor| other.counts().iter().any(|count| read.contains(count));
        let mut linked: Vec<_> = groups.extract_if(.., |group| group.iter().any(shares_a_count)).flatten().collect();
        linked.push((factor, power));
        groups.push(linked);
    }
    groups
}

/// The Stirling numbers of the second kind, S(n, 0) to S(n, n).
fn stirling_numbers(n: i32) -> Vec<f64> {
    let mut row = vec![1.0];
    for _ in 0..n {
        row.push(0.0);
        for k in (1..row.len()).rev() {
            row[k] = k as f64 * row[k] + row[k - 1];
        }
        row[0] = 0.0;
    }
    row
}

/// If a condition only asks whether any of its counts is above zero, its value where one is.
fn value_if_occupied(test: &Expr<PoissonInput>) -> Option<bool> {
    let truth = |count_range: &dyn Fn(usize) -> Interval| {
        let range = bound(test, |&input| match input {
            PoissonInput::Count(count) => count_range(count),
            PoissonInput::Fixed(_) => Interval::EVERYTHING,
        });
        range.truth()
    };
    let if_occupied = !truth(&|_| Interval::ZERO)?;
    let with_some_of =
        |occupied: usize| truth(&|count| if count == occupied { Interval::new(1.0, LARGE) } else { NOT_NEGATIVE });
    test.counts().into_iter().all(|count| with_some_of(count) == Some(if_occupied)).then_some(if_occupied)
}

/// A factor as `if(test, yes, no)`. A bare test is 1 or 0.
struct Branches<'e> {
    test: &'e Expr<PoissonInput>,
    yes: Expr<PoissonInput>,
    no: Expr<PoissonInput>,
}

impl<'e> Branches<'e> {
    fn of(factor: &'e Expr<PoissonInput>) -> Option<Self> {
        if let Expr::Call(Op::If, operands) = factor {
            return Some(Self { test: &operands[0], yes: operands[1].clone(), no: operands[2].clone() });
        }
        is_truth(factor).then(|| Self { test: factor, yes: 1.0.into(), no: 0.0.into() })
    }
}

/// constant · Π base^count
struct GeometricFactor {
    constant: Expr<Quantity>,
    bases: Vec<CountCoefficient>,
}

impl GeometricFactor {
    /// A power of a factor, if that is an exponential of a weighted sum of counts.
    fn of(factor: &Expr<PoissonInput>, power: i32) -> Option<Self> {
        let (base, exponent) = match factor {
            Expr::Call(Op::Exp, exponent) => (None, &exponent[0]),
            Expr::Call(Op::Pow, pair) if !pair[0].has_counts() => (Some(pair[0].fixed()), &pair[1]),
            _ => return None,
        };
        let raised = |exponent: Expr<Quantity>| {
            let exponent = (Expr::Number(power.into()) * exponent).simplified();
            match &base {
                Some(base) => base.clone().pow(exponent),
                None => Expr::call(Op::Exp, [exponent]),
            }
        };
        let WeightedSum { constant, weights } = WeightedSum::of(exponent)?;
        let bases =
            weights.into_iter().map(|weight| CountCoefficient { count: weight.count, value: raised(weight.value) });
        Some(Self { constant: raised(constant), bases: bases.collect() })
    }
}
