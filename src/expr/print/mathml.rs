//! Mathematics as MathML Core. Each formula is one element.

use super::math::{Binding, Math, Style, digits};
use super::names;

const THIN_SPACE: &str = r#"<mspace width="0.17em"></mspace>"#;

/// Any text, for an HTML element or attribute.
pub fn escape(text: &str) -> String {
    let safe = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    safe.replace(char::is_control, " ")
}

fn element(tag: &str, content: impl AsRef<str>) -> String {
    format!("<{tag}>{}</{tag}>", content.as_ref())
}

fn operator(sign: char) -> String {
    element("mo", escape(&sign.to_string()))
}

fn identifier(text: &str) -> String {
    element(if text.chars().all(|c| c.is_ascii_digit()) { "mn" } else { "mi" }, escape(text))
}

fn within(math: &Math, least: Binding) -> String {
    math.set_within(Style::MathMl, least)
}

pub fn set(math: &Math) -> String {
    let row = |content: String| element("mrow", content);
    match math {
        Math::Number(value) if *value < 0.0 => row(operator('−') + &set(&Math::Number(-value))),
        Math::Number(value) => match digits(*value) {
            (front, Some(power)) => {
                let front = if front == "1" { String::new() } else { element("mn", front) + &operator('×') };
                row(front + &set(&Math::Number(10.0).pow(Math::Number(power.into()))))
            }
            (front, None) => element("mn", front),
        },
        Math::Name(name) => match names::split(name) {
            (stem, Some(below)) => element("msub", identifier(&stem) + &identifier(&below)),
            (stem, None) => identifier(&stem),
        },
        Math::Word(word) => format!(r#"<mi mathvariant="normal">{}</mi>"#, escape(word).replace(' ', "\u{a0}")),
        Math::Symbol(sign @ (';' | ',' | '=')) => operator(*sign),
        Math::Symbol(symbol) => set(&Math::word(*symbol)),
        Math::Row(parts) => row(parts.iter().map(set).collect()),
        Math::List(parts) => row(parts.iter().map(set).collect::<Vec<_>>().join(&operator(','))),
        Math::Semicolons(parts) => row(parts.iter().map(set).collect::<Vec<_>>().join(&operator(';'))),
        Math::Sum(terms) => row((terms.iter().enumerate())
            .map(|(index, (minus, term))| {
                let sign = if *minus || index > 0 { operator(if *minus { '−' } else { '+' }) } else { String::new() };
                sign + &within(term, Binding::Open)
            })
            .collect()),
        Math::Product(factors) => row((Math::set_factors(factors, Style::MathMl).enumerate())
            .map(|(index, (dot, set))| {
                format!("{}{set}", [["", ""], [THIN_SPACE, "<mo>⋅</mo>"]][index.min(1)][usize::from(dot)])
            })
            .collect()),
        Math::Fraction(parts) => element("mfrac", set(&parts[0]) + &set(&parts[1])),
        Math::Subscript(parts) => element("msub", within(&parts[0], Binding::Atom) + &set(&parts[1])),
        Math::Power(parts) => element("msup", within(&parts[0], Binding::Atom) + &set(&parts[1])),
        Math::Root(inner) => element("msqrt", set(inner)),
        Math::Fenced(fence, inner) => {
            let [open, close] = fence.characters().map(|c| format!(r#"<mo stretchy="{}">{c}</mo>"#, inner.is_tall()));
            row(open + &set(inner) + &close)
        }
        Math::Relation(sign, parts) => {
            let [left, right] = [0, 1].map(|side| within(&parts[side], Math::beside(*sign)));
            row(left + &operator(*sign) + &right)
        }
        Math::Big(sign, parts) => {
            let limits = operator(*sign) + &set(&parts[0]) + &set(&parts[1]);
            row(element(if *sign == '∫' { "msubsup" } else { "munderover" }, limits)
                + &within(&parts[2], Binding::Open))
        }
    }
}
