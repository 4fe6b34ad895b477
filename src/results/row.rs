//! What an observer is shown.

use super::fields::Fields;
use super::table::Cell;

/// A simulation or solution at one output time.
#[derive(Debug)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The time. The row shows everything up to and at it.
    pub time: f64,
    /// The states, then the observables: fractions of sites or numbers of individuals, over the whole space.
    pub values: &'a [f64],
    /// The spatial state, if it was asked for.
    pub fields: Option<Fields>,
}

impl Row<'_> {
    pub(crate) fn cells(&self) -> Vec<Cell> {
        timed_cells(self.time, self.values)
    }
}

/// A table's row: the time, then the values.
pub fn timed_cells(time: f64, values: &[f64]) -> Vec<Cell> {
    std::iter::once(&time).chain(values).map(|&value| value.into()).collect()
}
