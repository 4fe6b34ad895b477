//! From an expression to the way a paper would write it.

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

struct ByClosure<F>(F);

impl<V, F: FnMut(&V) -> Math> Notate<V> for ByClosure<F> {
    fn variable(&mut self, variable: &V) -> Math {
        self.0(variable)
    }
}

impl<V: Variable> Expr<V> {
    /// The expression as mathematics, with `write` giving each variable.
    pub fn math(&self, write: impl FnMut(&V) -> Math) -> Math {
        self.math_with(&mut ByClosure(write), &[])
    }

    /// `arguments` stand for those of the function whose body this is.
    pub fn math_with(&self, notation: &mut dyn Notate<V>, arguments: &[Math]) -> Math {
        Layout { notation, arguments }.value(self)
    }

    /// The expression as a statement that holds or not, such as `t ≥ 25`.
    pub fn condition_with(&self, notation: &mut dyn Notate<V>) -> Math {
        Layout { notation, arguments: &[] }.condition(self)
    }
}

struct Layout<'a, V> {
    notation: &'a mut dyn Notate<V>,
    arguments: &'a [Math],
}

fn sign_of(op: Op) -> Option<char> {
    let signs = [(Op::Less, '<'), (Op::LessEq, '≤'), (Op::Greater, '>'), (Op::GreaterEq, '≥'), (Op::Equal, '=')];
    let mut signs = signs.into_iter().chain([(Op::NotEqual, '≠'), (Op::And, '∧'), (Op::Or, '∨')]);
    signs.find(|sign| sign.0 == op).map(|sign| sign.1)
}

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

impl<V: Variable> Layout<'_, V> {
    fn all(&mut self, exprs: &[Expr<V>]) -> Vec<Math> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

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
                let words = [Math::word("if "), condition, Math::word(" then "), self.value(&operands[1])];
                let otherwise = [Math::word(" else "), self.value(&operands[2])];
                Math::Row(words.into_iter().chain(otherwise).collect()).fenced(Fence::Round)
            }
            Expr::Call(op, operands) => call(*op, self.all(operands)),
        }
    }

    fn condition(&mut self, expr: &Expr<V>) -> Math {
        match (expr, if let Expr::Call(op, _) = expr { sign_of(*op) } else { None }) {
            (Expr::Call(Op::And | Op::Or, pair), Some(sign)) => {
                self.condition(&pair[0]).related(sign, self.condition(&pair[1]))
            }
            (Expr::Call(_, pair), Some(sign)) => self.value(&pair[0]).related(sign, self.value(&pair[1])),
            (Expr::Call(Op::Not, operand), _) => {
                Math::Row(vec![Math::Symbol('¬'), self.condition(&operand[0]).fenced(Fence::Round)])
            }
            _ => self.value(expr).related('≠', Math::Number(0.0)),
        }
    }
}

fn call(op: Op, mut operands: Vec<Math>) -> Math {
    let mut next = || operands.remove(0);
    match op {
        Op::Neg => match signed(next()) {
            (true, rest) => rest,
            (false, rest) => with_sign(true, rest),
        },
        Op::Div | Op::Ratio => {
            let (minus, top) = signed(next());
            with_sign(minus, top.over(next()))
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
        Op::Add => Math::Sum(
            (operands.into_iter())
                .flat_map(|term| if let Math::Sum(inner) = term { inner } else { vec![signed(term)] })
                .collect(),
        ),
        Op::Mul | Op::Times => {
            let (signs, factors): (Vec<bool>, Vec<Math>) = operands.into_iter().map(signed).unzip();
            with_sign(signs.into_iter().fold(false, |odd, minus| odd != minus), Math::product(factors))
        }
        _ => Math::word(op.name().unwrap_or_default()).of(operands),
    }
}
