//! Numbers with the digits of a double and a far wider range, for rates such as 1e-5000.

use std::ops::{Add, Div, Mul};

/// What an elimination needs of its numbers.
pub trait Magnitude: Copy + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self> + From<f64> {
    const ZERO: Self;
    /// The nearest double.
    fn narrow(self) -> f64;
    fn is_zero(self) -> bool;
    /// Whether it is positive, and so far from the ends of the range that nothing it was made of can have been lost.
    fn is_safe(self) -> bool;
    fn widen(self) -> WideFloat;
}

/// Adds some values to a `start`, one after another.
#[inline(always)]
pub fn sum_onto<T: Magnitude>(start: T, values: &[T]) -> T {
    let mut sum = start;
    for &value in values {
        sum = sum + value;
    }
    sum
}

impl Magnitude for f64 {
    const ZERO: Self = 0.0;

    fn narrow(self) -> f64 {
        self
    }

    fn is_zero(self) -> bool {
        self == 0.0
    }

    fn is_safe(self) -> bool {
        (1e-200..1e200).contains(&self)
    }

    fn widen(self) -> WideFloat {
        self.into()
    }
}

/// `mantissa` × 2^(512 × `exponent`), with the mantissa within 2^±256.
#[derive(Clone, Copy, Debug)]
pub struct WideFloat {
    mantissa: f64,
    exponent: i32,
}

/// 2^512 and 2^256.
const UNIT: f64 = f64::from_bits((1023 + 512) << 52);
const HIGH: f64 = f64::from_bits((1023 + 256) << 52);

impl WideFloat {
    /// Far below any rate that a chain of the sizes allowed can have.
    pub const VANISHING: Self = Self { mantissa: 1.0, exponent: -(1 << 24) };

    /// Brings a mantissa that is at most one unit out back within its bounds.
    #[inline(always)]
    fn new(mantissa: f64, exponent: i32) -> Self {
        match mantissa.abs() {
            size if (1.0 / HIGH..HIGH).contains(&size) => Self { mantissa, exponent },
            0.0 => Self::ZERO,
            size if size > 1.0 => Self { mantissa: mantissa / UNIT, exponent: exponent + 1 },
            _ => Self { mantissa: mantissa * UNIT, exponent: exponent - 1 },
        }
    }

    pub fn log10(self) -> f64 {
        self.mantissa.log10() + f64::from(self.exponent) * UNIT.log10()
    }
}

impl Magnitude for WideFloat {
    /// Its exponent is below any other, so that adding it changes nothing.
    const ZERO: Self = Self { mantissa: 0.0, exponent: -(1 << 29) };

    fn narrow(self) -> f64 {
        // Three units take any mantissa out of the range of a double.
        let mut value = self.mantissa;
        for _ in 0..self.exponent.abs().min(3) {
            value = if self.exponent > 0 { value * UNIT } else { value / UNIT };
        }
        value
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    fn is_safe(self) -> bool {
        self.mantissa > 0.0 && self.mantissa.is_finite()
    }

    fn widen(self) -> WideFloat {
        self
    }
}

impl From<f64> for WideFloat {
    fn from(value: f64) -> Self {
        // A double may be two units out.
        let once = Self::new(value, 0);
        Self::new(once.mantissa, once.exponent)
    }
}

impl Add for WideFloat {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        match self.exponent - other.exponent {
            0 => Self::new(self.mantissa + other.mantissa, self.exponent),
            1 => Self::new(self.mantissa + other.mantissa / UNIT, self.exponent),
            -1 => Self::new(self.mantissa / UNIT + other.mantissa, other.exponent),
            2.. => self,
            _ => other,
        }
    }
}

impl Mul for WideFloat {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Div for WideFloat {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}
