//! What holds for a grid of cells in any format: its size, its place on the map, and the order of its rows.

use super::error::{RasterError, RasterSizeError};
use crate::error::caps;
use crate::space::Raster;

/// GDAL's geotransform: where the cells lie, in the order in which the file lists them.
#[derive(Clone, Copy, Debug)]
pub struct GeoTransform {
    /// The outer corner of the first cell.
    pub x: f64,
    pub y: f64,
    pub x_by_column: f64,
    /// Negative if the northern row comes first, as it usually does.
    pub y_by_row: f64,
    /// These two are 0 unless the raster is rotated.
    pub x_by_row: f64,
    pub y_by_column: f64,
}

/// The number of cells, once it is known to be within the limit.
pub fn count_cells([columns, rows]: [usize; 2]) -> Result<usize, RasterSizeError> {
    // As a float the product cannot overflow.
    let cells = columns as f64 * rows as f64;
    if cells == 0.0 {
        return Err(RasterSizeError::Empty);
    }
    if cells > caps::PLACES {
        return Err(RasterSizeError::TooLarge { columns, rows });
    }
    Ok(columns * rows)
}

/// Reverses the order of the rows. Files list the northern row first, and a [`Raster`] the southern.
pub fn flip_rows(values: &mut [f64], columns: usize) {
    values.reverse();
    flip_columns(values, columns);
}

/// Reverses each row.
pub fn flip_columns(values: &mut [f64], columns: usize) {
    for row in values.chunks_mut(columns) {
        row.reverse();
    }
}

/// Refuses a raster that has been read well, but is of no use as a map.
pub fn check(raster: &Raster) -> Result<(), RasterError> {
    let end = raster.end();
    if !(0..2).all(|axis| end[axis].is_finite() && end[axis] > raster.origin[axis]) {
        let [width, height] = raster.cell;
        return Err(RasterError::NoExtent { width, height });
    }
    if let Some(index) = raster.values.iter().position(|value| value.is_infinite()) {
        // Counted from 1, and from the north.
        let [columns, rows] = raster.shape;
        return Err(RasterError::InfiniteCell { row: rows - index / columns, column: index % columns + 1 });
    }
    if raster.values.iter().all(|value| value.is_nan()) {
        return Err(RasterError::AllNoData);
    }
    Ok(())
}
