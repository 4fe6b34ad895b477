//! Why a model may have no limit equations. Poisson averaging and printed programs have errors of their own.

use crate::error::advice::Setting;
use crate::error::{Error, ErrorKind, Fault, Origin};
use crate::graph::{Graph, Transition};

#[derive(Debug, thiserror::Error)]
pub enum LimitError {
    #[error("{file}: this needs a sites or counts model, but it is a points model")]
    PointsModel { file: String },

    #[error("{file}: Poisson averaging is for counts, but this model has sites")]
    AveragedSites { file: String },

    #[error("{file}: Poisson averaging is for counts, but this is a points model")]
    AveragedPoints { file: String },

    #[error(
        "{origin}: the movement `{title}` depends on the counts, so their local law is not Poisson and the averaged \
         equations do not hold; `{}` gives the equations with each count replaced by its mean",
        Setting::Average.at("none")
    )]
    DependentMovement { origin: Origin, title: String },

    #[error(
        "no limit of the rate could be found as {scale} grows; write it in terms of counts divided by {scale}, \
         or remove `scale {scale}`"
    )]
    LimitNotFound { scale: String },

    #[error(
        "the per-capita rate grows with the scale {scale}, so there is no large-population limit; divide the \
         counts that it reads by {scale} (and a rate for pairs, once), or remove `scale {scale}`"
    )]
    GrowsWithScale { scale: String },

    #[error("{origin}: in `{title}`, {cause}")]
    InTransition { origin: Origin, title: String, cause: Error },

    /// `part` is "drift" or "noise".
    #[error("{origin}: in the {part} of {state}.{name}, {cause}")]
    InTrait { origin: Origin, part: &'static str, state: String, name: String, cause: Error },
}

impl Fault for LimitError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::PointsModel { .. }
            | Self::AveragedSites { .. }
            | Self::AveragedPoints { .. }
            | Self::DependentMovement { .. } => ErrorKind::Run,
            Self::LimitNotFound { .. } | Self::GrowsWithScale { .. } => ErrorKind::Model,
            Self::InTransition { cause, .. } | Self::InTrait { cause, .. } => cause.kind(),
        }
    }
}

/// The transition that an error is about.
#[derive(Clone, Debug, PartialEq)]
pub struct TransitionOrigin {
    origin: Origin,
    title: String,
}

impl TransitionOrigin {
    pub fn of(graph: &Graph, transition: &Transition) -> Self {
        Self { origin: graph.cite(transition.line), title: transition.title() }
    }

    /// The error with the transition's line and title before it.
    pub fn locate(self, cause: Error) -> Error {
        LimitError::InTransition { origin: self.origin, title: self.title, cause }.into()
    }
}
