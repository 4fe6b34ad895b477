//! What has to be known of a kernel before a grid is chosen for it.

use super::factors::SeparatedKernel;
use crate::graph::{Graph, KernelId};

/// Whether anything sums over a kernel or is sent by it.
pub fn is_used(graph: &Graph, kernel: KernelId) -> bool {
    graph.sums.iter().any(|sum| sum.kernel == kernel)
        || graph.transitions.iter().any(|transition| transition.via().is_some_and(|via| via.kernel == kernel))
}

/// Whether a kernel in a line or plane can do without a matrix.
pub fn is_convolution(graph: &Graph, kernel: KernelId) -> bool {
    graph.kernels[kernel].is_stationary() || SeparatedKernel::of(graph, kernel).is_some()
}
