//! One model and what can be done with it: loading, simulating, solving, analysing and summarising.
//!
//! These types are public, and whatever is public has to be kept, so they are few and thin: the mathematics is in the
//! other rooms. Work over many cases, and its files, are built on them in `study`.

mod analysis;
mod bins;
mod builder;
mod comparison;
mod equations;
mod error;
mod exchange;
mod model;
mod parameters;
mod simulator;
mod solver;
mod summary;

pub use analysis::{Analysis, QuasiStationary};
pub use bins::Bins;
pub use builder::ModelBuilder;
pub use comparison::Comparison;
pub use equations::{Notation, PoissonMean};
pub use exchange::import_sbml;
pub use model::{GraphFormat, Model};
pub use parameters::Parameters;
pub use simulator::Simulator;
pub use solver::Solver;
pub use summary::Summary;
