//! Why an integration cannot go on, where the system itself can name no fault.

use crate::error::{ErrorKind, Fault};
use crate::expr::brief;

/// An `unknown` is named as the system describes it.
#[derive(Debug, thiserror::Error)]
pub enum IntegrationError {
    #[error("the solution blows up: {unknown} grows without bound near t = {}", brief(*.time))]
    BlowUp { unknown: String, time: f64 },
    #[error(
        "the equations cannot be followed past t = {}: the change in {unknown} becomes infinite or undefined there",
        brief(*.time)
    )]
    UndefinedSlope { unknown: String, time: f64 },
}

impl Fault for IntegrationError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Run
    }
}
