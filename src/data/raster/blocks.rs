//! The stored numbers of a TIFF, from its strips or tiles, which are both called blocks here.
//!
//! The `tiff` crate reads the tags. Its own reader of images is made for pictures: it refuses a palette, inverts an
//! image whose zero is white, and loses its place in some valid LZW tiles.

use super::coding::Precision;
use super::compression::Compression;
use super::error::{GeoTiffError, TiffDamage, TiffResult};
use super::tags::{TiffDecoder, whole_number};
use crate::error::caps;
use tiff::tags::Tag;

/// What is stored in place of each number, to compress better.
#[derive(Clone, Copy, PartialEq)]
enum Predictor {
    None,
    /// Its difference from the number before.
    Horizontal,
    /// A row's bytes sorted by significance, each as its difference from the byte before.
    FloatingPoint,
}

impl Predictor {
    /// From the value of the TIFF's tag, which counts only with some kinds of compression.
    fn from_code(code: usize, compression: Compression) -> Self {
        match (compression, code) {
            (Compression::Lzw | Compression::Deflate, 2) => Self::Horizontal,
            (Compression::Lzw | Compression::Deflate, 3) => Self::FloatingPoint,
            _ => Self::None,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum SampleFormat {
    Unsigned,
    Signed,
    Float,
}

impl SampleFormat {
    /// From the value of the TIFF's tag. Code 4 leaves the format undefined, and is read as unsigned.
    fn from_code(code: usize, bits: usize) -> TiffResult<Self> {
        match (code, bits) {
            (1 | 4, 1..=32 | 64) if bits != 24 => Ok(Self::Unsigned),
            (2, 8 | 16 | 32 | 64) => Ok(Self::Signed),
            (3, 16 | 32 | 64) => Ok(Self::Float),
            (5 | 6, _) => Err(GeoTiffError::Complex),
            _ => Err(GeoTiffError::OddBits { bits }),
        }
    }
}

/// How an image is cut into blocks, and how each is written.
pub struct TiffBlocks {
    /// The columns and rows of the image.
    image: [usize; 2],
    /// The columns and rows of a block. Those at the image's edge may reach beyond it.
    block: [usize; 2],
    /// Where each block starts in the file, and how many bytes it takes there.
    offsets: Vec<usize>,
    lengths: Vec<usize>,
    compression: Compression,
    predictor: Predictor,
    format: SampleFormat,
    /// The bits in one number.
    bits: usize,
    /// Whether each byte is stored with its lowest bit first.
    reversed_bits: bool,
}

impl TiffBlocks {
    pub fn of(decoder: &mut TiffDecoder, image: [usize; 2]) -> TiffResult<Self> {
        let compression = Compression::from_code(whole_number(decoder, Tag::Compression, 1)?)?;
        let predictor = Predictor::from_code(whole_number(decoder, Tag::Predictor, 1)?, compression);
        let bits = whole_number(decoder, Tag::BitsPerSample, 1)?;
        let format = SampleFormat::from_code(whole_number(decoder, Tag::SampleFormat, 1)?, bits)?;
        if predictor != Predictor::None && !bits.is_multiple_of(8) {
            return Err(TiffDamage::PredictorOnBits.into());
        }
        let reversed_bits = whole_number(decoder, Tag::FillOrder, 1)? == 2;

        let [width, height] = image;
        let strip = [width, whole_number(decoder, Tag::RowsPerStrip, height)?.min(height)];
        let tile = [whole_number(decoder, Tag::TileWidth, 0)?, whole_number(decoder, Tag::TileLength, 0)?];
        let mut offsets = decoder.find_tag_unsigned_vec(Tag::TileOffsets)?;
        let is_tiled = offsets.is_some();
        if !is_tiled {
            offsets = decoder.find_tag_unsigned_vec(Tag::StripOffsets)?;
        }
        let lengths =
            decoder.find_tag_unsigned_vec(if is_tiled { Tag::TileByteCounts } else { Tag::StripByteCounts })?;
        let block = if is_tiled { tile } else { strip };

        // The decoder has checked that both lists are there, with an entry for each block.
        let (offsets, lengths) = offsets.zip(lengths).ok_or(TiffDamage::NoBlocks)?;
        if lengths.contains(&0) {
            return Err(GeoTiffError::Sparse);
        }
        if block[0].max(width) as f64 * height as f64 > 2.0 * caps::PLACES {
            return Err(TiffDamage::WideTiles.into());
        }
        Ok(Self { image, block, offsets, lengths, compression, predictor, format, bits, reversed_bits })
    }

    pub fn precision(&self) -> Precision {
        match (self.format, self.bits) {
            (SampleFormat::Unsigned | SampleFormat::Signed, _) => Precision::Whole,
            (SampleFormat::Float, 64) => Precision::Double,
            (SampleFormat::Float, _) => Precision::Single,
        }
    }

    /// Every cell of the image, row by row.
    pub fn read(&self, file: &[u8]) -> TiffResult<Vec<f64>> {
        let big_endian = file[0] == b'M';
        let [width, height] = self.image;
        let [block_width, block_height] = self.block;
        let blocks_across = width.div_ceil(block_width);
        let row_bytes = (block_width * self.bits).div_ceil(8);

        let mut cells = vec![0.0; width * height];
        for (index, (&offset, &length)) in self.offsets.iter().zip(&self.lengths).enumerate() {
            let left = index % blocks_across * block_width;
            let top = index / blocks_across * block_height;
            let columns = block_width.min(width - left);
            let rows = block_height.min(height.saturating_sub(top));

            let stored = file.get(offset..).unwrap_or_default();
            let mut bytes = self.expand(&stored[..length.min(stored.len())], rows * row_bytes);
            if bytes.len() < rows * row_bytes {
                return Err(TiffDamage::ShortBlock { number: index + 1, blocks: self.offsets.len() }.into());
            }
            for (row, bytes) in bytes.chunks_exact_mut(row_bytes).take(rows).enumerate() {
                let first_cell = (top + row) * width + left;
                self.read_row(bytes, big_endian, &mut cells[first_cell..first_cell + columns]);
            }
        }
        Ok(cells)
    }

    /// The first `wanted` bytes of a block, or as many as there are before any damage.
    fn expand(&self, stored: &[u8], wanted: usize) -> Vec<u8> {
        if !self.reversed_bits {
            return self.compression.expand(stored, wanted);
        }
        let reversed: Vec<u8> = stored.iter().map(|byte| byte.reverse_bits()).collect();
        self.compression.expand(&reversed, wanted)
    }

    /// Fills `cells` from one row of a block, undoing the predictor.
    fn read_row(&self, bytes: &mut [u8], big_endian: bool, cells: &mut [f64]) {
        if self.predictor == Predictor::FloatingPoint {
            for index in 1..bytes.len() {
                bytes[index] = bytes[index].wrapping_add(bytes[index - 1]);
            }
        }

        let size = self.bits / 8;
        let mut previous = 0u64;
        for (column, cell) in cells.iter_mut().enumerate() {
            let mut word = if self.predictor == Predictor::FloatingPoint {
                word_of_bytes(bytes[column..].iter().step_by(self.block[0]))
            } else if !self.bits.is_multiple_of(8) {
                word_of_bits(bytes, column * self.bits, self.bits)
            } else if big_endian {
                word_of_bytes(bytes[column * size..][..size].iter())
            } else {
                word_of_bytes(bytes[column * size..][..size].iter().rev())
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
        // Shifting up and down again clears the other bits, or fills them with the sign.
        let spare = 64 - self.bits;
        match (self.format, self.bits) {
            (SampleFormat::Unsigned, _) => (word << spare >> spare) as f64,
            (SampleFormat::Signed, _) => ((word << spare) as i64 >> spare) as f64,
            (SampleFormat::Float, 16) => half_precision(word as u16),
            (SampleFormat::Float, 32) => f64::from(f32::from_bits(word as u32)),
            (SampleFormat::Float, _) => f64::from_bits(word),
        }
    }
}

/// The most significant byte comes first.
fn word_of_bytes<'a>(bytes: impl Iterator<Item = &'a u8>) -> u64 {
    let mut word = 0;
    for &byte in bytes {
        word = word << 8 | u64::from(byte);
    }
    word
}

/// `count` bits, from bit number `first` of a row. The highest bit of each byte comes first.
fn word_of_bits(bytes: &[u8], first: usize, count: usize) -> u64 {
    let mut word = 0;
    for index in first..first + count {
        let bit = bytes[index / 8] >> (7 - index % 8) & 1;
        word = word << 1 | u64::from(bit);
    }
    word
}

/// IEEE 754 binary16: a sign, five bits of exponent, and ten of fraction.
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
