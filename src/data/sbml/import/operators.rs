//! MathML's numbers and operators in terms of the language's.

use super::error::{ImportError, ImportResult};
use super::variable::ImportedFormula;
use super::xml::Element;
use crate::expr::{Expr, Op};

/// Past this many pieces, a chain of `if` would be nested too deeply, and is halved instead.
const CHAINED_PIECES: usize = 12;
/// The factorial of any greater number is too large for a double.
const GREATEST_FACTORIAL: f64 = 170.0;

/// A `<cn>`.
pub fn number(element: Element) -> ImportResult<ImportedFormula> {
    let real = |text: &str| text.parse::<f64>().ok();
    let value = match (element.attribute("type").unwrap_or("real"), &element.texts()[..]) {
        _ if element.attribute("base").is_some_and(|base| base != "10") => None,
        ("real" | "integer" | "double", [text]) => real(text).map(Expr::Number),
        // Parsed as one, so that it is rounded once.
        ("e-notation", [mantissa, exponent]) => real(&format!("{mantissa}e{exponent}")).map(Expr::Number),
        ("rational", [above, below]) => real(above).zip(real(below)).map(|(a, b)| Expr::Number(a) / b.into()),
        _ => None,
    };
    match value {
        Some(value) => Ok(value),
        None => element.refuse(ImportError::NotADecimal { text: element.texts().join(" ") }),
    }
}

/// An empty element that stands for a number.
pub fn constant(tag: &str) -> Option<ImportedFormula> {
    Some(match tag {
        "true" => 1.0.into(),
        "false" => 0.0.into(),
        "pi" => Expr::call(Op::Pi, []),
        "exponentiale" => Expr::call(Op::Exp, [1.0.into()]),
        "infinity" => f64::INFINITY.into(),
        "notanumber" => f64::NAN.into(),
        _ => return None,
    })
}

/// `qualifier` is the degree of a root or the base of a logarithm. `None` if there is no equivalent.
pub fn apply(tag: &str, operands: &[ImportedFormula], qualifier: Option<ImportedFormula>) -> Option<ImportedFormula> {
    let pair = |op| move |a: ImportedFormula, b: ImportedFormula| Expr::call(op, [a, b]);
    let as_truth = |a: ImportedFormula| pair(Op::NotEqual)(a, 0.0.into());
    // a < b < c is a < b and b < c.
    let chain = |op| {
        let links: Vec<ImportedFormula> = operands.windows(2).map(|link| Expr::call(op, link.to_vec())).collect();
        balanced(&links, &pair(Op::And))
    };
    match (tag, operands) {
        ("plus", _) => Some(flattened(Op::Add, operands.to_vec(), 0.0)),
        ("times", _) => Some(flattened(Op::Mul, operands.to_vec(), 1.0)),
        ("minus", [a, b]) => remainder(a, b).or_else(|| Some(flattened(Op::Add, vec![a.clone(), -b.clone()], 0.0))),
        ("min", [_, ..]) => Some(flattened(Op::Min, operands.to_vec(), 0.0)),
        ("max", [_, ..]) => Some(flattened(Op::Max, operands.to_vec(), 0.0)),
        ("and", _) => balanced(operands, &pair(Op::And)).or(Some(1.0.into())),
        ("or", _) => balanced(operands, &pair(Op::Or)).or(Some(0.0.into())),
        ("xor", _) => balanced(operands, &|a, b| pair(Op::NotEqual)(as_truth(a), as_truth(b))).or(Some(0.0.into())),
        ("eq", _) => chain(Op::Equal),
        ("neq", [_, _]) => chain(Op::NotEqual),
        ("lt", _) => chain(Op::Less),
        ("leq", _) => chain(Op::LessEq),
        ("gt", _) => chain(Op::Greater),
        ("geq", _) => chain(Op::GreaterEq),
        ("root", [a]) => Some(match qualifier.filter(|degree| degree.as_number() != Some(2.0)) {
            Some(degree) => pair(Op::Pow)(a.clone(), Expr::Number(1.0) / degree),
            None => Expr::call(Op::Sqrt, [a.clone()]),
        }),
        ("log", [a]) => Some(match qualifier.filter(|base| base.as_number() != Some(10.0)) {
            Some(base) => Expr::call(Op::Log, [a.clone()]) / Expr::call(Op::Log, [base]),
            None => Expr::call(Op::Log10, [a.clone()]),
        }),
        (_, [a]) => unary(tag, a),
        (_, [a, b]) => binary(tag, a.clone(), b.clone()),
        _ => None,
    }
}

fn unary(tag: &str, x: &ImportedFormula) -> Option<ImportedFormula> {
    let of = |op, operand: ImportedFormula| Expr::call(op, [operand]);
    let x = || x.clone();
    let one = || ImportedFormula::Number(1.0);
    Some(match tag {
        "minus" => -x(),
        "not" => of(Op::Not, x()),
        "abs" => of(Op::Abs, x()),
        "exp" => of(Op::Exp, x()),
        "ln" => of(Op::Log, x()),
        "floor" => of(Op::Floor, x()),
        "ceiling" => of(Op::Ceil, x()),
        "sin" => of(Op::Sin, x()),
        "cos" => of(Op::Cos, x()),
        "tan" => of(Op::Tan, x()),
        "tanh" => of(Op::Tanh, x()),
        "sinh" => (of(Op::Exp, x()) - of(Op::Exp, -x())) / 2.0.into(),
        "cosh" => (of(Op::Exp, x()) + of(Op::Exp, -x())) / 2.0.into(),
        "sec" => one() / of(Op::Cos, x()),
        "csc" => one() / of(Op::Sin, x()),
        "cot" => one() / of(Op::Tan, x()),
        "coth" => one() / of(Op::Tanh, x()),
        "sech" => one() / unary("cosh", &x())?,
        "csch" => one() / unary("sinh", &x())?,
        "arcsinh" => of(Op::Log, x() + of(Op::Sqrt, x() * x() + one())),
        "arccosh" => of(Op::Log, x() + of(Op::Sqrt, x() * x() - one())),
        "arctanh" => of(Op::Log, (one() + x()) / (one() - x())) / 2.0.into(),
        "arccsch" => unary("arcsinh", &(one() / x()))?,
        "arcsech" => unary("arccosh", &(one() / x()))?,
        "arccoth" => unary("arctanh", &(one() / x()))?,
        "factorial" => {
            let whole = x().as_number().filter(|n| (0.0..=GREATEST_FACTORIAL).contains(n) && n.fract() == 0.0)?;
            Expr::Number((1..=whole as u32).map(f64::from).product())
        }
        _ => return None,
    })
}

fn binary(tag: &str, a: ImportedFormula, b: ImportedFormula) -> Option<ImportedFormula> {
    Some(match tag {
        "divide" => a / b,
        "power" => Expr::call(Op::Pow, [a, b]),
        "implies" => Expr::call(Op::Or, [Expr::call(Op::Not, [a]), b]),
        // Both round towards zero.
        "quotient" => odd_extension(a / b, |size| Expr::call(Op::Floor, [size])),
        "rem" => odd_extension(a, |size| Expr::call(Op::Mod, [size, Expr::call(Op::Abs, [b.clone()])])),
        _ => return None,
    })
}

/// a − b·floor(a / b) as `mod(a, b)`, whose jumps the solver and the simulator know how to find.
fn remainder(a: &ImportedFormula, subtracted: &ImportedFormula) -> Option<ImportedFormula> {
    let Expr::Call(Op::Mul, factors) = subtracted else { return None };
    let (Expr::Call(Op::Floor, quotient), rest) = factors.split_last()? else { return None };
    let b = flattened(Op::Mul, rest.to_vec(), 1.0);
    (quotient[0] == a.clone() / b.clone()).then(|| Expr::call(Op::Mod, [a.clone(), b]))
}

/// f(x) for x ≥ 0, and −f(−x) for x < 0.
fn odd_extension(x: ImportedFormula, f: impl Fn(ImportedFormula) -> ImportedFormula) -> ImportedFormula {
    Expr::call(Op::If, [Expr::call(Op::Less, [x.clone(), 0.0.into()]), -f(-x.clone()), f(x)])
}

/// One `<piece>`.
pub struct PiecewiseCase {
    pub condition: ImportedFormula,
    pub value: ImportedFormula,
}

/// The value of the first case whose condition holds.
pub fn piecewise(cases: &[PiecewiseCase], otherwise: ImportedFormula) -> ImportedFormula {
    if cases.len() <= CHAINED_PIECES {
        let mut chain = otherwise;
        for case in cases.iter().rev() {
            chain = Expr::call(Op::If, [case.condition.clone(), case.value.clone(), chain]);
        }
        return chain;
    }

    let (early, late) = cases.split_at(cases.len() / 2);
    let conditions: Vec<ImportedFormula> = early.iter().map(|case| case.condition.clone()).collect();
    let is_early = balanced(&conditions, &|a, b| Expr::call(Op::Or, [a, b])).expect("there are early cases");
    // Once one of the early cases is known to hold, the last of them needs no test.
    let last = early.len() - 1;
    let among_early = piecewise(&early[..last], early[last].value.clone());
    Expr::call(Op::If, [is_early, among_early, piecewise(late, otherwise)])
}

/// (a + b) + c as one sum, which is worked out in the same order. With no operands it is `empty`.
fn flattened(op: Op, mut operands: Vec<ImportedFormula>, empty: f64) -> ImportedFormula {
    if let Some(Expr::Call(first, inner)) = operands.first().cloned()
        && first == op
    {
        operands.splice(..1, inner.iter().cloned());
    }
    if operands.len() > 1 { Expr::call(op, operands) } else { operands.pop().unwrap_or(empty.into()) }
}

/// The operands joined two by two, in a tree of the least depth. None if there are none.
fn balanced(
    operands: &[ImportedFormula],
    join: &dyn Fn(ImportedFormula, ImportedFormula) -> ImportedFormula,
) -> Option<ImportedFormula> {
    if operands.len() <= 1 {
        return operands.first().cloned();
    }
    let (left, right) = operands.split_at(operands.len().div_ceil(2));
    Some(join(balanced(left, join)?, balanced(right, join)?))
}
