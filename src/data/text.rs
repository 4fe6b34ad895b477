//! Bytes to text, whatever program saved them.
//!
//! The result has no byte-order mark, has `\n` for every line ending, and has its accents composed with their letters.
//! So no other reader needs to know about encodings.

use super::error::{OpenError, ReadError, TextError, UnreadableFile};
use crate::error::Result;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The first bytes of files that get mistaken for text.
const SIGNATURES: [(&[u8], TextError); 7] = [
    (b"PK\x03\x04", TextError::Zip),
    (b"\xD0\xCF\x11\xE0", TextError::Office),
    (b"\x1F\x8B", TextError::Gzip),
    (b"%PDF-", TextError::Pdf),
    (b"{\\rtf", TextError::RichText),
    (b"\xFF\xFE\0\0", TextError::Utf32),
    (b"\0\0\xFE\xFF", TextError::Utf32),
];
/// The pairs of bytes that are looked at to tell whether a file is UTF-16.
const UTF16_SAMPLE: usize = 2000;

/// Reads and [`decode`]s a file of at most `limit_bytes`.
pub fn read_text(path: &Path, limit_bytes: u64) -> Result<String> {
    let bytes = read_bytes(path, limit_bytes)?;
    Ok(decode(&bytes).map_err(|cause| ReadError::<TextError>::from(cause).in_file(path.display()))?)
}

pub(super) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    Ok(read_at_most(path, limit).map_err(|cause| UnreadableFile { path: path.into(), cause })?)
}

fn read_at_most(path: &Path, limit: u64) -> std::result::Result<Vec<u8>, OpenError> {
    let metadata = path.metadata()?;
    if metadata.is_dir() {
        return Err(OpenError::Directory);
    }
    if metadata.len() > limit {
        return Err(OpenError::TooLarge { bytes: metadata.len(), limit });
    }
    // A pipe or a device does not know its length.
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)?.take(limit.saturating_add(1)).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(OpenError::StreamTooLong { limit });
    }
    Ok(bytes)
}

/// Text from UTF-8, UTF-16 or Windows-1252.
pub(super) fn decode(bytes: &[u8]) -> std::result::Result<String, TextError> {
    Ok(decode_in_place(bytes)?.into_owned())
}

/// As [`decode`], but a file that is already clean is not copied.
pub(super) fn decode_in_place(bytes: &[u8]) -> std::result::Result<Cow<'_, str>, TextError> {
    for (signature, error) in SIGNATURES {
        if bytes.starts_with(signature) {
            return Err(error);
        }
    }
    let text = match utf16(bytes) {
        Some(encoding) => {
            encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or(TextError::DamagedUtf16)?
        }
        None => eight_bit(bytes),
    };
    let text = composed(tidy(text));
    match text.find('\0') {
        Some(at) => Err(TextError::ZeroByte { line: text[..at].matches('\n').count() + 1 }),
        None => Ok(text),
    }
}

/// Without a byte-order mark, UTF-16 shows in the zero high bytes of its digits, separators and Latin letters.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(UTF16_SAMPLE);
    let zeros_at = |side: usize| pairs().filter(|pair| pair[side] == 0).count();
    // Binary files have many zeros too, but on both sides alike.
    let has_high_byte_at =
        |side: usize| zeros_at(side) * 4 > pairs().count() && zeros_at(side) > 8 * zeros_at(1 - side);
    match bytes {
        [0xFF, 0xFE, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] => Some(UTF_16BE),
        _ if has_high_byte_at(1) => Some(UTF_16LE),
        _ if has_high_byte_at(0) => Some(UTF_16BE),
        _ => None,
    }
}

/// UTF-8 where it is valid and Windows-1252 elsewhere, which also reads a file pasted together from both.
fn eight_bit(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        let (decoded, _) = WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
        text += &decoded;
    }
    text.into()
}

/// Without byte-order marks, and with one kind of line ending.
fn tidy(mut text: Cow<'_, str>) -> Cow<'_, str> {
    // Byte-order marks turn up inside files that were joined. DOS ends a file with Ctrl-Z. `\r\r\n` is a line ending
    // that was converted twice.
    const REPLACEMENTS: [(&str, &str); 8] = [
        ("\u{FEFF}", ""),
        ("\u{1A}", ""),
        ("\r\r\n", "\n"),
        ("\r\n", "\n"),
        ("\r", "\n"),
        ("\u{85}", "\n"),
        ("\u{2028}", "\n"),
        ("\u{2029}", "\n"),
    ];
    for (from, to) in REPLACEMENTS {
        if text.contains(from) {
            text = text.replace(from, to).into();
        }
    }
    text
}

/// Unicode's composed form, NFC. Some programs save ü as u and an accent, which looks the same but would not compare
/// equal.
pub fn composed<'a>(text: impl Into<Cow<'a, str>>) -> Cow<'a, str> {
    let text = text.into();
    if text.is_ascii() || is_nfc(&text) { text } else { text.nfc().collect() }
}

/// For telling which texts look alike: in lower case, and with one form for the likes of µ and μ.
pub fn folded(text: &str) -> String {
    text.nfkc().flat_map(char::to_lowercase).collect()
}
