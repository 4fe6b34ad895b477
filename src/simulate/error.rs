//! What can go wrong in a simulation, whatever the family.

use crate::error::{Error, ErrorKind, Fault, Origin, caps};
use crate::expr::brief;
use crate::graph::{Graph, TransitionId};
use std::fmt;

/// A `place` is a phrase such as "in patch 2", and is empty in a well-mixed model.
#[derive(Debug, thiserror::Error)]
pub enum SimulationError {
    #[error(
        "{origin}: {state} starts at {}{}{place}; a count is not negative and at most {}",
        brief(*count),
        if place.is_empty() { "" } else { " " },
        brief(caps::COUNT)
    )]
    BadStartingCount { origin: Origin, state: String, count: f64, place: String },

    #[error("{subject} has no finite bound {place}; cap it with `min`")]
    UnboundedDensity { subject: DensityOf, place: String },

    #[error("{subject} is {} {place}; it must be finite and not negative", brief(*value))]
    BadDensity { subject: DensityOf, value: f64, place: String },

    #[error("{subject} is 0 all over the space, or all but")]
    ZeroDensity { subject: DensityOf },

    #[error("{file}: the total rate is infinite at t = {}", brief(*time))]
    InfiniteTotalRate { file: String, time: f64 },

    #[error("{origin}: the rate of `{transition}` may be infinite just after t = {}; cap it with `min`", brief(*time))]
    UnboundedRate { origin: Origin, transition: String, time: f64 },

    #[error(
        "{file}: the population explodes: {state} reached {} at t = {}, past the limit of {}",
        brief(*count),
        brief(*time),
        brief(*limit)
    )]
    Explosion { file: String, state: String, count: f64, time: f64, limit: f64 },

    #[error(
        "{file}: events come so fast at t = {}, with {state} at {}, that the run would need over 1e15 of them; \
         either the population explodes or a rate is far too large",
        brief(*time),
        brief(*count)
    )]
    TooManyEvents { file: String, state: String, count: f64, time: f64 },

    #[error(
        "{file}: events come so fast at t = {}, with {state} at {}, that the clock cannot tell them apart: it moves \
         in steps of {} there. Count time from nearer to when they start, unless the population explodes or a rate \
         is far too large",
        brief(*time),
        brief(*count),
        brief(*spacing)
    )]
    ClockTooCoarse { file: String, state: String, count: f64, time: f64, spacing: f64 },

    #[error(
        "{origin}: `when` sets {state} to {} at t = {}; a count is not negative and at most {}",
        brief(*value),
        brief(*time),
        brief(caps::COUNT)
    )]
    BadAssignment { origin: Origin, state: String, value: f64, time: f64 },

    #[error("{origin}: the condition is NaN (not a number) at t = {}", brief(*time))]
    UndefinedCondition { origin: Origin, time: f64 },

    #[error("the stopping condition is NaN (not a number) at t = {}", brief(*time))]
    UndefinedStop { time: f64 },

    /// With the system's reason.
    #[error("a thread could not be started: {0}")]
    ThreadNotStarted(String),
}

impl Fault for SimulationError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::BadStartingCount { .. }
            | Self::UnboundedDensity { .. }
            | Self::BadDensity { .. }
            | Self::ZeroDensity { .. } => ErrorKind::Model,
            Self::InfiniteTotalRate { .. }
            | Self::UnboundedRate { .. }
            | Self::Explosion { .. }
            | Self::TooManyEvents { .. }
            | Self::ClockTooCoarse { .. }
            | Self::BadAssignment { .. }
            | Self::UndefinedCondition { .. }
            | Self::UndefinedStop { .. }
            | Self::ThreadNotStarted(_) => ErrorKind::Run,
        }
    }
}

/// What a density is the density of.
#[derive(Clone, Debug)]
pub struct DensityOf {
    pub origin: Origin,
    /// Such as "the density of sites".
    pub what: String,
}

impl fmt::Display for DensityOf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.origin, self.what)
    }
}

/// For a total rate that is past the range of a double.
#[cold]
pub fn infinite_total_rate(graph: &Graph, time: f64) -> Error {
    SimulationError::InfiniteTotalRate { file: graph.file.clone(), time }.into()
}

/// For a rate that is finite now but has no finite bound over any stretch of time after it.
#[cold]
pub fn unbounded_rate(graph: &Graph, transition: TransitionId, time: f64) -> Error {
    let transition = &graph.transitions[transition];
    SimulationError::UnboundedRate { origin: graph.cite(transition.line), transition: transition.title(), time }.into()
}
