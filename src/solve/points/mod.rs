//! The density equations of point models.

use super::{Observer, Options};
use crate::graph::Graph;
use crate::{Error, Result};

/// Integrates, showing each row to `observer`. Returns any warnings.
pub fn solve(_graph: &Graph, _options: &Options, _observer: &mut Observer) -> Result<Vec<String>> {
    Err(Error::run("the equations of point models cannot be solved yet"))
}
