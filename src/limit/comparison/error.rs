//! Why plain and averaged terms may not be compared.

use crate::error::advice::{Advice, Setting};
use crate::error::{ErrorKind, Fault};

#[derive(Debug, thiserror::Error)]
pub enum AveragingError {
    #[error("{file}: Poisson averaging is for counts, but this is a sites model")]
    SitesModel { file: String },

    #[error("{file}: Poisson averaging is for counts, but this is a points model")]
    PointsModel { file: String },

    #[error(
        "{name} has no value: give a count's mean with {}, or a constant with {}",
        giving(Setting::At, .name),
        giving(Setting::Set, .name)
    )]
    NoValue { name: String },

    #[error("the mean is undefined at these values")]
    UndefinedMean,

    #[error("the mean is infinite, or too large for a double")]
    InfiniteMean,
}

impl Fault for AveragingError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::NoValue { .. } => ErrorKind::Usage,
            Self::SitesModel { .. } | Self::PointsModel { .. } | Self::UndefinedMean | Self::InfiniteMean => {
                ErrorKind::Run
            }
        }
    }
}

/// The advice to give a name a value through a setting.
fn giving(setting: Setting, name: &str) -> Advice {
    setting.at(format!("{name}=…"))
}
