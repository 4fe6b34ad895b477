//! Single-band GeoTIFF (OGC GeoTIFF 1.1), with GDAL's tags for no-data, scale and offset.

use super::blocks::Blocks;
use super::coding::{self, Packing};
use super::sidecar::Sidecar;
use super::{count_cells, flip_rows, gdal_number};
use crate::data::{Fault, excerpt};
use crate::space::Raster;
use std::io::Cursor;
use tiff::TiffError;
use tiff::tags::{Tag, Type, ValueBuffer};

pub type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

const GDAL_METADATA: Tag = Tag::Unknown(42112);
const RASTER_TYPE_KEY: u16 = 1025;
const VERTICAL_SYSTEM_KEY: u16 = 4096;
const PIXEL_IS_POINT: u16 = 2;
/// Bits of an image's subfile type.
const OVERVIEW: u32 = 1;
const MASK: u32 = 4;
/// Each halves the one before, and a damaged file may list them in a circle.
const MOST_OVERVIEWS: usize = 64;

const ROTATED: &str = "the GeoTIFF is rotated or warped; resample it so that north is up";

impl From<TiffError> for Fault {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::UnsupportedError(what) => {
                Self::new(format!("this kind of TIFF cannot be read ({what}); save it again with GDAL"))
            }
            error => damaged(&error.to_string()),
        }
    }
}

pub fn damaged(how: &str) -> Fault {
    Fault::new(format!("the TIFF is damaged or cut short ({how})"))
}

pub fn is_tiff(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

pub fn read(bytes: &[u8], sidecar: &Sidecar) -> Result<Raster, Fault> {
    let mut decoder = Decoder::new(Cursor::new(bytes))?;
    let bands: u16 = decoder.find_tag_unsigned(Tag::SamplesPerPixel)?.unwrap_or(1);
    if bands != 1 {
        return Err(Fault::new(format!(
            "the TIFF has {bands} bands, and a map has one; save the band you need by itself"
        )));
    }
    check_further_images(&mut decoder)?;
    let (columns, rows) = decoder.dimensions()?;
    let shape = [columns as usize, rows as usize];
    count_cells(shape)?;
    let transform = match sidecar.transform {
        Some(transform) => transform,
        None if sidecar.has_control_points => return Err(Fault::new(format!("by its .aux.xml, {ROTATED}"))),
        None => own_transform(&mut decoder)?,
    };

    let metadata = text(&mut decoder, GDAL_METADATA, bytes.len())?;
    let own_no_data = match item(&metadata, "name", "NODATA_VALUES")? {
        Some(of_all_bands) => Some(of_all_bands),
        None => tag_number("no-data value", &text(&mut decoder, Tag::GdalNodata, bytes.len())?)?,
    };
    let own_packing = Packing::of(item(&metadata, "role", "scale")?, item(&metadata, "role", "offset")?);
    let packing = sidecar.packing.or(own_packing).or(packing_of_heights(&mut decoder)?);

    let blocks = Blocks::of(&mut decoder, shape)?;
    let mut cells = blocks.read(bytes)?;
    coding::decode(&mut cells, blocks.precision(), sidecar.no_data.or(own_no_data), packing);
    placed(cells, shape, transform)
}

/// Overviews may follow the first image. A mask or another layer would change what the file means.
fn check_further_images(decoder: &mut Decoder) -> Result<(), Fault> {
    let mut next = decoder.image_ifd().directory().next();
    for _ in 0..MOST_OVERVIEWS {
        let Some(pointer) = next else { break };
        let directory = decoder.read_directory(pointer)?;
        let kind: u32 = decoder.read_directory_tags(&directory).find_tag_unsigned(Tag::NewSubfileType)?.unwrap_or(0);
        if kind & MASK != 0 {
            return Err(Fault::new("the TIFF marks its outline with a mask; save it with a no-data value instead"));
        }
        if kind & OVERVIEW == 0 {
            return Err(Fault::new(
                "the TIFF holds several images, and a map has one; save the one you need by itself",
            ));
        }
        next = directory.next();
    }
    Ok(())
}

/// The geotransform in the file's own tags, in the form that a [`Sidecar`] gives it.
fn own_transform(decoder: &mut Decoder) -> Result<[f64; 6], Fault> {
    let scale = numbers(decoder, Tag::ModelPixelScaleTag)?;
    let tie = numbers(decoder, Tag::ModelTiepointTag)?;
    let matrix = numbers(decoder, Tag::ModelTransformationTag)?;
    let mut transform = match (&scale[..], &tie[..], &matrix[..]) {
        // Some programs give the height of a cell a minus sign and still mean that north is up, and GDAL reads it so.
        (&[dx, dy, ..], &[column, row, _, x, y, _, ..], _) if dx != 0.0 && dy != 0.0 => {
            [x - column * dx, dx, 0.0, y + row * dy.abs(), 0.0, -dy.abs()]
        }
        (_, _, &[dx, x_by_row, _, x, y_by_column, dy, _, y, ..]) => [x, dx, x_by_row, y, y_by_column, dy],
        (_, [], []) => {
            return Err(Fault::new("the TIFF has no coordinates, and a world file is not read; save it as a GeoTIFF"));
        }
        _ => return Err(Fault::new(ROTATED)),
    };
    if geo_key(decoder, RASTER_TYPE_KEY)? == Some(PIXEL_IS_POINT) {
        transform[0] -= transform[1] / 2.0;
        transform[3] -= transform[5] / 2.0;
    }
    Ok(transform)
}

/// With a vertical coordinate system, the cells are heights, whose scale and offset stand with those of x and y.
fn packing_of_heights(decoder: &mut Decoder) -> Result<Option<Packing>, Fault> {
    if geo_key(decoder, VERTICAL_SYSTEM_KEY)?.is_none() {
        return Ok(None);
    }
    let scale = numbers(decoder, Tag::ModelPixelScaleTag)?;
    let tie = numbers(decoder, Tag::ModelTiepointTag)?;
    Ok(match (&scale[..], &tie[..]) {
        (&[_, _, scale, ..], &[_, _, stored, _, _, height, ..]) if scale != 0.0 => {
            Some(Packing { scale, offset: height - stored * scale })
        }
        _ => None,
    })
}

fn numbers(decoder: &mut Decoder, tag: Tag) -> Result<Vec<f64>, Fault> {
    Ok(decoder.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec())?)
}

/// The value of a key that holds one small number.
fn geo_key(decoder: &mut Decoder, wanted: u16) -> Result<Option<u16>, Fault> {
    let keys: Vec<u16> = decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    Ok(keys.chunks_exact(4).skip(1).find(|key| key[..3] == [wanted, 0, 1]).map(|key| key[3]))
}

/// The raster of cells that are listed in the file's order.
fn placed(mut values: Vec<f64>, shape: [usize; 2], transform: [f64; 6]) -> Result<Raster, Fault> {
    let [x, dx, x_by_row, y, y_by_column, dy] = transform;
    // A rotation that moves the furthest corner by less than this share of a cell is rounding.
    const SKEW: f64 = 1e-6;
    if (x_by_row * shape[1] as f64).abs() > SKEW * dx.abs() || (y_by_column * shape[0] as f64).abs() > SKEW * dy.abs() {
        return Err(Fault::new(ROTATED));
    }
    let mut origin = [x, y];
    if dx < 0.0 {
        for row in values.chunks_mut(shape[0]) {
            row.reverse();
        }
        origin[0] += dx * shape[0] as f64;
    }
    if dy < 0.0 {
        flip_rows(&mut values, shape[0]);
        origin[1] += dy * shape[1] as f64;
    }
    Ok(Raster { shape, origin, cell: [dx.abs(), dy.abs()], ascending: [dx > 0.0, dy > 0.0], values })
}

/// A tag of text, or nothing if it is absent. Titles and units come in any encoding, and only numbers are needed.
fn text(decoder: &mut Decoder, tag: Tag, file_length: usize) -> Result<String, Fault> {
    if decoder.image_ifd().find_entry(tag).is_some_and(|entry| entry.count() > file_length as u64) {
        return Err(damaged("a tag is longer than the file"));
    }
    let mut buffer = ValueBuffer::empty(Type::ASCII);
    decoder.image_ifd().find_tag_buf(tag, &mut buffer)?;
    Ok(String::from_utf8_lossy(buffer.as_bytes().split(|&byte| byte == 0).next().unwrap_or_default()).into_owned())
}

/// The number in an item such as `<Item name="SCALE" sample="0" role="scale">0.1</Item>`.
fn item(metadata: &str, attribute: &str, value: &str) -> Result<Option<f64>, Fault> {
    let marks = ['"', '\''].map(|quote| format!("{attribute}={quote}{value}{quote}"));
    let mut items = metadata.split('<').filter_map(|element| element.split_once('>'));
    match items.find(|(opening, _)| marks.iter().any(|mark| opening.contains(mark))) {
        Some((_, content)) => tag_number(value, content),
        None => Ok(None),
    }
}

fn tag_number(what: &str, text: &str) -> Result<Option<f64>, Fault> {
    if text.trim().is_empty() {
        return Ok(None);
    }
    let malformed = || Fault::new(format!("the TIFF's {what} is {}, which is not a number", excerpt(text)));
    gdal_number(text).map(Some).ok_or_else(malformed)
}
