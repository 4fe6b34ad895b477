//! What can go wrong in setting up and solving the equations, besides a bad rate or a failure of the integrator.

use crate::error::{ErrorKind, Fault, Origin, caps};
use crate::expr::brief;

/// A `place` is a phrase such as "in patch 2", or empty if there is only one.
#[derive(Debug, thiserror::Error)]
pub enum SolveError {
    #[error("the relative tolerance must lie between 1e-14 and 0.01, but it is {rtol:e}")]
    BadTolerance { rtol: f64 },
    #[error("a grid needs at least one cell")]
    EmptyGrid,
    #[error("a grid of {} cells was asked for, and the limit is {}", brief(*cells), brief(caps::PLACES))]
    GridTooLarge { cells: f64 },

    #[error("{origin}: the density of sites is {} {place}", negative_or_brief(*density))]
    BadSiteDensity { origin: Origin, density: f64, place: String },
    #[error("{origin}: the density of sites is 0 everywhere")]
    NoSiteDensity { origin: Origin },
    #[error(
        "{origin}: a starting count is finite and not negative, but that of {state} is {}",
        with_place(&brief(*count), place)
    )]
    BadStartingCount { origin: Origin, state: String, count: f64, place: String },

    #[error("this is for models of sites or counts")]
    NotSitesOrCounts,
    #[error("the trial takes too long")]
    BudgetSpent,
    #[error(
        "{origin}: this line fires ever faster, and the solution cannot be followed past t = {}. Check that no count \
         grows without bound, or put the threshold in a rate",
        brief(*time)
    )]
    FiresEverFaster { origin: Origin, time: f64 },
    #[error("{origin}: this would set {state} to {} at t = {}, which is not a count", brief(*value), brief(*time))]
    SetsNoCount { origin: Origin, state: String, value: f64, time: f64 },
    #[error("{origin}: `{transition}` makes a trait NaN (not a number) near t = {}", brief(*time))]
    UndefinedTrait { origin: Origin, transition: String, time: f64 },
    #[error(
        "{origin}: the {} of the trait {state}.{trait_name} is {} at t = {} {place}",
        part.keyword(),
        if value.is_nan() { "NaN (not a number)" } else { "infinite" },
        brief(*time)
    )]
    BadMotion {
        origin: Origin,
        part: MotionPart,
        state: String,
        trait_name: String,
        value: f64,
        time: f64,
        place: String,
    },
}

/// One of the two formulas by which a trait moves.
#[derive(Clone, Copy, Debug)]
pub enum MotionPart {
    Drift,
    Noise,
}

impl MotionPart {
    fn keyword(self) -> &'static str {
        match self {
            Self::Drift => "drift",
            Self::Noise => "noise",
        }
    }
}

impl Fault for SolveError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::BadTolerance { .. } | Self::EmptyGrid | Self::GridTooLarge { .. } => ErrorKind::Usage,
            Self::BadSiteDensity { .. } | Self::NoSiteDensity { .. } | Self::BadStartingCount { .. } => {
                ErrorKind::Model
            }
            Self::NotSitesOrCounts
            | Self::BudgetSpent
            | Self::FiresEverFaster { .. }
            | Self::SetsNoCount { .. }
            | Self::UndefinedTrait { .. }
            | Self::BadMotion { .. } => ErrorKind::Run,
        }
    }
}

/// Some words, and then the phrase for their place unless that is empty.
pub fn with_place(words: &str, place: &str) -> String {
    format!("{words} {place}").trim_end().into()
}

fn negative_or_brief(value: f64) -> String {
    if value < 0.0 { "negative".into() } else { brief(value) }
}
