//! Texts in a `where` that look like a slip for what the column holds.

use crate::data::{DataTable, folded};
use crate::diagnostic::{Code, Diagnostic, Span};
use std::collections::BTreeMap;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Texts this short, such as `A` and `a` or the genotypes `AA` and `Aa`, differ by a letter or its case on purpose.
const CODE_LENGTH: usize = 2;
/// From this length, a slip may be two letters.
const LONG_TEXT: usize = 10;

/// `column == "text"` or `column != "text"`.
pub(super) struct Comparison {
    pub column: usize,
    pub text: String,
    pub span: Span,
}

/// A text in a column that no comparison names.
struct Unnamed<'t> {
    text: &'t str,
    plain: String,
    rows: usize,
}

/// A warning for each of an expression's comparisons that misses rows which were probably meant.
pub(super) fn check(table: &DataTable, comparisons: &[Comparison]) -> Vec<Diagnostic> {
    let mut by_column: BTreeMap<usize, Vec<&Comparison>> = BTreeMap::new();
    for comparison in comparisons {
        by_column.entry(comparison.column).or_default().push(comparison);
    }
    let mut warnings = Vec::new();
    for (column, comparisons) in by_column {
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        for text in (0..table.rows()).filter_map(|row| table.text(row, column)) {
            *counts.entry(text).or_default() += 1;
        }
        let is_named = |text: &str| comparisons.iter().any(|comparison| comparison.text == text);
        let others = counts.iter().filter(|(text, _)| !is_named(text));
        let others: Vec<Unnamed> = others.map(|(&text, &rows)| Unnamed { text, plain: plain(text), rows }).collect();
        let name = &table.columns()[column];
        for comparison in &comparisons {
            warnings.extend(match counts.contains_key(comparison.text.as_str()) {
                true => misses_some(comparison, name, &others),
                false => misses_all(comparison, name, &others),
            });
        }
    }
    warnings
}

fn misses_some(Comparison { text, span, .. }: &Comparison, column: &str, others: &[Unnamed]) -> Option<Diagnostic> {
    let wanted = plain(text);
    let alike = others.iter().find(|other| other.plain == wanted).filter(|_| text.chars().count() > CODE_LENGTH)?;
    let message = format!("\"{text}\" does not match the {} where {column} is \"{}\"", rows(alike.rows), alike.text);
    let help =
        format!("texts are compared exactly; compare with \"{}\" too, or spell them alike in the file", alike.text);
    Some(Code::NearMatch.at(*span, message).help(help))
}

fn misses_all(Comparison { text, span, .. }: &Comparison, column: &str, others: &[Unnamed]) -> Option<Diagnostic> {
    let wanted = plain(text);
    let alike = others.iter().find(|other| other.plain == wanted);
    let near = alike.or_else(|| others.iter().find(|other| is_slip(&wanted, &other.plain)))?;
    let message = format!("no row has \"{text}\" in column {column}, but \"{}\" is in {}", near.text, rows(near.rows));
    let help = format!("texts are compared exactly; did you mean \"{}\"?", near.text);
    Some(Code::NearMatch.at(*span, message).help(help))
}

/// One wrong letter, or two in a long text. `male` and `female` are other words, and another digit is another plot.
fn is_slip(text: &str, other: &str) -> bool {
    let length = text.chars().count();
    let allowed = if length >= LONG_TEXT { 2 } else { 1 };
    length > CODE_LENGTH
        && length.abs_diff(other.chars().count()) <= allowed
        && text.chars().filter(char::is_ascii_digit).eq(other.chars().filter(char::is_ascii_digit))
        && strsim::osa_distance(text, other) <= allowed
}

/// Without case, accents, a closing stop, or what separates words.
fn plain(text: &str) -> String {
    let folded = folded(text);
    let letters = folded.trim_end_matches(['.', ',', ';']).nfd();
    letters.filter(|&c| !(c.is_whitespace() || c == '_' || is_combining_mark(c))).collect()
}

fn rows(count: usize) -> String {
    format!("{count} row{}", if count == 1 { "" } else { "s" })
}
