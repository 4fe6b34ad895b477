//! Rasters, told apart by their content: ESRI ASCII grids and GeoTIFFs.
//!
//! The aim is the values and the coordinates that GDAL would give, which are those that a user sees in QGIS or R. A
//! file that cannot be read so is refused, with advice on how to save it.

mod ascii;
mod blocks;
mod coding;
mod compression;
mod error;
mod geotiff;
mod grid;
mod sidecar;
mod tags;

pub use sidecar::sidecar_of;

use super::error::ReadError;
use super::text::{decode_in_place, read_bytes};
use crate::error::{Result, caps};
use crate::space::Raster;
use error::{RasterError, RasterResult};
use sidecar::Sidecar;
use std::path::Path;

/// Reads an ESRI ASCII grid or a single-band GeoTIFF, with its sidecar.
pub fn read_raster(path: &Path) -> Result<Raster> {
    let bytes = read_bytes(path, caps::DATA_BYTES)?;
    if let Some(mask) = sidecar::beside(path, ".msk") {
        return Err(ReadError::from(RasterError::MaskFile { mask }).in_file(path.display()).into());
    }
    let sidecar = match sidecar_of(path) {
        Some(sidecar) => Sidecar::read(&sidecar)?,
        None => Sidecar::default(),
    };
    Ok(read(&bytes, &sidecar).map_err(|error| error.in_file(path.display()))?)
}

#[cfg(any(test, fuzzing))]
pub fn parse_raster(bytes: &[u8], file: &str) -> Result<Raster> {
    Ok(read(bytes, &Sidecar::default()).map_err(|error| error.in_file(file))?)
}

fn read(bytes: &[u8], sidecar: &Sidecar) -> RasterResult<Raster> {
    let raster = if geotiff::is_tiff(bytes) {
        geotiff::read(bytes, sidecar).map_err(RasterError::Tiff)?
    } else {
        // GDAL takes a grid's place and no-data value from its header, whatever the sidecar says.
        ascii::read(&decode_in_place(bytes)?, sidecar.packing)?
    };
    grid::check(&raster)?;
    Ok(raster)
}
