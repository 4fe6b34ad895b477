//! The shape of a kinetic law: its factors, and where it is zero.

use crate::expr::{Expr, Op, Variable};

/// A formula as one product over another.
#[derive(Clone)]
pub struct LawFactors<V> {
    pub above: Vec<Expr<V>>,
    pub below: Vec<Expr<V>>,
}

impl<V: Variable> LawFactors<V> {
    pub fn of(formula: &Expr<V>) -> Self {
        let mut factors = Self { above: Vec::new(), below: Vec::new() };
        factors.gather(formula);
        factors
    }

    fn gather(&mut self, formula: &Expr<V>) {
        match formula {
            Expr::Call(Op::Mul, operands) => {
                for operand in operands.iter() {
                    self.gather(operand);
                }
            }
            Expr::Call(Op::Div, operands) => {
                self.gather(&operands[0]);
                self.below.push(operands[1].clone());
            }
            _ => self.above.push(formula.clone()),
        }
    }

    /// Divides by `factor`, if it is one of those above the line, and tells whether it was.
    pub fn remove(&mut self, factor: &Expr<V>) -> bool {
        let Some(index) = self.above.iter().position(|other| other == factor) else { return false };
        self.above.remove(index);
        true
    }

    /// Cancels the factors above and below the line that are surely not zero.
    pub fn cancel(&mut self, is_nonzero: impl Fn(&Expr<V>) -> bool) {
        for divisor in std::mem::take(&mut self.below) {
            let is_cancelled = is_nonzero(&divisor) && self.remove(&divisor);
            if !is_cancelled {
                self.below.push(divisor);
            }
        }
    }

    pub fn product(self) -> Expr<V> {
        Expr::product(self.above) / Expr::product(self.below)
    }
}

/// Whether `formula` is surely zero when `variable` is, wherever it is defined. `known` gives the values of what an
/// exponent reads, and NaN for any that cannot be counted on.
pub fn vanishes<V: Variable>(formula: &Expr<V>, variable: &V, known: &dyn Fn(&V) -> f64) -> bool {
    let zero = |operand: &Expr<V>| vanishes(operand, variable, known);
    match formula {
        Expr::Number(value) => *value == 0.0,
        Expr::Var(other) => other == variable,
        Expr::Call(Op::Mul, operands) => operands.iter().any(zero),
        Expr::Call(Op::Add | Op::Min | Op::Max, operands) => operands.iter().all(zero),
        Expr::Call(Op::Div | Op::Ratio | Op::Neg | Op::Sqrt | Op::Abs | Op::Tanh, operands) => zero(&operands[0]),
        Expr::Call(Op::Pow, operands) => zero(&operands[0]) && operands[1].value(known) > 0.0,
        Expr::Call(Op::If, operands) => operands[1..].iter().all(zero),
        Expr::Apply(function, arguments) => zero(&function.applied(arguments)),
        Expr::Call(..) | Expr::Arg(_) | Expr::Interpolate(..) => false,
    }
}
