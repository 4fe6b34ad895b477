//! Names, checks and sugar: the syntax tree becomes a rate-graph, and every fault that shows without a run is found.
//! Knows nothing of any engine.
//!
//! Start at `passes.rs`, which gives the order of the work. Each pass is a method of the one `Lowering`, which holds
//! the graph so far, and has a file named after the statements that it takes. `formula.rs` lowers expressions for
//! them all, and `error/` has all that they can report.

mod condition;
mod definitions;
mod error;
mod files;
mod formula;
mod free;
mod kernel;
mod lowering;
mod maps;
mod matrix;
mod meaning;
mod names;
mod near_match;
mod numbers;
mod passes;
mod patch_names;
mod patches;
mod reads;
mod reported;
mod row;
mod scope;
mod selection;
mod sites;
mod source;
mod space;
mod start;
mod tables;
mod traits;
mod transition;
mod value;
mod widths;

pub use files::Files;
pub use free::expression;
pub use passes::CheckedModel;
pub use source::{ModelSource, ParameterValues};
