//! Numbers that stay exact while they can, so that 0.1 + 0.2 − 0.3 cancels and a third stays a third.

use std::ops::{Add, Mul};

#[derive(Clone, Copy, Debug)]
pub enum Coefficient {
    /// In lowest terms, with a positive bottom. `decimal` says that it came from a number with a decimal point.
    Exact {
        top: i64,
        bottom: i64,
        decimal: bool,
    },
    Float(f64),
}

/// Whole numbers up to here are exact as doubles.
const EXACT: i128 = 1 << 53;

impl Coefficient {
    pub const ONE: Self = Self::Exact { top: 1, bottom: 1, decimal: false };

    fn fraction(top: i128, bottom: i128, decimal: bool) -> Self {
        let (mut divisor, mut rest) = (top.abs(), bottom.abs());
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        let divisor = divisor.max(1) * if bottom < 0 { -1 } else { 1 };
        let (top, bottom) = (top / divisor, bottom / divisor);
        if bottom == 0 || top.abs() > EXACT || bottom > EXACT {
            return Self::Float(top as f64 / bottom as f64);
        }
        Self::Exact { top: top as i64, bottom: bottom as i64, decimal }
    }

    fn parts(self) -> Option<(i128, i128, bool)> {
        match self {
            Self::Exact { top, bottom, decimal } => Some((top.into(), bottom.into(), decimal)),
            Self::Float(_) => None,
        }
    }

    pub fn value(self) -> f64 {
        match self {
            Self::Exact { top, bottom, .. } => top as f64 / bottom as f64,
            Self::Float(value) => value,
        }
    }

    pub fn power(self, exponent: i32) -> Self {
        match self.parts() {
            Some((top, bottom, decimal)) if exponent.abs() <= 64 => {
                let base = if exponent < 0 { Self::fraction(bottom, top, decimal) } else { self };
                (0..exponent.abs()).fold(Self::ONE, |product, _| product * base)
            }
            _ => Self::Float(self.value().powi(exponent)),
        }
    }

    /// A numerator and a denominator, as a reader would expect them: 0.25 stays a decimal and 1/4 a fraction.
    pub fn written(self) -> (f64, f64) {
        match self {
            Self::Exact { top, bottom, decimal } => {
                let terminates = 10_i64.pow(18) % bottom == 0;
                if decimal && (terminates || bottom > 1000) { (self.value(), 1.0) } else { (top as f64, bottom as f64) }
            }
            Self::Float(value) => (value, 1.0),
        }
    }
}

impl From<f64> for Coefficient {
    fn from(value: f64) -> Self {
        let exact = (0..=15).find_map(|places| {
            let power = 10_i64.pow(places);
            let digits = (value * power as f64).round();
            let short = digits.abs() < if places == 0 { EXACT as f64 } else { 1e12 };
            (short && digits / power as f64 == value).then(|| Self::fraction(digits as i128, power.into(), places > 0))
        });
        exact.unwrap_or(Self::Float(value))
    }
}

impl Add for Coefficient {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        match (self.parts(), other.parts()) {
            (Some((a, b, first)), Some((c, d, second))) => Self::fraction(a * d + c * b, b * d, first || second),
            _ => Self::Float(self.value() + other.value()),
        }
    }
}

impl Mul for Coefficient {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        match (self.parts(), other.parts()) {
            (Some((a, b, first)), Some((c, d, second))) => Self::fraction(a * c, b * d, first || second),
            _ => Self::Float(self.value() * other.value()),
        }
    }
}
