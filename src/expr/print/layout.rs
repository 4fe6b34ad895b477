//! From an expression to the way a paper would write it.
//!
//! Minus signs are moved to the front of their terms, and a condition that is used as a number becomes an indicator.

use super::math::{Fence, Math};
use crate::expr::{Expr, Function, Op, Variable};
use std::sync::Arc;

/// How the caller writes the parts of an expression that have names.
pub trait Notate<V> {
    fn variable(&mut self, variable: &V) -> Math;

    fn function(&mut self, function: &Arc<Function<V>>, arguments: Vec<Math>) -> Math {
        Math::name(&function.name).of(arguments)
    }
}

/// A notation that has only variables to write.
struct NotateByClosure<F>(F);

impl<V, F: FnMut(&V) -> Math> Notate<V> for NotateByClosure<F> {
    fn variable(&mut self, variable: &V) -> Math {
        self.0(variable)
    }
}

impl<V: Variable> Expr<V> {
    /// The expression as mathematics, with `write` giving each variable.
    pub fn math(&self, write: impl FnMut(&V) -> Math) -> Math {
        self.math_with(&mut NotateByClosure(write), &[])
    }

    /// `arguments` stand for those of the function whose body this is.
    pub fn math_with(&self, notation: &mut dyn Notate<V>, arguments: &[Math]) -> Math {
        MathLayout { notation, arguments }.value(self)
    }

    /// The expression as a statement that holds or not, such as `t ≥ 25`.
    pub fn condition_with(&self, notation: &mut dyn Notate<V>) -> Math {
        MathLayout { notation, arguments: &[] }.condition(self)
    }
}

struct MathLayout<'a, V> {
    notation: &'a mut dyn Notate<V>,
    /// What stands for each [`Expr::Arg`].
    arguments: &'a [Math],
}

/// The sign of an operator that stands between the two sides of a condition.
fn sign_of(op: Op) -> Option<char> {
    Some(match op {
        Op::Less => '<',
        Op::LessEq => '≤',
        Op::Greater => '>',
        Op::GreaterEq => '≥',
        Op::Equal => '=',
        Op::NotEqual => '≠',
        Op::And => '∧',
        Op::Or => '∨',
        _ => return None,
    })
}

/// 1 where the condition holds, and 0 elsewhere.
fn indicator(condition: Math) -> Math {
    Math::Row(vec![Math::Symbol('𝟙'), condition.fenced(Fence::Square)])
}

/// Whether it is negated, and the rest.
fn signed(math: Math) -> (bool, Math) {
    match math {
        Math::Number(value) if value < 0.0 => (true, Math::Number(-value)),
        Math::Sum(mut terms) if terms.len() == 1 => terms.remove(0),
        other => (false, other),
    }
}

fn with_sign(minus: bool, math: Math) -> Math {
    if minus { Math::Sum(vec![(true, math)]) } else { math }
}

impl<V: Variable> MathLayout<'_, V> {
    fn all(&mut self, exprs: &[Expr<V>]) -> Vec<Math> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    /// An expression where a number is wanted.
    fn value(&mut self, expr: &Expr<V>) -> Math {
        match expr {
            Expr::Number(value) => Math::Number(*value),
            Expr::Var(variable) => self.notation.variable(variable),
            Expr::Arg(index) => self.arguments.get(*index).cloned().unwrap_or(Math::Symbol('·')),
            Expr::Interpolate(curve, at) => Math::name(&curve.name).of(vec![self.value(at)]),
            Expr::Apply(function, arguments) => {
                let arguments = self.all(arguments);
                self.notation.function(function, arguments)
            }
            Expr::Call(op, _) if sign_of(*op).is_some() || *op == Op::Not => indicator(self.condition(expr)),
            Expr::Call(Op::If, operands) => {
                let condition = self.condition(&operands[0]);
                let yes = self.value(&operands[1]);
                let no = self.value(&operands[2]);
                let words = vec![Math::word("if "), condition, Math::word(" then "), yes, Math::word(" else "), no];
                Math::Row(words).fenced(Fence::Round)
            }
            Expr::Call(op, operands) => call(*op, self.all(operands)),
        }
    }

    /// An expression where something true or false is wanted.
    fn condition(&mut self, expr: &Expr<V>) -> Math {
        match expr {
            Expr::Call(op @ (Op::And | Op::Or), pair) if let Some(sign) = sign_of(*op) => {
                self.condition(&pair[0]).related(sign, self.condition(&pair[1]))
            }
            Expr::Call(op, pair) if let Some(sign) = sign_of(*op) => {
                self.value(&pair[0]).related(sign, self.value(&pair[1]))
            }
            Expr::Call(Op::Not, operand) => {
                Math::Row(vec![Math::Symbol('¬'), self.condition(&operand[0]).fenced(Fence::Round)])
            }
            _ => self.value(expr).related('≠', Math::Number(0.0)),
        }
    }
}

/// An operator whose operands are all numbers.
fn call(op: Op, mut operands: Vec<Math>) -> Math {
    let mut next = || operands.remove(0);
    match op {
        Op::Add => sum(operands),
        Op::Mul | Op::Times => product(operands),
        Op::Neg => {
            let (minus, rest) = signed(next());
            with_sign(!minus, rest)
        }
        Op::Div | Op::Ratio => {
            let (minus, numerator) = signed(next());
            with_sign(minus, numerator.over(next()))
        }
        Op::Pow => next().pow(next()),
        Op::Pi => Math::Symbol('π'),
        Op::Sqrt => Math::Root(Box::new(next())),
        Op::Abs => next().fenced(Fence::Bars),
        Op::Floor => next().fenced(Fence::Floor),
        Op::Ceil => next().fenced(Fence::Ceiling),
        Op::Log10 => Math::word("log").sub(Math::Number(10.0)).of(operands),
        Op::Acos => Math::word("arccos").of(operands),
        Op::Kummer => {
            let name = Math::Row(vec![Math::EMPTY.sub(Math::Number(1.0)), Math::name("F").sub(Math::Number(1.0))]);
            name.of(vec![Math::Semicolons(vec![Math::Number(1.0), next(), next()])])
        }
        // Any other is written as a model would call it.
        _ => Math::word(op.name().unwrap_or_default()).of(operands),
    }
}

/// A sum, with sums among the terms merged into it.
fn sum(operands: Vec<Math>) -> Math {
    let mut terms = Vec::new();
    for operand in operands {
        match operand {
            Math::Sum(inner) => terms.extend(inner),
            term => terms.push(signed(term)),
        }
    }
    Math::Sum(terms)
}

/// A product, with the signs of its factors gathered in front.
fn product(operands: Vec<Math>) -> Math {
    let mut is_negative = false;
    let mut factors = Vec::new();
    for operand in operands {
        let (minus, factor) = signed(operand);
        is_negative ^= minus;
        factors.push(factor);
    }
    with_sign(is_negative, Math::product(factors))
}
