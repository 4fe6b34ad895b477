//! A kernel sum kept current as its terms come and go.

/// Carries its rounding error along (Knuth's two-sum), and is exactly 0 once its last term has gone. A plain running
/// total would leave a residue: a negative rate, or an event in a system that has died out.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunningSum {
    /// The plain running total.
    rounded: f64,
    /// What rounding has dropped from it.
    residue: f64,
    /// How many terms are in it.
    terms: f64,
}

impl RunningSum {
    /// Adds `count` terms of this weight, or takes them away if `count` is negative.
    #[inline]
    pub fn add(&mut self, count: f64, weight: f64) {
        let amount = count * weight;
        let sum = self.rounded + amount;
        let taken = sum - self.rounded;
        self.residue += (self.rounded - (sum - taken)) + (amount - taken);
        // A product with 1 or 2 is exact. Any other has a rounding error of its own.
        if count.abs() > 2.0 {
            self.residue += count.mul_add(weight, -amount);
        }

        self.rounded = sum;
        self.terms += count;
        if self.terms == 0.0 {
            *self = Self::default();
        }
    }

    #[inline]
    pub fn value(&self) -> f64 {
        self.rounded + self.residue
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_terms_leave_no_trace() {
        let mut sum = RunningSum::default();
        sum.add(1.0, 1e-9);
        for k in 1..1000 {
            sum.add(3.0, 1.0 / f64::from(k));
        }
        for k in (1..1000).rev() {
            for _ in 0..3 {
                sum.add(-1.0, 1.0 / f64::from(k));
            }
        }
        assert!((sum.value() - 1e-9).abs() < 1e-24);
        sum.add(-1.0, 1e-9);
        assert_eq!(sum.value(), 0.0);
    }
}
