//! The one public error type, which wraps the fault of whichever room found it.

use std::fmt;
use std::sync::Arc;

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
    /// Whoever was reading the output has stopped, as `head` does.
    ClosedPipe,
}

/// One room's account of what went wrong. Its `Display` is the message.
// It shows in `Error`'s public `From`, but is not for others to implement.
#[allow(unnameable_types)]
pub trait Fault: fmt::Display + Send + Sync + std::panic::RefUnwindSafe + 'static {
    /// What went wrong, in the broadest terms.
    fn kind(&self) -> ErrorKind;

    /// The message with terminal colours, if it has such a form.
    fn coloured(&self) -> Option<&str> {
        None
    }
}

/// A failure, with a message that names its cause and place.
// The second pointer keeps this one word wide, and with it the `Result`s of the engines' loops.
#[derive(Clone)]
pub struct Error(Arc<Box<dyn Fault>>);

/// The result of anything in this library that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// An error of the given kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        CallersFault { kind, message: message.into() }.into()
    }

    /// What went wrong, in the broadest terms.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind()
    }

    /// The message with terminal colours, if it is a list of diagnostics that quote the model's text.
    pub fn coloured(&self) -> Option<&str> {
        self.0.coloured()
    }
}

impl<F: Fault> From<F> for Error {
    #[cold]
    fn from(fault: F) -> Self {
        Self(Arc::new(Box::new(fault)))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

// `main() -> Result` shows the Debug form, so it has to be readable too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} error: {self}", self.kind())
    }
}

impl std::error::Error for Error {}

/// What a program that uses the library has found wrong, in its own words.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct CallersFault {
    kind: ErrorKind,
    message: String,
}

impl Fault for CallersFault {
    fn kind(&self) -> ErrorKind {
        self.kind
    }
}
