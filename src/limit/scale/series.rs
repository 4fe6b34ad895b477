//! Truncated series in falling powers of the scale K, whose coefficients are expressions.
//!
//! Each series carries the order of what it has left out, so a coefficient is either right or known to be lost.

use super::tuning::{SAME_ORDER, SERIES_TERMS};
use crate::expr::Expr;
use crate::limit::quantity::Quantity;

/// coefficient · K^order
#[derive(Clone, Debug)]
pub struct PowerTerm {
    pub order: f64,
    pub coefficient: Expr<Quantity>,
}

/// Σ coefficient · K^order + O(K^rest).
#[derive(Clone, Debug)]
pub struct PowerSeries {
    /// By falling order, all above `rest`. No coefficient is zero.
    pub terms: Vec<PowerTerm>,
    /// −∞ if the terms are all there is.
    pub rest: f64,
}

/// f(δ) = value + linear δ + quadratic δ² + O(δ³)
pub struct TaylorCoefficients {
    pub value: Expr<Quantity>,
    pub linear: Expr<Quantity>,
    pub quadratic: Expr<Quantity>,
}

impl PowerSeries {
    pub const ZERO: Self = Self { terms: Vec::new(), rest: f64::NEG_INFINITY };

    /// From terms in any order. Like terms are collected, and those beyond the first few go into the rest.
    pub fn new(mut all: Vec<PowerTerm>, mut rest: f64) -> Self {
        all.sort_by(|left, right| right.order.total_cmp(&left.order));
        let mut terms = Vec::new();
        for like in all.chunk_by(|left, right| left.order - right.order < SAME_ORDER) {
            let order = like[0].order;
            if order < rest + SAME_ORDER || terms.len() == SERIES_TERMS {
                rest = rest.max(order);
                break;
            }
            let coefficient = Expr::sum(like.iter().map(|term| term.coefficient.clone())).simplified();
            if !coefficient.is_zero() {
                terms.push(PowerTerm { order: if order.abs() < SAME_ORDER { 0.0 } else { order }, coefficient });
            }
        }
        Self { terms, rest }
    }

    /// coefficient · K^order + O(K^rest)
    pub fn one_term(order: f64, coefficient: Expr<Quantity>, rest: f64) -> Self {
        Self::new(vec![PowerTerm { order, coefficient }], rest)
    }

    /// coefficient · K^order, and nothing else.
    pub fn exact(order: f64, coefficient: impl Into<Expr<Quantity>>) -> Self {
        Self::one_term(order, coefficient.into(), f64::NEG_INFINITY)
    }

    /// Something that does not change with K.
    pub fn constant(value: impl Into<Expr<Quantity>>) -> Self {
        Self::exact(0.0, value)
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty() && self.rest == f64::NEG_INFINITY
    }

    pub fn leading(&self) -> Option<&PowerTerm> {
        self.terms.first()
    }

    /// The order of the leading term, or failing that of the rest.
    pub fn order(&self) -> f64 {
        self.leading().map_or(self.rest, |term| term.order)
    }

    /// The order of what follows the leading term.
    pub fn second_order(&self) -> f64 {
        self.terms.get(1).map_or(self.rest, |term| term.order)
    }

    /// The coefficient of an order, unless that is lost in the rest.
    pub fn at(&self, order: f64) -> Option<Expr<Quantity>> {
        let term = self.terms.iter().find(|term| (term.order - order).abs() < SAME_ORDER);
        (order > self.rest + SAME_ORDER).then(|| term.map_or(Expr::Number(0.0), |term| term.coefficient.clone()))
    }

    /// What it tends to, if that is finite and known.
    pub fn limit(&self) -> Option<Expr<Quantity>> {
        if self.order() <= 0.0 { self.at(0.0) } else { None }
    }

    /// The part of lower order.
    pub fn below(&self, order: f64) -> Self {
        let terms = self.terms.iter().filter(|term| term.order < order - SAME_ORDER).cloned().collect();
        Self { terms, rest: self.rest }
    }

    pub fn sum(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut terms = Vec::new();
        let mut rest = f64::NEG_INFINITY;
        for part in parts {
            terms.extend(part.terms);
            rest = rest.max(part.rest);
        }
        Self::new(terms, rest)
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut terms = Vec::new();
        for left in &self.terms {
            for right in &other.terms {
                let coefficient = left.coefficient.clone() * right.coefficient.clone();
                terms.push(PowerTerm { order: left.order + right.order, coefficient });
            }
        }
        Self::new(terms, (self.order() + other.rest).max(self.rest + other.order()))
    }

    pub fn negated(&self) -> Self {
        self.times(&Self::constant(-1.0))
    }

    /// A function of this series, which has to vanish as K grows.
    pub fn taylor(&self, function: TaylorCoefficients) -> Self {
        Self::sum([
            Self::constant(function.value),
            Self::constant(function.linear).times(self),
            Self::constant(function.quadratic).times(self).times(self),
            Self::new(Vec::new(), 3.0 * self.order()),
        ])
    }

    /// The leading term, and the small δ for which this is that term times 1 + δ.
    pub fn factored(&self) -> Option<(PowerTerm, Self)> {
        let lead = self.leading()?.clone();
        let reciprocal = Self::exact(-lead.order, Expr::Number(1.0) / lead.coefficient.clone());
        let excess = self.below(lead.order).times(&reciprocal);
        Some((lead, excess))
    }

    /// A power whose exponent does not change with K. `value` is the exponent's, if it has just one.
    pub fn power(&self, exponent: &Expr<Quantity>, value: Option<f64>) -> Option<Self> {
        // Multiplying out is exact, where the binomial series would be cut short.
        if let Some(whole @ (1.0 | 2.0 | 3.0 | 4.0)) = exponent.as_number() {
            let mut product = self.clone();
            for _ in 1..whole as usize {
                product = product.times(self);
            }
            return Some(product);
        }
        let Some((lead, excess)) = self.factored() else {
            let positive = value.filter(|&value| value > 0.0)?;
            return Some(Self::new(Vec::new(), self.rest * positive));
        };
        let order = if lead.order == 0.0 { 0.0 } else { lead.order * value? };
        let binomial = TaylorCoefficients {
            value: 1.0.into(),
            linear: exponent.clone(),
            quadratic: exponent.clone() * (exponent.clone() - Expr::Number(1.0)) / Expr::Number(2.0),
        };
        Some(Self::exact(order, lead.coefficient.pow(exponent.clone())).times(&excess.taylor(binomial)))
    }
}

/// A node at the limits of its operands, none of which may grow.
pub fn at_leading_order(node: &Expr<Quantity>, operands: &[PowerSeries]) -> Option<PowerSeries> {
    let limits = operands.iter().map(PowerSeries::limit).collect::<Option<_>>()?;
    let rest = operands.iter().map(|operand| operand.below(0.0).order()).fold(f64::NEG_INFINITY, f64::max);
    Some(PowerSeries::one_term(0.0, node.with_children(limits), rest))
}
