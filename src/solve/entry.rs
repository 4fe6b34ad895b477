//! Hands a model to the solver for its family.

use super::options::{Observer, Options};
use super::{points, problem};
use crate::error::Result;
use crate::graph::{Family, Prepared};

/// Integrates a model's limit, showing each row to `observer`. Returns any warnings.
pub fn solve(graph: &Prepared, options: &Options, observer: &mut Observer) -> Result<Vec<String>> {
    match graph.family {
        Family::Points => points::solve(graph, options, observer),
        Family::Sites | Family::Counts => problem::solve(graph, options, observer),
    }
}
