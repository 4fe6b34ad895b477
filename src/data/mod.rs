//! Reading text, tables, rasters and SBML. Knows nothing of engines.
//!
//! Each reader takes a path, and has a `parse` form that takes the file's bytes and a name for messages.

mod curve;
#[cfg(fuzzing)]
pub mod fuzzing;
mod layout;
mod matrix;
mod number;
mod raster;
mod records;
pub mod sbml;
mod table;
#[cfg(test)]
mod tests;
mod text;

pub use curve::read_curve;
pub use matrix::{Matrix, read_matrix};
pub use raster::{read_raster, sidecar_of};
pub use table::DataTable;
pub use text::{composed, folded, read_text};
#[cfg(any(test, fuzzing))]
use {curve::parse_curve, matrix::parse_matrix, raster::parse_raster, text::decode};

use crate::error::Error;
use std::fmt::Display;

/// What is wrong with a file, before the file's name is put to it.
#[derive(Debug)]
struct Fault {
    line: Option<usize>,
    cause: String,
}

impl Fault {
    fn new(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }

    fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }

    fn in_file(self, file: impl Display) -> Error {
        Error::model(match self.line {
            Some(line) => format!("{file}:{line}: {}", self.cause),
            None => format!("{file}: {}", self.cause),
        })
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::new(error.to_string())
    }
}

/// A piece of a file as a message shows it: in quotes, on one line, and not too long.
fn excerpt(text: &str) -> String {
    const SHOWN: usize = 40;
    let start: String = text.chars().take(SHOWN).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{start}{}`", if text.chars().nth(SHOWN).is_some() { "…" } else { "" })
}
