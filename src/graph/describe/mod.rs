//! The rate-graph written out: in brief and in full for reading, for Graphviz, and as JSON.

mod dot;
mod json;
mod phrases;
mod text;
