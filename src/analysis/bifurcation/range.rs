//! The range of the parameter: where equilibria are searched for, and what counts as a long step.

use super::tuning::{
    EXTRA_VALUES, FIRST_EXTRA_SHARE, FURTHEST_ZERO, GREATEST_RELATIVE_SCALE, LOGARITHMIC_RATIO, NEAR_ZERO,
    NEAREST_ZERO, SEARCHED_SHARES, VAST_RATIO,
};

#[derive(Clone, Copy)]
pub struct ContinuationRange {
    pub low: f64,
    pub high: f64,
}

impl ContinuationRange {
    fn width(self) -> f64 {
        self.high - self.low
    }

    /// The logarithm of the ratio of the ends, if they are far enough apart for a logarithmic scale.
    fn logarithm(self) -> Option<f64> {
        Some((self.high / self.low).ln())
            .filter(|logarithm| logarithm.is_finite() && logarithm.abs() > LOGARITHMIC_RATIO.ln())
    }

    /// The value that lies a share of the way along.
    pub fn at(self, share: f64) -> f64 {
        match self.logarithm() {
            _ if share >= 1.0 => self.high,
            Some(logarithm) => self.low * (share * logarithm).exp(),
            None => self.low + share * self.width(),
        }
    }

    /// The inverse of [`Self::at`].
    pub fn share(self, value: f64) -> f64 {
        self.logarithm().map_or((value - self.low) / self.width(), |logarithm| (value / self.low).ln() / logarithm)
    }

    /// Values spread over the whole range.
    pub fn searched(self) -> Vec<f64> {
        SEARCHED_SHARES.iter().map(|&share| self.at(share)).collect()
    }

    /// More values, for the orders of magnitude that those pass over.
    pub fn searched_too(self) -> Vec<f64> {
        match self.logarithm() {
            Some(logarithm) if logarithm.abs() > VAST_RATIO.ln() => (0..EXTRA_VALUES)
                .map(|index| self.at(FIRST_EXTRA_SHARE + f64::from(index) / f64::from(EXTRA_VALUES)))
                .collect(),
            Some(_) => Vec::new(),
            None => {
                let values = NEAR_ZERO.iter().flat_map(|share| [share * self.width(), -share * self.width()]);
                values.filter(|value| (self.low..self.high).contains(value)).collect()
            }
        }
    }

    /// The change in the parameter that counts as a step of length 1. `decisive` is the change that would alter a flow
    /// by as much as itself, or 0 if that is not known.
    pub fn scale(self, value: f64, decisive: f64) -> f64 {
        if let Some(logarithm) = self.logarithm() {
            return value.abs() * logarithm.abs().min(GREATEST_RELATIVE_SCALE);
        }
        let least =
            (decisive / GREATEST_RELATIVE_SCALE).clamp(NEAREST_ZERO * self.width(), FURTHEST_ZERO * self.width());
        (GREATEST_RELATIVE_SCALE * value.abs().max(least)).min(self.width())
    }

    /// Whether a value is this close to an end.
    pub fn is_at_end(self, value: f64, distance: f64) -> bool {
        (value - self.low).min(self.high - value) <= distance
    }
}
