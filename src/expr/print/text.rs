//! Mathematics as a line of Unicode text.

use super::brackets::MathPrecedence;
use super::math::{Math, Style};
use super::names;
use super::numeral::Numeral;

/// The characters that Unicode can raise or lower, and what each becomes.
struct SmallLetters {
    plain: &'static str,
    small: &'static str,
}

const RAISED: SmallLetters = SmallLetters { plain: "0123456789−", small: "⁰¹²³⁴⁵⁶⁷⁸⁹⁻" };
const LOWERED: SmallLetters = SmallLetters { plain: "0123456789ij", small: "₀₁₂₃₄₅₆₇₈₉ᵢⱼ" };

impl SmallLetters {
    /// None unless every character has a small form.
    fn spell(&self, text: &str) -> Option<String> {
        let small_form = |character: char| {
            let position = self.plain.chars().position(|plain| plain == character)?;
            self.small.chars().nth(position)
        };
        text.chars().map(small_form).collect()
    }
}

pub fn set(math: &Math) -> String {
    match math {
        Math::Number(value) => number(*value),
        Math::Name(name) => match names::split(name) {
            (stem, Some(below)) if name.contains('_') => format!("{stem}_{below}"),
            (stem, Some(below)) => stem + &LOWERED.spell(&below).unwrap_or(below),
            (stem, None) => stem,
        },
        Math::Word(word) => word.replace(char::is_control, " "),
        Math::Symbol(symbol) => symbol.to_string(),
        Math::Row(parts) => joined(parts, ""),
        Math::List(parts) => joined(parts, ", "),
        Math::Semicolons(parts) => joined(parts, "; "),
        Math::Sum(terms) => sum(terms),
        Math::Product(factors) => product(factors),
        Math::Fraction { numerator, denominator } => {
            let above = within(numerator, MathPrecedence::Product);
            let below = within(denominator, MathPrecedence::Power);
            let slash = if above.contains(' ') || below.contains(' ') { " / " } else { "/" };
            format!("{above}{slash}{below}")
        }
        Math::Subscript { base, below } => within(base, MathPrecedence::Atom) + &subscript(below),
        Math::Power { base, exponent } => within(base, MathPrecedence::Atom) + &superscript(exponent),
        Math::Root(inner) => format!("√{}", within(inner, MathPrecedence::Atom)),
        Math::Fenced(fence, inner) => {
            let (open, close) = fence.characters();
            format!("{open}{}{close}", set(inner))
        }
        Math::Relation { sign, left, right } => {
            let least = MathPrecedence::beside(*sign);
            format!("{} {sign} {}", within(left, least), within(right, least))
        }
        Math::Big { sign, range, body } => format!("{sign}{} {}", subscript(range), within(body, MathPrecedence::Open)),
    }
}

fn within(math: &Math, least: MathPrecedence) -> String {
    set(&math.bracketed(Style::Text, least))
}

fn joined(parts: &[Math], between: &str) -> String {
    parts.iter().map(set).collect::<Vec<_>>().join(between)
}

fn number(value: f64) -> String {
    let sign = if value < 0.0 { "−" } else { "" };
    let Numeral { digits, exponent } = Numeral::of(value);
    let Some(exponent) = exponent else { return format!("{sign}{digits}") };
    let raised = superscript(&Math::Number(exponent.into()));
    if digits == "1" { format!("{sign}10{raised}") } else { format!("{sign}{digits}×10{raised}") }
}

fn sum(terms: &[(bool, Math)]) -> String {
    let mut text = String::new();
    for (index, (is_subtracted, term)) in terms.iter().enumerate() {
        if index > 0 {
            text += if *is_subtracted { " − " } else { " + " };
        } else if *is_subtracted {
            text += "−";
        }
        text += &within(term, MathPrecedence::Open);
    }
    text
}

fn product(factors: &[Math]) -> String {
    let mut text = String::new();
    for (index, factor) in factors.iter().enumerate() {
        if index > 0 {
            text += if factor.starts_with_number() { " · " } else { " " };
        }
        text += &within(factor, MathPrecedence::of_factor(factors, index));
    }
    text
}

/// In small letters if there are such, and otherwise as `^word` or `^(a + b)`.
fn superscript(math: &Math) -> String {
    let text = script(math);
    match RAISED.spell(&text) {
        Some(small) => small,
        None if is_one_word(&text) => format!("^{text}"),
        None => format!("^({text})"),
    }
}

/// In small letters if there are such, and otherwise as `_word` or `_{a+b}`.
fn subscript(math: &Math) -> String {
    let text = script(math);
    match LOWERED.spell(&text) {
        Some(small) => small,
        None if is_one_word(&text) => format!("_{text}"),
        None => format!("_{{{}}}", text.replace(' ', "")),
    }
}

/// A list of indices is set without spaces.
fn script(math: &Math) -> String {
    if let Math::List(parts) = math { joined(parts, ",") } else { set(math) }
}

fn is_one_word(text: &str) -> bool {
    text.chars().all(|c| c.is_alphanumeric() || c == '.' || c == '′')
}
