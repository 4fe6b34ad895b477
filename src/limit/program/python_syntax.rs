//! Small pieces of Python.

use super::tuning::LONGEST_INLINE_LIST;
use crate::expr::print::{Dialect, literal};

/// A function of some lines, which returns a result. `call` is its name and arguments.
pub fn function(call: &str, mut lines: Vec<String>, result: &str) -> String {
    lines.push(format!("return {result}"));
    format!("def {call} -> Any:\n    {}", lines.join("\n").replace('\n', "\n    "))
}

pub fn list(entries: &[String]) -> String {
    let line = entries.join(", ");
    if line.len() <= LONGEST_INLINE_LIST {
        format!("[{line}]")
    } else {
        format!("[\n    {},\n]", entries.join(",\n    "))
    }
}

/// A list of lists, with so many entries in each.
pub fn rows(entries: &[String], width: usize) -> String {
    let rows: Vec<String> = entries.chunks(width).map(|row| format!("[{}]", row.join(", "))).collect();
    list(&rows)
}

/// A tuple of two numbers.
pub fn pair([first, second]: [f64; 2]) -> String {
    format!("({}, {})", number(first), number(second))
}

pub fn number(value: f64) -> String {
    literal(value, Dialect::Python)
}

pub fn boolean(value: bool) -> &'static str {
    if value { "True" } else { "False" }
}

pub fn docstring(text: &str) -> String {
    format!("\"\"\"{text}\"\"\"")
}

/// Some names as string literals in ASCII, with commas between them. R reads them too.
pub fn quoted_names(names: &[String]) -> String {
    let escaped =
        |c: char| if c.is_ascii_alphanumeric() || c == '_' { c.into() } else { format!("\\U{:08x}", u32::from(c)) };
    let quoted = |name: &String| format!("\"{}\"", name.chars().map(escaped).collect::<String>());
    names.iter().map(quoted).collect::<Vec<_>>().join(", ")
}
