//! Putting the rows and columns of a matrix file in the order of the patches that they name.

use super::Lowering;
use crate::data::{Matrix, folded};
use crate::diagnostic::{Code, Span};
use std::collections::HashMap;
use std::sync::Arc;

/// What programs put before 1, 2, 3, … to head columns that have no names.
const PLACEHOLDERS: [&str; 6] = ["", "v", "x", "var", "col", "column"];

/// What the names along one side of a matrix come to.
enum Side {
    /// There are none, or they only count.
    Unnamed,
    /// For each patch, the row or column that names it.
    Matched(Vec<usize>),
    Unmatched,
}

/// A column of the patch table that has a value for each patch.
pub(super) struct Labels {
    pub title: String,
    pub texts: Vec<String>,
}

impl Lowering<'_> {
    /// The entries row by row, with the patches in their own order. The matrix has a row and a column for each.
    pub(super) fn in_patch_order(&mut self, matrix: &Matrix, file: &str, span: Span) -> super::Lowered<Arc<[f64]>> {
        let has_names = !(matrix.row_names.is_empty() && matrix.column_names.is_empty());
        let labels = self.patch_table.as_ref().filter(|_| has_names).map(|table| table.labels()).unwrap_or_default();
        let sides = [&matrix.row_names, &matrix.column_names];
        let [rows, columns] = match sides.map(|names| side(names, &labels)) {
            [Side::Matched(rows), Side::Matched(columns)] => [rows, columns],
            // A square matrix with names on one side has the other in the same order.
            [Side::Matched(order), Side::Unnamed] | [Side::Unnamed, Side::Matched(order)] => [order.clone(), order],
            [Side::Unnamed, Side::Unnamed] => {
                self.warn_of_shuffled_numbers(matrix, &labels, file, span);
                return Ok(matrix.values.clone());
            }
            [Side::Unmatched, _] => return self.by_position(matrix, sides[0], &labels, file, span),
            [_, Side::Unmatched] => return self.by_position(matrix, sides[1], &labels, file, span),
        };
        let entries = rows.iter().flat_map(|row| columns.iter().map(move |column| row * matrix.columns + column));
        Ok(entries.map(|entry| matrix.values[entry]).collect())
    }

    fn by_position(
        &mut self,
        matrix: &Matrix,
        names: &[String],
        labels: &[Labels],
        file: &str,
        span: Span,
    ) -> super::Lowered<Arc<[f64]>> {
        if let Some(order) = order_of(&matrix.row_names, &matrix.column_names)
            && let Some(row) = (0..order.len()).find(|&row| order[row] != row)
        {
            let message = format!(
                "the rows and columns of {file} are in different orders: row `{}` stands where column `{}` does",
                matrix.row_names[row], matrix.column_names[row]
            );
            let help = "put them in one order, or give the patch table a column with these names";
            return self.fail(Code::Data.at(span, message).help(help));
        }
        // Patches that were only counted have no other order than the matrix's.
        if self.patch_table.is_none() {
            return Ok(matrix.values.clone());
        }
        let keys: Vec<String> = names.iter().map(|name| key(name)).collect();
        let known: HashMap<&String, usize> = keys.iter().zip(0..).collect();
        let shared = |labels: &&Labels| labels.texts.iter().filter(|text| known.contains_key(&key(text))).count();
        let nearest = labels.iter().rev().max_by_key(shared).filter(|labels| shared(labels) > 0 || labels.are_words());
        let absent = nearest.and_then(|labels| {
            let text = labels.texts.iter().find(|text| !known.contains_key(&key(text)))?;
            Some(format!("it has no `{text}`, which is in {} of the patch table; make the names agree", labels.title))
        });
        let help =
            absent.unwrap_or_else(|| format!("give the patch table a column with its names, such as `{}`", names[0]));
        let message = format!("the names in {file} are not those of the patches, so it is read by position");
        self.report(Code::UnmatchedNames.at(span, message).help(help));
        Ok(matrix.values.clone())
    }

    /// Row 1 is the first patch, even if the table numbers that patch otherwise.
    fn warn_of_shuffled_numbers(&mut self, matrix: &Matrix, labels: &[Labels], file: &str, span: Span) {
        let is_shuffled = |labels: &&Labels| {
            [&matrix.row_names, &matrix.column_names]
                .into_iter()
                .any(|names| order_of(&labels.texts, names).is_some_and(|order| !order.is_sorted()))
        };
        if let Some(labels) = labels.first().filter(is_shuffled) {
            let message = format!(
                "the numbers in {file} are read as the patches' positions, but {} of the patch table has them in \
                 another order",
                labels.title
            );
            self.report(
                Code::UnmatchedNames.at(span, message).help("sort the table by it, or use names in both files"),
            );
        }
    }
}

impl Labels {
    fn are_words(&self) -> bool {
        self.texts.iter().any(|text| text.parse::<f64>().is_err())
    }
}

fn side(names: &[String], labels: &[Labels]) -> Side {
    let in_words = || labels.iter().filter(|own| own.are_words()).find_map(|own| order_of(&own.texts, names));
    let in_numbers = || labels.iter().find_map(|own| order_of(&own.texts, names));
    if names.is_empty() {
        return Side::Unnamed;
    }
    if let Some(order) = in_words() {
        return Side::Matched(order);
    }
    match by_number(names) {
        Some(order) if order.is_sorted() => Side::Unnamed,
        Some(order) if labels.first().is_none_or(|own| order_of(&own.texts, names).is_none()) => Side::Matched(order),
        _ => in_numbers().map_or(Side::Unmatched, Side::Matched),
    }
}

/// The order of names that are the numbers from 0 or 1, such as `V1`, `V2`, …
fn by_number(names: &[String]) -> Option<Vec<usize>> {
    let start = key(&names[0]);
    let prefix = start.trim_end_matches(|c: char| c.is_ascii_digit());
    let numbered =
        |first: usize| (first..first + names.len()).map(|number| format!("{prefix}{number}")).collect::<Vec<_>>();
    PLACEHOLDERS.contains(&prefix).then(|| order_of(&numbered(1), names).or_else(|| order_of(&numbered(0), names)))?
}

/// Where each of `wanted` stands among `names`, if they are the same distinct names: exactly, or else by their keys.
fn order_of(wanted: &[String], names: &[String]) -> Option<Vec<usize>> {
    let by = |spelling: fn(&str) -> String| {
        let mut places: HashMap<String, usize> = names.iter().map(|name| spelling(name)).zip(0..).collect();
        wanted.iter().map(|name| places.remove(&spelling(name))).collect::<Option<Vec<usize>>>()
    };
    (wanted.len() == names.len()).then(|| by(str::to_owned).or_else(|| by(key)))?
}

/// What is left of a name after programs have tidied it. R heads a column `North.Ridge` or `X12` for `North Ridge`
/// or `12`.
fn key(name: &str) -> String {
    let letters: String = folded(name).chars().filter(|c| c.is_alphanumeric()).collect();
    match letters.strip_prefix('x') {
        Some(rest) if rest.starts_with(|c: char| c.is_ascii_digit()) => rest.to_owned(),
        _ => letters,
    }
}
