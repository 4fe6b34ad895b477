//! Mathematics as MathML Core. Each formula is one element.

use super::brackets::MathPrecedence;
use super::math::{Math, Style};
use super::names;
use super::numeral::Numeral;
use super::xml::escape_line;

const THIN_SPACE: &str = r#"<mspace width="0.17em"></mspace>"#;

pub fn set(math: &Math) -> String {
    match math {
        Math::Number(value) => number(*value),
        Math::Name(name) => match names::split(name) {
            (stem, Some(below)) => element("msub", identifier(&stem) + &identifier(&below)),
            (stem, None) => identifier(&stem),
        },
        Math::Word(word) => format!(r#"<mi mathvariant="normal">{}</mi>"#, escape_line(word).replace(' ', "\u{a0}")),
        Math::Symbol(sign @ (';' | ',' | '=')) => operator(*sign),
        Math::Symbol(symbol) => set(&Math::word(*symbol)),
        Math::Row(parts) => joined(parts, ""),
        Math::List(parts) => joined(parts, &operator(',')),
        Math::Semicolons(parts) => joined(parts, &operator(';')),
        Math::Sum(terms) => sum(terms),
        Math::Product(factors) => product(factors),
        Math::Fraction { numerator, denominator } => element("mfrac", set(numerator) + &set(denominator)),
        Math::Subscript { base, below } => element("msub", within(base, MathPrecedence::Atom) + &set(below)),
        Math::Power { base, exponent } => element("msup", within(base, MathPrecedence::Atom) + &set(exponent)),
        Math::Root(inner) => element("msqrt", set(inner)),
        Math::Fenced(fence, inner) => {
            let (open, close) = fence.characters();
            let bracket = |sign: char| format!(r#"<mo stretchy="{}">{sign}</mo>"#, inner.is_tall());
            row(bracket(open) + &set(inner) + &bracket(close))
        }
        Math::Relation { sign, left, right } => {
            let least = MathPrecedence::beside(*sign);
            row(within(left, least) + &operator(*sign) + &within(right, least))
        }
        Math::Big { sign, range, body } => {
            // An integral has its range beside the sign, and a sum has it underneath. Nothing stands above.
            let tag = if *sign == '∫' { "msubsup" } else { "munderover" };
            let with_range = element(tag, operator(*sign) + &set(range) + &set(&Math::EMPTY));
            row(with_range + &within(body, MathPrecedence::Open))
        }
    }
}

fn within(math: &Math, least: MathPrecedence) -> String {
    set(&math.bracketed(Style::MathMl, least))
}

fn element(tag: &str, content: String) -> String {
    format!("<{tag}>{content}</{tag}>")
}

fn row(content: String) -> String {
    element("mrow", content)
}

fn operator(sign: char) -> String {
    element("mo", escape_line(&sign.to_string()))
}

fn identifier(text: &str) -> String {
    let tag = if text.chars().all(|c| c.is_ascii_digit()) { "mn" } else { "mi" };
    element(tag, escape_line(text))
}

fn joined(parts: &[Math], between: &str) -> String {
    row(parts.iter().map(set).collect::<Vec<_>>().join(between))
}

fn number(value: f64) -> String {
    if value < 0.0 {
        return row(operator('−') + &number(-value));
    }
    let Numeral { digits, exponent } = Numeral::of(value);
    let Some(exponent) = exponent else { return element("mn", digits) };
    let power = set(&Math::Number(10.0).pow(Math::Number(exponent.into())));
    if digits == "1" { row(power) } else { row(element("mn", digits) + &operator('×') + &power) }
}

fn sum(terms: &[(bool, Math)]) -> String {
    let mut content = String::new();
    for (index, (is_subtracted, term)) in terms.iter().enumerate() {
        if *is_subtracted {
            content += &operator('−');
        } else if index > 0 {
            content += &operator('+');
        }
        content += &within(term, MathPrecedence::Open);
    }
    row(content)
}

fn product(factors: &[Math]) -> String {
    let mut content = String::new();
    for (index, factor) in factors.iter().enumerate() {
        if index > 0 {
            content += if factor.starts_with_number() { "<mo>⋅</mo>" } else { THIN_SPACE };
        }
        content += &within(factor, MathPrecedence::of_factor(factors, index));
    }
    row(content)
}
