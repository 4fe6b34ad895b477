//! Putting the rows and columns of a matrix file in the order of the patches that they name.
//!
//! The names along each side are matched with any column of the patch table that tells the patches apart. If they
//! match none, the matrix is read by position, with a warning wherever that may not be what was meant.

use super::error::{TableFinding, UnmatchedPatch};
use super::lowering::Lowering;
use super::reported::Lowered;
use super::selection::RowLabels;
use crate::data::{DataMatrix, folded};
use crate::diagnostic::Span;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// What programs put before 1, 2, 3, … to head columns that have no names.
const PLACEHOLDERS: [&str; 6] = ["", "v", "x", "var", "col", "column"];

/// What the names along one side of a matrix come to.
enum MatrixSide {
    /// There are none, or they only count.
    Unnamed,
    /// For each patch, the row or column that names it.
    Matched(Vec<usize>),
    Unmatched,
}

impl Lowering<'_> {
    /// The entries row by row, with the patches in the model's order. The matrix has a row and a column for each.
    pub(super) fn in_patch_order(&mut self, matrix: &DataMatrix, file: &str, span: Span) -> Lowered<Arc<[f64]>> {
        use MatrixSide::{Matched, Unmatched, Unnamed};
        let has_names = !(matrix.row_names.is_empty() && matrix.column_names.is_empty());
        let labels = match &self.patch_table {
            Some(table) if has_names => table.labels(),
            _ => Vec::new(),
        };

        match (match_side(&matrix.row_names, &labels), match_side(&matrix.column_names, &labels)) {
            (Matched(rows), Matched(columns)) => return Ok(reordered(matrix, &rows, &columns)),
            // A square matrix with names on one side has the other in the same order.
            (Matched(order), Unnamed) | (Unnamed, Matched(order)) => return Ok(reordered(matrix, &order, &order)),
            (Unnamed, Unnamed) => self.warn_of_shuffled_numbers(matrix, &labels, file, span),
            (Unmatched, _) => self.check_unmatched(matrix, &matrix.row_names, &labels, file, span)?,
            (_, Unmatched) => self.check_unmatched(matrix, &matrix.column_names, &labels, file, span)?,
        }
        Ok(matrix.values.clone())
    }

    /// Checks a matrix that has to be read by position, because the `names` along one side match nothing.
    fn check_unmatched(
        &mut self,
        matrix: &DataMatrix,
        names: &[String],
        labels: &[RowLabels],
        file: &str,
        span: Span,
    ) -> Lowered<()> {
        let file = file.to_owned();
        if let Some(order) = order_of(&matrix.row_names, &matrix.column_names)
            && let Some(misplaced) = (0..order.len()).find(|&row| order[row] != row)
        {
            let row = matrix.row_names[misplaced].clone();
            let column = matrix.column_names[misplaced].clone();
            return self.fail(TableFinding::SidesInDifferentOrders { span, file, row, column });
        }
        // Patches that were only counted have no other order than the matrix's.
        if self.patch_table.is_some() {
            let missing = missing_patch(names, labels);
            self.report(TableFinding::UnmatchedNames { span, file, first_name: names[0].clone(), missing });
        }
        Ok(())
    }

    /// Row 1 is the first patch, even if the table numbers that patch otherwise.
    fn warn_of_shuffled_numbers(&mut self, matrix: &DataMatrix, labels: &[RowLabels], file: &str, span: Span) {
        let Some(first) = labels.first() else { return };
        let is_shuffled = |names: &[String]| order_of(&first.texts, names).is_some_and(|order| !order.is_sorted());
        if is_shuffled(&matrix.row_names) || is_shuffled(&matrix.column_names) {
            let column_title = first.title.clone();
            self.report(TableFinding::ShuffledNumbers { span, file: file.to_owned(), column_title });
        }
    }
}

fn reordered(matrix: &DataMatrix, rows: &[usize], columns: &[usize]) -> Arc<[f64]> {
    let mut values = Vec::with_capacity(rows.len() * columns.len());
    for row in rows {
        values.extend(columns.iter().map(|column| matrix.values[row * matrix.columns + column]));
    }
    values.into()
}

/// A patch that `names` lack, from the column of the patch table that shares the most with them.
fn missing_patch(names: &[String], labels: &[RowLabels]) -> Option<UnmatchedPatch> {
    let keys: HashSet<String> = names.iter().map(|name| key(name)).collect();
    let is_named = |text: &String| keys.contains(&key(text));
    let shared = |column: &RowLabels| column.texts.iter().filter(|text| is_named(text)).count();

    // Reversed, so that the first of equals is taken.
    let closest = labels.iter().rev().max_by_key(|column| shared(column))?;
    if shared(closest) == 0 && !closest.are_words() {
        return None;
    }
    let name = closest.texts.iter().find(|text| !is_named(text))?;
    Some(UnmatchedPatch { name: name.clone(), column_title: closest.title.clone() })
}

/// Words are matched first, since numbers may be nothing more than a program's count of the rows.
fn match_side(names: &[String], labels: &[RowLabels]) -> MatrixSide {
    if names.is_empty() {
        return MatrixSide::Unnamed;
    }
    let order_by = |column: &RowLabels| order_of(&column.texts, names);
    if let Some(order) = labels.iter().filter(|column| column.are_words()).find_map(order_by) {
        return MatrixSide::Matched(order);
    }

    if let Some(order) = order_by_number(names) {
        if order.is_sorted() {
            return MatrixSide::Unnamed;
        }
        // Shuffled numbers are the patches' positions, unless the patch table starts with those same numbers.
        if labels.first().and_then(order_by).is_none() {
            return MatrixSide::Matched(order);
        }
    }
    labels.iter().find_map(order_by).map_or(MatrixSide::Unmatched, MatrixSide::Matched)
}

/// The order of names that are the numbers from 0 or 1, such as `V1`, `V2`, …
fn order_by_number(names: &[String]) -> Option<Vec<usize>> {
    let first_key = key(&names[0]);
    let prefix = first_key.trim_end_matches(|c: char| c.is_ascii_digit());
    if !PLACEHOLDERS.contains(&prefix) {
        return None;
    }
    let counting_from = |first: usize| {
        let numbered: Vec<String> = (first..first + names.len()).map(|number| format!("{prefix}{number}")).collect();
        order_of(&numbered, names)
    };
    counting_from(1).or_else(|| counting_from(0))
}

/// Where each of `wanted` stands among `names`, if they are the same distinct names: exactly, or else by their keys.
fn order_of(wanted: &[String], names: &[String]) -> Option<Vec<usize>> {
    if wanted.len() != names.len() {
        return None;
    }
    let when_spelt = |spelling: fn(&str) -> String| -> Option<Vec<usize>> {
        let mut positions: HashMap<String, usize> = names.iter().map(|name| spelling(name)).zip(0..).collect();
        wanted.iter().map(|name| positions.remove(&spelling(name))).collect()
    };
    when_spelt(str::to_owned).or_else(|| when_spelt(key))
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
