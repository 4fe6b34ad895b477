//! The last step from the rate-graph to an engine: kernel sums are split by state, and the family is picked.

use super::engine::{Engine, EngineOptions};
use super::{counts, points, sites};
use crate::error::Result;
use crate::expr::Expr;
use crate::graph::{Family, Formula, Graph, KernelSum, Prepared, Sites, SumId, Symbol};
use std::collections::HashMap;

/// A rate-graph in the form that engines take: each kernel sum is over one state, so `K[A + B]` is `K[A] + K[B]`.
pub struct SingleSums {
    pub(super) graph: Graph,
}

impl SingleSums {
    /// Apart from keeping engines simple, this shows interval arithmetic that `K[A] / K[A + B]` is a share.
    pub fn new(graph: &Prepared) -> Self {
        let mut singles = DistinctSums::default();
        let mut replace = |symbol: &Symbol| {
            if let Symbol::Sum(sum) = *symbol { singles.split(&graph.sums[sum]) } else { Expr::Var(*symbol) }
        };

        let mut split = Graph { sums: Vec::new(), ..Graph::clone(graph) };
        split.rewrite_dynamics(|formula| formula.substitute(&mut replace));
        split.sums = singles.sums;
        Self { graph: split }
    }

    /// Compiles the model for its family.
    pub fn engine(&self, options: EngineOptions) -> Result<Box<dyn Engine + '_>> {
        let graph = &self.graph;
        match graph.family {
            Family::Points => points::engine(graph, options),
            Family::Counts | Family::Sites => match &graph.sites {
                // Sites that share a place are alike, so counting them says all there is to say.
                None | Some(Sites::InPlaces(_)) => counts::engine(graph, options),
                Some(Sites::OnNodes | Sites::Drawn { .. } | Sites::Listed(_)) => sites::engine(graph, options),
            },
        }
    }
}

/// Kernel sums over one state, each once, in the order in which they were met.
#[derive(Default)]
struct DistinctSums {
    sums: Vec<KernelSum>,
    ids: HashMap<KernelSum, SumId>,
}

impl DistinctSums {
    fn split(&mut self, sum: &KernelSum) -> Formula {
        let singles = sum.states.iter().map(|&state| KernelSum { states: vec![state], ..sum.clone() });
        Expr::sum(singles.map(|single| Expr::Var(Symbol::Sum(self.id_of(single)))))
    }

    fn id_of(&mut self, sum: KernelSum) -> SumId {
        *self.ids.entry(sum).or_insert_with_key(|sum| {
            self.sums.push(sum.clone());
            SumId::new(self.sums.len() - 1)
        })
    }
}
