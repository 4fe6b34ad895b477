//! Numbers that stay exact while they can, so that 0.1 + 0.2 − 0.3 cancels and a third stays a third.
//!
//! A number with few decimal places is taken for the fraction that was meant. Arithmetic on fractions is exact, until a
//! numerator or denominator grows too large and the result becomes a float.

use std::ops::{Add, Mul};

/// Whole numbers up to here are exact as doubles.
const EXACT: i128 = 1 << 53;
/// A double is taken for a decimal fraction if it has at most so many places, and its digits make a number below
/// [`SHORT_DECIMAL`]. Any double at all would be one with enough digits.
const MOST_PLACES: u32 = 15;
const SHORT_DECIMAL: f64 = 1e12;
/// A higher power is worked out as a float: hardly any fraction would still be exact.
const MOST_EXACT_POWER: i32 = 64;
/// A decimal that never ends is written as a fraction if its denominator is no more than this.
const READABLE_DENOMINATOR: i64 = 1000;

#[derive(Clone, Copy, Debug)]
pub enum Coefficient {
    Exact(Rational),
    Float(f64),
}

/// In lowest terms, with a positive denominator.
#[derive(Clone, Copy, Debug)]
pub struct Rational {
    numerator: i64,
    denominator: i64,
    /// Whether it came from a number with a decimal point, and so had best be written with one.
    from_decimal: bool,
}

impl Coefficient {
    pub const ONE: Self = Self::Exact(Rational { numerator: 1, denominator: 1, from_decimal: false });

    fn fraction(numerator: i128, denominator: i128, from_decimal: bool) -> Self {
        let sign = if denominator < 0 { -1 } else { 1 };
        let divisor = sign * greatest_common_divisor(numerator.abs(), denominator.abs()).max(1);
        let numerator = numerator / divisor;
        let denominator = denominator / divisor;
        if denominator == 0 || numerator.abs() > EXACT || denominator > EXACT {
            return Self::Float(numerator as f64 / denominator as f64);
        }
        Self::Exact(Rational { numerator: numerator as i64, denominator: denominator as i64, from_decimal })
    }

    pub fn value(self) -> f64 {
        match self {
            Self::Exact(exact) => exact.numerator as f64 / exact.denominator as f64,
            Self::Float(value) => value,
        }
    }

    pub fn power(self, exponent: i32) -> Self {
        match self {
            Self::Exact(exact) if exponent.abs() <= MOST_EXACT_POWER => {
                let base = if exponent < 0 {
                    Self::fraction(exact.denominator.into(), exact.numerator.into(), exact.from_decimal)
                } else {
                    self
                };
                let mut product = Self::ONE;
                for _ in 0..exponent.abs() {
                    product = product * base;
                }
                product
            }
            Self::Exact(_) | Self::Float(_) => Self::Float(self.value().powi(exponent)),
        }
    }

    /// A numerator and a denominator, as a reader would expect them: 0.25 stays a decimal and 1/4 a fraction.
    pub fn written(self) -> (f64, f64) {
        match self {
            Self::Exact(exact) if !exact.reads_best_as_decimal() => (exact.numerator as f64, exact.denominator as f64),
            Self::Exact(_) | Self::Float(_) => (self.value(), 1.0),
        }
    }
}

impl Rational {
    fn reads_best_as_decimal(self) -> bool {
        let terminates = 10_i64.pow(18) % self.denominator == 0;
        self.from_decimal && (terminates || self.denominator > READABLE_DENOMINATOR)
    }
}

/// Euclid's algorithm.
fn greatest_common_divisor(mut a: i128, mut b: i128) -> i128 {
    while b != 0 {
        let remainder = a % b;
        a = b;
        b = remainder;
    }
    a
}

/// A product that cannot overflow.
fn wide_product(a: i64, b: i64) -> i128 {
    i128::from(a) * i128::from(b)
}

impl From<f64> for Coefficient {
    fn from(value: f64) -> Self {
        for places in 0..=MOST_PLACES {
            let power_of_ten = 10_i64.pow(places);
            let digits = (value * power_of_ten as f64).round();
            let has_point = places > 0;
            let limit = if has_point { SHORT_DECIMAL } else { EXACT as f64 };
            if digits.abs() < limit && digits / power_of_ten as f64 == value {
                return Self::fraction(digits as i128, power_of_ten.into(), has_point);
            }
        }
        Self::Float(value)
    }
}

impl Add for Coefficient {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let (Self::Exact(a), Self::Exact(b)) = (self, other) else { return Self::Float(self.value() + other.value()) };
        let numerator = wide_product(a.numerator, b.denominator) + wide_product(b.numerator, a.denominator);
        Self::fraction(numerator, wide_product(a.denominator, b.denominator), a.from_decimal || b.from_decimal)
    }
}

impl Mul for Coefficient {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let (Self::Exact(a), Self::Exact(b)) = (self, other) else { return Self::Float(self.value() * other.value()) };
        let numerator = wide_product(a.numerator, b.numerator);
        Self::fraction(numerator, wide_product(a.denominator, b.denominator), a.from_decimal || b.from_decimal)
    }
}
