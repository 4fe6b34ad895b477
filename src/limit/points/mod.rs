//! The integro-differential equations of a points model.

use crate::graph::Graph;
use crate::{Error, Notation, Result};

pub fn write(graph: &Graph, notation: Notation) -> Result<String> {
    Err(Error::run(format!("{}: the equations of a points model cannot be written as {notation:?}", graph.file)))
}
