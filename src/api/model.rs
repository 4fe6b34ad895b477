//! A loaded model.

use crate::graph::Graph;
use std::sync::Arc;

/// A model that has been read and checked. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) graph: Arc<Graph>,
}
