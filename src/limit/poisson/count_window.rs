//! The probabilities of one Poisson count over a stretch of its values.
//!
//! They are relative to the mode's, and each comes from its neighbour by P(n + 1) = P(n) · mean/(n + 1). So no
//! factorial is needed, and nothing underflows at a large mean.

use super::tuning::{FIRST_TAIL, LEAST_WEIGHT};
use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub struct CountWindow {
    mean: f64,
    /// The least value in the window.
    first: usize,
    pub weights: Vec<f64>,
}

impl CountWindow {
    /// Centres it on the mode, with all but the far tails inside.
    pub fn start(&mut self, mean: f64) {
        self.mean = mean;
        self.first = mean as usize;
        self.weights.clear();
        self.weights.push(1.0);
        self.extend_down(FIRST_TAIL);
        self.extend_up(FIRST_TAIL);
    }

    pub fn span(&self) -> Range<usize> {
        self.first..self.first + self.weights.len()
    }

    /// Goes down until the weights have fallen by a factor. False if there is no further to go.
    pub fn extend_down(&mut self, factor: f64) -> bool {
        let before = self.weights.len();
        let mut weight = self.weights[0];
        let least = (weight * factor).max(LEAST_WEIGHT);
        self.weights.reverse();
        while weight > least && self.first > 0 {
            weight *= self.first as f64 / self.mean;
            if weight == 0.0 {
                break;
            }
            self.first -= 1;
            self.weights.push(weight);
        }
        self.weights.reverse();
        self.weights.len() > before
    }

    /// Likewise upwards.
    pub fn extend_up(&mut self, factor: f64) -> bool {
        let before = self.weights.len();
        let mut weight = self.weights[before - 1];
        let least = (weight * factor).max(LEAST_WEIGHT);
        while weight > least {
            weight *= self.mean / self.span().end as f64;
            if weight == 0.0 {
                break;
            }
            self.weights.push(weight);
        }
        self.weights.len() > before
    }
}
