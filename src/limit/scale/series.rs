//! Truncated series in falling powers of the scale K.

use crate::expr::Expr;
use crate::limit::Quantity;

/// Enough for the leading terms of a difference to cancel twice.
const TERMS: usize = 4;
/// Orders closer than this are one order.
pub const SAME_ORDER: f64 = 1e-9;

/// Σ coefficient · K^order + O(K^rest).
#[derive(Clone, Debug)]
pub struct Series {
    /// By falling order, all above `rest`. No coefficient is zero.
    pub terms: Vec<(f64, Expr<Quantity>)>,
    /// −∞ if the terms are all there is.
    pub rest: f64,
}

impl Series {
    pub const ZERO: Self = Self { terms: Vec::new(), rest: f64::NEG_INFINITY };

    pub fn new(mut all: Vec<(f64, Expr<Quantity>)>, mut rest: f64) -> Self {
        all.sort_by(|left, right| right.0.total_cmp(&left.0));
        let mut terms = Vec::new();
        for like in all.chunk_by(|left, right| left.0 - right.0 < SAME_ORDER) {
            let order = like[0].0;
            if order < rest + SAME_ORDER || terms.len() == TERMS {
                rest = rest.max(order);
                break;
            }
            let coefficient = Expr::sum(like.iter().map(|term| term.1.clone())).simplified();
            if !coefficient.is_zero() {
                terms.push((if order.abs() < SAME_ORDER { 0.0 } else { order }, coefficient));
            }
        }
        Self { terms, rest }
    }

    pub fn exact(order: f64, coefficient: impl Into<Expr<Quantity>>) -> Self {
        Self::new(vec![(order, coefficient.into())], f64::NEG_INFINITY)
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty() && self.rest == f64::NEG_INFINITY
    }

    /// The order of the term at a place in the list, or failing that of the rest.
    pub fn order(&self, place: usize) -> f64 {
        self.terms.get(place).map_or(self.rest, |term| term.0)
    }

    /// The coefficient of an order, unless that is lost in the rest.
    pub fn at(&self, order: f64) -> Option<Expr<Quantity>> {
        let term = self.terms.iter().find(|term| (term.0 - order).abs() < SAME_ORDER);
        (order > self.rest + SAME_ORDER).then(|| term.map_or(Expr::Number(0.0), |term| term.1.clone()))
    }

    /// The part of lower order.
    pub fn below(&self, order: f64) -> Self {
        Self { terms: self.terms.iter().filter(|term| term.0 < order - SAME_ORDER).cloned().collect(), rest: self.rest }
    }

    pub fn sum(parts: impl IntoIterator<Item = Self>) -> Self {
        let (mut terms, mut rest) = (Vec::new(), f64::NEG_INFINITY);
        for part in parts {
            terms.extend(part.terms);
            rest = rest.max(part.rest);
        }
        Self::new(terms, rest)
    }

    pub fn times(&self, other: &Self) -> Self {
        let pairs = self.terms.iter().flat_map(|left| other.terms.iter().map(move |right| (left, right)));
        let terms = pairs.map(|(left, right)| (left.0 + right.0, left.1.clone() * right.1.clone())).collect();
        Self::new(terms, (self.order(0) + other.rest).max(self.rest + other.order(0)))
    }

    pub fn negated(&self) -> Self {
        self.times(&Self::exact(0.0, -1.0))
    }

    /// f(this), for a series that vanishes and the first three Taylor coefficients of f.
    pub fn taylor(&self, [value, slope, bend]: [Expr<Quantity>; 3]) -> Self {
        let [value, slope, bend] = [value, slope, bend].map(|coefficient| Self::exact(0.0, coefficient));
        let rest = Self::new(Vec::new(), 3.0 * self.order(0));
        Self::sum([value, slope.times(self), bend.times(self).times(self), rest])
    }

    /// The leading order and coefficient, and the small δ for which this is that term times 1 + δ.
    pub fn factored(&self) -> Option<(f64, Expr<Quantity>, Self)> {
        let (order, lead) = self.terms.first()?.clone();
        let excess = self.below(order).times(&Self::exact(-order, Expr::Number(1.0) / lead.clone()));
        Some((order, lead, excess))
    }

    /// A power whose exponent does not change with K. `value` is the exponent's, if it has just one.
    pub fn power(&self, exponent: &Expr<Quantity>, value: Option<f64>) -> Option<Self> {
        if let Some(whole @ (1.0 | 2.0 | 3.0 | 4.0)) = exponent.as_number() {
            return Some((1..whole as usize).fold(self.clone(), |product, _| product.times(self)));
        }
        let Some((order, lead, excess)) = self.factored() else {
            return Some(Self::new(Vec::new(), self.rest * value.filter(|&value| value > 0.0)?));
        };
        let order = if order == 0.0 { 0.0 } else { order * value? };
        let bend = exponent.clone() * (exponent.clone() - Expr::Number(1.0)) / Expr::Number(2.0);
        Some(Self::exact(order, lead.pow(exponent.clone())).times(&excess.taylor([1.0.into(), exponent.clone(), bend])))
    }
}
