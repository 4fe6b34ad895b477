//! Single-band GeoTIFF (OGC GeoTIFF 1.1), with GDAL's tags for no-data, scale and offset.

use super::blocks::TiffBlocks;
use super::coding::{self, Packing};
use super::error::{GeoTiffError, TiffResult};
use super::grid::{GeoTransform, count_cells, flip_columns, flip_rows};
use super::sidecar::Sidecar;
use super::tags::{self, TiffDecoder};
use crate::space::Raster;
use std::io::Cursor;
use tiff::tags::Tag;

const GDAL_METADATA: Tag = Tag::Unknown(42112);
const RASTER_TYPE_KEY: u16 = 1025;
const VERTICAL_SYSTEM_KEY: u16 = 4096;
/// The raster type whose coordinates are those of the centres of cells, and not of their corners.
const PIXEL_IS_POINT: u16 = 2;
/// Bits of an image's subfile type.
const OVERVIEW: u32 = 1;
const MASK: u32 = 4;
/// Each halves the one before, and a damaged file may list them in a circle.
const MOST_OVERVIEWS: usize = 64;
/// A rotation that moves the furthest corner by less than this share of a cell is rounding.
const SKEW: f64 = 1e-6;

/// Whether it starts as a TIFF (42) or a BigTIFF (43) does, in either byte order.
pub fn is_tiff(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

pub fn read(bytes: &[u8], sidecar: &Sidecar) -> TiffResult<Raster> {
    let mut decoder = TiffDecoder::new(Cursor::new(bytes))?;
    let bands: u16 = decoder.find_tag_unsigned(Tag::SamplesPerPixel)?.unwrap_or(1);
    if bands != 1 {
        return Err(GeoTiffError::SeveralBands { bands });
    }
    check_further_images(&mut decoder)?;

    let (columns, rows) = decoder.dimensions()?;
    let shape = [columns as usize, rows as usize];
    count_cells(shape)?;
    let transform = match sidecar.transform {
        Some(transform) => transform,
        None if sidecar.has_control_points => return Err(GeoTiffError::RotatedBySidecar),
        None => transform_in_tags(&mut decoder)?,
    };

    let metadata = tags::text(&mut decoder, GDAL_METADATA, bytes.len())?;
    let no_data_in_tags = match tags::metadata_item(&metadata, "name", "NODATA_VALUES")? {
        Some(of_all_bands) => Some(of_all_bands),
        None => tags::number_in_text("no-data value", &tags::text(&mut decoder, Tag::GdalNodata, bytes.len())?)?,
    };
    let no_data = sidecar.no_data.or(no_data_in_tags);
    let scale = tags::metadata_item(&metadata, "role", "scale")?;
    let offset = tags::metadata_item(&metadata, "role", "offset")?;
    let packing = sidecar.packing.or(Packing::of(scale, offset)).or(packing_of_heights(&mut decoder)?);

    let blocks = TiffBlocks::of(&mut decoder, shape)?;
    let mut cells = blocks.read(bytes)?;
    coding::decode(&mut cells, blocks.precision(), no_data, packing);
    placed(cells, shape, transform)
}

/// Overviews may follow the first image. A mask or another layer would change what the file means.
fn check_further_images(decoder: &mut TiffDecoder) -> TiffResult<()> {
    let mut next = decoder.image_ifd().directory().next();
    for _ in 0..MOST_OVERVIEWS {
        let Some(pointer) = next else { break };
        let directory = decoder.read_directory(pointer)?;
        let kind: u32 = decoder.read_directory_tags(&directory).find_tag_unsigned(Tag::NewSubfileType)?.unwrap_or(0);
        if kind & MASK != 0 {
            return Err(GeoTiffError::Mask);
        }
        if kind & OVERVIEW == 0 {
            return Err(GeoTiffError::SeveralImages);
        }
        next = directory.next();
    }
    Ok(())
}

/// A file gives either the size of a cell and a tie point, which is a cell with its coordinates, or a 4 × 4 matrix.
fn transform_in_tags(decoder: &mut TiffDecoder) -> TiffResult<GeoTransform> {
    let cell_size = tags::numbers(decoder, Tag::ModelPixelScaleTag)?;
    let tie_point = tags::numbers(decoder, Tag::ModelTiepointTag)?;
    let matrix = tags::numbers(decoder, Tag::ModelTransformationTag)?;
    let mut transform = match (&cell_size[..], &tie_point[..], &matrix[..]) {
        // Some programs give the height of a cell a minus sign and still mean that north is up, and GDAL reads it so.
        (&[width, height, ..], &[column, row, _, x, y, _, ..], _) if width != 0.0 && height != 0.0 => GeoTransform {
            x: x - column * width,
            y: y + row * height.abs(),
            x_by_column: width,
            y_by_row: -height.abs(),
            x_by_row: 0.0,
            y_by_column: 0.0,
        },
        (_, _, &[x_by_column, x_by_row, _, x, y_by_column, y_by_row, _, y, ..]) => {
            GeoTransform { x, y, x_by_column, y_by_row, x_by_row, y_by_column }
        }
        (_, [], []) => return Err(GeoTiffError::NoCoordinates),
        _ => return Err(GeoTiffError::Rotated),
    };
    if tags::geo_key(decoder, RASTER_TYPE_KEY)? == Some(PIXEL_IS_POINT) {
        transform.x -= transform.x_by_column / 2.0;
        transform.y -= transform.y_by_row / 2.0;
    }
    Ok(transform)
}

/// With a vertical coordinate system, the cells are heights, whose scale and offset stand with those of x and y.
fn packing_of_heights(decoder: &mut TiffDecoder) -> TiffResult<Option<Packing>> {
    if tags::geo_key(decoder, VERTICAL_SYSTEM_KEY)?.is_none() {
        return Ok(None);
    }
    let cell_size = tags::numbers(decoder, Tag::ModelPixelScaleTag)?;
    let tie_point = tags::numbers(decoder, Tag::ModelTiepointTag)?;
    Ok(match (&cell_size[..], &tie_point[..]) {
        (&[_, _, scale, ..], &[_, _, stored, _, _, height, ..]) if scale != 0.0 => {
            Some(Packing { scale, offset: height - stored * scale })
        }
        _ => None,
    })
}

/// The raster of cells that are listed in the file's order.
fn placed(mut values: Vec<f64>, shape: [usize; 2], transform: GeoTransform) -> TiffResult<Raster> {
    let [columns, rows] = shape;
    let GeoTransform { x, y, x_by_column, y_by_row, x_by_row, y_by_column } = transform;
    let cell = [x_by_column.abs(), y_by_row.abs()];
    let skew = [(x_by_row * rows as f64).abs(), (y_by_column * columns as f64).abs()];
    if (0..2).any(|axis| skew[axis] > SKEW * cell[axis]) {
        return Err(GeoTiffError::Rotated);
    }

    let mut origin = [x, y];
    if x_by_column < 0.0 {
        flip_columns(&mut values, columns);
        origin[0] += x_by_column * columns as f64;
    }
    if y_by_row < 0.0 {
        flip_rows(&mut values, columns);
        origin[1] += y_by_row * rows as f64;
    }
    Ok(Raster { shape, origin, cell, ascending: [x_by_column > 0.0, y_by_row > 0.0], values })
}
