//! Random expressions and intervals for seeded property tests.

use super::{Expr, Interval, Op};
use rand::{Rng, RngExt, SeedableRng};

pub fn seeded(seed: u64) -> impl Rng {
    rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// What any random number generator can draw for a test.
pub trait Arbitrary: Rng + Sized {
    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random_range(0..choices.len())]
    }

    /// An expression in the variables 0, 1 and 2 that may use any operator but a draw.
    fn expression(&mut self, depth: usize) -> Expr<usize> {
        use Op::*;
        let (op, arity) = match self.random_range(if depth == 0 { 0..3 } else { 0..16 }) {
            0 => return Expr::Number(self.one_of(&[0.0, 1.0, 2.0, 3.0, -1.0, -2.0, 0.5, -0.5, 7.3])),
            1 | 2 => return Expr::Var(self.random_range(0..3)),
            3 => (self.one_of(&[Neg, Not]), 1),
            4 => (self.one_of(&[Add, Mul]), 3),
            5 | 6 => (self.one_of(&[Less, LessEq, Greater, GreaterEq, Equal, NotEqual, And, Or]), 2),
            7..=11 => (self.one_of(&[Add, Mul, Div, Pow]), 2),
            _ => {
                let (_, op, arity) = self.one_of(&Op::FUNCTIONS);
                if op.is_draw() { (Ratio, 2) } else { (op, arity) }
            }
        };
        Expr::call(op, (0..arity).map(|_| self.expression(depth - 1)))
    }

    /// A range whose ends are often whole numbers, where many operators have their special cases.
    fn interval(&mut self) -> Interval {
        let mut end = || if self.random() { f64::from(self.random_range(-3..4)) } else { self.random_range(-6.0..6.0) };
        Interval::spanning(end(), end())
    }

    /// A point of the range, often an end or the middle.
    fn inside(&mut self, range: Interval) -> f64 {
        let anywhere = self.random();
        let share = self.one_of(&[0.0, 0.5, 1.0, anywhere, anywhere]);
        (range.low + share * (range.high - range.low)).clamp(range.low, range.high)
    }
}

impl<R: Rng> Arbitrary for R {}
