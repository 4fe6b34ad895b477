//! Texts in a `where` that look like a slip for what the column holds.

use super::error::TableFinding;
use crate::data::{DataTable, folded};
use crate::diagnostic::Span;
use std::collections::BTreeMap;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Texts this short, such as `A` and `a` or the genotypes `AA` and `Aa`, differ by a letter or its case on purpose.
const CODE_LENGTH: usize = 2;
/// From this length, a slip may be two letters.
const LONG_TEXT: usize = 10;

/// `column == "text"` or `column != "text"`.
pub struct TextComparison {
    pub column: usize,
    pub text: String,
    pub span: Span,
}

/// A text in a column that no comparison names.
struct UncomparedText<'t> {
    text: &'t str,
    plain: String,
    /// How many rows have it.
    rows: usize,
}

/// A warning for each of an expression's comparisons that misses rows which were probably meant.
pub fn check(table: &DataTable, comparisons: &[TextComparison]) -> Vec<TableFinding> {
    let mut by_column: BTreeMap<usize, Vec<&TextComparison>> = BTreeMap::new();
    for comparison in comparisons {
        by_column.entry(comparison.column).or_default().push(comparison);
    }

    let mut warnings = Vec::new();
    for (column, comparisons) in by_column {
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        for text in (0..table.rows()).filter_map(|row| table.text(row, column)) {
            *counts.entry(text).or_default() += 1;
        }
        let mut others = Vec::new();
        for (&text, &rows) in &counts {
            if comparisons.iter().all(|comparison| comparison.text != text) {
                others.push(UncomparedText { text, plain: plain(text), rows });
            }
        }

        let name = &table.columns()[column];
        for comparison in comparisons {
            let warning = if counts.contains_key(comparison.text.as_str()) {
                misses_some(comparison, name, &others)
            } else {
                misses_all(comparison, name, &others)
            };
            warnings.extend(warning);
        }
    }
    warnings
}

/// For a text that the column has: a warning if it has another spelling of it too.
fn misses_some(comparison: &TextComparison, column: &str, others: &[UncomparedText]) -> Option<TableFinding> {
    if comparison.text.chars().count() <= CODE_LENGTH {
        return None;
    }
    let wanted = plain(&comparison.text);
    let alike = others.iter().find(|other| other.plain == wanted)?;
    Some(TableFinding::MissesSomeRows {
        span: comparison.span,
        column: column.to_owned(),
        text: comparison.text.clone(),
        other: alike.text.to_owned(),
        rows: alike.rows,
    })
}

/// For a text that the column lacks: a warning if it has another spelling of it, or something close.
fn misses_all(comparison: &TextComparison, column: &str, others: &[UncomparedText]) -> Option<TableFinding> {
    let wanted = plain(&comparison.text);
    let alike = others.iter().find(|other| other.plain == wanted);
    let near = alike.or_else(|| others.iter().find(|other| is_slip(&wanted, &other.plain)))?;
    Some(TableFinding::MissesAllRows {
        span: comparison.span,
        column: column.to_owned(),
        text: comparison.text.clone(),
        other: near.text.to_owned(),
        rows: near.rows,
    })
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
