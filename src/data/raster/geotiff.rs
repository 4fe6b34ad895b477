//! Single-band GeoTIFF (OGC GeoTIFF 1.1), with GDAL's tags for no-data, scale and offset.

use super::{count_cells, flip_rows, is_no_data};
use crate::data::{Fault, excerpt};
use crate::space::{Point, Raster};
use std::io::Cursor;
use tiff::TiffError;
use tiff::decoder::{DecodingResult, Limits};
use tiff::tags::Tag;

type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

const GDAL_METADATA: u16 = 42112;
const RASTER_TYPE_KEY: u16 = 1025;
const PIXEL_IS_POINT: u16 = 2;
/// Bits of an image's subfile type.
const OVERVIEW: u32 = 1;
const MASK: u32 = 4;
/// Each halves the one before, and a damaged file may list them in a circle.
const MOST_OVERVIEWS: usize = 64;

impl From<TiffError> for Fault {
    fn from(error: TiffError) -> Self {
        Self::new(match error {
            TiffError::UnsupportedError(what) => {
                format!("this kind of TIFF cannot be read ({what}); save it with DEFLATE, LZW or no compression")
            }
            error => format!("the TIFF is damaged or cut short ({error})"),
        })
    }
}

pub fn is_tiff(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

pub fn read(bytes: &[u8]) -> Result<Raster, Fault> {
    let mut bytes = bytes.to_vec();
    mark_as_grey(&mut bytes);
    let mut decoder = Decoder::new(Cursor::new(&bytes))?;
    let bands: u16 = decoder.find_tag_unsigned(Tag::SamplesPerPixel)?.unwrap_or(1);
    if bands != 1 {
        return Err(Fault::new(format!(
            "the TIFF has {bands} bands, and a map has one; save the band you need by itself"
        )));
    }
    check_further_images(&mut decoder)?;
    let (columns, rows) = decoder.dimensions()?;
    let shape = [columns as usize, rows as usize];
    let cells = count_cells(shape)?;
    let (corner, step) = placement(&mut decoder)?;
    let mut limits = Limits::default();
    limits.decoding_buffer_size = limits.decoding_buffer_size.max(8 * cells);
    limits.intermediate_buffer_size = limits.intermediate_buffer_size.max(bytes.len());
    let mut values = read_cells(&mut decoder.with_limits(limits), cells)?;
    let mut origin = corner;
    if step[1] < 0.0 {
        flip_rows(&mut values, shape[0]);
        origin[1] += step[1] * shape[1] as f64;
    }
    Ok(Raster { shape, origin, cell: [step[0], step[1].abs()], values })
}

/// Land-cover maps come with a palette, which the decoder refuses, and it inverts an image whose zero is white. A
/// map is the stored numbers whatever their colours, so the first image's photometric tag is set to plain grey.
fn mark_as_grey(bytes: &mut [u8]) -> Option<()> {
    let big_endian = bytes[0] == b'M';
    let integer = |bytes: &[u8], at: usize, size: usize| {
        let (digits, append) = (bytes.get(at..at.checked_add(size)?)?.iter(), |n: u64, &byte| n << 8 | u64::from(byte));
        usize::try_from(if big_endian { digits.fold(0, append) } else { digits.rfold(0, append) }).ok()
    };
    let (offset_size, count_size) = if integer(bytes, 2, 2)? == 43 { (8, 8) } else { (4, 2) };
    let directory = integer(bytes, offset_size, offset_size)?;
    for index in 0..integer(bytes, directory, count_size)? {
        let entry = directory + count_size + index * (4 + 2 * offset_size);
        if integer(bytes, entry, 2)? == usize::from(Tag::PhotometricInterpretation.to_u16()) {
            let value = entry + 4 + offset_size;
            bytes.get_mut(value..value + 2)?.copy_from_slice(if big_endian { &[0, 1] } else { &[1, 0] });
        }
    }
    Some(())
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

/// The outer corner of the first cell, and the change in x and y from one column and row to the next.
fn placement(decoder: &mut Decoder) -> Result<(Point, [f64; 2]), Fault> {
    let mut numbers = |tag| decoder.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec());
    let (scale, tie) = (numbers(Tag::ModelPixelScaleTag)?, numbers(Tag::ModelTiepointTag)?);
    let (first, step) = match (&scale[..], &tie[..], &numbers(Tag::ModelTransformationTag)?[..]) {
        (&[dx, dy, ..], &[column, row, _, x, y, _], _) => ([x - column * dx, y + row * dy], [dx, -dy]),
        (_, _, &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => ([x, y], [dx, dy]),
        (_, [], []) => return Err(Fault::new("the TIFF has no coordinates; save it as a GeoTIFF")),
        _ => return Err(Fault::new("the GeoTIFF is rotated or warped; resample it so that north is up")),
    };
    let keys: Vec<u16> = decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    let is_centre = keys.chunks_exact(4).skip(1).any(|key| key == [RASTER_TYPE_KEY, 0, 1, PIXEL_IS_POINT]);
    Ok((if is_centre { [0, 1].map(|axis| first[axis] - step[axis] / 2.0) } else { first }, step))
}

fn read_cells(decoder: &mut Decoder, cells: usize) -> Result<Vec<f64>, Fault> {
    let mut text = |tag| decoder.find_tag(tag)?.map(|value| value.into_string()).transpose();
    let mut no_data = text(Tag::GdalNodata)?.map_or(Ok(f64::NAN), |text| tag_number("no-data value", &text))?;
    let metadata = text(Tag::from_u16_exhaustive(GDAL_METADATA))?.unwrap_or_default();
    let (scale, offset) =
        (band_item(&metadata, "scale")?.unwrap_or(1.0), band_item(&metadata, "offset")?.unwrap_or(0.0));
    let bits: u16 = decoder.find_tag_unsigned(Tag::BitsPerSample)?.unwrap_or(1);
    if !matches!(bits, 8 | 16 | 32 | 64) {
        return Err(Fault::new(format!("the TIFF has {bits}-bit cells; save it with 8, 16, 32 or 64 bits")));
    }
    // The decoder would read the start of the file in place of a block that was left out.
    for tag in [Tag::StripByteCounts, Tag::TileByteCounts] {
        if decoder.find_tag_unsigned_vec::<u64>(tag)?.is_some_and(|sizes| sizes.contains(&0)) {
            return Err(Fault::new("the TIFF is sparse, with its empty blocks left out; save it without SPARSE_OK"));
        }
    }
    let mut values = match decoder.read_image()? {
        DecodingResult::U8(values) => widen(values),
        DecodingResult::U16(values) => widen(values),
        DecodingResult::U32(values) => widen(values),
        DecodingResult::U64(values) => values.into_iter().map(|value| value as f64).collect(),
        DecodingResult::I8(values) => widen(values),
        DecodingResult::I16(values) => widen(values),
        DecodingResult::I32(values) => widen(values),
        DecodingResult::I64(values) => values.into_iter().map(|value| value as f64).collect(),
        DecodingResult::F16(values) => widen(values),
        DecodingResult::F32(values) => {
            no_data = f64::from(no_data as f32);
            widen(values)
        }
        DecodingResult::F64(values) => values,
    };
    if values.len() != cells {
        return Err(Fault::new(format!("the TIFF holds {} values for its {cells} cells", values.len())));
    }
    for value in &mut values {
        *value = if is_no_data(*value, no_data) { f64::NAN } else { *value * scale + offset };
    }
    Ok(values)
}

fn widen<T: Into<f64>>(values: Vec<T>) -> Vec<f64> {
    values.into_iter().map(Into::into).collect()
}

/// The number in an item such as `<Item name="SCALE" sample="0" role="scale">0.1</Item>`.
fn band_item(metadata: &str, role: &str) -> Result<Option<f64>, Fault> {
    let find = || metadata.split_once(&format!("role=\"{role}\""))?.1.split(['>', '<']).nth(1);
    find().map(|text| tag_number(role, text)).transpose()
}

fn tag_number(what: &str, text: &str) -> Result<f64, Fault> {
    text.trim()
        .parse()
        .map_err(|_| Fault::new(format!("the TIFF's {what} is {}, which is not a number", excerpt(text))))
}
