//! What can be wrong with a sweep or a study. The faults of stored studies are in `runs/error.rs`.

use crate::error::advice::{Setting, Task};
use crate::error::{Error, ErrorKind, Fault};
use crate::output::table::exact;

/// The most cases of a sweep.
pub const MOST_CASES: f64 = 1e7;
/// The most runs of a study. They are stored as doubles, which have to hold their numbers exactly.
pub const MOST_RUNS: f64 = 1e15;

#[derive(Debug, thiserror::Error)]
pub enum StudyError {
    // The values of a sweep.
    #[error("`{text}` is not a finite number")]
    NotANumber { text: String },
    #[error("write NAME=FROM..TO:STEPS, or a list as in NAME=1,2,5")]
    VaryWithoutName,
    #[error("write NAME=FROM..TO:STEPS, or NAME=FROM..TO:STEPS:log")]
    MalformedRange,
    #[error("after the colon comes how many values: `{text}` is not a whole number from 1")]
    StepsNotACount { text: String },
    #[error("a range has from 2 to {MOST_CASES} values, but {steps} were asked for")]
    StepsOutOfRange { steps: u64 },
    #[error("both ends of a logarithmic range must be above 0")]
    LogarithmOfNonPositive,
    #[error("{name} is varied over no values")]
    NoValues { name: String },
    #[error("{name} is varied, so it cannot be set or varied again")]
    VariedAndSet { name: String },
    #[error("{} gives {} cases, and the limit is {MOST_CASES}", Setting::Vary, exact(*cases))]
    TooManyCases { cases: f64 },

    // What is asked of a study.
    #[error("the study has {runs:e} runs, and the limit is {MOST_RUNS:e}")]
    TooManyRuns { runs: f64 },
    #[error("write I/N, with I from 1 to N")]
    MalformedShard,
    #[error("a shard gives a part of a study, which has to be written to a file")]
    ShardInMemory,
    #[error(
        "give {} and {} to `{}`; if they need the spatial state, give each shard {}",
        Setting::Fields,
        Setting::Plot,
        Task::Merge,
        Setting::KeepFields
    )]
    ShardWithFieldsOrPlot,
    #[error("a part is not text: give {}", Setting::Out.at("FILE"))]
    PartOnTerminal,
    #[error("{} needs {} with the name of a file", Setting::Resume, Setting::Out)]
    ResumeWithoutFile,
    #[error(
        "the parts hold no spatial state, as they were made without {}; {} needs none",
        Setting::KeepFields,
        Setting::Picture.at("series")
    )]
    PartsWithoutFields,
    #[error("there are no parts to merge")]
    NoParts,
    #[error("{} compares in space or along a trait, and the model has neither", Setting::Fields)]
    NothingToCompareIn,
    #[error("to draw an expression, give the largest mean with {}", Setting::At)]
    ExpressionWithoutMean,

    // While it runs.
    #[error("{}", case.appended_to(&error.to_string()))]
    InCase { error: Error, case: CaseValues },
    /// With what the monitor was told of the work that was saved.
    #[error("{account}")]
    Interrupted { account: String },
}

impl Fault for StudyError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::InCase { error, .. } => error.kind(),
            Self::Interrupted { .. } => ErrorKind::Run,
            _ => ErrorKind::Usage,
        }
    }
}

/// Each varied parameter's name and value, by which a message says which case it is about.
#[derive(Debug)]
pub struct CaseValues(pub Vec<(String, f64)>);

impl CaseValues {
    pub fn appended_to(&self, message: &str) -> String {
        if self.0.is_empty() {
            return message.into();
        }
        let values: Vec<String> = self.0.iter().map(|(name, value)| format!("{name}={}", exact(*value))).collect();
        format!("{}\n  (with {})", message.trim_end(), values.join(", "))
    }
}
