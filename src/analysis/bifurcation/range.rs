//! The range of the parameter: where equilibria are searched for, and what counts as a long step.

/// Shares of the range. Bifurcations favour round values, so these are not. The ends, which are, come last.
const SEARCHED: [f64; 9] = [0.1213, 0.2531, 0.3769, 0.5077, 0.6221, 0.7541, 0.8783, 0.0, 1.0];
/// A range that holds 0 is also searched at these shares of its width from 0, where its scale may be quite another.
const NEAR_ZERO: [f64; 4] = [1.13e-2, 1.07e-4, 1.21e-7, 1.17e-10];
/// It is followed down to this share.
const NEAREST_ZERO: f64 = 1e-12;
/// A span is at most this many times the parameter, so that no step passes over its order of magnitude.
const RELATIVE: f64 = 40.0;

#[derive(Clone, Copy)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    fn width(self) -> f64 {
        self.high - self.low
    }

    /// The logarithm of the ratio of the ends, if they are more than two decades apart.
    fn logarithm(self) -> Option<f64> {
        Some((self.high / self.low).ln()).filter(|logarithm| logarithm.is_finite() && logarithm.abs() > 100f64.ln())
    }

    pub fn at(self, share: f64) -> f64 {
        match self.logarithm() {
            _ if share >= 1.0 => self.high,
            Some(logarithm) => self.low * (share * logarithm).exp(),
            None => self.low + share * self.width(),
        }
    }

    pub fn share(self, value: f64) -> f64 {
        self.logarithm().map_or((value - self.low) / self.width(), |logarithm| (value / self.low).ln() / logarithm)
    }

    /// Values spread over the whole range.
    pub fn searched(self) -> Vec<f64> {
        SEARCHED.iter().map(|&share| self.at(share)).collect()
    }

    /// More values, for the orders of magnitude that those pass over.
    pub fn searched_too(self) -> Vec<f64> {
        match self.logarithm() {
            Some(logarithm) if logarithm.abs() > 1e8f64.ln() => {
                (0..8).map(|own| self.at(0.0617 + f64::from(own) / 8.0)).collect()
            }
            Some(_) => Vec::new(),
            None => {
                let values = NEAR_ZERO.iter().flat_map(|share| [share * self.width(), -share * self.width()]);
                values.filter(|value| (self.low..self.high).contains(value)).collect()
            }
        }
    }

    /// The change in the parameter that counts as a step of length 1. `felt` is the change that would upset the
    /// equations altogether, or 0 if that is not known.
    pub fn span(self, value: f64, felt: f64) -> f64 {
        if let Some(logarithm) = self.logarithm() {
            return value.abs() * logarithm.abs().min(RELATIVE);
        }
        let least = (felt / RELATIVE).clamp(NEAREST_ZERO * self.width(), 1e-3 * self.width());
        (RELATIVE * value.abs().max(least)).min(self.width())
    }

    /// Whether a value is this close to an end.
    pub fn is_at_end(self, value: f64, distance: f64) -> bool {
        (value - self.low).min(self.high - value) <= distance
    }
}
