//! How large a summand gets far out in its series, where its value no longer fits in a double.

use super::expectation::PoissonInput;
use crate::expr::{Expr, Op};
use crate::limit::quantity::has_part;

/// Every double whose logarithm is above this is a whole number.
const LOG_OF_WHOLE: f64 = 40.0;

/// A number as its sign and the logarithm of its size.
#[derive(Clone, Copy)]
struct SignedLog {
    sign: f64,
    log: f64,
}

impl SignedLog {
    fn of(value: f64) -> Self {
        Self { sign: value.signum(), log: value.abs().ln() }
    }

    fn value(self) -> f64 {
        self.sign * self.log.exp()
    }

    fn is_zero(self) -> bool {
        self.log == f64::NEG_INFINITY
    }

    fn negated(self) -> Self {
        Self { sign: -self.sign, ..self }
    }

    fn plus(self, other: Self) -> Self {
        let (large, small) = if self.log >= other.log { (self, other) } else { (other, self) };
        if !large.log.is_finite() {
            return large;
        }
        let ratio = large.sign * small.sign * (small.log - large.log).exp();
        Self { log: large.log + ratio.ln_1p(), ..large }
    }

    fn times(self, other: Self) -> Self {
        Self { sign: self.sign * other.sign, log: self.log + other.log }
    }

    fn exceeds(self, other: Self) -> bool {
        self.plus(other.negated()).sign > 0.0
    }
}

/// Whether a function of the counts could outgrow every power of them.
pub fn may_outgrow_powers(summand: &Expr<PoissonInput>) -> bool {
    has_part(
        summand,
        |part| matches!(part, Expr::Call(Op::Exp | Op::Pow, operands) if operands[operands.len() - 1].has_counts()),
    )
}

/// The logarithm of the size of an expression with no named functions.
pub fn log_size(expr: &Expr<PoissonInput>, read: &dyn Fn(PoissonInput) -> f64) -> f64 {
    signed_log(expr, read).log
}

fn signed_log(expr: &Expr<PoissonInput>, read: &dyn Fn(PoissonInput) -> f64) -> SignedLog {
    use Op::*;
    let Expr::Call(op, operands) = expr else { return SignedLog::of(expr.value(|&input| read(input))) };
    let operands: Vec<SignedLog> = operands.iter().map(|operand| signed_log(operand, read)).collect();
    let [a, b, c] = std::array::from_fn(|index| operands.get(index).copied().unwrap_or(SignedLog::of(0.0)));
    let combined = |step: fn(SignedLog, SignedLog) -> SignedLog| operands.iter().copied().reduce(step).unwrap_or(a);
    match op {
        Add => combined(SignedLog::plus),
        Mul | Times => combined(SignedLog::times),
        Min => combined(|left, right| if left.exceeds(right) { right } else { left }),
        Max => combined(|left, right| if left.exceeds(right) { left } else { right }),
        Neg => a.negated(),
        Abs => SignedLog { sign: 1.0, ..a },
        Ratio if b.is_zero() => b,
        Div | Ratio => SignedLog { sign: a.sign * b.sign, log: a.log - b.log },
        Pow => {
            let is_even = b.value().round() % 2.0 == 0.0;
            SignedLog { sign: if is_even { 1.0 } else { a.sign }, log: a.log * b.value() }
        }
        Sqrt => SignedLog { log: 0.5 * a.log, ..a },
        Exp => SignedLog { sign: 1.0, log: a.value() },
        Log => SignedLog::of(a.log),
        Log10 => SignedLog::of(a.log / std::f64::consts::LN_10),
        Floor | Ceil if a.log > LOG_OF_WHOLE => a,
        If if a.is_zero() => c,
        If => b,
        // Any other operator is worked out in plain doubles.
        _ => SignedLog::of(op.value(a.value(), b.value(), c.value())),
    }
}
