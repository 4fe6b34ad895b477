//! A file for each command, with its arguments and a function `run`. `cli/command.rs` lists them.
//!
//! The comments on the arguments are the text of `--help`.

pub mod bifurcate;
pub mod check;
pub mod clt;
pub mod compare;
pub mod completions;
pub mod dl;
pub mod equilibria;
pub mod explain;
pub mod export;
pub mod gke;
pub mod graph;
pub mod import;
pub mod merge;
pub mod new;
pub mod qsd;
pub mod report;
pub mod simulate;
pub mod solve;
