//! Expressions as source code.

use crate::expr::{Curve, Expr, Function, Op, Variable};
use std::sync::Arc;

/// Python code is for NumPy arrays under the name `np`. What a language lacks is called by the name that
/// [`Dialect::helper`] defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Reads back as the same expression.
    Eco,
    Python,
    R,
    Xpp,
}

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

struct ByClosure<F>(F);

impl<V, F: FnMut(&V) -> String> Spelling<V> for ByClosure<F> {
    fn variable(&mut self, variable: &V) -> String {
        self.0(variable)
    }
}

impl<V: Variable> Expr<V> {
    /// The expression as code, with `spell` giving each variable. A function of no arguments is a bare name.
    pub fn code(&self, dialect: Dialect, spell: impl FnMut(&V) -> String) -> String {
        self.code_with(dialect, &mut ByClosure(spell), &[])
    }

    /// `arguments` name those of the function whose body this is.
    pub fn code_with(&self, dialect: Dialect, spelling: &mut dyn Spelling<V>, arguments: &[String]) -> String {
        Writer { dialect, spelling, arguments }.write(self).0
    }
}

impl<V: Variable> Function<V> {
    /// The body as code, in terms of the names of its arguments.
    pub fn code(&self, dialect: Dialect, spell: impl FnMut(&V) -> String) -> String {
        self.body.code_with(dialect, &mut ByClosure(spell), &self.arguments)
    }
}

/// A number that reads back exactly. In Python it is never an integer.
pub fn literal(value: f64, dialect: Dialect) -> String {
    let sign = if value < 0.0 { "-" } else { "" };
    match dialect {
        Dialect::Python if !value.is_finite() => format!("{sign}np.{}", if value.is_nan() { "nan" } else { "inf" }),
        _ if !value.is_finite() => format!("({sign}{} / 0)", u8::from(!value.is_nan())),
        _ if value != 0.0 && !(1e-5..1e15).contains(&value.abs()) => format!("{value:e}"),
        Dialect::Python => format!("{:?}", value + 0.0),
        _ => format!("{}", value + 0.0),
    }
}

/// Any text as one comment line, which all four languages start with `#`.
pub fn comment(text: &str) -> String {
    // XPPAUT joins the next line to one that holds a backslash.
    format!("# {}", text.replace(|c: char| c.is_control() || matches!(c, '\\' | '\u{2028}' | '\u{2029}'), " "))
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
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

struct Writer<'a, V> {
    dialect: Dialect,
    spelling: &'a mut dyn Spelling<V>,
    arguments: &'a [String],
}

fn comparison(op: Op) -> Option<&'static str> {
    let signs = [(Op::Less, "<"), (Op::LessEq, "<="), (Op::Greater, ">"), (Op::GreaterEq, ">="), (Op::Equal, "==")];
    signs.into_iter().chain([(Op::NotEqual, "!=")]).find(|sign| sign.0 == op).map(|sign| sign.1)
}

impl<V: Variable> Writer<'_, V> {
    fn within(&mut self, expr: &Expr<V>, least: Binding) -> String {
        let (code, binding) = self.write(expr);
        // XPPAUT takes a sign only at the start of a bracket.
        let signed = self.dialect == Dialect::Xpp && code.starts_with('-') && least > Binding::Sum;
        if binding < least || signed { format!("({code})") } else { code }
    }

    fn applied(&mut self, name: &str, operands: &[Expr<V>]) -> (String, Binding) {
        let operands: Vec<String> = operands.iter().map(|operand| self.write(operand).0).collect();
        (if operands.is_empty() { name.into() } else { format!("{name}({})", operands.join(", ")) }, Binding::Atom)
    }

    fn infix(&mut self, pair: &[Expr<V>], sign: &str, least: [Binding; 2]) -> String {
        format!("{}{sign}{}", self.within(&pair[0], least[0]), self.within(&pair[1], least[1]))
    }

    fn write(&mut self, expr: &Expr<V>) -> (String, Binding) {
        match expr {
            Expr::Number(value) => {
                (literal(*value, self.dialect), if *value < 0.0 { Binding::Negation } else { Binding::Atom })
            }
            Expr::Var(variable) => (self.spelling.variable(variable), Binding::Atom),
            Expr::Arg(index) => (self.arguments.get(*index).cloned().unwrap_or(format!("arg{index}")), Binding::Atom),
            Expr::Apply(function, operands) => {
                let name = self.spelling.function(function);
                self.applied(&name, operands)
            }
            Expr::Interpolate(curve, _) => {
                let name = self.spelling.curve(curve);
                self.applied(&name, expr.children())
            }
            Expr::Call(op, operands) if op.is_variadic() && operands.len() == 1 => self.write(&operands[0]),
            Expr::Call(op, operands) => {
                self.spelling.uses(*op);
                self.call(*op, operands)
            }
        }
    }

    fn call(&mut self, op: Op, operands: &[Expr<V>]) -> (String, Binding) {
        use Binding::*;
        let dialect = self.dialect;
        let holds = |operand: &Expr<V>| Expr::call(Op::NotEqual, [operand.clone(), Expr::Number(0.0)]);
        match (op, dialect) {
            (Op::Add, _) => {
                let mut code = self.within(&operands[0], Sum);
                for term in &operands[1..] {
                    code += &match term {
                        Expr::Call(Op::Neg, inner) => format!(" - {}", self.within(&inner[0], Product)),
                        Expr::Number(value) if *value < 0.0 => format!(" - {}", literal(-value, dialect)),
                        _ => format!(" + {}", self.within(term, Product)),
                    };
                }
                (code, Sum)
            }
            (Op::Mul, _) => {
                let least = |index: usize| if index == 0 { Product } else { Negation };
                let factors = operands.iter().enumerate().map(|(index, factor)| self.within(factor, least(index)));
                (factors.collect::<Vec<_>>().join(" * "), Product)
            }
            // A sign may as well stand before a whole product.
            (Op::Neg, _) if matches!(operands[0], Expr::Call(Op::Mul | Op::Div, _)) => {
                let product = self.within(&operands[0], Product);
                (product.strip_prefix('-').map_or_else(|| format!("-{product}"), String::from), Product)
            }
            (Op::Neg, _) => (format!("-{}", self.within(&operands[0], Power)), Negation),
            (Op::Div, _) => (self.infix(operands, " / ", [Product, Negation]), Product),
            (Op::Pow, Dialect::Python) => (self.infix(operands, "**", [Atom, Atom]), Power),
            (Op::Pow, _) => (self.infix(operands, "^", [Atom, Atom]), Power),
            (Op::Not, Dialect::Eco) => (format!("not {}", self.within(&operands[0], Not)), Not),
            (Op::And, Dialect::Eco) => (self.infix(operands, " and ", [And, Not]), And),
            (Op::Or, Dialect::Eco) => (self.infix(operands, " or ", [Or, And]), Or),
            (Op::Not, _) => self.call(Op::Equal, &[operands[0].clone(), Expr::Number(0.0)]),
            (Op::And | Op::Or, _) => {
                let truth = |operand: &Expr<V>| match operand {
                    Expr::Call(Op::Not | Op::And | Op::Or, _) => operand.clone(),
                    Expr::Call(op, _) if comparison(*op).is_some() => operand.clone(),
                    _ => holds(operand),
                };
                let op = if op == Op::And { Op::Mul } else { Op::Max };
                self.write(&Expr::call(op, operands.iter().map(truth)))
            }
            (Op::If, Dialect::Xpp) => {
                let [condition, yes, no] = [0, 1, 2].map(|index| self.write(&operands[index]).0);
                (format!("(if({condition})then({yes})else({no}))"), Atom)
            }
            (Op::Mod, Dialect::R) => (format!("({})", self.infix(operands, " %% ", [Atom, Atom])), Atom),
            (Op::Ceil, Dialect::Xpp) => self.write(&-Expr::call(Op::Floor, [-operands[0].clone()])),
            (Op::Min | Op::Max, Dialect::Python | Dialect::Xpp) if operands.len() > 2 => {
                let halves = operands.chunks(operands.len().div_ceil(2));
                self.call(op, &halves.map(|half| Expr::call(op, half.iter().cloned())).collect::<Vec<_>>())
            }
            _ => match (comparison(op), dialect) {
                (None, _) => self.applied(dialect.function(op), operands),
                (Some(sign), Dialect::Eco) => (self.infix(operands, &format!(" {sign} "), [Sum, Sum]), Comparison),
                // NumPy adds truth values as a logical or.
                (Some(sign), Dialect::Python) => {
                    (format!("1.0 * ({})", self.infix(operands, &format!(" {sign} "), [Sum, Sum])), Product)
                }
                // XPPAUT binds comparisons as tightly as powers.
                (Some(sign), _) => (format!("({})", self.infix(operands, &format!(" {sign} "), [Atom, Atom])), Atom),
            },
        }
    }
}

impl Dialect {
    fn function(self, op: Op) -> &'static str {
        let [python, r, xpp] = match op {
            Op::Pi => ["np.pi", "pi", "pi"],
            Op::If => ["np.where", "ifelse", "if"],
            Op::Exp => ["np.exp", "exp", "exp"],
            Op::Log => ["np.log", "log", "ln"],
            Op::Log10 => ["np.log10", "log10", "log10"],
            Op::Sqrt => ["np.sqrt", "sqrt", "sqrt"],
            Op::Abs => ["np.abs", "abs", "abs"],
            Op::Min => ["np.minimum", "min", "min"],
            Op::Max => ["np.maximum", "max", "max"],
            Op::Floor => ["np.floor", "floor", "flr"],
            Op::Ceil => ["np.ceil", "ceiling", "ceil"],
            Op::Mod => ["np.mod", "%%", "modulo"],
            Op::Sin => ["np.sin", "sin", "sin"],
            Op::Cos => ["np.cos", "cos", "cos"],
            Op::Tan => ["np.tan", "tan", "tan"],
            Op::Tanh => ["np.tanh", "tanh", "tanh"],
            Op::Acos => ["np.arccos", "acos", "acos"],
            Op::Erf => ["special.erf", "erf", "erf"],
            Op::DiscOverlap => ["disc_overlap", "disc_overlap", "overlap"],
            Op::Times => ["weighted"; 3],
            Op::Kummer => ["kummer"; 3],
            _ => [op.name().unwrap_or_default(); 3],
        };
        match self {
            Self::Eco => op.name().unwrap_or(r),
            Self::Python => python,
            Self::R => r,
            Self::Xpp => xpp,
        }
    }

    /// The definition of an operator that the language lacks.
    pub fn helper(self, op: Op) -> Option<&'static str> {
        let source = match self {
            Self::Eco => return None,
            Self::Python => include_str!("helpers/python.txt"),
            Self::R => include_str!("helpers/r.txt"),
            Self::Xpp => include_str!("helpers/xpp.txt"),
        };
        let name = self.function(op);
        let defines = |line: &str| {
            let rest = line.trim_start_matches("def ").strip_prefix(name);
            !name.is_empty() && rest.is_some_and(|rest| rest.starts_with(['(', ' ']))
        };
        source.split("\n\n").find(|definition| definition.lines().any(defines)).map(str::trim_end)
    }
}
