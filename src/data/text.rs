//! Bytes to text, whatever program saved them.

use super::Fault;
use crate::error::{Error, Result};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The first bytes of files that get mistaken for text, and what to say about each.
const SIGNATURES: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a workbook or zip archive, not text; save it as CSV or plain text"),
    (b"\xD0\xCF\x11\xE0", "an Excel or Word file, not text; save it as CSV or plain text"),
    (b"\x1F\x8B", "compressed with gzip; unpack it first"),
    (b"%PDF-", "a PDF, not text"),
    (b"{\\rtf", "rich text; save it as plain text"),
    (b"\xFF\xFE\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xFE\xFF", "UTF-32 text; save it as UTF-8"),
];

/// Reads and [`decode`]s a file of at most `limit_bytes`.
pub fn read_text(path: &Path, limit_bytes: u64) -> Result<String> {
    let bytes = read_bytes(path, limit_bytes)?;
    decode(&bytes).map_err(|error| Fault::from(error).in_file(path.display()))
}

pub(super) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let refuse = |cause: String| Error::model(format!("cannot read {}: {cause}", path.display()));
    let failed = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => refuse("there is no such file".into()),
        _ => refuse(error.to_string()),
    };
    let metadata = path.metadata().map_err(failed)?;
    if metadata.is_dir() {
        return Err(refuse("it is a directory, not a file".into()));
    }
    if metadata.len() > limit {
        return Err(refuse(format!("it holds {} bytes, and the limit is {limit}", metadata.len())));
    }
    // A pipe or a device does not know its length.
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path).and_then(|file| file.take(limit.saturating_add(1)).read_to_end(&mut bytes)).map_err(failed)?;
    if bytes.len() as u64 > limit {
        return Err(refuse(format!("it holds more than the limit of {limit} bytes")));
    }
    Ok(bytes)
}

/// Text from UTF-8, UTF-16 or Windows-1252, with no byte-order mark and with `\n` for every line ending.
pub fn decode(bytes: &[u8]) -> Result<String> {
    Ok(decode_in_place(bytes)?.into_owned())
}

/// As [`decode`], but a file that is already clean is not copied.
pub(super) fn decode_in_place(bytes: &[u8]) -> Result<Cow<'_, str>> {
    if let Some((_, what)) = SIGNATURES.iter().find(|(signature, _)| bytes.starts_with(signature)) {
        return Err(Error::model(format!("the file is {what}")));
    }
    let text = match utf16(bytes) {
        Some(encoding) => encoding
            .decode_without_bom_handling_and_without_replacement(bytes)
            .ok_or_else(|| Error::model("the file is binary, or UTF-16 text that is damaged or cut short"))?,
        None => eight_bit(bytes),
    };
    let text = composed(tidy(text));
    match text.find('\0') {
        Some(at) => {
            let line = text[..at].matches('\n').count() + 1;
            Err(Error::model(format!("the file is binary, not text (line {line} holds a zero byte)")))
        }
        None => Ok(text),
    }
}

/// Without a byte-order mark, UTF-16 shows in the zero high bytes of its digits, separators and Latin letters.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(2000);
    let zeros = |side: usize| pairs().filter(|pair| pair[side] == 0).count();
    let mostly = |side: usize| zeros(side) * 4 > pairs().count() && zeros(side) > 8 * zeros(1 - side);
    match bytes {
        [0xFF, 0xFE, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] => Some(UTF_16BE),
        _ if mostly(1) => Some(UTF_16LE),
        _ if mostly(0) => Some(UTF_16BE),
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
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text.into()
}

fn tidy(text: Cow<'_, str>) -> Cow<'_, str> {
    // Marks turn up inside files that were joined. DOS ends a file with Ctrl-Z. `\r\r\n` is a line ending that
    // was converted twice.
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
    REPLACEMENTS
        .iter()
        .fold(text, |text, (from, to)| if text.contains(from) { text.replace(from, to).into() } else { text })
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
