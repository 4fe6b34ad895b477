//! The rate-graph as every back end takes it, so that a model has one meaning in all of them.

use super::{Formula, Graph, Net, forcing, ties};
use std::ops::Deref;
use std::sync::Arc;

/// A rate-graph in which no formula hangs on how a kernel sum rounds. Cloning is cheap.
///
/// Whatever makes numbers starts from one of these. Only equations for reading are printed from the graph as written.
#[derive(Clone, Debug)]
pub struct Prepared(Arc<Graph>);

impl Prepared {
    /// Applies the rule for ties (see `ties.rs`) to the graph as the model wrote it.
    pub fn new(written: &Arc<Graph>) -> Self {
        if written.sums.is_empty() {
            return Self(written.clone());
        }
        let mut graph = Graph::clone(written);
        graph.rewrite_dynamics(ties::keep_ties);
        Self(Arc::new(graph))
    }

    /// Without the terms in `t` that a parameter of 0 has switched off, so that the long run can be analysed.
    /// A printed program keeps them, since its reader may switch them on again.
    pub fn without_idle_forcing(&self) -> Self {
        let mut graph = Graph::clone(self);
        graph.rewrite_dynamics(|formula| forcing::without_idle(self, formula));
        graph.interventions.retain(|when| !forcing::is_always_zero(self, &when.condition));
        Self(Arc::new(graph))
    }
}

impl Deref for Prepared {
    type Target = Arc<Graph>;

    fn deref(&self) -> &Arc<Graph> {
        &self.0
    }
}

impl Graph {
    /// Replaces each formula that drives the model: rates, products' traits, and the drift and noise of traits.
    pub fn rewrite_dynamics(&mut self, mut rewrite: impl FnMut(&Formula) -> Formula) {
        for transition in &mut self.transitions {
            transition.rate = rewrite(&transition.rate);
            if let Some(Net::Births(signed)) = &mut transition.net {
                *signed = rewrite(signed);
            }
            for set in transition.products.iter_mut().flat_map(|product| &mut product.traits) {
                set.formula = rewrite(&set.formula);
            }
        }
        for moving in &mut self.traits {
            for formula in moving.drift.iter_mut().chain(&mut moving.noise) {
                *formula = rewrite(formula);
            }
        }
    }
}
