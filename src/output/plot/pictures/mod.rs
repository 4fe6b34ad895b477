//! Figures made from results.
//!
//! A study gathers its cases in a [`StudyPicture`], which `compose` turns into a figure of the kinds that `request` has
//! chosen: `series`, `maps`, `histograms` or a `sweep`. Each analysis has a function that draws its table: see
//! `branches`, `laws` and `limit`.

mod branches;
mod case;
mod colouring;
mod columns;
mod compose;
mod ending;
mod film;
mod histograms;
mod laws;
mod limit;
mod maps;
mod request;
mod series;
mod study;
mod style;
mod sweep;
mod tables;

pub use branches::bifurcation;
pub use case::PictureCase;
pub use film::{Film, SITES_IN_A_BIN};
pub use laws::{extinction, quasi_stationary};
pub use limit::{convergence, terms};
pub use request::{PictureKind, PictureRequest, PictureSubject};
pub use study::StudyPicture;
