//! Undoing the compression of one strip or tile of a TIFF.

use super::error::{GeoTiffError, TiffResult};
use std::io::Read;

/// Room for the longest string that one LZW code can stand for.
const LZW_BUFFER: usize = 8192;

#[derive(Clone, Copy, PartialEq)]
pub enum Compression {
    None,
    Lzw,
    Deflate,
    PackBits,
}

impl Compression {
    /// From the value of the TIFF's tag.
    pub fn from_code(code: usize) -> TiffResult<Self> {
        match code {
            1 => Ok(Self::None),
            5 => Ok(Self::Lzw),
            8 | 32946 => Ok(Self::Deflate),
            32773 => Ok(Self::PackBits),
            _ => Err(GeoTiffError::UnknownCompression { code }),
        }
    }

    /// At least the first `wanted` bytes of a block, or fewer if it is damaged.
    pub fn expand(self, stored: &[u8], wanted: usize) -> Vec<u8> {
        match self {
            Self::None => stored[..wanted.min(stored.len())].to_vec(),
            Self::Lzw => expand_lzw(stored, wanted),
            Self::Deflate => expand_deflate(stored, wanted),
            Self::PackBits => expand_packbits(stored, wanted),
        }
    }
}

fn expand_deflate(stored: &[u8], wanted: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    // Reading on past the cells tests the checksum of a block that has no padding.
    let outcome = flate2::bufread::ZlibDecoder::new(stored).take(wanted as u64 + 1).read_to_end(&mut bytes);
    if outcome.is_ok() { bytes } else { Vec::new() }
}

fn expand_lzw(mut stored: &[u8], wanted: usize) -> Vec<u8> {
    // Before TIFF 5.0 the codes were written from the other end of each byte, which shows in the opening code.
    let mut decoder = match stored {
        [0, second, ..] if second & 1 == 1 => weezl::decode::Decoder::new(weezl::BitOrder::Lsb, 8),
        _ => weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8),
    };
    let mut bytes = Vec::new();
    let mut buffer = [0; LZW_BUFFER];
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

/// A header n below 128 is followed by n + 1 bytes to copy, and one above 128 by a byte to repeat 257 − n times.
fn expand_packbits(mut stored: &[u8], wanted: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < wanted
        && let [header, rest @ ..] = stored
    {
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
