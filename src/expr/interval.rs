//! Interval arithmetic.
//!
//! The ends are worked out by the same floating-point operations as a value is. Those are monotone, so an interval
//! holds the value that the machine computes, and no outward rounding is needed.

use super::Op;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// A range that surely holds a value, unless the value is NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
    pub maybe_nan: bool,
}

const INFINITY: f64 = f64::INFINITY;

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

    #[inline]
    pub const fn or_nan(self, maybe_nan: bool) -> Self {
        Self { maybe_nan: self.maybe_nan | maybe_nan, ..self }
    }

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
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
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

    #[inline]
    pub fn truth_if_defined(self) -> Option<bool> {
        if self.low == 0.0 && self.high == 0.0 { Some(false) } else { (!self.contains(0.0)).then_some(true) }
    }

    pub fn is_finite(self) -> bool {
        self.low > -INFINITY && self.high < INFINITY
    }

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
            Op::Exp => a.rising(op),
            _ => Self::apply_rare(op, a, b, c),
        }
    }

    fn apply_rare(op: Op, a: Self, b: Self, c: Self) -> Self {
        let either_nan = a.maybe_nan | b.maybe_nan;
        let same = a.low == a.high && b.low == b.high && a.low == b.low;
        let apart = a.high < b.low || b.high < a.low;
        match op {
            Op::Add | Op::Mul | Op::Neg | Op::Div | Op::Exp => Self::apply(op, a, b, c),
            Op::Pow => a.to_the(b).or_nan(either_nan),
            Op::Less => Self::from_truth(a.high < b.low, a.low >= b.high).or_nan(either_nan),
            Op::LessEq => Self::from_truth(a.high <= b.low, a.low > b.high).or_nan(either_nan),
            Op::Greater => Self::apply_rare(Op::Less, b, a, c),
            Op::GreaterEq => Self::apply_rare(Op::LessEq, b, a, c),
            Op::Equal => Self::from_truth(same, apart).or_nan(either_nan),
            Op::NotEqual => Self::from_truth(apart, same).or_nan(either_nan),
            Op::Not => Self::apply_rare(Op::Equal, a, Self::ZERO, c),
            Op::And | Op::Or => {
                let decisive = op == Op::Or;
                if a.truth() == Some(decisive) || b.truth() == Some(decisive) {
                    return Self::from_truth(decisive, !decisive);
                }
                let other = a.truth_if_defined() == Some(!decisive) && b.truth_if_defined() == Some(!decisive);
                Self::from_truth(other && !decisive, other && decisive).or_nan(either_nan)
            }
            Op::If => a.truth_if_defined().map_or(b.hull(c), |holds| if holds { b } else { c }).or_nan(a.maybe_nan),
            Op::Pi => Self::point(PI),
            Op::Log | Op::Log10 | Op::Sqrt => a.not_negative().rising(op),
            Op::Floor | Op::Ceil | Op::Tanh | Op::Erf => a.rising(op),
            Op::Abs => a.magnitude(),
            Op::Min | Op::Max => {
                Self::new(op.value(a.low, b.low, 0.0), op.value(a.high, b.high, 0.0)).or_nan(either_nan)
            }
            Op::Mod => a.modulo(b).or_nan(either_nan),
            Op::Sin => a.wave(op, FRAC_PI_2),
            Op::Cos => a.wave(op, 0.0),
            Op::Tan if a.meets(FRAC_PI_2, PI) => Self::EVERYTHING.or_nan(a.maybe_nan || !a.is_finite()),
            Op::Tan => a.rising(op),
            Op::Ratio => a.ratio(b),
            Op::DiscOverlap => {
                let (dist, r1, r2) = (a.not_negative(), b.not_negative(), c.not_negative());
                let ends = Self::spanning(op.value(dist.high, r1.low, r2.low), op.value(dist.low, r1.high, r2.high));
                ends.loosened(1e-9).or_nan(dist.maybe_nan | r1.maybe_nan | r2.maybe_nan)
            }
            Op::Uniform => a.hull(b).or_nan(a.high > b.low),
            Op::Normal => Self::EVERYTHING.or_nan(either_nan || b.low < 0.0),
            Op::Poisson => Self::new(0.0, INFINITY).or_nan(a.maybe_nan || a.low < 0.0),
            Op::Times if a.truth() == Some(false) => Self::ZERO,
            Op::Times => a.times(b).or_nan(either_nan),
            // Here it rises with both operands.
            Op::Kummer if a.low >= 1.0 && b.high <= 0.0 => {
                let ends = Self::spanning(op.value(a.low, b.low, 0.0), op.value(a.high, b.high, 0.0));
                ends.loosened(1e-12).or_nan(either_nan)
            }
            Op::Kummer => Self::UNKNOWN,
            Op::Acos => Self::new(0.0, PI).or_nan(a.maybe_nan || a.low < -1.0 || a.high > 1.0),
        }
    }

    /// The bound of `part / (part + rest)`, which plain interval arithmetic overstates because it reads `part` twice.
    pub(super) fn share(op: Op, part: Self, rest: Self) -> Self {
        if !(part.low >= 0.0 && rest.low >= 0.0 && part.is_finite() && rest.is_finite()) {
            let whole = Self::apply(Op::Add, part, rest, rest);
            return Self::apply(op, part, whole, whole).loosened(1e-14);
        }
        let share = |part: f64, rest: f64| if part == 0.0 { 0.0 } else { part / (part + rest) };
        let undefined = part.maybe_nan || rest.maybe_nan || (op == Op::Div && part.low + rest.low == 0.0);
        Self::new(share(part.low, rest.high), share(part.high, rest.low)).loosened(1e-14).or_nan(undefined)
    }

    /// Room for rounding where the ends come from other operations than the value does. Signs are kept.
    #[inline]
    pub fn loosened(self, share: f64) -> Self {
        let (down, up) = (1.0 - share, 1.0 + share);
        let low = self.low * if self.low > 0.0 { down } else { up };
        Self { low, high: self.high * if self.high > 0.0 { up } else { down }, ..self }
    }

    #[inline(always)]
    fn rising(self, op: Op) -> Self {
        Self { low: op.value(self.low, 0.0, 0.0), high: op.value(self.high, 0.0, 0.0), ..self }
    }

    fn not_negative(self) -> Self {
        Self::new(self.low.max(0.0), self.high.max(0.0)).or_nan(self.maybe_nan || self.low < 0.0)
    }

    fn magnitude(self) -> Self {
        let nearest = if self.contains(0.0) { 0.0 } else { self.low.abs().min(self.high.abs()) };
        Self { low: nearest, high: self.low.abs().max(self.high.abs()), ..self }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let (low, high) = (self.low + other.low, self.high + other.high);
        if low <= high {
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
            return Self::new(low, self.high / if self.high >= 0.0 { other.low } else { other.high });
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

    /// For a function that is monotone in each operand.
    fn corners(self, other: Self, of: impl Fn(f64, f64) -> f64) -> Self {
        let along = |a: f64| Self::spanning(of(a, other.low), of(a, other.high));
        along(self.low).hull(along(self.high))
    }

    fn to_the(self, power: Self) -> Self {
        let raise = |base: f64, power: f64| Op::Pow.value(base + 0.0, power, 0.0);
        let whole = power.low == power.high && power.low.fract() == 0.0;
        if self.low >= 0.0 {
            self.corners(power, raise)
        } else if whole && power.low % 2.0 == 0.0 {
            self.magnitude().corners(power, raise)
        } else if whole && (power.low > 0.0 || self.high < 0.0) {
            self.corners(power, raise)
        } else if whole {
            Self::EVERYTHING
        } else if power.low == power.high && self.is_finite() && power.is_finite() {
            self.not_negative().corners(power, raise).or_nan(true)
        } else {
            Self::UNKNOWN
        }
    }

    fn modulo(self, divisor: Self) -> Self {
        let ends = [self.low, self.high].map(|end| Op::Mod.value(end, divisor.low, 0.0));
        // Inside one period the remainder rises with the dividend; the margin keeps rounding from hiding a wrap.
        if divisor.low == divisor.high && self.high - self.low < 0.999 * divisor.low.abs() && ends[0] <= ends[1] {
            return Self::new(ends[0], ends[1]);
        }
        let reach = if divisor.is_finite() { divisor.hull(Self::ZERO) } else { Self::EVERYTHING };
        reach.or_nan(divisor.contains(0.0) || !self.is_finite())
    }

    /// Whether `phase` plus some multiple of `period` may lie inside.
    fn meets(self, phase: f64, period: f64) -> bool {
        let turns = Self::new((self.low - phase) / period, (self.high - phase) / period).loosened(1e-14).widened(1e-14);
        turns.low.ceil() <= turns.high || !self.is_finite()
    }

    fn wave(self, op: Op, crest: f64) -> Self {
        if !self.is_finite() {
            return Self::new(-1.0, 1.0).or_nan(true);
        }
        let ends = Self::spanning(op.value(self.low, 0.0, 0.0), op.value(self.high, 0.0, 0.0));
        if self.low == self.high {
            return ends.or_nan(self.maybe_nan);
        }
        let low = if self.meets(crest + PI, TAU) { -1.0 } else { ends.low };
        Self::new(low, if self.meets(crest, TAU) { 1.0 } else { ends.high }).or_nan(self.maybe_nan)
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
