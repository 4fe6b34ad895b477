//! Options that several commands share, and what each becomes in the library.
//!
//! The comments on the fields are the text of `--help`.

mod model;
mod picture;
mod seed;
mod simulator;
mod solver;
mod study;
mod sweep;
mod table;
pub mod values;

pub use model::{ModelOptions, SetOptions, SetValue};
pub use picture::{PictureOptions, PlotOptions};
pub use seed::Seed;
pub use simulator::SimulatorOptions;
pub use solver::{AverageChoice, SolverOptions, analysis};
pub use study::{ComparisonOptions, ResultOptions, StudyOptions, TimeOptions, write_notes_and_picture};
pub use sweep::{SweepOptions, with_threads};
pub use table::{FormatChoice, TableOptions};
