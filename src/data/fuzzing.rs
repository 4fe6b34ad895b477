//! Entry points for the targets in `fuzz/`. Each takes any bytes, and must neither panic nor hang.

use super::delimited::{DataTable, parse_curve, parse_matrix};
use super::raster::parse_raster;
use super::text::decode;
use crate::api::Model;
use crate::error::caps::NESTING;

/// Reads the bytes as a table, a matrix and a curve.
pub fn table(bytes: &[u8]) {
    if let Ok(table) = DataTable::parse(bytes, "fuzz") {
        for (column, name) in table.columns().iter().enumerate() {
            assert!(table.find(name).is_some());
            let mut numbers = (0..table.rows()).filter_map(|row| table.number(row, column).ok().flatten());
            assert!(numbers.all(f64::is_finite));
        }
    }
    if let Ok(matrix) = parse_matrix(bytes, "fuzz") {
        assert_eq!(matrix.values.len(), matrix.rows * matrix.columns);
    }
    if let Ok((curve, _)) = parse_curve(bytes, "fuzz", "f") {
        assert!(!curve.knots.is_empty() && curve.knots.is_sorted_by(|a, b| a < b));
    }
}

/// Reads the bytes as a raster.
pub fn raster(bytes: &[u8]) {
    if let Ok(raster) = parse_raster(bytes, "fuzz") {
        assert_eq!(raster.values.len(), raster.shape[0] * raster.shape[1]);
    }
}

/// Imports the bytes as SBML, and loads the result.
pub fn sbml(bytes: &[u8]) {
    if let Ok(xml) = decode(bytes)
        && let Ok(text) = super::sbml::import(&xml, "fuzz")
    {
        assert!(crate::syntax::parse(&text).errors.is_empty() || text.matches('(').count() >= NESTING, "{text}");
        let _ = Model::parse(&text);
    }
}

/// Loads the bytes as a model, unless it may name a file outside the working directory.
pub fn model(bytes: &[u8]) {
    let has_path = |line: &str| line.contains(['"', '“', '”', '„']) && line.contains(['/', '\\']);
    if let Ok(text) = decode(bytes)
        && !text.lines().any(has_path)
    {
        let _ = Model::parse(&text).map(|model| model.warnings(false));
    }
}
