//! What can go wrong in firing `when` lines.

use crate::error::{ErrorKind, Fault, Origin};
use crate::expr::brief;

#[derive(Debug, thiserror::Error)]
pub enum WhenError {
    #[error("{origin}: `when` lines set each other off without end at t = {}", brief(*time))]
    EndlessCascade { origin: Origin, time: f64 },
}

impl Fault for WhenError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Run
    }
}
