//! Formulas as content MathML.
//!
//! A model may use a comparison as a number and a number as a condition, but MathML keeps the two apart. So each part
//! is written either by `number` or by `truth`, and these convert it where they have to.

use super::error::ExportError;
use super::formula::{SbmlFormula, SbmlVariable};
use super::xml::{XmlWriter, decimal};
use crate::error::Result;
use crate::expr::{Curve, Expr, Op};

const MATHML: &str = "http://www.w3.org/1998/Math/MathML";
const TIME: &str = "http://www.sbml.org/sbml/symbols/time";

/// One case of a `<piecewise>`.
struct MathMlPiece {
    value: SbmlFormula,
    condition: SbmlFormula,
}

impl XmlWriter {
    /// A `<math>` element whose value is a number.
    pub fn math(&mut self, formula: &SbmlFormula) -> Result<()> {
        self.element("math", &[("xmlns", MATHML)], |xml| xml.number(formula))
    }

    /// A `<math>` element that is true or false.
    pub fn condition(&mut self, formula: &SbmlFormula) -> Result<()> {
        self.element("math", &[("xmlns", MATHML)], |xml| xml.truth(formula))
    }

    fn number(&mut self, formula: &SbmlFormula) -> Result<()> {
        match formula {
            Expr::Number(value) => self.literal(*value),
            Expr::Var(SbmlVariable::Id(id)) => self.line(&format!("<ci>{id}</ci>")),
            Expr::Var(SbmlVariable::Time) => {
                self.line(&format!("<csymbol encoding=\"text\" definitionURL=\"{TIME}\">t</csymbol>"))
            }
            Expr::Call(op, operands) => self.operation(*op, operands),
            Expr::Interpolate(curve, at) => self.interpolation(curve, at),
            Expr::Apply(..) | Expr::Arg(_) => unreachable!("functions are written out before they are exported"),
        }
    }

    fn truth(&mut self, formula: &SbmlFormula) -> Result<()> {
        match formula {
            Expr::Call(op, operands) if let Some(tag) = logical_tag(*op) => {
                let joins_truths = matches!(op, Op::And | Op::Or | Op::Not);
                self.apply_with(tag, operands, if joins_truths { Self::truth } else { Self::number })
            }
            _ => self.apply("neq", &[formula.clone(), 0.0.into()]),
        }
    }

    fn literal(&mut self, value: f64) -> Result<()> {
        if value.is_nan() {
            return self.line("<notanumber/>");
        }
        if value == f64::INFINITY {
            return self.line("<infinity/>");
        }
        if value == f64::NEG_INFINITY {
            return self.apply("minus", &[f64::INFINITY.into()]);
        }
        let text = decimal(value);
        match text.split_once('e') {
            Some((mantissa, exponent)) => {
                self.line(&format!("<cn type=\"e-notation\">{mantissa}<sep/>{exponent}</cn>"))
            }
            None => self.line(&format!("<cn>{text}</cn>")),
        }
    }

    fn operation(&mut self, op: Op, operands: &[SbmlFormula]) -> Result<()> {
        let operand = |index: usize| operands[index].clone();
        match op {
            Op::Less
            | Op::LessEq
            | Op::Greater
            | Op::GreaterEq
            | Op::Equal
            | Op::NotEqual
            | Op::Not
            | Op::And
            | Op::Or => self.choice(Expr::call(op, operands.to_vec()), 1.0.into(), 0.0.into()),
            Op::If => self.choice(operand(0), operand(1), operand(2)),
            Op::Ratio => self.choice(operand(1), operand(0) / operand(1), 0.0.into()),
            Op::Times => self.choice(operand(0), operand(0) * operand(1), 0.0.into()),
            // MathML's `rem` has the sign of the dividend, and `mod` that of the divisor.
            Op::Mod => {
                let periods = Expr::call(Op::Floor, [operand(0) / operand(1)]);
                self.apply("minus", &[operand(0), Expr::call(Op::Mul, [operand(1), periods])])
            }
            Op::Add => match operands {
                [a, Expr::Call(Op::Neg, b)] => self.apply("minus", &[a.clone(), b[0].clone()]),
                _ => self.apply("plus", operands),
            },
            Op::Pi => self.line("<pi/>"),
            Op::Mul => self.apply("times", operands),
            Op::Neg => self.apply("minus", operands),
            Op::Div => self.apply("divide", operands),
            Op::Pow => self.apply("power", operands),
            Op::Log => self.apply("ln", operands),
            Op::Log10 => self.apply("log", operands),
            Op::Sqrt => self.apply("root", operands),
            Op::Ceil => self.apply("ceiling", operands),
            // MathML calls these what a model does.
            Op::Exp | Op::Abs | Op::Min | Op::Max | Op::Floor | Op::Sin | Op::Cos | Op::Tan | Op::Tanh => {
                self.apply(op.name().unwrap_or_default(), operands)
            }
            Op::Erf | Op::DiscOverlap | Op::Uniform | Op::Normal | Op::Poisson | Op::Kummer | Op::Acos => {
                Err(ExportError::NoSuchFunction { name: op.name().unwrap_or_default() }.into())
            }
        }
    }

    /// An operator whose operands are numbers.
    fn apply(&mut self, tag: &str, operands: &[SbmlFormula]) -> Result<()> {
        self.apply_with(tag, operands, Self::number)
    }

    fn apply_with(
        &mut self,
        tag: &str,
        operands: &[SbmlFormula],
        write: fn(&mut Self, &SbmlFormula) -> Result<()>,
    ) -> Result<()> {
        self.element("apply", &[], |xml| {
            xml.empty(tag, &[])?;
            for operand in operands {
                write(xml, operand)?;
            }
            Ok(())
        })
    }

    /// `value` if the condition holds, and else `otherwise`.
    fn choice(&mut self, condition: SbmlFormula, value: SbmlFormula, otherwise: SbmlFormula) -> Result<()> {
        self.piecewise(&[MathMlPiece { value, condition }], &otherwise)
    }

    fn piecewise(&mut self, pieces: &[MathMlPiece], otherwise: &SbmlFormula) -> Result<()> {
        self.element("piecewise", &[], |xml| {
            for piece in pieces {
                xml.element("piece", &[], |xml| {
                    xml.number(&piece.value)?;
                    xml.truth(&piece.condition)
                })?;
            }
            xml.element("otherwise", &[], |xml| xml.number(otherwise))
        })
    }

    /// A piece for the stretch below each knot. The first of them is level, and so is the stretch above the last knot.
    fn interpolation(&mut self, curve: &Curve, at: &SbmlFormula) -> Result<()> {
        let Curve { knots, values, .. } = curve;
        let mut pieces = Vec::new();
        for next in 0..knots.len() {
            let value = match next.checked_sub(1) {
                None => values[0].into(),
                Some(previous) => {
                    let slope = (values[next] - values[previous]) / (knots[next] - knots[previous]);
                    Expr::Number(values[previous]) + Expr::Number(slope) * (at.clone() - knots[previous].into())
                }
            };
            let condition = Expr::call(Op::Less, [at.clone(), knots[next].into()]);
            pieces.push(MathMlPiece { value, condition });
        }
        self.piecewise(&pieces, &values[values.len() - 1].into())
    }
}

/// The tag of an operator that gives true or false.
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
