//! Expressions as source code.
//!
//! Each part is written together with its precedence, and gets brackets where its position calls for a higher one.

use super::dialect::{Dialect, literal};
use crate::expr::{Curve, Expr, Function, Op, Variable};
use std::sync::Arc;

/// How the caller spells the parts of an expression that have names. Each must bind as tightly as a name does.
pub trait Spelling<V> {
    fn variable(&mut self, variable: &V) -> String;

    fn function(&mut self, function: &Arc<Function<V>>) -> String {
        function.name.clone()
    }

    fn curve(&mut self, curve: &Arc<Curve>) -> String {
        curve.name.clone()
    }

    /// Told of each operator that is written, so that its [helper](Dialect::helper) can be defined.
    fn uses(&mut self, _op: Op) {}
}

/// A spelling that has only variables to write.
struct SpellByClosure<F>(F);

impl<V, F: FnMut(&V) -> String> Spelling<V> for SpellByClosure<F> {
    fn variable(&mut self, variable: &V) -> String {
        self.0(variable)
    }
}

impl<V: Variable> Expr<V> {
    /// The expression as code, with `spell` giving each variable. A function of no arguments is a bare name.
    pub fn code(&self, dialect: Dialect, spell: impl FnMut(&V) -> String) -> String {
        self.code_with(dialect, &mut SpellByClosure(spell), &[])
    }

    /// `arguments` name those of the function whose body this is.
    pub fn code_with(&self, dialect: Dialect, spelling: &mut dyn Spelling<V>, arguments: &[String]) -> String {
        CodeWriter { dialect, spelling, arguments }.write(self).code
    }
}

impl<V: Variable> Function<V> {
    /// The body as code, in terms of the names of its arguments.
    pub fn code(&self, dialect: Dialect, spell: impl FnMut(&V) -> String) -> String {
        self.body.code_with(dialect, &mut SpellByClosure(spell), &self.arguments)
    }
}

/// How tightly a piece of code holds together, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum CodePrecedence {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Negation,
    Power,
    Atom,
}

use CodePrecedence::*;

/// Code, with the precedence of its outermost operator.
struct Snippet {
    code: String,
    precedence: CodePrecedence,
}

impl Snippet {
    fn new(code: String, precedence: CodePrecedence) -> Self {
        Self { code, precedence }
    }

    fn in_brackets(code: &str) -> Self {
        Self::new(format!("({code})"), Atom)
    }
}

struct CodeWriter<'a, V> {
    dialect: Dialect,
    spelling: &'a mut dyn Spelling<V>,
    /// The name of each [`Expr::Arg`].
    arguments: &'a [String],
}

impl<V: Variable> CodeWriter<'_, V> {
    fn write(&mut self, expr: &Expr<V>) -> Snippet {
        match expr {
            Expr::Number(value) => {
                let precedence = if *value < 0.0 { Negation } else { Atom };
                Snippet::new(literal(*value, self.dialect), precedence)
            }
            Expr::Var(variable) => Snippet::new(self.spelling.variable(variable), Atom),
            Expr::Arg(index) => {
                Snippet::new(self.arguments.get(*index).cloned().unwrap_or(format!("arg{index}")), Atom)
            }
            Expr::Apply(function, operands) => {
                let name = self.spelling.function(function);
                self.function_call(&name, operands)
            }
            Expr::Interpolate(curve, _) => {
                let name = self.spelling.curve(curve);
                self.function_call(&name, expr.children())
            }
            Expr::Call(op, operands) if op.is_variadic() && operands.len() == 1 => self.write(&operands[0]),
            Expr::Call(op, operands) => {
                self.spelling.uses(*op);
                self.operation(*op, operands)
            }
        }
    }

    /// The code of an operand, in brackets unless it binds at least so tightly.
    fn within(&mut self, expr: &Expr<V>, least: CodePrecedence) -> String {
        let Snippet { code, precedence } = self.write(expr);
        // XPPAUT takes a sign only at the start of a bracket.
        let has_stray_sign = self.dialect == Dialect::Xpp && code.starts_with('-') && least > Sum;
        if precedence < least || has_stray_sign { format!("({code})") } else { code }
    }

    /// Two operands around a sign, with the least precedence that each needs.
    fn infix(&mut self, pair: &[Expr<V>], left: CodePrecedence, sign: &str, right: CodePrecedence) -> String {
        format!("{}{sign}{}", self.within(&pair[0], left), self.within(&pair[1], right))
    }

    fn function_call(&mut self, name: &str, operands: &[Expr<V>]) -> Snippet {
        let operands: Vec<String> = operands.iter().map(|operand| self.write(operand).code).collect();
        let code = if operands.is_empty() { name.into() } else { format!("{name}({})", operands.join(", ")) };
        Snippet::new(code, Atom)
    }

    fn operation(&mut self, op: Op, operands: &[Expr<V>]) -> Snippet {
        match (op, self.dialect) {
            (Op::Add, _) => self.sum(operands),
            (Op::Mul, _) => self.product(operands),
            (Op::Neg, _) => self.negation(&operands[0]),
            (Op::Div, _) => Snippet::new(self.infix(operands, Product, " / ", Negation), Product),
            (Op::Pow, Dialect::Python) => Snippet::new(self.infix(operands, Atom, "**", Atom), Power),
            (Op::Pow, _) => Snippet::new(self.infix(operands, Atom, "^", Atom), Power),
            (Op::Less, _) => self.comparison(operands, " < "),
            (Op::LessEq, _) => self.comparison(operands, " <= "),
            (Op::Greater, _) => self.comparison(operands, " > "),
            (Op::GreaterEq, _) => self.comparison(operands, " >= "),
            (Op::Equal, _) => self.comparison(operands, " == "),
            (Op::NotEqual, _) => self.comparison(operands, " != "),

            (Op::Not, Dialect::Eco) => Snippet::new(format!("not {}", self.within(&operands[0], Not)), Not),
            (Op::And, Dialect::Eco) => Snippet::new(self.infix(operands, And, " and ", Not), And),
            (Op::Or, Dialect::Eco) => Snippet::new(self.infix(operands, Or, " or ", And), Or),
            // In the other languages, logic is arithmetic on 0 and 1.
            (Op::Not, _) => self.operation(Op::Equal, &[operands[0].clone(), Expr::Number(0.0)]),
            (Op::And, _) => self.write(&Expr::call(Op::Mul, operands.iter().map(zero_or_one))),
            (Op::Or, _) => self.write(&Expr::call(Op::Max, operands.iter().map(zero_or_one))),

            (Op::If, Dialect::Xpp) => {
                let condition = self.write(&operands[0]).code;
                let yes = self.write(&operands[1]).code;
                let no = self.write(&operands[2]).code;
                Snippet::in_brackets(&format!("if({condition})then({yes})else({no})"))
            }
            (Op::Mod, Dialect::R) => Snippet::in_brackets(&self.infix(operands, Atom, " %% ", Atom)),
            (Op::Ceil, Dialect::Xpp) => self.write(&-Expr::call(Op::Floor, [-operands[0].clone()])),
            // There they take two operands only.
            (Op::Min | Op::Max, Dialect::Python | Dialect::Xpp) if operands.len() > 2 => {
                let (first, second) = operands.split_at(operands.len().div_ceil(2));
                self.operation(op, &[Expr::call(op, first.to_vec()), Expr::call(op, second.to_vec())])
            }
            (_, dialect) => self.function_call(dialect.function(op), operands),
        }
    }

    fn sum(&mut self, terms: &[Expr<V>]) -> Snippet {
        let mut code = self.within(&terms[0], Sum);
        for term in &terms[1..] {
            code += &match term {
                Expr::Call(Op::Neg, inner) => format!(" - {}", self.within(&inner[0], Product)),
                Expr::Number(value) if *value < 0.0 => format!(" - {}", literal(-value, self.dialect)),
                _ => format!(" + {}", self.within(term, Product)),
            };
        }
        Snippet::new(code, Sum)
    }

    fn product(&mut self, factors: &[Expr<V>]) -> Snippet {
        let mut written = Vec::new();
        for (index, factor) in factors.iter().enumerate() {
            let least = if index == 0 { Product } else { Negation };
            written.push(self.within(factor, least));
        }
        Snippet::new(written.join(" * "), Product)
    }

    fn negation(&mut self, operand: &Expr<V>) -> Snippet {
        if !matches!(operand, Expr::Call(Op::Mul | Op::Div, _)) {
            return Snippet::new(format!("-{}", self.within(operand, Power)), Negation);
        }
        // A sign may as well stand before a whole product, where it cancels one that is there already.
        let product = self.within(operand, Product);
        let code = match product.strip_prefix('-') {
            Some(unsigned) => unsigned.into(),
            None => format!("-{product}"),
        };
        Snippet::new(code, Product)
    }

    fn comparison(&mut self, pair: &[Expr<V>], sign: &str) -> Snippet {
        match self.dialect {
            Dialect::Eco => Snippet::new(self.infix(pair, Sum, sign, Sum), Comparison),
            // NumPy adds truth values as a logical or.
            Dialect::Python => Snippet::new(format!("1.0 * ({})", self.infix(pair, Sum, sign, Sum)), Product),
            // XPPAUT binds comparisons as tightly as powers.
            Dialect::R | Dialect::Xpp => Snippet::in_brackets(&self.infix(pair, Atom, sign, Atom)),
        }
    }
}

/// A condition as an expression that is 1 where it holds and 0 elsewhere.
fn zero_or_one<V: Variable>(condition: &Expr<V>) -> Expr<V> {
    match condition {
        Expr::Call(op, _) if op.is_comparison() || matches!(op, Op::Not | Op::And | Op::Or) => condition.clone(),
        _ => Expr::call(Op::NotEqual, [condition.clone(), Expr::Number(0.0)]),
    }
}
