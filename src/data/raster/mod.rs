//! Rasters, told apart by their content.

mod ascii;
mod blocks;
mod coding;
mod geotiff;
mod sidecar;

pub use sidecar::sidecar_of;

use super::text::{decode_in_place, read_bytes};
use super::{Fault, number};
use crate::error::caps;
use crate::expr::brief;
use crate::space::Raster;
use sidecar::Sidecar;
use std::path::Path;

/// Reads an ESRI ASCII grid or a single-band GeoTIFF, with its sidecar.
pub fn read_raster(path: &Path) -> crate::Result<Raster> {
    let bytes = read_bytes(path, caps::DATA_BYTES)?;
    if let Some(mask) = sidecar::beside(path, ".msk") {
        let cause = format!("its outline is in the mask {}; save it with a no-data value instead", mask.display());
        return Err(Fault::new(cause).in_file(path.display()));
    }
    let sidecar = sidecar_of(path).map(|sidecar| Sidecar::read(&sidecar)).transpose()?;
    read(&bytes, &sidecar.unwrap_or_default()).map_err(|fault| fault.in_file(path.display()))
}

#[cfg(any(test, fuzzing))]
pub fn parse_raster(bytes: &[u8], file: &str) -> crate::Result<Raster> {
    read(bytes, &Sidecar::default()).map_err(|fault| fault.in_file(file))
}

fn read(bytes: &[u8], sidecar: &Sidecar) -> Result<Raster, Fault> {
    if geotiff::is_tiff(bytes) {
        return check(geotiff::read(bytes, sidecar)?);
    }
    // GDAL takes a grid's place and no-data value from its header, whatever the sidecar says.
    check(ascii::read(&decode_in_place(bytes)?, sidecar.packing)?)
}

/// A number in a header, tag or cell. No program groups thousands there, so a comma is a decimal mark.
fn gdal_number(text: &str) -> Option<f64> {
    let text = text.trim();
    match text.trim_start_matches('-') {
        // As C programs on Windows print them.
        "1.#QNAN" | "1.#SNAN" | "1.#IND" | "nan(ind)" => Some(f64::NAN),
        "1.#INF" => Some(if text.starts_with('-') { f64::NEG_INFINITY } else { f64::INFINITY }),
        _ => text.parse().ok().or_else(|| number::parse(text).map(|number| number.value)),
    }
}

/// The number of cells, once it is known to be within the limit.
fn count_cells([columns, rows]: [usize; 2]) -> Result<usize, Fault> {
    match columns as f64 * rows as f64 {
        0.0 => Err(Fault::new("the raster has no cells")),
        cells if cells <= caps::PLACES => Ok(columns * rows),
        _ => Err(Fault::new(format!(
            "the raster has {columns} × {rows} cells, and the limit is {}",
            brief(caps::PLACES)
        ))),
    }
}

/// Files list the northern row first, and a [`Raster`] the southern.
fn flip_rows(values: &mut [f64], columns: usize) {
    values.reverse();
    values.chunks_mut(columns).for_each(<[f64]>::reverse);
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
