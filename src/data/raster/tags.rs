//! Reading the values of a TIFF's tags.

use super::coding::gdal_number;
use super::error::{GeoTiffError, TiffDamage, TiffResult};
use std::io::Cursor;
use tiff::tags::{Tag, Type, ValueBuffer};

pub type TiffDecoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

/// A tag that holds one whole number.
pub fn whole_number(decoder: &mut TiffDecoder, tag: Tag, default: usize) -> TiffResult<usize> {
    Ok(decoder.find_tag_unsigned(tag)?.unwrap_or(default))
}

/// A tag of numbers, or none if it is absent.
pub fn numbers(decoder: &mut TiffDecoder, tag: Tag) -> TiffResult<Vec<f64>> {
    match decoder.find_tag(tag)? {
        Some(value) => Ok(value.into_f64_vec()?),
        None => Ok(Vec::new()),
    }
}

/// The value of a GeoTIFF key that holds one small number.
pub fn geo_key(decoder: &mut TiffDecoder, wanted: u16) -> TiffResult<Option<u16>> {
    // After a header, each key takes four numbers: its id, the tag that holds its values (0 for none), their count,
    // and the value itself if no tag does.
    let keys: Vec<u16> = decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    Ok(keys.chunks_exact(4).skip(1).find(|key| key[..3] == [wanted, 0, 1]).map(|key| key[3]))
}

/// A tag of text, or nothing if it is absent. Titles and units come in any encoding, and only numbers are needed.
pub fn text(decoder: &mut TiffDecoder, tag: Tag, file_length: usize) -> TiffResult<String> {
    if decoder.image_ifd().find_entry(tag).is_some_and(|entry| entry.count() > file_length as u64) {
        return Err(TiffDamage::LongTag.into());
    }
    let mut buffer = ValueBuffer::empty(Type::ASCII);
    decoder.image_ifd().find_tag_buf(tag, &mut buffer)?;
    let up_to_zero = buffer.as_bytes().split(|&byte| byte == 0).next().unwrap_or_default();
    Ok(String::from_utf8_lossy(up_to_zero).into_owned())
}

/// The number in an item of GDAL's metadata, such as `<Item name="SCALE" sample="0" role="scale">0.1</Item>`.
pub fn metadata_item(metadata: &str, attribute: &str, value: &'static str) -> TiffResult<Option<f64>> {
    let in_double_quotes = format!("{attribute}=\"{value}\"");
    let in_single_quotes = format!("{attribute}='{value}'");
    for element in metadata.split('<') {
        if let Some((opening, content)) = element.split_once('>')
            && (opening.contains(&in_double_quotes) || opening.contains(&in_single_quotes))
        {
            return number_in_text(value, content);
        }
    }
    Ok(None)
}

/// None if the text is blank. `what` names the number in a message.
pub fn number_in_text(what: &'static str, text: &str) -> TiffResult<Option<f64>> {
    if text.trim().is_empty() {
        return Ok(None);
    }
    match gdal_number(text) {
        Some(number) => Ok(Some(number)),
        None => Err(GeoTiffError::TagNotANumber { what, text: text.into() }),
    }
}
