//! Results with named columns.

use ndarray::{Array1, Array2};

/// One entry of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// A number.
    Number(f64),
    /// A word, such as `stable`. The empty word stands for no value.
    Text(String),
}

impl Cell {
    /// The number in this cell, or NaN if it holds a word.
    pub fn number(&self) -> f64 {
        match self {
            Self::Number(value) => *value,
            Self::Text(_) => f64::NAN,
        }
    }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

/// Rows under named columns, as the command of the same name prints them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The header.
    pub columns: Vec<String>,
    /// Each row has a cell for each column.
    pub rows: Vec<Vec<Cell>>,
    /// What a reader of these rows should be told: how they were found, and any warnings.
    pub notes: Vec<String>,
}

impl Table {
    /// A table with no rows yet.
    pub fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// A table with no rows yet, whose first column is `t`.
    pub(crate) fn timed(columns: &[String]) -> Self {
        Self::new(std::iter::once("t").chain(columns.iter().map(String::as_str)))
    }

    /// The numbers in the first column of this name. A word is NaN.
    pub fn column(&self, name: &str) -> Option<Array1<f64>> {
        let index = self.columns.iter().position(|column| column == name)?;
        Some(self.rows.iter().map(|row| number_at(row, index)).collect())
    }

    /// All cells as numbers, indexed by row and column. A word is NaN.
    pub fn to_array(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.rows.len(), self.columns.len()), |(row, column)| number_at(&self.rows[row], column))
    }
}

/// The fields are public, so a row may have been cut short.
fn number_at(row: &[Cell], column: usize) -> f64 {
    row.get(column).map_or(f64::NAN, Cell::number)
}
