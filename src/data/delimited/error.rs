//! What can be wrong with a table, a matrix or a curve.

use crate::data::error::{ReadError, TextError, excerpt};
use crate::error::Error;
use std::fmt;

pub type TableResult<T> = Result<T, ReadError<TableError>>;

#[derive(Debug, thiserror::Error)]
pub enum TableError {
    #[error(transparent)]
    NotText(TextError),
    #[error(transparent)]
    TooLarge(Error),
    #[error("the file holds no table")]
    NoTable,
    #[error("a quote opens here and is not closed at the end of a field")]
    UnclosedQuote,
    #[error("this row has {}, and the table has {width} columns{hint}", count_fields(*found))]
    RaggedRow { found: usize, width: usize, hint: RaggedRowHint },
    #[error("this row has no header above it; add a line that names the table's {width} columns")]
    NoHeader { width: usize },
    #[error("in {column}, {cause}")]
    InCell { column: ColumnLabel, cause: CellError },

    #[error("the matrix has no rows of numbers")]
    EmptyMatrix,

    #[error("the first row is neither two names nor two numbers")]
    CurveHeader,
    #[error("the table has no rows")]
    EmptyCurve,
    #[error("a function needs two columns, its argument and its value, and the table has {found}")]
    CurveColumns { found: usize },
}

impl From<TextError> for ReadError<TableError> {
    fn from(error: TextError) -> Self {
        TableError::NotText(error).into()
    }
}

fn count_fields(count: usize) -> String {
    if count == 1 { "1 field".into() } else { format!("{count} fields") }
}

/// The likeliest reason why a row has too many fields or too few.
#[derive(Debug)]
pub enum RaggedRowHint {
    UnquotedSpace,
    UnquotedComma,
    ValueLeftOut,
    Unknown,
}

impl fmt::Display for RaggedRowHint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnquotedSpace => "; text with a space in it needs quotes",
            Self::UnquotedComma => "; a value with a comma in it needs quotes",
            Self::ValueLeftOut => "; write NA for a missing value, and start a note with #",
            Self::Unknown => "",
        })
    }
}

/// How a message points to a column.
#[derive(Debug)]
pub enum ColumnLabel {
    /// From 0, though it is written from 1.
    Index(usize),
    Name(String),
}

impl fmt::Display for ColumnLabel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Index(index) => write!(f, "column {}", index + 1),
            Self::Name(name) => write!(f, "column {}", excerpt(name)),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum CellError {
    #[error("{} is not a finite number", excerpt(text))]
    NotANumber { text: String },
    #[error(
        "{} is ambiguous: it may be {as_decimal} or {as_thousands}; write the numbers with decimal points and no \
         thousands separators",
        excerpt(text)
    )]
    Ambiguous { text: String, as_decimal: f64, as_thousands: f64 },
    #[error("the value is missing; write 0 where there is no link")]
    MissingInMatrix,
    #[error("the value is missing; fill it in or delete the row")]
    MissingInCurve,
    #[error(
        "{knot} is not above the {previous} on line {previous_line}; the first column is the argument, in order and \
         without repeats"
    )]
    KnotOutOfOrder { knot: f64, previous: f64, previous_line: usize },
}
