//! Texts in a `where` that look like a slip for what the column holds.

use crate::data::{DataTable, folded};
use crate::diagnostic::{Code, Diagnostic, Span, nearest};
use std::collections::BTreeMap;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// A warning if comparing `column` with `text` misses rows that were probably meant. `also` are the other texts that
/// the same expression compares the column with.
pub(super) fn check(table: &DataTable, column: usize, text: &str, also: &[&str], span: Span) -> Option<Diagnostic> {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for value in (0..table.rows()).filter_map(|row| table.text(row, column)) {
        *counts.entry(value).or_default() += 1;
    }
    let is_found = counts.remove(text).is_some();
    counts.retain(|value, _| !also.contains(value));
    let name = &table.columns()[column];

    // Codes such as `A` and `a`, or the genotypes `AA` and `Aa`, differ by case on purpose.
    let is_code = text.chars().count() <= 2;
    let wanted = plain(text);
    let alike = counts.keys().copied().find(|value| plain(value) == wanted);
    let (message, value) = if is_found {
        let value = alike.filter(|_| !is_code)?;
        (format!("\"{text}\" does not match the {} where {name} is \"{value}\"", rows(counts[value])), value)
    } else {
        // One digit makes another plot or year, and is no slip.
        let digits = |text: &str| text.chars().filter(char::is_ascii_digit).collect::<String>();
        let candidates = counts.keys().copied().filter(|value| !is_code && digits(value) == digits(text));
        let value = alike.or_else(|| nearest(text, candidates).filter(|value| is_slip(text, value)))?;
        (format!("no row has \"{text}\" in column {name}, but \"{value}\" is in {}", rows(counts[value])), value)
    };
    let help = match is_found {
        true => format!("texts are compared exactly; compare with \"{value}\" too, or spell them alike in the file"),
        false => format!("texts are compared exactly; did you mean \"{value}\"?"),
    };
    Some(Code::NearMatch.at(span, message).help(help))
}

/// One wrong letter, or two in a long text. `male` and `female`, or `north` and `south`, are other words.
fn is_slip(text: &str, value: &str) -> bool {
    let allowed = if text.chars().count() >= 10 { 2 } else { 1 };
    strsim::osa_distance(&plain(text), &plain(value)) <= allowed
}

/// Without case, accents, a closing stop, or what separates words.
fn plain(text: &str) -> String {
    folded(text)
        .trim_end_matches(['.', ',', ';'])
        .nfd()
        .filter(|&c| !(c.is_whitespace() || c == '_' || is_combining_mark(c)))
        .collect()
}

fn rows(count: usize) -> String {
    format!("{count} row{}", if count == 1 { "" } else { "s" })
}
