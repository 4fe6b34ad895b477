//! Formulas as MathML, which keeps numbers and truth values apart.

use super::xml::{Writer, decimal};
use super::{Math, Term};
use crate::expr::{Curve, Expr, Op};
use crate::{Error, Result};

const MATHML: &str = "http://www.w3.org/1998/Math/MathML";
const TIME: &str = "http://www.sbml.org/sbml/symbols/time";

impl Writer {
    pub fn math(&mut self, formula: &Math) -> Result<()> {
        self.element("math", &[("xmlns", MATHML)], |xml| xml.number(formula))
    }

    pub fn condition(&mut self, formula: &Math) -> Result<()> {
        self.element("math", &[("xmlns", MATHML)], |xml| xml.truth(formula))
    }

    fn number(&mut self, formula: &Math) -> Result<()> {
        match formula {
            Expr::Number(value) => self.literal(*value),
            Expr::Var(Term::Id(id)) => self.line(&format!("<ci>{id}</ci>")),
            Expr::Var(Term::Time) => {
                self.line(&format!("<csymbol encoding=\"text\" definitionURL=\"{TIME}\">t</csymbol>"))
            }
            Expr::Call(op, _) if logical_tag(*op).is_some() => {
                self.piecewise(&[(1.0.into(), formula.clone())], &0.0.into())
            }
            Expr::Call(op, operands) => self.operation(*op, operands),
            Expr::Interpolate(curve, at) => self.interpolation(curve, at),
            Expr::Apply(..) | Expr::Arg(_) => unreachable!("functions are written out before they are exported"),
        }
    }

    fn truth(&mut self, formula: &Math) -> Result<()> {
        match formula {
            Expr::Call(op, operands) if let Some(tag) = logical_tag(*op) => {
                let joins_truths = matches!(op, Op::And | Op::Or | Op::Not);
                self.apply(tag, operands, if joins_truths { Self::truth } else { Self::number })
            }
            _ => self.apply("neq", &[formula.clone(), 0.0.into()], Self::number),
        }
    }

    fn literal(&mut self, value: f64) -> Result<()> {
        let text = decimal(value);
        match text.split_once('e') {
            _ if value.is_nan() => self.line("<notanumber/>"),
            _ if value == f64::INFINITY => self.line("<infinity/>"),
            _ if value.is_infinite() => self.apply("minus", &[f64::INFINITY.into()], Self::number),
            Some((mantissa, exponent)) => {
                self.line(&format!("<cn type=\"e-notation\">{mantissa}<sep/>{exponent}</cn>"))
            }
            None => self.line(&format!("<cn>{text}</cn>")),
        }
    }

    fn operation(&mut self, op: Op, operands: &[Math]) -> Result<()> {
        let tag = match (op, operands) {
            (Op::If, [condition, then, otherwise]) => {
                return self.piecewise(&[(then.clone(), condition.clone())], otherwise);
            }
            (Op::Ratio, [a, b]) => return self.piecewise(&[(a.clone() / b.clone(), b.clone())], &0.0.into()),
            (Op::Mod, [a, b]) => {
                let whole = Expr::call(Op::Floor, [a.clone() / b.clone()]);
                return self.apply("minus", &[a.clone(), Expr::Call(Op::Mul, [b.clone(), whole].into())], Self::number);
            }
            (Op::Times, [a, b]) => return self.piecewise(&[(a.clone() * b.clone(), a.clone())], &0.0.into()),
            (Op::Add, [a, Expr::Call(Op::Neg, b)]) => {
                return self.apply("minus", &[a.clone(), b[0].clone()], Self::number);
            }
            (Op::Pi, _) => return self.line("<pi/>"),
            (Op::Add, _) => "plus",
            (Op::Mul, _) => "times",
            (Op::Neg, _) => "minus",
            (Op::Div, _) => "divide",
            (Op::Pow, _) => "power",
            (Op::Log, _) => "ln",
            (Op::Log10, _) => "log",
            (Op::Sqrt, _) => "root",
            (Op::Ceil, _) => "ceiling",
            _ => match op.name().unwrap_or_default() {
                same @ ("exp" | "abs" | "min" | "max" | "floor" | "sin" | "cos" | "tan" | "tanh") => same,
                name => return Err(Error::run(format!("the model uses `{name}`, and SBML has no such function"))),
            },
        };
        self.apply(tag, operands, Self::number)
    }

    fn apply(&mut self, tag: &str, operands: &[Math], write: fn(&mut Self, &Math) -> Result<()>) -> Result<()> {
        self.element("apply", &[], |xml| {
            xml.empty(tag, &[])?;
            operands.iter().try_for_each(|operand| write(xml, operand))
        })
    }

    /// Each piece is a value and its condition.
    fn piecewise(&mut self, pieces: &[(Math, Math)], otherwise: &Math) -> Result<()> {
        self.element("piecewise", &[], |xml| {
            for (value, condition) in pieces {
                xml.element("piece", &[], |xml| xml.number(value).and_then(|()| xml.truth(condition)))?;
            }
            xml.element("otherwise", &[], |xml| xml.number(otherwise))
        })
    }

    fn interpolation(&mut self, Curve { knots, values, .. }: &Curve, at: &Math) -> Result<()> {
        let piece = |knot: usize| {
            let value = knot.checked_sub(1).map_or(values[0].into(), |last| {
                let slope = (values[knot] - values[last]) / (knots[knot] - knots[last]);
                Expr::Number(values[last]) + Expr::Number(slope) * (at.clone() - knots[last].into())
            });
            (value, Expr::call(Op::Less, [at.clone(), knots[knot].into()]))
        };
        self.piecewise(&(0..knots.len()).map(piece).collect::<Vec<_>>(), &values[values.len() - 1].into())
    }
}

pub fn logical_tag(op: Op) -> Option<&'static str> {
    Some(match op {
        Op::Less => "lt",
        Op::LessEq => "leq",
        Op::Greater => "gt",
        Op::GreaterEq => "geq",
        Op::Equal => "eq",
        Op::NotEqual => "neq",
        Op::Not => "not",
        Op::And => "and",
        Op::Or => "or",
        _ => return None,
    })
}
