//! Formulas as `.eco` text that reads back to the same numbers, worked out in the same order.

use super::{Math, Term};
use crate::expr::{Expr, Function, Op};
use std::collections::BTreeSet;
use std::sync::Arc;

/// How tightly a piece of text holds together, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

pub struct Printer<'p> {
    states: &'p [String],
    constants: &'p [String],
    /// The built-in names that have been printed, which the model must not hide.
    pub built_ins: BTreeSet<&'static str>,
    /// The constants that have been printed.
    pub read: Vec<usize>,
    /// The functions and named formulas that have been printed.
    pub called: Vec<Arc<Function<Term>>>,
}

impl<'p> Printer<'p> {
    pub fn new(states: &'p [String], constants: &'p [String]) -> Self {
        Self { states, constants, built_ins: BTreeSet::new(), read: Vec::new(), called: Vec::new() }
    }

    pub fn formula(&mut self, formula: &Math, arguments: &[String]) -> String {
        self.operand(formula, arguments, Binding::Or)
    }

    fn operand(&mut self, formula: &Math, arguments: &[String], needed: Binding) -> String {
        let (text, binding) = self.piece(formula, arguments);
        if binding < needed { format!("({text})") } else { text }
    }

    fn piece(&mut self, formula: &Math, arguments: &[String]) -> (String, Binding) {
        let atom = |name: &str| (name.to_string(), Binding::Atom);
        match formula {
            Expr::Number(value) => number(*value),
            Expr::Var(Term::Time) => atom("t"),
            Expr::Var(Term::State(index)) => atom(&self.states[*index]),
            Expr::Var(Term::Constant(index)) => {
                self.read.push(*index);
                atom(&self.constants[*index])
            }
            Expr::Arg(index) => atom(&arguments[*index]),
            Expr::Apply(function, operands) => {
                self.called.push(function.clone());
                self.call(&function.name, operands, arguments)
            }
            Expr::Interpolate(curve, _) => self.call(&curve.name, formula.children(), arguments),
            Expr::Call(op, operands) => self.operation(*op, operands, arguments),
        }
    }

    fn call(&mut self, name: &str, operands: &[Math], arguments: &[String]) -> (String, Binding) {
        let operands: Vec<String> = operands.iter().map(|operand| self.formula(operand, arguments)).collect();
        (if operands.is_empty() { name.into() } else { format!("{name}({})", operands.join(", ")) }, Binding::Atom)
    }

    fn operation(&mut self, op: Op, operands: &[Math], arguments: &[String]) -> (String, Binding) {
        use Binding::*;
        let comparison = |sign| (sign, Comparison, Sum, Sum);
        let (sign, binding, left, right) = match op {
            Op::Neg => return (format!("-{}", self.operand(&operands[0], arguments, Power)), Sign),
            Op::Not => return (format!("not {}", self.operand(&operands[0], arguments, Atom)), Not),
            Op::Or => (" or ", Or, Or, Or),
            Op::And => (" and ", And, And, And),
            Op::Less => comparison(" < "),
            Op::LessEq => comparison(" <= "),
            Op::Greater => comparison(" > "),
            Op::GreaterEq => comparison(" >= "),
            Op::Equal => comparison(" == "),
            Op::NotEqual => comparison(" != "),
            Op::Add => (" + ", Sum, Sum, Product),
            Op::Mul => (" * ", Product, Product, Power),
            Op::Div => (" / ", Product, Product, Power),
            Op::Pow => ("^", Power, Atom, Atom),
            _ => {
                let name = op.name().unwrap_or("pi");
                self.built_ins.insert(name);
                return self.call(name, operands, arguments);
            }
        };
        let mut text = self.operand(&operands[0], arguments, left);
        for operand in &operands[1..] {
            let (sign, operand) = match (op, operand) {
                (Op::Add, Expr::Call(Op::Neg, inner)) => (" - ", inner[0].clone()),
                (Op::Add, Expr::Number(value)) if *value < 0.0 => (" - ", Expr::Number(-value)),
                _ => (sign, operand.clone()),
            };
            text += sign;
            text += &self.operand(&operand, arguments, right);
        }
        (text, binding)
    }
}

fn number(value: f64) -> (String, Binding) {
    let binding = if value.is_sign_negative() { Binding::Sign } else { Binding::Atom };
    match value {
        _ if value.is_nan() => ("0 / 0".into(), Binding::Product),
        _ if value.is_infinite() => (format!("{} / 0", value.signum()), Binding::Product),
        _ => (crate::data::sbml::decimal(value), binding),
    }
}
