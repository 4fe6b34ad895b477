//! Individuals with positions and traits.

use super::{Engine, Options};
use crate::graph::Graph;
use crate::{Error, Result};

pub fn engine(_graph: &Graph, _options: Options) -> Result<Box<dyn Engine + '_>> {
    Err(Error::run("point models are not built yet"))
}
