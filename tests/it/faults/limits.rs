//! Limits under `scale`, and printed programs.
