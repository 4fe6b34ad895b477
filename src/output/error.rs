//! What can go wrong in writing results.

use crate::error::{Error, ErrorKind, Fault};
use std::io;
use std::path::PathBuf;

#[derive(Debug, thiserror::Error)]
pub enum OutputError {
    #[error("two results would be written to {}", path.display())]
    TwoResultsInOneFile { path: PathBuf },
    #[error("{} is an input, and would be written over", path.display())]
    WouldOverwriteInput { path: PathBuf },
    #[error("{} does not end in .svg, .png or .gif", path.display())]
    UnknownImageFormat { path: PathBuf },
    #[error("{} cannot be read: {cause}", path.display())]
    UnreadableData { path: PathBuf, cause: String },
    #[error("the files of this run have been given up")]
    GivenUp,
    /// What an [`io::Error`] said. That type can be neither cloned nor kept in an [`Error`].
    #[error("{message}")]
    Io { kind: io::ErrorKind, message: String },
}

impl Fault for OutputError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::TwoResultsInOneFile { .. } | Self::WouldOverwriteInput { .. } | Self::UnknownImageFormat { .. } => {
                ErrorKind::Usage
            }
            Self::Io { kind: io::ErrorKind::BrokenPipe, .. } => ErrorKind::ClosedPipe,
            Self::UnreadableData { .. } | Self::GivenUp | Self::Io { .. } => ErrorKind::Run,
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        OutputError::Io { kind: error.kind(), message: error.to_string() }.into()
    }
}

/// Why a file cannot be written. It travels inside an [`io::Error`], as writers can give no other.
#[derive(Debug, thiserror::Error)]
pub(super) enum WriteError {
    #[error("{} cannot be written: {cause}", path.display())]
    InFile { path: PathBuf, cause: io::Error },
    #[error("it is a folder")]
    IsAFolder,
    #[error("there is no folder {}", folder.display())]
    NoSuchFolder { folder: PathBuf },
    #[error("its links go round in a circle")]
    CircleOfLinks,
    #[error("another run is writing it")]
    Locked,
    #[error("an .npz file holds one grid, but it varies here; write CSV instead")]
    GridVaries,
}

impl From<WriteError> for io::Error {
    fn from(error: WriteError) -> Self {
        match &error {
            // A closed pipe stays what it is.
            WriteError::InFile { cause, .. } => Self::new(cause.kind(), error),
            _ => Self::other(error),
        }
    }
}

/// The same error, naming its file.
pub fn in_file(path: impl Into<PathBuf>, cause: io::Error) -> io::Error {
    WriteError::InFile { path: path.into(), cause }.into()
}
