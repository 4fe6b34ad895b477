//! Reading text, tables, rasters and SBML, and writing SBML. Knows nothing of engines.
//!
//! Each reader takes a path, and has a `parse` form that takes the file's bytes and a name for messages. It accepts a
//! file however the usual programs have saved it. Where it cannot be sure of a value it says so, with the line.

mod delimited;
mod error;
#[cfg(fuzzing)]
pub mod fuzzing;
mod number;
mod raster;
pub mod sbml;
#[cfg(test)]
mod tests;
mod text;

pub use delimited::{DataMatrix, DataTable, read_curve, read_matrix};
pub use raster::{read_raster, sidecar_of};
pub use text::{composed, folded, read_text};
