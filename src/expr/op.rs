//! The operators and built-in functions, and their values.

use super::special::{disc_overlap, kummer};

/// `Add`, `Mul`, `Min` and `Max` take one or more operands, combined from the left. `a - b` is `Add[a, Neg[b]]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Op {
    Add,
    Mul,
    Neg,
    Div,
    Pow,
    Less,
    LessEq,
    Greater,
    GreaterEq,
    Equal,
    NotEqual,
    Not,
    And,
    Or,
    If,
    Pi,
    Exp,
    Log,
    Log10,
    Sqrt,
    Abs,
    Min,
    Max,
    Floor,
    Ceil,
    Mod,
    Sin,
    Cos,
    Tan,
    Tanh,
    Erf,
    /// `a / b`, but 0 where `b` is 0.
    Ratio,
    /// The area shared by two discs, from the distance between their centres and their radii.
    DiscOverlap,
    Uniform,
    Normal,
    Poisson,
    // The rest arise only in derived equations: no model can write them.
    /// `a · b`, but 0 where `a` is 0 whatever `b` is: a rate need not be defined where there is nobody to apply it to.
    Times,
    /// Kummer's function ₁F₁(1; a; b).
    Kummer,
    Acos,
}

impl Op {
    /// What a model can call: the name, the operator and its number of arguments (the least, for `min` and `max`).
    pub const FUNCTIONS: [(&'static str, Op, usize); 21] = [
        ("if", Op::If, 3),
        ("exp", Op::Exp, 1),
        ("log", Op::Log, 1),
        ("log10", Op::Log10, 1),
        ("sqrt", Op::Sqrt, 1),
        ("abs", Op::Abs, 1),
        ("min", Op::Min, 2),
        ("max", Op::Max, 2),
        ("floor", Op::Floor, 1),
        ("ceil", Op::Ceil, 1),
        ("mod", Op::Mod, 2),
        ("sin", Op::Sin, 1),
        ("cos", Op::Cos, 1),
        ("tan", Op::Tan, 1),
        ("tanh", Op::Tanh, 1),
        ("erf", Op::Erf, 1),
        ("ratio", Op::Ratio, 2),
        ("disc_overlap", Op::DiscOverlap, 3),
        ("uniform", Op::Uniform, 2),
        ("normal", Op::Normal, 2),
        ("poisson", Op::Poisson, 1),
    ];

    /// The name by which a model calls it, if it is a function.
    pub fn name(self) -> Option<&'static str> {
        Self::FUNCTIONS.iter().find(|&&(_, op, _)| op == self).map(|&(name, _, _)| name)
    }

    /// Whether it takes any number of operands.
    pub fn is_variadic(self) -> bool {
        matches!(self, Op::Add | Op::Mul | Op::Min | Op::Max)
    }

    /// Whether it is one of `<`, `<=`, `>`, `>=`, `==` and `!=`.
    pub fn is_comparison(self) -> bool {
        matches!(self, Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq | Op::Equal | Op::NotEqual)
    }

    /// Whether its value is random.
    pub fn is_draw(self) -> bool {
        matches!(self, Op::Uniform | Op::Normal | Op::Poisson)
    }

    /// The value for up to three operands; those it does not take are ignored. A draw has no value here.
    ///
    /// NaN passes through comparisons, `min` and `max`, so that an undefined rate is never mistaken for a number.
    #[inline(always)]
    pub fn value(self, a: f64, b: f64, c: f64) -> f64 {
        let defined = |value: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { value };
        let truth = |holds: bool| defined(f64::from(u8::from(holds)));
        match self {
            Op::Add => a + b,
            Op::Mul => a * b,
            Op::Neg => -a,
            Op::Div => a / b,
            Op::Pow if b == 2.0 => a * a,
            Op::Pow => defined(a.powf(b)),
            Op::Less => truth(a < b),
            Op::LessEq => truth(a <= b),
            Op::Greater => truth(a > b),
            Op::GreaterEq => truth(a >= b),
            Op::Equal => truth(a == b),
            Op::NotEqual => truth(a != b),
            Op::Not | Op::If if a.is_nan() => a,
            Op::Not => f64::from(u8::from(a == 0.0)),
            Op::And if a == 0.0 || b == 0.0 => 0.0,
            Op::And => truth(true),
            Op::Or if a.abs() > 0.0 || b.abs() > 0.0 => 1.0,
            Op::Or => truth(false),
            Op::If if a != 0.0 => b,
            Op::If => c,
            Op::Pi => std::f64::consts::PI,
            Op::Exp => a.exp(),
            Op::Log => a.ln(),
            Op::Log10 => a.log10(),
            Op::Sqrt => a.sqrt(),
            Op::Abs => a.abs(),
            Op::Min => defined(a.min(b)),
            Op::Max => defined(a.max(b)),
            Op::Floor => a.floor(),
            Op::Ceil => a.ceil(),
            Op::Mod => modulo(a, b),
            Op::Sin => a.sin(),
            Op::Cos => a.cos(),
            Op::Tan => a.tan(),
            Op::Tanh => a.tanh(),
            Op::Erf => libm::erf(a),
            Op::Ratio if b == 0.0 => 0.0,
            Op::Ratio => a / b,
            Op::DiscOverlap => disc_overlap(a, b, c),
            Op::Uniform | Op::Normal | Op::Poisson => f64::NAN,
            Op::Times if a == 0.0 => 0.0,
            Op::Times => a * b,
            Op::Kummer => kummer(a, b),
            Op::Acos => a.acos(),
        }
    }

    /// The value for a whole list of operands.
    pub fn apply(self, operands: &[f64]) -> f64 {
        let operand = |index: usize| operands.get(index).copied().unwrap_or(0.0);
        if self.is_variadic() {
            let mut result = operand(0);
            for &next in operands.iter().skip(1) {
                result = self.value(result, next, 0.0);
            }
            result
        } else {
            self.value(operand(0), operand(1), operand(2))
        }
    }
}

/// The remainder with the sign of the divisor, as in R and Python.
fn modulo(a: f64, b: f64) -> f64 {
    let remainder = a % b;
    if remainder != 0.0 && (remainder < 0.0) != (b < 0.0) { remainder + b } else { remainder }
}
