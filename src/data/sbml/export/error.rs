//! Why a model cannot be written as SBML.

use crate::error::{ErrorKind, Fault, Origin};

#[derive(Debug, thiserror::Error)]
pub enum ExportError {
    #[error("SBML can hold well-mixed and patch models, and {file} has a lattice, line or plane")]
    HasSpace { file: String },
    #[error("SBML can hold well-mixed and patch models, and {file} has traits")]
    HasTraits { file: String },
    #[error("{origin}: kernel {kernel} joins {patches} patches, and the limit for SBML is {limit}")]
    TooManyPatches { origin: Origin, kernel: String, patches: usize, limit: usize },
    #[error("the model uses `{name}`, and SBML has no such function")]
    NoSuchFunction { name: &'static str },
    #[error("the SBML would be past the limit of {limit} bytes")]
    TooLong { limit: u64 },
}

impl Fault for ExportError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Run
    }
}
