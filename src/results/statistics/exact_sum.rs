//! Sums with no rounding error, as floating-point expansions (Shewchuk 1997).
//!
//! A sum is held as several doubles that add up to it exactly. Whatever rounding loses in an addition is kept as a
//! further part.

use crate::results::stored::StoredNumbers;

/// Terms past this size count as infinite, so that no partial sum overflows.
const LARGEST: f64 = 1e290;
/// 2²⁷ + 1, which splits the 53 bits of a double in two.
const SPLITTER: f64 = 134_217_729.0;

/// A running sum that does not depend on the order of its terms.
#[derive(Clone, Debug, Default)]
pub struct ExactSum {
    /// In rising order of size, with no two sharing a binary place.
    parts: Vec<f64>,
    /// The sum of the terms that are infinite or NaN.
    beyond: f64,
}

impl ExactSum {
    #[inline]
    pub fn add(&mut self, mut term: f64) {
        if term == 0.0 {
            return;
        }
        if term.abs() >= LARGEST || term.is_nan() {
            self.beyond += term * f64::INFINITY;
            return;
        }
        let mut kept = 0;
        for index in 0..self.parts.len() {
            let (sum, error) = two_sum(term, self.parts[index]);
            self.parts[kept] = error;
            kept += usize::from(error != 0.0);
            term = sum;
        }
        self.parts.truncate(kept);
        self.parts.push(term);
    }

    /// Adds the rounded product, and what the rounding lost.
    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        self.add(product);
        if product.abs() < LARGEST {
            let (a_high, a_low) = halves(a);
            let (b_high, b_low) = halves(b);
            self.add(a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        for &part in &other.parts {
            self.add(part);
        }
        self.beyond += other.beyond;
    }

    /// The double nearest to the sum.
    pub fn value(&self) -> f64 {
        if self.beyond != 0.0 {
            return self.beyond;
        }
        let mut parts = self.parts.iter().rev();
        let mut total = 0.0;
        while let Some(&part) = parts.next() {
            let (sum, error) = two_sum(total, part);
            total = sum;
            if error != 0.0 {
                // What looked like a tie is broken by the smaller parts.
                let leans = parts.next().is_some_and(|&next| (next < 0.0) == (error < 0.0));
                let other = total + 2.0 * error;
                return if leans && other - total == 2.0 * error { other } else { total };
            }
        }
        total
    }

    /// The nearest double, then the nearest to what is left, and so on. Unlike `parts`, these do not depend on the
    /// order of the terms.
    pub fn digits(&self) -> Vec<f64> {
        let mut rest = self.clone();
        let mut digits = Vec::new();
        loop {
            let digit = rest.value();
            digits.push(digit);
            if digit == 0.0 || digit.abs() >= LARGEST || digit.is_nan() {
                return digits;
            }
            rest.add(-digit);
        }
    }

    /// Appends a list of terms that add up to the sum.
    pub fn encode(&self, numbers: &mut Vec<f64>) {
        numbers.push(self.parts.len() as f64 + 1.0);
        numbers.push(self.beyond);
        numbers.extend(&self.parts);
    }

    pub fn decode(numbers: &mut StoredNumbers) -> Option<Self> {
        let mut sum = Self::default();
        for &term in numbers.take_list()? {
            sum.add(term);
        }
        Some(sum)
    }
}

/// A rounded sum, and what the rounding lost (Knuth).
#[inline]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let taken = sum - a;
    (sum, (a - (sum - taken)) + (b - taken))
}

/// Two numbers of 26 bits, whose products are exact (Dekker 1971).
#[inline]
fn halves(value: f64) -> (f64, f64) {
    let spread = value * SPLITTER;
    let high = spread - (spread - value);
    (high, value - high)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(terms: &[f64]) -> f64 {
        let mut sum = ExactSum::default();
        for &term in terms {
            sum.add(term);
        }
        sum.value()
    }

    #[test]
    fn nothing_is_lost_to_rounding() {
        assert_eq!(sum(&[1e100, 1.0, -1e100, 1e-100]), 1.0);
        assert_eq!(sum(&[0.1; 10]), 1.0);
        let half = f64::EPSILON / 2.0;
        assert_eq!(sum(&[1.0, half]), 1.0);
        assert_eq!(sum(&[1.0, half, 1e-200]), 1.0 + f64::EPSILON);
        assert_eq!(sum(&[1.0, f64::INFINITY]), f64::INFINITY);
        assert!(sum(&[f64::NEG_INFINITY, 1.0, f64::INFINITY]).is_nan());
    }
}
