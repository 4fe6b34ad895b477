//! What can go wrong in a simulation of individuals.

use crate::error::advice::{Setting, Task};
use crate::error::{ErrorKind, Fault, Origin};
use crate::expr::{Interval, brief};

#[derive(Debug, thiserror::Error)]
pub enum PointError {
    #[error("{origin}: the mass of dispersal kernel {kernel} {fault}")]
    DispersalMass { origin: Origin, kernel: String, fault: MassFault },

    #[error("{origin}: {state} starts at {}; a number of individuals is not negative", brief(*amount))]
    NegativeStart { origin: Origin, state: String, amount: f64 },

    #[error(
        "{origin}: a starting {state} has {name} = {}, which is outside the trait's range {}",
        brief(*value),
        written(*range)
    )]
    StartingTraitOutOfRange { origin: Origin, state: String, name: String, value: f64, range: Interval },

    #[error(
        "{file}: {state} {} {} individuals at t = {}, and memory limits a replicate to {}; \
         `{}` gives the large-population limit",
        if *is_at_start { "starts with" } else { "has exploded to" },
        brief(*size),
        brief(*time),
        brief(*limit),
        Task::Solve.name()
    )]
    TooManyIndividuals { file: String, state: String, is_at_start: bool, size: f64, time: f64, limit: f64 },

    #[error("{file}: the total rate of events is infinite at t = {}", brief(*time))]
    InfiniteTotalRate { file: String, time: f64 },

    #[error(
        "{origin}: the rate of `{title}` is infinite, or has no finite bound, near t = {}; cap it with `min`",
        time_and_place(*time, place)
    )]
    UnboundedRate { origin: Origin, title: String, time: f64, place: String },

    #[error("{origin}: `{title}` makes the trait {state}.{name} {} at t = {}", non_finite(*value), brief(*time))]
    NonFiniteTrait { origin: Origin, title: String, state: String, name: String, value: f64, time: f64 },

    #[error(
        "{origin}: kernel {kernel} is used after `via` but is {} at dist = {}, for a parent {place} at t = {}",
        if *weight < 0.0 { "negative" } else { "NaN (not a number)" },
        brief(*dist),
        brief(*time)
    )]
    BadDispersalWeight { origin: Origin, kernel: String, weight: f64, dist: f64, place: String, time: f64 },

    /// `part` is "drift" or "noise", and `inputs` has the name and value of each thing that it read.
    #[error(
        "{origin}: the {part} of the trait {state}.{name} is {} at t = {}{}",
        non_finite(*value),
        brief(*time),
        what_was_read(inputs)
    )]
    NonFiniteMotion {
        origin: Origin,
        part: &'static str,
        state: String,
        name: String,
        value: f64,
        time: f64,
        inputs: Vec<(String, f64)>,
    },

    #[error(
        "{file}: traits change so fast at t = {} that they need steps of {}, and the run would not end; shorten it, \
         or fix the step with {}",
        brief(*time),
        brief(*step),
        Setting::Dt
    )]
    StepsTooShort { file: String, time: f64, step: f64 },
}

/// Why no envelope of finite mass was found for a dispersal kernel.
#[derive(Debug, thiserror::Error)]
pub enum MassFault {
    #[error("is infinite, or has no bound near dist = {}; cap the kernel with `min`", brief(*dist))]
    Unbounded { dist: f64 },

    #[error(
        "is infinite, or its tail too long to add up; {}end it with `within R`",
        if *reads_coordinates { "write it in `dist`, `dx` and `dy`, or " } else { "" }
    )]
    LongTail { reads_coordinates: bool },

    #[error("is infinite, for it rises too steeply at dist = 0; cap the kernel with `min`")]
    SteepAtZero,
}

impl Fault for PointError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::DispersalMass { .. } => ErrorKind::Model,
            Self::NegativeStart { .. }
            | Self::StartingTraitOutOfRange { .. }
            | Self::TooManyIndividuals { .. }
            | Self::InfiniteTotalRate { .. }
            | Self::UnboundedRate { .. }
            | Self::NonFiniteTrait { .. }
            | Self::BadDispersalWeight { .. }
            | Self::NonFiniteMotion { .. }
            | Self::StepsTooShort { .. } => ErrorKind::Run,
        }
    }
}

fn written(range: Interval) -> String {
    format!("{}..{}", brief(range.low), brief(range.high))
}

fn non_finite(value: f64) -> &'static str {
    if value.is_nan() { "NaN (not a number)" } else { "infinite" }
}

/// `place` is empty in a model with no space.
fn time_and_place(time: f64, place: &str) -> String {
    format!("{} {place}", brief(time)).trim_end().to_owned()
}

fn what_was_read(inputs: &[(String, f64)]) -> String {
    if inputs.is_empty() {
        return String::new();
    }
    let values: Vec<String> = inputs.iter().map(|(name, value)| format!("{name} = {}", brief(*value))).collect();
    format!("; it read {}", values.join(", "))
}
