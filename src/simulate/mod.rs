//! Exact engines, which report to an observer as they go. Knows nothing of equations or files.

mod alias;
mod arrivals;
mod counts;
mod density;
mod draws;
mod ensemble;
mod error;
pub(crate) mod in_order;
mod pace;
mod points;
mod quads;
mod replicate;
mod rounding;
mod running_sum;
mod selection;
mod sites;
mod snapshot;
mod statistics;
mod steps;
mod sum_tree;
#[cfg(test)]
mod testing;
mod watch;
mod window;

pub use ensemble::{Job, Sample};
pub use statistics::Statistics;
pub use watch::Watch;

use crate::error::Result;
use crate::expr::Expr;
use crate::graph::SumId;
use crate::graph::{Family, Graph, KernelSum, Prepared, Sites, Symbol};
use crate::results::{Fields, Times};
use std::collections::HashMap;

/// A generator whose output is the same in every version of its crate.
pub type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// How events are drawn. Both ways are exact.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The fastest engine that suits the model.
    #[default]
    Auto,
    /// Gillespie's direct method with every rate kept current: the plain reference.
    Direct,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub method: Method,
    /// The step for traits.
    pub dt: Option<f64>,
    /// The last time that will be asked for.
    pub horizon: f64,
    /// The times that will be asked for, if they are known.
    pub rows: Option<Times>,
}

/// A model made ready to simulate, shared by its replicates.
pub trait Engine: Sync {
    /// A new replicate at t = 0.
    fn start(&self, rng: &mut Stream) -> Result<Box<dyn Process + '_>>;

    /// The method's name in one word, and a phrase that says what it does.
    fn method(&self) -> (&'static str, String);
}

/// One replicate under way. It knows nothing of `when` lines: whoever drives it applies those.
pub trait Process {
    /// Goes on to `until`, or stops at the moment of the `budget`-th event from now if that comes first.
    /// It may also stop earlier, at any moment that does not depend on what comes after.
    fn advance(&mut self, until: f64, budget: u64, rng: &mut Stream) -> Result<()>;

    fn time(&self) -> f64;

    /// Transitions fired so far.
    fn events(&self) -> u64;

    /// The name of the engine that fired those of the last advance.
    fn engine(&self) -> &'static str;

    /// Each state over the whole space, in the units of the output.
    fn totals(&self, totals: &mut [f64]);

    fn fields(&self) -> Fields;

    /// A copy that goes on independently.
    fn fork<'s>(&self) -> Box<dyn Process + 's>
    where
        Self: 's;

    /// Replaces a count. Only well-mixed counts can be asked to.
    fn set_count(&mut self, _state: crate::graph::StateId, _count: f64) {
        unreachable!("only well-mixed counts have interventions");
    }
}

/// A rate-graph in the form that engines take: each kernel sum is over one state.
pub struct SingleSums(Graph);

impl SingleSums {
    /// Apart from keeping engines simple, this shows interval arithmetic that `K[A] / K[A + B]` is a share.
    pub fn new(graph: &Prepared) -> Self {
        let (mut split, mut indices) = (Graph { sums: Vec::new(), ..Graph::clone(graph) }, HashMap::new());
        let mut sums = Vec::new();
        let mut replace = |symbol: &Symbol| {
            let Symbol::Sum(index) = *symbol else { return Expr::Var(*symbol) };
            Expr::sum(graph.sums[index].states.iter().map(|&state| {
                let single = KernelSum { states: vec![state], ..graph.sums[index].clone() };
                Expr::Var(Symbol::Sum(*indices.entry(single).or_insert_with_key(|single| {
                    sums.push(single.clone());
                    SumId::new(sums.len() - 1)
                })))
            }))
        };
        split.rewrite_dynamics(|formula| formula.substitute(&mut replace));
        Self(Graph { sums, ..split })
    }

    pub fn engine(&self, options: Options) -> Result<Box<dyn Engine + '_>> {
        let graph = &self.0;
        Ok(match (graph.family, &graph.sites) {
            (Family::Points, _) => points::engine(graph, options)?,
            (_, None | Some(Sites::InPlaces(_))) => Box::new(counts::Network::new(graph, options)?),
            _ => Box::new(sites::Terrain::new(graph, options)?),
        })
    }
}
