//! Encodings, line endings, and files that are not text.

use super::assert::assert_refused;
use crate::data::text::{decode, read_text};

const TEXT: &str = "site,área\nMünchen,“1”\n";

#[test]
fn encodings_with_and_without_marks() {
    for text in [TEXT.to_string(), format!("\u{FEFF}{TEXT}")] {
        let utf16 = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        for bytes in [text.as_bytes().to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert_eq!(decode(&bytes).unwrap(), TEXT);
        }
    }
    assert_eq!(decode(b"site,\xE1rea\nM\xFCnchen,\x931\x94\n").unwrap(), TEXT);
    assert_eq!(decode(b"site,\xC3\xA1rea\nM\xFCnchen,\x931\x94\n").unwrap(), TEXT);
}

#[test]
fn accents_are_joined_to_their_letters() {
    assert_eq!(decode("site,a\u{301}rea\nMu\u{308}nchen,“1”\n".as_bytes()).unwrap(), TEXT);
}

#[test]
fn line_endings() {
    for ending in ["\r\n", "\r", "\r\r\n", "\u{2028}"] {
        assert_eq!(decode(TEXT.replace('\n', ending).as_bytes()).unwrap(), TEXT, "{ending:?}");
    }
}

#[test]
fn what_is_not_text_is_refused() {
    assert_refused(decode(b"PK\x03\x04abc"), "workbook");
    assert_refused(decode(b"a line of text\nand a zero \0 byte"), "line 2");
    assert_refused(decode(b"\xFF\xFEa\0b"), "cut short");
}

#[test]
fn directories_and_oversized_files_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.csv");
    assert_refused(read_text(&file, 10), "a.csv: there is no such file");
    assert_refused(read_text(folder.path(), 10), "directory");
    std::fs::write(&file, "0123456789").unwrap();
    assert_eq!(read_text(&file, 10).unwrap(), "0123456789");
    assert_refused(read_text(&file, 9), "10 bytes, and the limit is 9");
}
