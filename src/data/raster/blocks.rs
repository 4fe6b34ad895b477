//! The stored numbers of a TIFF, from its strips or tiles.
//!
//! The `tiff` crate reads the tags. Its own reader of images is made for pictures: it refuses a palette, inverts an
//! image whose zero is white, and loses its place in some valid LZW tiles.

use super::coding::Precision;
use super::geotiff::{Decoder, damaged};
use crate::data::Fault;
use crate::error::caps;
use std::io::Read;
use tiff::tags::Tag;

#[derive(Clone, Copy, PartialEq)]
enum Compression {
    None,
    Lzw,
    Deflate,
    PackBits,
}

/// What is stored in place of each number, to compress better.
#[derive(Clone, Copy, PartialEq)]
enum Predictor {
    None,
    /// Its difference from the number before.
    Horizontal,
    /// A row's bytes sorted by significance, each as its difference from the byte before.
    FloatingPoint,
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Unsigned,
    Signed,
    Float,
}

/// How an image is cut into blocks, and how each is written.
pub struct Blocks {
    image: [usize; 2],
    /// The columns and rows of a block. Those at the image's edge may reach beyond it.
    block: [usize; 2],
    offsets: Vec<usize>,
    lengths: Vec<usize>,
    compression: Compression,
    predictor: Predictor,
    format: Format,
    bits: usize,
    reversed_bits: bool,
}

impl Blocks {
    pub fn of(decoder: &mut Decoder, image: [usize; 2]) -> Result<Self, Fault> {
        let mut tag = |tag, default: usize| decoder.find_tag_unsigned(tag).map(|value| value.unwrap_or(default));
        let compression = compression(tag(Tag::Compression, 1)?)?;
        let predictor = match (compression, tag(Tag::Predictor, 1)?) {
            (Compression::Lzw | Compression::Deflate, 2) => Predictor::Horizontal,
            (Compression::Lzw | Compression::Deflate, 3) => Predictor::FloatingPoint,
            _ => Predictor::None,
        };
        let bits = tag(Tag::BitsPerSample, 1)?;
        let format = match (tag(Tag::SampleFormat, 1)?, bits) {
            (1 | 4, 1..=32 | 64) if bits != 24 => Format::Unsigned,
            (2, 8 | 16 | 32 | 64) => Format::Signed,
            (3, 16 | 32 | 64) => Format::Float,
            (5 | 6, _) => return Err(Fault::new("the TIFF holds complex numbers, and a map holds real ones")),
            _ => return Err(Fault::new(format!("the TIFF has {bits}-bit cells; save it with 8, 16, 32 or 64 bits"))),
        };
        if predictor != Predictor::None && bits % 8 != 0 {
            return Err(damaged("it has a predictor, and cells that are not whole bytes"));
        }
        let reversed_bits = tag(Tag::FillOrder, 1)? == 2;
        let strip = [image[0], tag(Tag::RowsPerStrip, image[1])?.min(image[1])];
        let tile = [tag(Tag::TileWidth, 0)?, tag(Tag::TileLength, 0)?];
        let (block, offsets, lengths) = match decoder.find_tag_unsigned_vec(Tag::TileOffsets)? {
            Some(offsets) => (tile, Some(offsets), decoder.find_tag_unsigned_vec(Tag::TileByteCounts)?),
            None => {
                let offsets = decoder.find_tag_unsigned_vec(Tag::StripOffsets)?;
                (strip, offsets, decoder.find_tag_unsigned_vec(Tag::StripByteCounts)?)
            }
        };
        // The decoder has checked that both lists are there, with an entry for each block.
        let (offsets, lengths) = offsets.zip(lengths).ok_or_else(|| damaged("it lists no strips or tiles"))?;
        if lengths.contains(&0) {
            return Err(Fault::new("the TIFF is sparse, with its empty blocks left out; save it without SPARSE_OK"));
        }
        if block[0].max(image[0]) as f64 * image[1] as f64 > 2.0 * caps::PLACES {
            return Err(damaged("its tiles are far wider than its image"));
        }
        Ok(Self { image, block, offsets, lengths, compression, predictor, format, bits, reversed_bits })
    }

    pub fn precision(&self) -> Precision {
        match (self.format, self.bits) {
            (Format::Unsigned | Format::Signed, _) => Precision::Whole,
            (Format::Float, 64) => Precision::Double,
            (Format::Float, _) => Precision::Single,
        }
    }

    /// Every cell of the image, row by row.
    pub fn read(&self, file: &[u8]) -> Result<Vec<f64>, Fault> {
        let big_endian = file[0] == b'M';
        let [width, height] = self.image;
        let blocks_across = width.div_ceil(self.block[0]);
        let row_bytes = (self.block[0] * self.bits).div_ceil(8);
        let mut cells = vec![0.0; width * height];
        for (index, (&offset, &length)) in self.offsets.iter().zip(&self.lengths).enumerate() {
            let left = index % blocks_across * self.block[0];
            let top = index / blocks_across * self.block[1];
            let columns = self.block[0].min(width - left);
            let rows = self.block[1].min(height.saturating_sub(top));
            let stored = file.get(offset..).unwrap_or_default();
            let mut bytes = self.expand(&stored[..length.min(stored.len())], rows * row_bytes);
            if bytes.len() < rows * row_bytes {
                return Err(damaged(&format!(
                    "block {} of {} cannot be read to its end",
                    index + 1,
                    self.offsets.len()
                )));
            }
            for (row, bytes) in bytes.chunks_exact_mut(row_bytes).take(rows).enumerate() {
                self.read_row(bytes, big_endian, &mut cells[(top + row) * width + left..][..columns]);
            }
        }
        Ok(cells)
    }

    /// The first `wanted` bytes of a block, or as many as there are before any damage.
    fn expand(&self, stored: &[u8], wanted: usize) -> Vec<u8> {
        let reversed: Vec<u8>;
        let mut stored = stored;
        if self.reversed_bits {
            reversed = stored.iter().map(|byte| byte.reverse_bits()).collect();
            stored = &reversed;
        }
        match self.compression {
            Compression::None => stored[..wanted.min(stored.len())].to_vec(),
            Compression::Lzw => expand_lzw(stored, wanted),
            Compression::PackBits => expand_packbits(stored, wanted),
            Compression::Deflate => {
                let mut bytes = Vec::new();
                let mut reader = flate2::bufread::ZlibDecoder::new(stored);
                // Reading on past the cells tests the checksum of a block that has no padding.
                let outcome = reader.by_ref().take(wanted as u64 + 1).read_to_end(&mut bytes);
                if outcome.is_ok() { bytes } else { Vec::new() }
            }
        }
    }

    fn read_row(&self, bytes: &mut [u8], big_endian: bool, cells: &mut [f64]) {
        let size = self.bits / 8;
        let append = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        if self.predictor == Predictor::FloatingPoint {
            for index in 1..bytes.len() {
                bytes[index] = bytes[index].wrapping_add(bytes[index - 1]);
            }
        }
        let mut previous = 0u64;
        for (column, cell) in cells.iter_mut().enumerate() {
            let mut word = if self.predictor == Predictor::FloatingPoint {
                bytes[column..].iter().step_by(self.block[0]).fold(0, append)
            } else if !self.bits.is_multiple_of(8) {
                let bit = |index: usize| u64::from(bytes[index / 8] >> (7 - index % 8) & 1);
                (column * self.bits..(column + 1) * self.bits).fold(0, |word, index| word << 1 | bit(index))
            } else if big_endian {
                bytes[column * size..][..size].iter().fold(0, append)
            } else {
                bytes[column * size..][..size].iter().rfold(0, append)
            };
            if self.predictor == Predictor::Horizontal {
                word = word.wrapping_add(previous);
                previous = word;
            }
            *cell = self.number(word);
        }
    }

    /// The number in the low bits of `word`.
    fn number(&self, word: u64) -> f64 {
        let spare = 64 - self.bits;
        match (self.format, self.bits) {
            (Format::Unsigned, _) => (word << spare >> spare) as f64,
            (Format::Signed, _) => ((word << spare) as i64 >> spare) as f64,
            (Format::Float, 16) => half_precision(word as u16),
            (Format::Float, 32) => f64::from(f32::from_bits(word as u32)),
            (Format::Float, _) => f64::from_bits(word),
        }
    }
}

fn compression(code: usize) -> Result<Compression, Fault> {
    let name = match code {
        1 => return Ok(Compression::None),
        5 => return Ok(Compression::Lzw),
        8 | 32946 => return Ok(Compression::Deflate),
        32773 => return Ok(Compression::PackBits),
        2..=4 => "CCITT".into(),
        6 | 7 => "JPEG".into(),
        34887 => "LERC".into(),
        34925 => "LZMA".into(),
        50000 => "ZSTD".into(),
        50001 => "WebP".into(),
        _ => format!("method {code}"),
    };
    Err(Fault::new(format!(
        "the TIFF is compressed by {name}, which cannot be read; save it with DEFLATE, LZW or no compression"
    )))
}

fn expand_lzw(mut stored: &[u8], wanted: usize) -> Vec<u8> {
    // Before TIFF 5.0 the codes were written from the other end of each byte, which shows in the opening code.
    let mut decoder = match stored {
        [0, second, ..] if second & 1 == 1 => weezl::decode::Decoder::new(weezl::BitOrder::Lsb, 8),
        _ => weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8),
    };
    let mut bytes = Vec::new();
    // Room for the longest string that a code can stand for.
    let mut buffer = [0; 8192];
    while bytes.len() < wanted {
        let step = decoder.decode_bytes(stored, &mut buffer);
        stored = &stored[step.consumed_in..];
        bytes.extend_from_slice(&buffer[..step.consumed_out]);
        let has_ended = matches!(step.status, Ok(weezl::LzwStatus::Done) | Err(_));
        if has_ended || step.consumed_in + step.consumed_out == 0 {
            break;
        }
    }
    bytes
}

fn expand_packbits(mut stored: &[u8], wanted: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let (true, [header, rest @ ..]) = (bytes.len() < wanted, stored) {
        let header = usize::from(*header);
        stored = match (header, rest) {
            (0..=127, _) => {
                let (literal, rest) = rest.split_at(rest.len().min(header + 1));
                bytes.extend_from_slice(literal);
                rest
            }
            (129.., [repeated, rest @ ..]) => {
                bytes.resize(bytes.len() + 257 - header, *repeated);
                rest
            }
            _ => rest,
        };
    }
    bytes
}

/// IEEE 754 binary16.
fn half_precision(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3FF) / 1024.0;
    let size = match i32::from(bits >> 10 & 0x1F) {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}
