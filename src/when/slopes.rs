//! Bounds on how fast an operation's result changes, from those on its operands: the chain rule over intervals.

use crate::expr::{Curve, Interval, Op};
use std::f64::consts::{FRAC_2_SQRT_PI, LOG10_E};

/// A quantity over a stretch of time.
#[derive(Clone, Copy, Debug)]
pub struct RangeAndSlope {
    pub range: Interval,
    /// Its derivative in time, which is unbounded if it may jump.
    pub slope: Interval,
}

impl RangeAndSlope {
    pub fn constant(range: Interval) -> Self {
        Self { range, slope: Interval::ZERO }
    }

    /// Narrows the range by the mean value theorem, given the range at the middle of these times.
    #[inline]
    pub fn narrow_about(&mut self, centre: Interval, times: Interval) {
        if !self.slope.is_finite() || self.slope.maybe_nan {
            return;
        }
        let steepest = self.slope.high.max(-self.slope.low);
        let middle = times.low.midpoint(times.high);
        let longer_half = (times.high - middle).max(middle - times.low);
        self.range = self.range.narrowed_to(centre.widened(steepest * longer_half));
    }
}

/// The slope of `result`, which is `op` of the operands.
pub fn slope_of_operation(op: Op, [a, b, c]: [RangeAndSlope; 3], result: Interval) -> Interval {
    if [a, b, c].iter().all(|operand| operand.slope == Interval::ZERO) {
        return Interval::ZERO;
    }
    let number = Interval::point;
    let of = |op: Op, operand: Interval| Interval::apply(op, operand, operand, operand);
    let power = |base: Interval, exponent: Interval| Interval::apply(Op::Pow, base, exponent, exponent);
    match op {
        Op::Add => a.slope + b.slope,
        Op::Neg => -a.slope,
        Op::Mul => a.slope * b.range + a.range * b.slope,
        Op::Div | Op::Ratio if !b.range.contains(0.0) => (a.slope - result * b.slope) / b.range,
        Op::Pow if b.slope == Interval::ZERO => b.range * power(a.range, b.range - number(1.0)) * a.slope,
        Op::Pow => result * (b.slope * of(Op::Log, a.range) + b.range * a.slope / a.range),
        Op::Exp => result * a.slope,
        Op::Log => a.slope / a.range,
        Op::Log10 => number(LOG10_E) * a.slope / a.range,
        Op::Sqrt => a.slope / (number(2.0) * result),
        Op::Sin => of(Op::Cos, a.range) * a.slope,
        Op::Cos => -of(Op::Sin, a.range) * a.slope,
        Op::Tan => (number(1.0) + power(result, number(2.0))) * a.slope,
        Op::Tanh => (number(1.0) - power(result, number(2.0))) * a.slope,
        Op::Erf => number(FRAC_2_SQRT_PI) * of(Op::Exp, -power(a.range, number(2.0))) * a.slope,
        Op::Abs => slope_of_greater(a, RangeAndSlope { range: -a.range, slope: -a.slope }),
        Op::Max => slope_of_greater(a, b),
        // The lesser is the one whose negative is the greater.
        Op::Min => slope_of_greater(RangeAndSlope { range: -a.range, ..a }, RangeAndSlope { range: -b.range, ..b }),
        Op::If => match a.range.truth() {
            Some(true) => b.slope,
            Some(false) => c.slope,
            None => Interval::EVERYTHING,
        },
        Op::Not | Op::And | Op::Or if result.truth().is_some() => Interval::ZERO,
        // Without a slope, the plain bounds on the value still hold.
        Op::Not | Op::And | Op::Or | Op::Div | Op::Ratio | Op::DiscOverlap => Interval::EVERYTHING,
        Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq | Op::Equal | Op::NotEqual => Interval::EVERYTHING,
        Op::Floor | Op::Ceil | Op::Mod | Op::Pi | Op::Uniform | Op::Normal | Op::Poisson => Interval::EVERYTHING,
        Op::Times | Op::Kummer | Op::Acos => Interval::EVERYTHING,
    }
}

/// The slope of whichever is the greater.
fn slope_of_greater(a: RangeAndSlope, b: RangeAndSlope) -> Interval {
    if a.range.low > b.range.high {
        a.slope
    } else if b.range.low > a.range.high {
        b.slope
    } else {
        a.slope.hull(b.slope)
    }
}

/// The slope of a curve through knots, which is straight between them and level beyond the first and the last.
pub fn slope_of_curve(curve: &Curve, at: RangeAndSlope) -> Interval {
    let gradient_before = |knot: usize| {
        if knot == 0 || knot == curve.knots.len() {
            return Interval::ZERO;
        }
        let rise = curve.values[knot] - curve.values[knot - 1];
        let run = curve.knots[knot] - curve.knots[knot - 1];
        Interval::point(rise / run)
    };
    let first = curve.knots.partition_point(|&knot| knot <= at.range.low);
    let last = curve.knots.partition_point(|&knot| knot <= at.range.high);
    let gradients = (first..=last).map(gradient_before).reduce(Interval::hull).unwrap_or(Interval::EVERYTHING);
    gradients * at.slope
}
