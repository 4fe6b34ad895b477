//! Limits under `scale`, and printed programs.

mod programs;
mod scale;
