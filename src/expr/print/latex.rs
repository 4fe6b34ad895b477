//! Mathematics as LaTeX. Everything written is ASCII or Latin-1, so that pdfLaTeX can set it.

use super::math::{Binding, Fence, Math, Style, digits};
use super::names;

#[rustfmt::skip]
const SYMBOLS: [(char, &str); 34] = [
    ('∂', r"\partial"), ('∞', r"\infty"), ('𝔼', r"\mathbb{E}"), ('𝟙', r"\mathbf{1}"), ('ℤ', r"\mathbb{Z}"),
    ('ℝ', r"\mathbb{R}"), ('∑', r"\sum"), ('∫', r"\int"), ('≤', r"\le"), ('≥', r"\ge"), ('≠', r"\ne"), ('∈', r"\in"),
    ('∧', r"\wedge"), ('∨', r"\vee"), ('¬', r"\neg"), ('∼', r"\sim"), ('∝', r"\propto"), ('→', r"\to"),
    ('←', r"\leftarrow"), ('×', r"\times"), ('·', r"\cdot"), ('…', r"\dots"), ('−', "-"), ('∇', r"\nabla"),
    ('≈', r"\approx"), ('∗', r"\ast"), ('ε', r"\varepsilon"), ('φ', r"\varphi"), ('ϕ', r"\phi"), ('ϵ', r"\epsilon"),
    ('ς', r"\varsigma"), ('²', "{}^2"), ('½', r"\tfrac12"), ('𝐱', r"\mathbf{x}"),
];

/// The command for a mathematical character or Greek letter.
fn command(symbol: char) -> Option<String> {
    let listed = SYMBOLS.iter().find(|known| known.0 == symbol).map(|known| known.1.to_owned());
    listed.or_else(|| names::spelled(symbol).map(|name| format!("\\{name}")))
}

/// Any text, for text mode. A letter that pdfLaTeX lacks is shown by its code point.
pub fn escape(text: &str) -> String {
    (text.chars())
        .map(|c| match c {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
            '\\' => r"\textbackslash{}".into(),
            '^' => r"\textasciicircum{}".into(),
            '~' => r"\textasciitilde{}".into(),
            '<' | '>' | '|' => format!("\\ensuremath{{{c}}}"),
            '[' | ']' | '-' | '`' | '*' => format!("{{{c}}}"),
            '"' => "''".into(),
            '–' => "--".into(),
            '′' => r"\ensuremath{{}'}".into(),
            _ if c.is_control() => " ".into(),
            _ if c.is_ascii() || (('À'..='ÿ').contains(&c) && !"ÐÞðþ×÷".contains(c)) => c.into(),
            _ => command(c)
                .map_or_else(|| format!("{{[U+{:04X}]}}", u32::from(c)), |name| format!("\\ensuremath{{{name}}}")),
        })
        .collect()
}

fn symbol(c: char) -> String {
    match (c, command(c)) {
        ('′', _) => "{}'".into(),
        (_, Some(command)) => command + " ",
        _ if c.is_ascii_alphanumeric() || "=<>+-/;,.!:|()[]".contains(c) => c.into(),
        _ => format!("\\text{{{}}}", escape(&c.to_string())),
    }
}

/// One letter is italic, as is usual; a word is set in `font`.
fn word(text: &str, font: &str) -> String {
    let mut letters = text.chars();
    match (letters.next(), letters.next()) {
        (Some(only), None) if font == "it" || !only.is_ascii() => symbol(only),
        _ if text.chars().all(|c| c.is_ascii_digit()) => text.into(),
        _ if text.chars().all(|c| c.is_ascii_alphanumeric()) => format!("\\math{font}{{{text}}}"),
        _ => format!("\\text{font}{{{}}}", escape(text)),
    }
}

fn within(math: &Math, least: Binding) -> String {
    math.set_within(Style::Latex, least)
}

/// A base in braces if it has scripts of its own.
fn base(math: &Math) -> String {
    let set = within(math, Binding::Atom);
    if set.is_empty() || matches!(math, Math::Name(_)) && set.contains("_{") { format!("{{{set}}}") } else { set }
}

pub fn set(math: &Math) -> String {
    let joined = |parts: &[Math], between: &str| parts.iter().map(set).collect::<Vec<_>>().join(between);
    let set = match math {
        Math::Number(value) => {
            let sign = if *value < 0.0 { "-" } else { "" };
            match digits(*value) {
                (front, Some(power)) if front == "1" => format!("{sign}10^{{{power}}}"),
                (front, Some(power)) => format!("{sign}{front} \\times 10^{{{power}}}"),
                (front, None) => format!("{sign}{}", front.replace('∞', r"\infty ")),
            }
        }
        Math::Name(name) => match names::split(name) {
            (stem, Some(below)) => format!("{}_{{{}}}", word(&stem, "it").trim_end(), word(&below, "it").trim_end()),
            (stem, None) => word(&stem, "it"),
        },
        Math::Word(text) => word(text, "rm"),
        Math::Symbol(c) => symbol(*c),
        Math::Row(parts) => parts.iter().fold(String::new(), |row, part| {
            let (part, command) = (set(part), row.trim_end_matches(|c: char| c.is_ascii_alphabetic()).ends_with('\\'));
            if command && part.starts_with(char::is_alphanumeric) { format!("{row} {part}") } else { row + &part }
        }),
        Math::List(parts) => joined(parts, ", "),
        Math::Semicolons(parts) => joined(parts, "; "),
        Math::Sum(terms) => (terms.iter().enumerate())
            .map(|(index, (minus, term))| {
                let sign = [["", "-"], [" + ", " - "]][usize::from(index > 0)][usize::from(*minus)];
                format!("{sign}{}", within(term, Binding::Open))
            })
            .collect(),
        Math::Product(factors) => (Math::set_factors(factors, Style::Latex).enumerate())
            .map(|(index, (dot, set))| {
                format!("{}{set}", [["", ""], [r" \, ", r" \cdot "]][index.min(1)][usize::from(dot)])
            })
            .collect(),
        Math::Fraction(parts) => format!("\\frac{{{}}}{{{}}}", set(&parts[0]), set(&parts[1])),
        Math::Subscript(parts) => format!("{}_{{{}}}", base(&parts[0]), set(&parts[1])),
        Math::Power(parts) => {
            let base = within(&parts[0], Binding::Atom);
            format!("{}^{{{}}}", if base.contains(['^', '\'']) { format!("{{{base}}}") } else { base }, set(&parts[1]))
        }
        Math::Root(inner) => format!("\\sqrt{{{}}}", set(inner)),
        Math::Fenced(fence, inner) => {
            let [open, close] = match fence {
                Fence::Round => ["(", ")"],
                Fence::Square => ["[", "]"],
                Fence::Bars => [r"\lvert ", r"\rvert"],
                Fence::Floor => [r"\lfloor ", r"\rfloor"],
                Fence::Ceiling => [r"\lceil ", r"\rceil"],
            };
            let [left, right] = if inner.is_tall() { [r"\left", r"\right"] } else { ["", ""] };
            format!("{left}{open}{}{right}{close}", set(inner))
        }
        Math::Relation(sign, parts) => {
            let [left, right] = [0, 1].map(|side| within(&parts[side], Math::beside(*sign)));
            format!("{left} {} {right}", symbol(*sign).trim_end())
        }
        Math::Big(sign, parts) => {
            let limit = |mark: char, math: &Math| {
                if *math == Math::EMPTY { String::new() } else { format!("{mark}{{{}}}", set(math)) }
            };
            let (below, above) = (limit('_', &parts[0]), limit('^', &parts[1]));
            format!("{}{below}{above} {}", symbol(*sign).trim_end(), within(&parts[2], Binding::Open))
        }
    };
    set.trim_end().into()
}
