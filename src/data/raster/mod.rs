//! Rasters, told apart by their content.

mod ascii;
mod geotiff;

use super::Fault;
use super::text::{decode_in_place, read_bytes};
use crate::expr::brief;
use crate::limits;
use crate::space::Raster;
use std::path::Path;

/// Reads an ESRI ASCII grid or a single-band GeoTIFF.
pub fn read_raster(path: &Path) -> crate::Result<Raster> {
    parse_raster(&read_bytes(path, limits::DATA_BYTES)?, &path.display().to_string())
}

pub fn parse_raster(bytes: &[u8], file: &str) -> crate::Result<Raster> {
    let read = || {
        let raster =
            if geotiff::is_tiff(bytes) { geotiff::read(bytes) } else { ascii::read(&decode_in_place(bytes)?) }?;
        check(raster)
    };
    read().map_err(|fault| fault.in_file(file))
}

/// The number of cells, once it is known to be within the limit.
fn count_cells([columns, rows]: [usize; 2]) -> Result<usize, Fault> {
    match columns as f64 * rows as f64 {
        0.0 => Err(Fault::new("the raster has no cells")),
        cells if cells <= limits::PLACES => Ok(columns * rows),
        _ => Err(Fault::new(format!(
            "the raster has {columns} × {rows} cells, and the limit is {}",
            brief(limits::PLACES)
        ))),
    }
}

/// Files list the northern row first, and a [`Raster`] the southern.
fn flip_rows(values: &mut [f64], columns: usize) {
    values.reverse();
    values.chunks_mut(columns).for_each(<[f64]>::reverse);
}

/// The no-data value is often the lowest single-precision number, printed to fewer digits than the cells have.
fn is_no_data(value: f64, no_data: f64) -> bool {
    value == no_data || (no_data.abs() > 1e30 && (value / no_data - 1.0).abs() < 1e-5)
}

fn check(raster: Raster) -> Result<Raster, Fault> {
    let end = raster.end();
    if !(0..2).all(|axis| end[axis].is_finite() && end[axis] > raster.origin[axis]) {
        let [width, height] = raster.cell.map(brief);
        return Err(Fault::new(format!("cells of {width} by {height} give the raster no finite, positive extent")));
    }
    if let Some(index) = raster.values.iter().position(|value| value.is_infinite()) {
        let (row, column) = (raster.shape[1] - index / raster.shape[0], index % raster.shape[0] + 1);
        return Err(Fault::new(format!("the cell in row {row}, column {column} is infinite")));
    }
    if raster.values.iter().all(|value| value.is_nan()) {
        return Err(Fault::new("every cell of the raster is no-data"));
    }
    Ok(raster)
}
