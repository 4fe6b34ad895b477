//! Why a model may not be written as a program.

use super::tuning::{MOST_LISTED_PLACES, MOST_UNROLLED_PATCHES};
use crate::error::advice::Setting;
use crate::error::{ErrorKind, Fault, Origin};

#[derive(Debug, thiserror::Error)]
pub enum ProgramError {
    #[error("{origin}: a program needs the mean of this start, which is not linear in its draws")]
    NonlinearStart { origin: Origin },

    #[error(
        "{file}: a program for {tool} takes a well-mixed model or up to {} patches; `{}` takes any space",
        MOST_UNROLLED_PATCHES,
        Setting::Format.at("python")
    )]
    NotScalar { file: String, tool: &'static str },

    #[error("{file}: a program for SciPy takes kernels on up to {} patches or listed sites", MOST_LISTED_PLACES)]
    TooManyPlaces { file: String },

    #[error(
        "{origin}: a program for SciPy cannot add up what kernel {kernel} sends beyond the edge; it needs `within R`, \
         and no primed names"
    )]
    UnknownOutflow { origin: Origin, kernel: String },

    #[error("{file}: {}", xpp_refusal(.obstacle))]
    XppModel { file: String, obstacle: XppObstacle },

    #[error("{origin}: {}", xpp_refusal(.obstacle))]
    XppWhen { origin: Origin, obstacle: XppObstacle },
}

impl Fault for ProgramError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Run
    }
}

/// Something that XPPAUT cannot take.
#[derive(Debug, thiserror::Error)]
pub enum XppObstacle {
    #[error("a curve from a table")]
    Curve,
    #[error("a Poisson average with no closed form")]
    Series,
    #[error("a model this large")]
    LargeModel,
    #[error("a formula this long")]
    LongFormula,
    #[error("a `when` that is true at the start")]
    TrueAtStart,
    #[error("a `when` that reads a state after setting it")]
    ReadAfterSet,
    #[error("a `when` whose condition is not made of `<`, `<=`, `>` and `>=`")]
    NotInequalities,
}

fn xpp_refusal(obstacle: &XppObstacle) -> String {
    format!("XPPAUT cannot take {obstacle}; `{}` and `{}` can", Setting::Format.at("r"), Setting::Format.at("python"))
}
