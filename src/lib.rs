//! A modelling language for stochastic spatial ecology. One model gives an exact simulator and its deterministic limit.
//!
//! ```
//! use ecoc::{Model, Notation, Simulator, Solver, Times};
//! use std::ops::ControlFlow;
//!
//! // `Model::load` reads the same text from an .eco file.
//! let model = Model::parse(
//!     "param b = 2, K = 100
//!      states A
//!      A -> 2 A at b
//!      A -> 0 at 1 + A / K
//!      init A = K / 10",
//! )?
//! .with("K", 1e4)?;
//! println!("{}", model.equations(Notation::Text, None)?);
//!
//! // A table has the columns that the command prints, and gives them as `ndarray` arrays.
//! let times = Times::new(20.0, Some(0.5))?;
//! let run = Simulator::new(&model, times).seed(1).table(1..=1)?.column("A").unwrap();
//! let limit = Solver::new(&model, times).table()?.column("A").unwrap();
//! assert!((run - limit).iter().all(|gap| gap.abs() < 1000.0));
//!
//! // An observer sees each row as it comes, and can end the run.
//! Simulator::new(&model, times).run(1..=1, |sample| {
//!     println!("{} at t = {}", sample.row.values[0], sample.row.time);
//!     if sample.row.values[0] > 5000.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
//! })?;
//! # Ok::<(), ecoc::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Get a model | [`Model::load`], [`Model::parse`] or [`ModelBuilder`] |
//! | Set parameters | [`Model::with`], or [`Parameters`] for several |
//! | Simulate, or solve the limit | [`Simulator`] and [`Solver`], which give a [`Table`] or show each [`Row`] |
//! | Read the equations | [`Model::equations`], [`Model::averaging`] and [`PoissonMean`] |
//! | Analyse the long run | [`Analysis`] and [`QuasiStationary`] |
//! | Summarise replicates, and compare them with the limit | [`Summary`], [`Comparison`] and [`Bins`] |
//! | Run many cases and replicates | [`Sweep`], [`Study`] and [`ComparisonStudy`], which a [`Monitor`] can follow |
//! | Draw pictures, or write a report | [`Plot`] and [`ComparisonStudy::report`] |
//! | Write files, resume, or work in shards | [`Outputs`], [`Journal`], [`Shard`] and [`Merge`] |
//! | Exchange SBML | [`import_sbml`] and [`Model::to_sbml`] |
//!
//! The library never prints or exits: whatever can fail returns an [`Error`]. Every struct and enum is `Send` and `Sync`.
//!
//! Sweeps, studies, pictures and files need the feature `studies`. The default feature `cli` builds the `ecoc` program,
//! and turns that on too. `default-features = false` leaves out both, and their dependencies.

#![warn(missing_docs, unnameable_types)]
// Some of the crate is there only for studies.
#![cfg_attr(not(feature = "studies"), allow(dead_code, unused_imports))]

mod analysis;
mod api;
mod data;
mod diagnostic;
mod error;
mod expr;
mod graph;
mod limit;
mod lower;
#[cfg(feature = "studies")]
mod output;
mod results;
mod simulate;
mod solve;
mod space;
#[cfg(feature = "studies")]
mod study;
mod syntax;
mod when;

pub use api::{
    Analysis, Bins, Comparison, GraphFormat, Model, ModelBuilder, Notation, Parameters, PoissonMean, QuasiStationary,
    Simulator, Solver, Summary, import_sbml,
};
#[cfg(fuzzing)]
#[doc(hidden)]
pub use data::fuzzing;
pub use diagnostic::explain;
pub use error::advice::{Advice, spell_advice_with};
pub use error::{Error, ErrorKind, Result};
pub use graph::Family;
pub use limit::Average;
/// The release of `ndarray` whose arrays the results are.
pub use ndarray;
#[cfg(feature = "studies")]
pub use output::{ImageFormat, Outputs, Picture, PictureKind, TableFormat};
pub use results::{Cell, Fields, GridAxis, GridFields, Individuals, Row, Table, Times};
pub use simulate::{Method, Sample, Statistics};
#[cfg(feature = "studies")]
pub use study::{
    ComparisonStudy, EventCount, Journal, Merge, Monitor, Plot, Report, Shard, Study, StudyResults, Sweep, Vary,
    parse_number,
};
