//! What can go wrong in a simulation of any family.

use crate::error::{ErrorKind, Fault};

#[derive(Debug, thiserror::Error)]
pub enum SimulationError {
    #[error("a thread could not be started: {0}")]
    ThreadNotStarted(String),
}

impl Fault for SimulationError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Run
    }
}
