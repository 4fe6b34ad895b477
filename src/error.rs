//! The one error type. Errors are values: nothing in the library prints or exits.

use std::fmt;

/// What went wrong, in the broadest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A fault in the model or its data.
    Model,
    /// A fault that showed during a run, or a request that does not suit the model.
    Run,
    /// A wrong call: an option out of range, or a parameter that the model does not have.
    Usage,
}

/// A failure, with a message that names its cause and place.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    coloured: Option<String>,
}

/// The result of anything in this library that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// An error of the given kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), coloured: None }))
    }

    pub(crate) fn model(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Model, message)
    }

    pub(crate) fn run(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Run, message)
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn diagnosed(plain: String, coloured: String) -> Self {
        Self(Box::new(Details { kind: ErrorKind::Model, message: plain, coloured: Some(coloured) }))
    }

    /// What went wrong, in the broadest terms.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The message with terminal colours, if it is a list of diagnostics that quote the model's text.
    pub fn coloured(&self) -> Option<&str> {
        self.0.coloured.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

// `main() -> Result` shows the Debug form, so it has to be readable too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} error: {}", self.0.kind, self.0.message)
    }
}

impl std::error::Error for Error {}
