//! Studies of simulations or solutions: run whole, in shards, or on from where they were killed.
//!
//! A study is a list of runs: each replicate of the first case, then each of the next. They are numbered from 0.
//!
//! ```text
//! runner → recorder → collector → rows, fields and picture
//!             ↓           ↑
//!          journal ───────┘ resume, merge
//! ```
//!
//! The `runner` gives the runs' rows in order. The `recorder` keeps them in a `journal`, and hands them to the
//! `collector`. Resuming and merging replay a journal into the same collector, and so give the same bytes as one
//! unbroken run.

mod backend;
mod builder;
mod case_picture;
mod case_summary;
mod collector;
mod entry;
mod error;
mod journal;
mod merge;
mod plan;
mod recorder;
mod resume;
mod runner;
mod shard;

pub use builder::Study;
pub use journal::Journal;
pub use merge::Merge;
pub use shard::Shard;
