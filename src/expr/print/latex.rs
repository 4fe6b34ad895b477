//! Mathematics as LaTeX. Everything written is ASCII or Latin-1, so that pdfLaTeX can set it.

use super::brackets::MathPrecedence;
use super::math::{Fence, Math, Style};
use super::names;
use super::numeral::Numeral;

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
    let listed = SYMBOLS.iter().find(|&&(known, _)| known == symbol).map(|&(_, command)| command.to_owned());
    listed.or_else(|| names::spelled(symbol).map(|name| format!("\\{name}")))
}

/// Any text, for text mode. A letter that pdfLaTeX lacks is shown by its code point.
pub fn escape(text: &str) -> String {
    text.chars().map(escape_character).collect()
}

fn escape_character(c: char) -> String {
    match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => r"\textbackslash{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '<' | '>' | '|' => format!("\\ensuremath{{{c}}}"),
        // Braces keep these from making a ligature, or from being read as part of a command before them.
        '[' | ']' | '-' | '`' | '*' => format!("{{{c}}}"),
        '"' => "''".into(),
        '–' => "--".into(),
        '′' => r"\ensuremath{{}'}".into(),
        _ if c.is_control() => " ".into(),
        _ if c.is_ascii() || (('À'..='ÿ').contains(&c) && !"ÐÞðþ×÷".contains(c)) => c.into(),
        _ => match command(c) {
            Some(command) => format!("\\ensuremath{{{command}}}"),
            None => format!("{{[U+{:04X}]}}", u32::from(c)),
        },
    }
}

/// Any character, for math mode.
fn symbol(c: char) -> String {
    match (c, command(c)) {
        ('′', _) => "{}'".into(),
        (_, Some(command)) => command + " ",
        _ if c.is_ascii_alphanumeric() || "=<>+-/;,.!:|()[]".contains(c) => c.into(),
        _ => format!("\\text{{{}}}", escape(&c.to_string())),
    }
}

/// One letter is italic, as is usual; a word is set in `font`, which is `it` or `rm`.
fn word(text: &str, font: &str) -> String {
    let mut letters = text.chars();
    match (letters.next(), letters.next()) {
        (Some(only), None) if font == "it" || !only.is_ascii() => symbol(only),
        _ if text.chars().all(|c| c.is_ascii_digit()) => text.into(),
        _ if text.chars().all(|c| c.is_ascii_alphanumeric()) => format!("\\math{font}{{{text}}}"),
        _ => format!("\\text{font}{{{}}}", escape(text)),
    }
}

pub fn set(math: &Math) -> String {
    let latex = match math {
        Math::Number(value) => number(*value),
        Math::Name(name) => match names::split(name) {
            (stem, Some(below)) => format!("{}_{{{}}}", word(&stem, "it").trim_end(), word(&below, "it").trim_end()),
            (stem, None) => word(&stem, "it"),
        },
        Math::Word(text) => word(text, "rm"),
        Math::Symbol(c) => symbol(*c),
        Math::Row(parts) => row(parts),
        Math::List(parts) => joined(parts, ", "),
        Math::Semicolons(parts) => joined(parts, "; "),
        Math::Sum(terms) => sum(terms),
        Math::Product(factors) => product(factors),
        Math::Fraction { numerator, denominator } => format!("\\frac{{{}}}{{{}}}", set(numerator), set(denominator)),
        Math::Subscript { base, below } => format!("{}_{{{}}}", base_of_subscript(base), set(below)),
        Math::Power { base, exponent } => format!("{}^{{{}}}", base_of_power(base), set(exponent)),
        Math::Root(inner) => format!("\\sqrt{{{}}}", set(inner)),
        Math::Fenced(fence, inner) => fenced(*fence, inner),
        Math::Relation { sign, left, right } => {
            let least = MathPrecedence::beside(*sign);
            format!("{} {} {}", within(left, least), symbol(*sign).trim_end(), within(right, least))
        }
        Math::Big { sign, range, body } => {
            let below = if **range == Math::EMPTY { String::new() } else { format!("_{{{}}}", set(range)) };
            format!("{}{below} {}", symbol(*sign).trim_end(), within(body, MathPrecedence::Open))
        }
    };
    latex.trim_end().into()
}

fn within(math: &Math, least: MathPrecedence) -> String {
    set(&math.bracketed(Style::Latex, least))
}

fn joined(parts: &[Math], between: &str) -> String {
    parts.iter().map(set).collect::<Vec<_>>().join(between)
}

fn number(value: f64) -> String {
    let sign = if value < 0.0 { "-" } else { "" };
    let Numeral { digits, exponent } = Numeral::of(value);
    match exponent {
        Some(exponent) if digits == "1" => format!("{sign}10^{{{exponent}}}"),
        Some(exponent) => format!("{sign}{digits} \\times 10^{{{exponent}}}"),
        None => format!("{sign}{}", digits.replace('∞', r"\infty ")),
    }
}

/// Side by side, with a space only where a letter would otherwise run into the name of a command.
fn row(parts: &[Math]) -> String {
    let mut latex = String::new();
    for part in parts {
        let part = set(part);
        let ends_in_command = latex.trim_end_matches(|c: char| c.is_ascii_alphabetic()).ends_with('\\');
        if ends_in_command && part.starts_with(char::is_alphanumeric) {
            latex.push(' ');
        }
        latex += &part;
    }
    latex
}

fn sum(terms: &[(bool, Math)]) -> String {
    let mut latex = String::new();
    for (index, (is_subtracted, term)) in terms.iter().enumerate() {
        if index > 0 {
            latex += if *is_subtracted { " - " } else { " + " };
        } else if *is_subtracted {
            latex += "-";
        }
        latex += &within(term, MathPrecedence::Open);
    }
    latex
}

fn product(factors: &[Math]) -> String {
    let mut latex = String::new();
    for (index, factor) in factors.iter().enumerate() {
        if index > 0 {
            latex += if factor.starts_with_number() { r" \cdot " } else { r" \, " };
        }
        latex += &within(factor, MathPrecedence::of_factor(factors, index));
    }
    latex
}

/// In braces if it is empty, or has a subscript of its own: TeX refuses two on one base.
fn base_of_subscript(base: &Math) -> String {
    let latex = within(base, MathPrecedence::Atom);
    let has_subscript = matches!(base, Math::Name(_)) && latex.contains("_{");
    if latex.is_empty() || has_subscript { format!("{{{latex}}}") } else { latex }
}

/// In braces if it has a superscript or a prime of its own.
fn base_of_power(base: &Math) -> String {
    let latex = within(base, MathPrecedence::Atom);
    if latex.contains(['^', '\'']) { format!("{{{latex}}}") } else { latex }
}

fn fenced(fence: Fence, inner: &Math) -> String {
    let (open, close) = match fence {
        Fence::Round => ("(", ")"),
        Fence::Square => ("[", "]"),
        Fence::Bars => (r"\lvert ", r"\rvert"),
        Fence::Floor => (r"\lfloor ", r"\rfloor"),
        Fence::Ceiling => (r"\lceil ", r"\rceil"),
    };
    let latex = set(inner);
    if inner.is_tall() { format!("\\left{open}{latex}\\right{close}") } else { format!("{open}{latex}{close}") }
}
