//! Kernels of the form f(here)·k(offset)·g(there), which are convolutions between two multiplications.

use crate::expr::Expr;
use crate::graph::{Formula, Graph, KernelForm, KernelId, Symbol, Who};

/// The factors of a kernel that read only the focal place, only the offset, and only the other place.
pub struct SeparatedKernel {
    pub focal: Formula,
    pub offset: Formula,
    pub other: Formula,
}

impl SeparatedKernel {
    /// None unless the kernel is a formula, each of whose factors is of one of the three kinds.
    pub fn of(graph: &Graph, kernel: KernelId) -> Option<Self> {
        let KernelForm::Formula { formula, .. } = &graph.kernels[kernel].form else { return None };
        let mut focal = Vec::new();
        let mut offset = Vec::new();
        let mut other = Vec::new();
        for factor in graph.resolve(formula).factors() {
            let reads_only_place_of = |who: Who| !factor.reads(|symbol| !symbol.is_local() || symbol.who() != who);
            let reads_only_offset = !factor.reads(|symbol| !matches!(symbol, Symbol::Dist | Symbol::Offset(_)));
            if reads_only_offset {
                offset.push(factor);
            } else if reads_only_place_of(Who::Focal) {
                focal.push(factor);
            } else if reads_only_place_of(Who::Other) {
                other.push(factor);
            } else {
                return None;
            }
        }
        Some(Self { focal: Expr::product(focal), offset: Expr::product(offset), other: Expr::product(other) })
    }
}
