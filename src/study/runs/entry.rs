//! What a study gives as it runs, and a journal gives again.

use crate::results::Fields;

/// One run at one time.
#[derive(Clone, Copy)]
pub struct RunRow<'a> {
    pub run: u64,
    pub time: f64,
    /// Whether the stopping condition has just ended the run.
    pub stopped: bool,
    pub values: &'a [f64],
    pub fields: Option<&'a Fields>,
}

#[derive(Clone, Copy)]
pub enum Entry<'a> {
    Row(RunRow<'a>),
    /// An encoded summary of the next so many replicates of a case.
    Summary {
        case: u64,
        replicates: u64,
        encoded: &'a [f64],
    },
    /// A warning of the simulator or the solver.
    Note {
        case: u64,
        text: &'a str,
    },
}
