//! How large a summand gets far out in its series, where its value no longer fits in a double.

use super::Operand;
use crate::expr::{Expr, Op};

/// A number as its sign and the logarithm of its size.
#[derive(Clone, Copy)]
struct Wide {
    sign: f64,
    log: f64,
}

impl Wide {
    fn of(value: f64) -> Self {
        Self { sign: value.signum(), log: value.abs().ln() }
    }

    fn value(self) -> f64 {
        self.sign * self.log.exp()
    }

    fn plus(self, other: Self) -> Self {
        let (large, small) = if self.log >= other.log { (self, other) } else { (other, self) };
        if !large.log.is_finite() {
            return large;
        }
        Self { log: large.log + (large.sign * small.sign * (small.log - large.log).exp()).ln_1p(), ..large }
    }
}

/// Whether a function of the counts could outgrow every power of them.
pub fn may_outgrow_powers(summand: &Expr<Operand>) -> bool {
    let mut found = false;
    summand.visit(&mut |part| {
        found |= matches!(part, Expr::Call(Op::Exp | Op::Pow, operands) if operands[operands.len() - 1].has_counts());
    });
    found
}

/// The logarithm of the size of an expression with no named functions.
pub fn log_size(expr: &Expr<Operand>, read: &dyn Fn(Operand) -> f64) -> f64 {
    wide(expr, read).log
}

fn wide(expr: &Expr<Operand>, read: &dyn Fn(Operand) -> f64) -> Wide {
    let Expr::Call(op, operands) = expr else { return Wide::of(expr.value(|&operand| read(operand))) };
    let operands: Vec<Wide> = operands.iter().map(|operand| wide(operand, read)).collect();
    let [a, b, c] = [0, 1, 2].map(|index| operands.get(index).copied().unwrap_or(Wide::of(0.0)));
    let fold = |step: &dyn Fn(Wide, Wide) -> Wide| operands[1..].iter().fold(a, |left, &right| step(left, right));
    match op {
        Op::Add => fold(&Wide::plus),
        Op::Mul | Op::Times => fold(&|a, b| Wide { sign: a.sign * b.sign, log: a.log + b.log }),
        Op::Min | Op::Max => {
            fold(&|a, b| if (a.plus(Wide { sign: -b.sign, ..b }).sign > 0.0) == (*op == Op::Max) { a } else { b })
        }
        Op::Neg => Wide { sign: -a.sign, ..a },
        Op::Abs => Wide { sign: 1.0, ..a },
        Op::Ratio if b.log == f64::NEG_INFINITY => b,
        Op::Div | Op::Ratio => Wide { sign: a.sign * b.sign, log: a.log - b.log },
        Op::Pow => Wide { sign: if b.value().round() % 2.0 == 0.0 { 1.0 } else { a.sign }, log: a.log * b.value() },
        Op::Sqrt => Wide { log: 0.5 * a.log, ..a },
        Op::Exp => Wide { sign: 1.0, log: a.value() },
        Op::Log => Wide::of(a.log),
        Op::Log10 => Wide::of(a.log / std::f64::consts::LN_10),
        Op::Floor | Op::Ceil if a.log > 40.0 => a,
        Op::If => {
            if a.log == f64::NEG_INFINITY {
                c
            } else {
                b
            }
        }
        _ => Wide::of(op.value(a.value(), b.value(), c.value())),
    }
}
