//! Delimited text, such as CSV: tables, matrices and curves.
//!
//! Nobody has to say how a file was saved. `sample.rs` splits its first lines with each likely separator, by
//! `records.rs`, keeps the one that gives the most regular table, and finds the header. `layout.rs` then reads the
//! rows, and `marks.rs` tells from all the numbers whether the comma in `1,234` is a decimal mark.

mod curve;
mod error;
mod layout;
mod marks;
mod matrix;
mod records;
mod sample;
mod table;

pub use curve::read_curve;
pub use matrix::{DataMatrix, read_matrix};
pub use table::DataTable;
#[cfg(any(test, fuzzing))]
pub use {curve::parse_curve, matrix::parse_matrix};
