//! Why a Poisson average may not be found, or may have no value.

use super::tuning::MOST_SERIES_COUNTS;
use crate::error::advice::Setting;
use crate::error::{ErrorKind, Fault};
use crate::expr::brief;

#[derive(Debug, thiserror::Error)]
pub enum PoissonError {
    #[error(
        "the Poisson average needs the law of the sum under {}, whose weights differ from place to place too much to \
         group; only a rate that is linear in that sum can be averaged, or use `{}`",
        .kernels.join(" and "),
        Setting::Average.at("none")
    )]
    UnevenWeights { kernels: Vec<String> },

    #[error(
        "the Poisson average has no closed form, and its series runs over more than {} independent counts (a kernel \
         gives one for each of its weights), which is too many to sum",
        MOST_SERIES_COUNTS
    )]
    TooManyCounts,

    #[error("the Poisson series {fault} ({})", list_means(.means))]
    Series { fault: SeriesFault, means: Vec<MeanOfCount> },
}

impl Fault for PoissonError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Run
    }
}

/// What is wrong with a series, as the end of a sentence about it.
#[derive(Debug, thiserror::Error)]
pub enum SeriesFault {
    #[error("has no sum: its term is undefined at {}", list_values(.at))]
    UndefinedTerm { at: Vec<ValueOfCount> },

    #[error("diverges: its term is infinite at {}", list_values(.at))]
    InfiniteTerm { at: Vec<ValueOfCount> },

    #[error("diverges: its terms grow without bound")]
    GrowingTerms,

    #[error("has too many terms to sum; at such means `{}` is close", Setting::Average.at("none"))]
    TooManyTerms,

    #[error("does not settle")]
    Unsettled,
}

#[derive(Debug)]
pub struct MeanOfCount {
    pub name: String,
    pub mean: f64,
}

#[derive(Debug)]
pub struct ValueOfCount {
    pub name: String,
    pub value: usize,
}

fn list_means(counts: &[MeanOfCount]) -> String {
    let phrases: Vec<String> =
        counts.iter().map(|count| format!("{} has mean {}", count.name, brief(count.mean))).collect();
    phrases.join(", ")
}

fn list_values(counts: &[ValueOfCount]) -> String {
    let phrases: Vec<String> = counts.iter().map(|count| format!("{} = {}", count.name, count.value)).collect();
    phrases.join(", ")
}
