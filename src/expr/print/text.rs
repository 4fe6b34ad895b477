//! Mathematics as a line of Unicode text.

use super::math::{Binding, Fence, Math, Style, digits};
use super::names;

const RAISED: [&str; 2] = ["0123456789−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"];
const LOWERED: [&str; 2] = ["0123456789ij", "₀₁₂₃₄₅₆₇₈₉ᵢⱼ"];

fn shifted(text: &str, [from, to]: [&str; 2]) -> Option<String> {
    text.chars().map(|c| to.chars().nth(from.chars().position(|plain| plain == c)?)).collect()
}

fn within(math: &Math, least: Binding) -> String {
    math.set_within(Style::Text, least)
}

/// A script of more than one letter is braced, unless it is a word.
fn script(mark: char, math: &Math) -> String {
    let text = match math {
        Math::List(parts) => parts.iter().map(set).collect::<Vec<_>>().join(","),
        _ => set(math),
    };
    match shifted(&text, if mark == '^' { RAISED } else { LOWERED }) {
        Some(small) => small,
        None if text.chars().all(|c| c.is_alphanumeric() || c == '.' || c == '′') => format!("{mark}{text}"),
        None if mark == '^' => format!("^({text})"),
        None => format!("_{{{}}}", text.replace(' ', "")),
    }
}

pub fn set(math: &Math) -> String {
    match math {
        Math::Number(value) => {
            let (sign, (front, power)) = (if *value < 0.0 { "−" } else { "" }, digits(*value));
            let front = if front == "1" && power.is_some() { String::new() } else { front };
            let times = if front.is_empty() { "" } else { "×" };
            let power = power.map(|power| format!("{times}10{}", script('^', &Math::Number(power.into()))));
            format!("{sign}{front}{}", power.unwrap_or_default())
        }
        Math::Name(name) => match names::split(name) {
            (stem, Some(below)) if name.contains('_') => format!("{stem}_{below}"),
            (stem, Some(below)) => stem + &shifted(&below, LOWERED).unwrap_or(below),
            (stem, None) => stem,
        },
        Math::Word(word) => word.replace(char::is_control, " "),
        Math::Symbol(symbol) => symbol.to_string(),
        Math::Row(parts) => parts.iter().map(set).collect(),
        Math::List(parts) => parts.iter().map(set).collect::<Vec<_>>().join(", "),
        Math::Semicolons(parts) => parts.iter().map(set).collect::<Vec<_>>().join("; "),
        Math::Sum(terms) => (terms.iter().enumerate())
            .map(|(index, (minus, term))| {
                let sign = [["", "−"], [" + ", " − "]][usize::from(index > 0)][usize::from(*minus)];
                format!("{sign}{}", within(term, Binding::Open))
            })
            .collect(),
        Math::Product(factors) => {
            let spaced =
                Math::set_factors(factors, Style::Text).map(|(dot, set)| if dot { format!("· {set}") } else { set });
            spaced.collect::<Vec<_>>().join(" ")
        }
        Math::Fraction(parts) => {
            let [top, bottom] = [within(&parts[0], Binding::Product), within(&parts[1], Binding::Power)];
            if top.contains(' ') || bottom.contains(' ') {
                format!("{top} / {bottom}")
            } else {
                format!("{top}/{bottom}")
            }
        }
        Math::Subscript(parts) => within(&parts[0], Binding::Atom) + &script('_', &parts[1]),
        Math::Power(parts) => within(&parts[0], Binding::Atom) + &script('^', &parts[1]),
        Math::Root(inner) => format!("√{}", within(inner, Binding::Atom)),
        Math::Fenced(fence, inner) => {
            let [open, close] = fence.characters();
            format!("{open}{}{close}", set(inner))
        }
        Math::Relation(sign, parts) => {
            format!("{} {sign} {}", within(&parts[0], Math::beside(*sign)), within(&parts[1], Math::beside(*sign)))
        }
        Math::Big(sign, parts) => {
            let (below, above) = (script('_', &parts[0]), script('^', &parts[1]));
            format!("{sign}{below}{above} {}", within(&parts[2], Binding::Open))
        }
    }
}

impl Fence {
    pub(super) fn characters(self) -> [char; 2] {
        match self {
            Self::Round => ['(', ')'],
            Self::Square => ['[', ']'],
            Self::Bars => ['|', '|'],
            Self::Floor => ['⌊', '⌋'],
            Self::Ceiling => ['⌈', '⌉'],
        }
    }
}
