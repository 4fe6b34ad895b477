//! What the writer and the reader of a journal agree on.

/// The first line is this and the format's version.
pub const MAGIC: &str = "ecoc-part ";
pub const FORMAT_VERSION: u64 = 1;

// The kinds of record. Each record is its kind, the count of the numbers that follow, and those numbers.
pub const ROW: f64 = 1.0;
pub const SUMMARY: f64 = 2.0;
pub const NOTE: f64 = 3.0;
pub const MARK: f64 = 4.0;

/// Text is stored as one number for each byte of its UTF-8.
pub fn text_as_numbers(text: &str) -> impl ExactSizeIterator<Item = f64> {
    text.bytes().map(f64::from)
}

pub fn numbers_as_bytes(numbers: &[f64]) -> Vec<u8> {
    numbers.iter().map(|&byte| byte as u8).collect()
}
