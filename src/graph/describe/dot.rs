//! The rate-graph in Graphviz's DOT language.

use crate::graph::{Graph, StateId, SumId, Symbol, TransitionId};
use std::collections::BTreeSet;

impl Graph {
    /// States are ellipses, transitions boxes and kernel sums diamonds. Dashed arrows show what is read.
    pub fn to_dot(&self) -> String {
        let mut lines = vec!["rankdir=LR".to_owned()];
        for (state, name) in StateId::enumerate(&self.states) {
            lines.push(format!("{} [label={}]", state_node(state), quoted(name)));
        }
        for (id, sum) in SumId::enumerate(&self.sums) {
            let node = sum_node(id);
            lines.push(format!("{node} [label={}, shape=diamond]", quoted(&self.name_of(Symbol::Sum(id)))));
            for &state in &sum.states {
                lines.push(format!("{} -> {node} [style=dashed]", state_node(state)));
            }
        }
        for id in TransitionId::all(self.transitions.len()) {
            self.draw_transition(id, &mut lines);
        }
        format!("digraph rate_graph {{\n  {};\n}}", lines.join(";\n  "))
    }

    /// Adds a transition's box and the arrows that meet it.
    fn draw_transition(&self, id: TransitionId, lines: &mut Vec<String>) {
        let transition = &self.transitions[id];
        let node = format!("t{}", id.index());
        let rate = self.rate_phrase(transition);
        let label = match &transition.label {
            Some(label) => format!("{label}\n{rate}"),
            None => rate,
        };
        lines.push(format!("{node} [label={}, shape=box]", quoted(&label)));

        for reactant in &transition.reactants {
            lines.push(format!("{} -> {node}{}", state_node(reactant.state), count_label(reactant.count)));
        }
        for product in &transition.products {
            let label = match product.via {
                Some(kernel) => format!(" [label={}]", quoted(&format!("via {}", self.kernels[kernel].name))),
                None => count_label(product.count),
            };
            lines.push(format!("{node} -> {}{label}", state_node(product.state)));
        }

        let nodes_read: BTreeSet<String> = transition.rate.variables().into_iter().filter_map(symbol_node).collect();
        for read in nodes_read {
            lines.push(format!("{read} -> {node} [style=dashed]"));
        }
    }
}

fn state_node(state: StateId) -> String {
    format!("s{}", state.index())
}

fn sum_node(sum: SumId) -> String {
    format!("k{}", sum.index())
}

/// The node that stands for a symbol, if one does.
fn symbol_node(symbol: Symbol) -> Option<String> {
    match symbol {
        Symbol::State(state) | Symbol::Global(state) => Some(state_node(state)),
        Symbol::Sum(sum) => Some(sum_node(sum)),
        Symbol::Param(_)
        | Symbol::ByPatch(..)
        | Symbol::Time
        | Symbol::Coordinate(..)
        | Symbol::Patch(_)
        | Symbol::Map(..)
        | Symbol::Trait(..)
        | Symbol::Dist
        | Symbol::Offset(_) => None,
    }
}

/// An arrow is labelled if it stands for more than one individual.
fn count_label(count: u32) -> String {
    if count == 1 { String::new() } else { format!(" [label=\"{count}\"]") }
}

fn quoted(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n");
    format!("\"{escaped}\"")
}
