//! The languages in which code can be written, and how each spells numbers, comments and functions.

use crate::expr::Op;

/// Python code is for NumPy arrays under the name `np`. What a language lacks is called by the name that
/// [`Dialect::helper`] defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Reads back as the same expression.
    Eco,
    Python,
    R,
    /// XPPAUT.
    Xpp,
}

/// A number that reads back exactly. In Python it is never an integer.
pub fn literal(value: f64, dialect: Dialect) -> String {
    if !value.is_finite() {
        return non_finite(value, dialect);
    }
    if value != 0.0 && !(1e-5..1e15).contains(&value.abs()) {
        return format!("{value:e}");
    }
    // Adding zero turns −0 into 0.
    let value = value + 0.0;
    if dialect == Dialect::Python { format!("{value:?}") } else { format!("{value}") }
}

fn non_finite(value: f64, dialect: Dialect) -> String {
    let sign = if value < 0.0 { "-" } else { "" };
    match dialect {
        Dialect::Python if value.is_nan() => "np.nan".into(),
        Dialect::Python => format!("{sign}np.inf"),
        Dialect::Eco | Dialect::R | Dialect::Xpp if value.is_nan() => "(0 / 0)".into(),
        Dialect::Eco | Dialect::R | Dialect::Xpp => format!("({sign}1 / 0)"),
    }
}

/// Any text as one comment line, which all four languages start with `#`.
pub fn comment(text: &str) -> String {
    // XPPAUT joins the next line to one that holds a backslash.
    format!("# {}", text.replace(|c: char| c.is_control() || matches!(c, '\\' | '\u{2028}' | '\u{2029}'), " "))
}

impl Dialect {
    /// The name by which the language calls an operator. It is empty for one that is written as a sign.
    pub(super) fn function(self, op: Op) -> &'static str {
        let in_model = op.name();
        let (python, r, xpp) = match op {
            Op::Pi => ("np.pi", "pi", "pi"),
            Op::If => ("np.where", "ifelse", "if"),
            Op::Exp => ("np.exp", "exp", "exp"),
            Op::Log => ("np.log", "log", "ln"),
            Op::Log10 => ("np.log10", "log10", "log10"),
            Op::Sqrt => ("np.sqrt", "sqrt", "sqrt"),
            Op::Abs => ("np.abs", "abs", "abs"),
            Op::Min => ("np.minimum", "min", "min"),
            Op::Max => ("np.maximum", "max", "max"),
            Op::Floor => ("np.floor", "floor", "flr"),
            Op::Ceil => ("np.ceil", "ceiling", "ceil"),
            Op::Mod => ("np.mod", "%%", "modulo"),
            Op::Sin => ("np.sin", "sin", "sin"),
            Op::Cos => ("np.cos", "cos", "cos"),
            Op::Tan => ("np.tan", "tan", "tan"),
            Op::Tanh => ("np.tanh", "tanh", "tanh"),
            Op::Acos => ("np.arccos", "acos", "acos"),
            Op::Erf => ("special.erf", "erf", "erf"),
            Op::DiscOverlap => ("disc_overlap", "disc_overlap", "overlap"),
            Op::Times => return "weighted",
            Op::Kummer => return "kummer",
            Op::Ratio | Op::Uniform | Op::Normal | Op::Poisson => return in_model.unwrap_or_default(),
            Op::Add | Op::Mul | Op::Neg | Op::Div | Op::Pow | Op::Not | Op::And | Op::Or => return "",
            Op::Less | Op::LessEq | Op::Greater | Op::GreaterEq | Op::Equal | Op::NotEqual => return "",
        };
        match self {
            Self::Eco => in_model.unwrap_or(r),
            Self::Python => python,
            Self::R => r,
            Self::Xpp => xpp,
        }
    }

    /// The definition of an operator that the language lacks. In the files of them, blank lines part the definitions.
    pub fn helper(self, op: Op) -> Option<&'static str> {
        let source = match self {
            Self::Eco => return None,
            Self::Python => include_str!("helpers/python.txt"),
            Self::R => include_str!("helpers/r.txt"),
            Self::Xpp => include_str!("helpers/xpp.txt"),
        };
        let name = self.function(op);
        if name.is_empty() {
            return None;
        }
        let defines_name = |line: &str| {
            let after_name = line.trim_start_matches("def ").strip_prefix(name);
            after_name.is_some_and(|rest| rest.starts_with(['(', ' ']))
        };
        source.split("\n\n").find(|definition| definition.lines().any(defines_name)).map(str::trim_end)
    }
}
