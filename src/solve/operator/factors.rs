//! Kernels of the form f(here)·k(offset)·g(there), which are convolutions between two multiplications.

use crate::expr::Expr;
use crate::graph::{Formula, Graph, KernelForm, Symbol, Who};

pub struct Factors {
    pub focal: Formula,
    pub offset: Formula,
    pub other: Formula,
}

impl Factors {
    pub fn of(graph: &Graph, kernel: usize) -> Option<Self> {
        let KernelForm::Formula { formula, .. } = &graph.kernels[kernel].form else { return None };
        let mut groups: [Vec<Formula>; 3] = Default::default();
        for factor in graph.resolve(formula).factors() {
            let belongs = |who: Who| !factor.reads(|symbol| !symbol.is_local() || symbol.who() != who);
            let is_offset = !factor.reads(|symbol| !matches!(symbol, Symbol::Dist | Symbol::Offset(_)));
            groups[[is_offset, belongs(Who::Focal), belongs(Who::Other)].iter().position(|&fits| fits)?].push(factor);
        }
        let [offset, focal, other] = groups.map(Expr::product);
        Some(Self { focal, offset, other })
    }
}
