//! What a caller gives to either solver.

use super::error::SolveError;
use super::time::Tolerance;
use super::tuning::tolerance::{ALLOWED, DEFAULT};
use crate::error::Result;
use crate::limit::Average;
use crate::results::{Row, Times};
use std::ops::ControlFlow;

/// What a caller may choose.
#[derive(Clone, Debug)]
pub struct Options {
    pub times: Times,
    /// Cells along each axis of a line or plane.
    pub grid: Option<usize>,
    /// Cells along each trait.
    pub trait_grid: Option<usize>,
    /// The relative tolerance of a step.
    pub rtol: Option<f64>,
    pub average: Option<Average>,
    /// Whether rows carry the spatial state.
    pub fields: bool,
}

/// Is shown each row, and may stop the run.
pub type Observer<'a> = dyn FnMut(Row<'_>) -> ControlFlow<()> + 'a;

impl Options {
    pub fn new(times: Times) -> Self {
        Self { times, grid: None, trait_grid: None, rtol: None, average: None, fields: false }
    }

    /// The tolerance that was asked for, or else the default.
    pub fn tolerance(&self) -> Result<Tolerance> {
        let rtol = self.rtol.unwrap_or(DEFAULT);
        if !ALLOWED.contains(&rtol) {
            return Err(SolveError::BadTolerance { rtol }.into());
        }
        Ok(Tolerance::new(rtol))
    }
}
