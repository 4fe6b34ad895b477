//! The mean and standard deviation, from exact sums.

use super::exact_sum::ExactSum;
use crate::results::stored::StoredNumbers;

/// The sum and the sum of squares of some values. Its owner keeps their count.
#[derive(Clone, Debug, Default)]
pub struct Moments {
    sum: ExactSum,
    squares: ExactSum,
}

impl Moments {
    #[inline]
    pub fn add(&mut self, value: f64) {
        self.sum.add(value);
        self.squares.add_product(value, value);
    }

    pub fn merge(&mut self, other: &Self) {
        self.sum.merge(&other.sum);
        self.squares.merge(&other.squares);
    }

    pub fn mean(&self, count: f64) -> f64 {
        let rough = self.sum.value() / count;
        if !rough.is_finite() {
            return rough;
        }
        // One correction makes the mean of equal values that very value.
        let mut rest = self.sum.clone();
        rest.add_product(-rough, count);
        rough + rest.value() / count
    }

    /// With n − 1 below the line, so NaN for one value. The textbook formula is safe, as nothing is rounded.
    pub fn sd(&self, count: f64) -> f64 {
        // n Σx² − (Σx)²
        let mut spread = ExactSum::default();
        for digit in self.squares.digits() {
            spread.add_product(digit, count);
        }
        let sum = self.sum.digits();
        for &a in &sum {
            for &b in &sum {
                spread.add_product(-a, b);
            }
        }

        // Squares that underflow can leave a trace below zero.
        let spread = if spread.value() < 0.0 { 0.0 } else { spread.value() };
        if count < 2.0 { f64::NAN } else { (spread / (count * (count - 1.0))).sqrt() }
    }

    pub fn encode(&self, numbers: &mut Vec<f64>) {
        self.sum.encode(numbers);
        self.squares.encode(numbers);
    }

    pub fn decode(numbers: &mut StoredNumbers) -> Option<Self> {
        Some(Self { sum: ExactSum::decode(numbers)?, squares: ExactSum::decode(numbers)? })
    }
}
