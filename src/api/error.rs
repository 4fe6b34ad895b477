//! What can be wrong with a call of the public API.

use crate::error::advice::Task;
use crate::error::{ErrorKind, Fault, caps};

#[derive(Debug, thiserror::Error)]
pub enum CallError {
    // Models and their parameters.
    #[error("{file} has {bytes} bytes, and the limit is {}", caps::MODEL_BYTES)]
    ModelTooLong { file: String, bytes: usize },
    #[error("{file}: the file is not SBML")]
    NotSbml { file: String },
    #[error("{file} has no parameter `{name}`{}", suggestion(nearest))]
    UnknownParameter { file: String, name: String, nearest: Option<String> },
    #[error("the value given for `{name}` is not a number")]
    ParameterNotANumber { name: String },

    // Simulation.
    #[error("the trait step must be finite and above 0, but it is {dt}")]
    BadTraitStep { dt: f64 },

    // Equations and averages.
    #[error(
        "{file}: the limit of a points model is an equation for a density, which is written as text, LaTeX or MathML \
         but not as a program; `{}` integrates it",
        Task::Solve
    )]
    PointsAsProgram { file: String },
    #[error("averaged terms are written as text, LaTeX or MathML, not as a program")]
    AveragesAsProgram,
    #[error("fluctuations are written as text, LaTeX or MathML")]
    FluctuationsAsProgram,
    #[error("the largest density must be a positive number, but it is {largest}")]
    BadLargestDensity { largest: f64 },
    #[error("the mean of a count is a number from 0 up, but that of {name} is {mean}")]
    BadMean { name: String, mean: f64 },
    #[error("{name} is given two values")]
    GivenTwice { name: String },

    // Summaries.
    #[error("a quantile's probability is from 0 to 1, but one is {probability}")]
    BadQuantile { probability: f64 },
    #[error("the summary has {cells} cells, but the replicate has {given} values")]
    ReplicateOfAnotherSize { cells: usize, given: usize },
    #[error("only summaries of the same shape can be merged")]
    SummaryOfAnotherShape,
    #[error("replicates that stop early cannot be summarised at fixed times")]
    SummaryOfStoppedReplicates,

    // Comparisons and bins.
    #[error("the fields are not of the bins' model")]
    FieldsOfAnotherModel,
    #[error("a comparison in bins needs rows with fields")]
    RowWithoutFields,
    #[error("a comparison has to be given its bins before any rows")]
    BinsAfterRows,
    #[error("the comparison has {columns} columns, but a row has {given} values")]
    RowOfAnotherWidth { columns: usize, given: usize },
    #[error("a row at t = {time} is not the next of the comparison's times")]
    RowOutOfTurn { time: f64 },
    #[error("a comparison needs every row of the limit, and of one or more replicates")]
    IncompleteComparison,
    #[error("the comparison has no row {row} in a set of bins {nth}")]
    NoSuchBinnedRow { nth: usize, row: usize },
}

impl Fault for CallError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::ModelTooLong { .. } | Self::NotSbml { .. } => ErrorKind::Model,
            Self::PointsAsProgram { .. } => ErrorKind::Run,
            _ => ErrorKind::Usage,
        }
    }
}

fn suggestion(nearest: &Option<String>) -> String {
    nearest.as_ref().map_or(String::new(), |name| format!("; did you mean {name}?"))
}
