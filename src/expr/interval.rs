//! Interval arithmetic (Moore 1966): from ranges of the operands, a range that surely holds the result.
//!
//! The ends are worked out by the same floating-point operations as a value is. Those are monotone, so an interval
//! holds the value that the machine computes, and no outward rounding is needed.

use super::op::Op;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// A range that surely holds a value, unless the value is NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
    pub maybe_nan: bool,
}

const INFINITY: f64 = f64::INFINITY;

// Where the ends come from other operations than the value does, they are loosened by these shares of themselves.
/// For a few arithmetic operations.
const ARITHMETIC_ERROR: f64 = 1e-14;
/// For Kummer's function, which is the sum of a series.
const KUMMER_ERROR: f64 = 1e-12;
/// For the overlap of discs, which is a small difference of large areas where they barely touch.
const OVERLAP_ERROR: f64 = 1e-9;
/// A range is taken to lie within one period of `mod` up to this share of it. The rest is room for rounding.
const WITHIN_PERIOD: f64 = 0.999;

impl Interval {
    pub const EVERYTHING: Self = Self::new(-INFINITY, INFINITY);
    pub const ZERO: Self = Self::new(0.0, 0.0);
    const UNKNOWN: Self = Self::EVERYTHING.or_nan(true);

    #[inline]
    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high, maybe_nan: false }
    }

    #[inline]
    pub fn point(value: f64) -> Self {
        if value.is_nan() { Self::ZERO.or_nan(true) } else { Self::new(value, value) }
    }

    /// From two ends in either order.
    #[inline]
    pub fn spanning(a: f64, b: f64) -> Self {
        if a <= b {
            Self::new(a, b)
        } else if b < a {
            Self::new(b, a)
        } else {
            Self::UNKNOWN
        }
    }

    /// The same range, of a value that may also be NaN if `maybe_nan`.
    #[inline]
    pub const fn or_nan(self, maybe_nan: bool) -> Self {
        Self { maybe_nan: self.maybe_nan | maybe_nan, ..self }
    }

    /// The least range that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high)).or_nan(self.maybe_nan | other.maybe_nan)
    }

    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Whether `value` is inside, but for rounding. For assertions that bounds really bound.
    pub fn admits(self, value: f64) -> bool {
        let slack = 1e-9 * value.abs() + 1e-300;
        if value.is_nan() { self.maybe_nan } else { self.contains(value) || self.widened(slack).contains(value) }
    }

    #[inline]
    pub fn widened(self, by: f64) -> Self {
        Self { low: self.low - by, high: self.high + by, ..self }
    }

    /// The part that also lies in another range of the same value.
    #[inline]
    pub fn narrowed_to(self, other: Self) -> Self {
        let low = self.low.max(other.low);
        let high = self.high.min(other.high);
        if low <= high && !other.maybe_nan { Self { low, high, ..self } } else { self }
    }

    /// Whether every value is a number, finite and not negative: one that a rate may take.
    #[inline]
    pub fn is_proper_rate(self) -> bool {
        self.low >= 0.0 && self.high < INFINITY && !self.maybe_nan
    }

    /// Whether the value is surely true (not zero) or surely false.
    #[inline]
    pub fn truth(self) -> Option<bool> {
        if self.maybe_nan { None } else { self.truth_if_defined() }
    }

    /// As [`Self::truth`], supposing that the value is not NaN.
    #[inline]
    pub fn truth_if_defined(self) -> Option<bool> {
        if self.low == 0.0 && self.high == 0.0 { Some(false) } else { (!self.contains(0.0)).then_some(true) }
    }

    pub fn is_finite(self) -> bool {
        self.low > -INFINITY && self.high < INFINITY
    }

    /// The range of a truth value: 1 if it `surely` holds, 0 if it `surely_not` does, and otherwise both.
    fn from_truth(surely: bool, surely_not: bool) -> Self {
        Self::new(f64::from(u8::from(surely)), f64::from(u8::from(surely || !surely_not)))
    }

    /// The bound of `op` over up to three operands.
    #[inline(always)]
    pub fn apply(op: Op, a: Self, b: Self, c: Self) -> Self {
        match op {
            Op::Add => a.plus(b).or_nan(a.maybe_nan | b.maybe_nan),
            Op::Mul => a.times(b).or_nan(a.maybe_nan | b.maybe_nan),
            Op::Neg => Self::new(-a.high, -a.low).or_nan(a.maybe_nan),
            Op::Div => a.over(b).or_nan(a.maybe_nan | b.maybe_nan),
            Op::Exp => a.increasing(op),
            _ => Self::apply_rare(op, a, b, c),
        }
    }

    /// The operators that are not worth inlining where [`Self::apply`] is called.
    fn apply_rare(op: Op, a: Self, b: Self, c: Self) -> Self {
        let either_nan = a.maybe_nan | b.maybe_nan;
        let same = a.low == a.high && b.low == b.high && a.low == b.low;
        let apart = a.high < b.low || b.high < a.low;
        match op {
            Op::Add | Op::Mul | Op::Neg | Op::Div | Op::Exp => Self::apply(op, a, b, c),
            Op::Pow => a.power(b).or_nan(either_nan),
            Op::Less => Self::from_truth(a.high < b.low, a.low >= b.high).or_nan(either_nan),
            Op::LessEq => Self::from_truth(a.high <= b.low, a.low > b.high).or_nan(either_nan),
            Op::Greater => Self::apply_rare(Op::Less, b, a, c),
            Op::GreaterEq => Self::apply_rare(Op::LessEq, b, a, c),
            Op::Equal => Self::from_truth(same, apart).or_nan(either_nan),
            Op::NotEqual => Self::from_truth(apart, same).or_nan(either_nan),
            Op::Not => Self::apply_rare(Op::Equal, a, Self::ZERO, c),
            // One operand that settles the answer does so even if the other is NaN.
            Op::And if a.truth() == Some(false) || b.truth() == Some(false) => Self::ZERO,
            Op::And => {
                let both_hold = a.truth_if_defined() == Some(true) && b.truth_if_defined() == Some(true);
                let low = if both_hold { 1.0 } else { 0.0 };
                Self::new(low, 1.0).or_nan(either_nan)
            }
            Op::Or if a.truth() == Some(true) || b.truth() == Some(true) => Self::new(1.0, 1.0),
            Op::Or => {
                let both_fail = a.truth_if_defined() == Some(false) && b.truth_if_defined() == Some(false);
                let high = if both_fail { 0.0 } else { 1.0 };
                Self::new(0.0, high).or_nan(either_nan)
            }
            Op::If => {
                let branches = match a.truth_if_defined() {
                    Some(true) => b,
                    Some(false) => c,
                    None => b.hull(c),
                };
                branches.or_nan(a.maybe_nan)
            }
            Op::Pi => Self::point(PI),
            Op::Log | Op::Log10 | Op::Sqrt => a.not_negative().increasing(op),
            Op::Floor | Op::Ceil | Op::Tanh | Op::Erf => a.increasing(op),
            Op::Abs => a.magnitude(),
            Op::Min | Op::Max => {
                Self::new(op.value(a.low, b.low, 0.0), op.value(a.high, b.high, 0.0)).or_nan(either_nan)
            }
            Op::Mod => a.modulo(b).or_nan(either_nan),
            Op::Sin => a.sinusoid(op, FRAC_PI_2),
            Op::Cos => a.sinusoid(op, 0.0),
            Op::Tan if a.meets(FRAC_PI_2, PI) => Self::EVERYTHING.or_nan(a.maybe_nan || !a.is_finite()),
            Op::Tan => a.increasing(op),
            Op::Ratio => a.ratio(b),
            Op::DiscOverlap => {
                let dist = a.not_negative();
                let r1 = b.not_negative();
                let r2 = c.not_negative();
                let least = op.value(dist.high, r1.low, r2.low);
                let most = op.value(dist.low, r1.high, r2.high);
                Self::spanning(least, most).loosened(OVERLAP_ERROR).or_nan(dist.maybe_nan | r1.maybe_nan | r2.maybe_nan)
            }
            Op::Uniform => a.hull(b).or_nan(a.high > b.low),
            Op::Normal => Self::EVERYTHING.or_nan(either_nan || b.low < 0.0),
            Op::Poisson => Self::new(0.0, INFINITY).or_nan(a.maybe_nan || a.low < 0.0),
            Op::Times if a.truth() == Some(false) => Self::ZERO,
            Op::Times => a.times(b).or_nan(either_nan),
            // Here it rises with both operands.
            Op::Kummer if a.low >= 1.0 && b.high <= 0.0 => {
                let ends = Self::spanning(op.value(a.low, b.low, 0.0), op.value(a.high, b.high, 0.0));
                ends.loosened(KUMMER_ERROR).or_nan(either_nan)
            }
            Op::Kummer => Self::UNKNOWN,
            Op::Acos => Self::new(0.0, PI).or_nan(a.maybe_nan || a.low < -1.0 || a.high > 1.0),
        }
    }

    /// The bound of `part / (part + rest)`, which plain interval arithmetic overstates because it reads `part` twice.
    pub(super) fn share(op: Op, part: Self, rest: Self) -> Self {
        if !(part.low >= 0.0 && rest.low >= 0.0 && part.is_finite() && rest.is_finite()) {
            let whole = Self::apply(Op::Add, part, rest, rest);
            return Self::apply(op, part, whole, whole).loosened(ARITHMETIC_ERROR);
        }
        let share = |part: f64, rest: f64| if part == 0.0 { 0.0 } else { part / (part + rest) };
        let undefined = part.maybe_nan || rest.maybe_nan || (op == Op::Div && part.low + rest.low == 0.0);
        Self::new(share(part.low, rest.high), share(part.high, rest.low)).loosened(ARITHMETIC_ERROR).or_nan(undefined)
    }

    /// Room for rounding where the ends come from other operations than the value does. Signs are kept.
    #[inline]
    pub fn loosened(self, share: f64) -> Self {
        let shrink = 1.0 - share;
        let grow = 1.0 + share;
        let low = self.low * if self.low > 0.0 { shrink } else { grow };
        let high = self.high * if self.high > 0.0 { grow } else { shrink };
        Self { low, high, ..self }
    }

    /// For a function of one operand that never falls.
    #[inline(always)]
    fn increasing(self, op: Op) -> Self {
        Self { low: op.value(self.low, 0.0, 0.0), high: op.value(self.high, 0.0, 0.0), ..self }
    }

    /// The part on which a logarithm or a root is defined. The rest would give NaN.
    fn not_negative(self) -> Self {
        Self::new(self.low.max(0.0), self.high.max(0.0)).or_nan(self.maybe_nan || self.low < 0.0)
    }

    /// The range of the absolute value.
    fn magnitude(self) -> Self {
        let nearest = if self.contains(0.0) { 0.0 } else { self.low.abs().min(self.high.abs()) };
        Self { low: nearest, high: self.low.abs().max(self.high.abs()), ..self }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let low = self.low + other.low;
        let high = self.high + other.high;
        if low <= high {
            // Infinities of opposite signs may meet inside the ranges, though they do not at the ends.
            Self::new(low, high).or_nan((self.low + other.high).is_nan() | (self.high + other.low).is_nan())
        } else {
            Self::UNKNOWN
        }
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let high = self.high * other.high;
        if self.low >= 0.0 && other.low >= 0.0 && high < INFINITY {
            return Self::new(self.low * other.low, high);
        }
        let undefined = (self.contains(0.0) && !other.is_finite()) || (other.contains(0.0) && !self.is_finite());
        self.corners(other, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b }).or_nan(undefined)
    }

    #[inline(always)]
    fn over(self, other: Self) -> Self {
        if other.low > 0.0 && other.high < INFINITY {
            let low = self.low / if self.low >= 0.0 { other.high } else { other.low };
            let high = self.high / if self.high >= 0.0 { other.low } else { other.high };
            return Self::new(low, high);
        }
        let undefined = (self.contains(0.0) && other.contains(0.0)) || (!self.is_finite() && !other.is_finite());
        if other.low < 0.0 && other.high >= 0.0 {
            return Self::EVERYTHING.or_nan(undefined);
        }
        // Adding zero turns a lower end of −0 into +0.
        let quotient = |a: f64, b: f64| if a == 0.0 || b.is_infinite() { 0.0 } else { a / (b + 0.0) };
        self.corners(other, quotient).or_nan(undefined)
    }

    fn ratio(self, other: Self) -> Self {
        if other.truth() == Some(false) {
            return Self::ZERO;
        }
        let quotient = if self.truth() == Some(false) { self } else { self.over(other) };
        let undefined = self.maybe_nan || other.maybe_nan || (!self.is_finite() && !other.is_finite());
        let with_zero = if other.contains(0.0) { quotient.hull(Self::ZERO) } else { quotient };
        Self { maybe_nan: undefined, ..with_zero }
    }

    /// For a function that is monotone in each operand, whose extremes lie at the corners of the two ranges.
    fn corners(self, other: Self, of: impl Fn(f64, f64) -> f64) -> Self {
        let along = |a: f64| Self::spanning(of(a, other.low), of(a, other.high));
        along(self.low).hull(along(self.high))
    }

    fn power(self, exponent: Self) -> Self {
        let raise = |base: f64, exponent: f64| Op::Pow.value(base + 0.0, exponent, 0.0);
        let is_fixed = exponent.low == exponent.high;
        let is_whole = is_fixed && exponent.low.fract() == 0.0;
        if self.low >= 0.0 {
            self.corners(exponent, raise)
        } else if is_whole && exponent.low % 2.0 == 0.0 {
            self.magnitude().corners(exponent, raise)
        } else if is_whole && (exponent.low > 0.0 || self.high < 0.0) {
            // An odd power, with no pole in the range.
            self.corners(exponent, raise)
        } else if is_whole {
            Self::EVERYTHING
        } else if is_fixed && self.is_finite() && exponent.is_finite() {
            // A fractional power of a negative number is NaN.
            self.not_negative().corners(exponent, raise).or_nan(true)
        } else {
            Self::UNKNOWN
        }
    }

    fn modulo(self, divisor: Self) -> Self {
        // Inside one period the remainder rises with the dividend.
        let at_low = Op::Mod.value(self.low, divisor.low, 0.0);
        let at_high = Op::Mod.value(self.high, divisor.low, 0.0);
        let is_short = divisor.low == divisor.high && self.high - self.low < WITHIN_PERIOD * divisor.low.abs();
        if is_short && at_low <= at_high {
            return Self::new(at_low, at_high);
        }
        let reach = if divisor.is_finite() { divisor.hull(Self::ZERO) } else { Self::EVERYTHING };
        reach.or_nan(divisor.contains(0.0) || !self.is_finite())
    }

    /// Whether `phase` plus some multiple of `period` may lie inside.
    fn meets(self, phase: f64, period: f64) -> bool {
        let turns = Self::new((self.low - phase) / period, (self.high - phase) / period);
        let turns = turns.loosened(ARITHMETIC_ERROR).widened(ARITHMETIC_ERROR);
        turns.low.ceil() <= turns.high || !self.is_finite()
    }

    /// For the sine or cosine, which has a maximum at `crest`.
    fn sinusoid(self, op: Op, crest: f64) -> Self {
        if !self.is_finite() {
            return Self::new(-1.0, 1.0).or_nan(true);
        }
        let ends = Self::spanning(op.value(self.low, 0.0, 0.0), op.value(self.high, 0.0, 0.0));
        if self.low == self.high {
            return ends.or_nan(self.maybe_nan);
        }
        let low = if self.meets(crest + PI, TAU) { -1.0 } else { ends.low };
        let high = if self.meets(crest, TAU) { 1.0 } else { ends.high };
        Self::new(low, high).or_nan(self.maybe_nan)
    }
}

impl From<f64> for Interval {
    fn from(value: f64) -> Self {
        Self::point(value)
    }
}

impl std::ops::Add for Interval {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::apply(Op::Add, self, other, other)
    }
}

impl std::ops::Sub for Interval {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::apply(Op::Add, self, -other, other)
    }
}

impl std::ops::Mul for Interval {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::apply(Op::Mul, self, other, other)
    }
}

impl std::ops::Div for Interval {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        Self::apply(Op::Div, self, other, other)
    }
}

impl std::ops::Neg for Interval {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self::apply(Op::Neg, self, self, self)
    }
}
