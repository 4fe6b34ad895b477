//! What the readers' errors have in common: the file and line, and the ways in which a file is not text at all.
//!
//! Each kind of file has an enum of causes in its own folder. A reader knows the line, and gives a [`ReadError`]. Its
//! caller knows the file's name, and makes a [`FileError`] of that.

use crate::error::{ErrorKind, Fault};
use std::fmt::{self, Display};
use std::panic::RefUnwindSafe;
use std::path::PathBuf;

/// What is wrong with a file, and on which line if it is on one.
#[derive(Debug)]
pub struct ReadError<Cause> {
    pub line: Option<usize>,
    /// Boxed, to keep small the result of reading each row.
    pub cause: Box<Cause>,
}

impl<Cause> ReadError<Cause> {
    pub fn at(line: usize, cause: Cause) -> Self {
        Self { line: Some(line), cause: Box::new(cause) }
    }

    pub fn in_file(self, file: impl Display) -> FileError<Cause> {
        FileError { file: file.to_string(), error: self }
    }
}

/// An error of the file as a whole.
impl<Cause> From<Cause> for ReadError<Cause> {
    fn from(cause: Cause) -> Self {
        Self { line: None, cause: Box::new(cause) }
    }
}

/// It is written `file:line: cause`.
#[derive(Debug)]
pub struct FileError<Cause> {
    file: String,
    error: ReadError<Cause>,
}

impl<Cause: Display> Display for FileError<Cause> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ReadError { line, cause } = &self.error;
        match line {
            Some(line) => write!(f, "{}:{line}: {cause}", self.file),
            None => write!(f, "{}: {cause}", self.file),
        }
    }
}

impl<Cause: Display + Send + Sync + RefUnwindSafe + 'static> Fault for FileError<Cause> {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Model
    }
}

/// A file whose bytes cannot be had.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {cause}", path.display())]
pub struct UnreadableFile {
    pub path: PathBuf,
    pub cause: OpenError,
}

impl Fault for UnreadableFile {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Model
    }
}

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("there is no such file")]
    NotFound,
    #[error("it is a directory, not a file")]
    Directory,
    #[error("it holds {bytes} bytes, and the limit is {limit}")]
    TooLarge { bytes: u64, limit: u64 },
    #[error("it holds more than the limit of {limit} bytes")]
    StreamTooLong { limit: u64 },
    /// In the words of the operating system.
    #[error("{0}")]
    System(String),
}

impl From<std::io::Error> for OpenError {
    fn from(error: std::io::Error) -> Self {
        if error.kind() == std::io::ErrorKind::NotFound { Self::NotFound } else { Self::System(error.to_string()) }
    }
}

/// Why some bytes are not text.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum TextError {
    #[error("the file is a workbook or zip archive, not text; save it as CSV or plain text")]
    Zip,
    #[error("the file is an Excel or Word file, not text; save it as CSV or plain text")]
    Office,
    #[error("the file is compressed with gzip; unpack it first")]
    Gzip,
    #[error("the file is a PDF, not text")]
    Pdf,
    #[error("the file is rich text; save it as plain text")]
    RichText,
    #[error("the file is UTF-32 text; save it as UTF-8")]
    Utf32,
    #[error("the file is binary, or UTF-16 text that is damaged or cut short")]
    DamagedUtf16,
    #[error("the file is binary, not text (line {line} holds a zero byte)")]
    ZeroByte { line: usize },
}

/// A piece of a file as a message shows it: in quotes, on one line, and not too long.
pub fn excerpt(text: &str) -> String {
    const SHOWN: usize = 40;
    let start: String = text.chars().take(SHOWN).map(|c| if c.is_control() { ' ' } else { c }).collect();
    let ellipsis = if text.chars().nth(SHOWN).is_some() { "…" } else { "" };
    format!("`{start}{ellipsis}`")
}
