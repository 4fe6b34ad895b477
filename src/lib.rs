//! A modelling language for stochastic spatial ecology.

mod analysis;
mod api;
mod data;
mod diagnostic;
mod error;
mod expr;
mod fields;
mod graph;
mod limit;
mod limits;
mod lower;
mod prefetch;
mod row;
mod simulate;
mod solve;
mod space;
mod study;
mod syntax;
mod table;
mod times;

pub use api::analysis::*;
pub use api::builder::*;
pub use api::equations::*;
pub use api::exchange::*;
pub use api::model::*;
pub use api::simulator::*;
pub use api::solver::*;
pub use api::study::*;
pub use diagnostic::explain;
pub use error::{Error, ErrorKind, Result};
pub use fields::{Fields, GridAxis, GridFields, Individuals};
pub use graph::Family;
pub use row::Row;
pub use table::{Cell, Table};
pub use times::Times;
