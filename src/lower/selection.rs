//! The part of a table that a model has chosen.

use super::error::{TableFinding, TableLine};
use crate::data::DataTable;
use crate::diagnostic::Span;
use crate::space::AXIS_NAMES;
use crate::syntax::Argument;
use std::collections::HashSet;
use std::sync::Arc;

/// The rows of a table that pass its `where`, with its mapped columns. Cloning is cheap.
#[derive(Clone)]
pub struct TableSelection<'s> {
    pub table: Arc<DataTable>,
    /// As the model writes it.
    pub file: &'s str,
    /// Each is `name = expression`.
    pub mappings: &'s [Argument],
    /// The chosen rows of the table, in order.
    pub rows: Arc<[usize]>,
    /// Where the model names the table.
    pub span: Span,
}

/// A column that has a different text for each chosen row, and so could name them.
pub struct RowLabels {
    /// What messages call the column.
    pub title: String,
    pub texts: Vec<String>,
}

impl RowLabels {
    /// Whether some of them are not numbers.
    pub fn are_words(&self) -> bool {
        self.texts.iter().any(|text| text.parse::<f64>().is_err())
    }
}

impl<'s> TableSelection<'s> {
    /// How many rows were chosen.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn mapping(&self, name: &str) -> Option<&'s Argument> {
        self.mappings.iter().find(|mapping| mapping.keyword.as_ref().is_some_and(|keyword| keyword.text == name))
    }

    /// Whether it has a mapped or plain column of this name.
    pub fn has(&self, name: &str) -> bool {
        self.mapping(name).is_some() || self.table.find(name).is_some()
    }

    /// The mapped columns, and then the file's.
    pub fn column_names(&self) -> Vec<String> {
        let mapped = self.mappings.iter().filter_map(|mapping| Some(mapping.keyword.as_ref()?.text.clone()));
        mapped.chain(self.table.columns().iter().cloned()).collect()
    }

    /// Where a row stands in the file, given its position among the chosen ones.
    pub fn cite(&self, chosen: usize) -> TableLine {
        TableLine { file: self.file.to_owned(), number: self.table.line(self.rows[chosen]) }
    }

    /// Whether a column numbers the chosen rows 1, 2, 3, …
    pub fn counts_from_one(&self, column: usize) -> bool {
        let holds = |row: usize, number: f64| self.table.number(row, column).is_ok_and(|value| value == Some(number));
        self.rows.iter().enumerate().all(|(chosen, &row)| holds(row, chosen as f64 + 1.0))
    }

    /// The row names and the columns that could name the chosen rows, in the file's order.
    pub fn labels(&self) -> Vec<RowLabels> {
        let mut labels = Vec::new();
        if let Some(texts) = self.distinct_texts(|row| self.table.row_name(row)) {
            labels.push(RowLabels { title: "the first column".into(), texts });
        }
        for (column, name) in self.table.columns().iter().enumerate() {
            if !AXIS_NAMES.contains(&name.as_str())
                && let Some(texts) = self.distinct_texts(|row| self.table.text(row, column))
            {
                labels.push(RowLabels { title: format!("column {name}"), texts });
            }
        }
        labels
    }

    /// A text for each chosen row, if each has one and no two are the same.
    fn distinct_texts<'t>(&self, text_in: impl Fn(usize) -> Option<&'t str>) -> Option<Vec<String>> {
        let texts = self.texts(text_in)?;
        let distinct: HashSet<&String> = texts.iter().collect();
        (distinct.len() == texts.len()).then_some(texts)
    }

    /// A text for each chosen row, if each has one.
    pub fn texts<'t>(&self, text_in: impl Fn(usize) -> Option<&'t str>) -> Option<Vec<String>> {
        self.rows.iter().map(|&row| text_in(row).map(str::to_owned)).collect()
    }

    /// The error for a column that is empty in some of the chosen rows.
    pub fn missing_values(&self, column: usize) -> TableFinding {
        let empty_rows = self.rows.iter().filter(|&&row| self.table.text(row, column).is_none());
        TableFinding::MissingValues {
            span: self.span,
            file: self.file.to_owned(),
            column: self.table.columns()[column].clone(),
            lines: empty_rows.map(|&row| self.table.line(row)).collect(),
        }
    }
}
