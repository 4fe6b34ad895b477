//! The sentence before the equations, which says what the unknowns are and where they live.

use super::notation::EquationNotation;
use super::phrases::{in_domain, sentence, with_coordinates};
use crate::expr::print::{Inline, Math};
use crate::graph::{Family, Sites, StateId};
use crate::limit::equations::Average;
use crate::space::Space;

/// Up to so many places are numbered one by one.
const NUMBERED_IN_FULL: usize = 3;

impl EquationNotation<'_> {
    pub fn introduction(&mut self) -> Vec<Inline> {
        let mut words = self.meaning_of_first_unknown();
        words.extend(self.whereabouts());
        words.push(if self.graph.states.len() > 1 { ", and likewise for the other states." } else { "." }.into());
        words
    }

    fn meaning_of_first_unknown(&mut self) -> Vec<Inline> {
        let first = StateId::new(0);
        let unknown = self.unknown(first);
        let name = &self.graph.states[first];
        let state = self.letters.name(name);
        if self.graph.family == Family::Sites {
            return sentence![unknown, " is the probability of state ", state, " at a site"];
        }
        if let Some(scale) = self.graph.scale {
            let scale = self.parameter(scale);
            return sentence!["In the limit of large ", scale.clone(), ", ", unknown, " is ", state.over(scale)];
        }
        match self.system.average {
            Average::None => sentence![unknown, " stands for its mean number"],
            Average::Poisson => sentence![unknown, " is the mean number of ", name.as_str()],
        }
    }

    /// The places at which there is an unknown.
    fn whereabouts(&self) -> Vec<Inline> {
        let graph = self.graph;
        let position = with_coordinates(self.here(), graph.space.dimensions());
        match &graph.space {
            Space::Mixed => Vec::new(),
            Space::Patches(patches) => sentence![" in patch ", self.numbered(patches.count)],
            Space::Lattice(domain) => {
                let at = if graph.family == Family::Sites { " " } else { " at node " };
                let sides: Vec<String> = domain.nodes()[..domain.dimensions].iter().map(usize::to_string).collect();
                let edges = domain.boundary.word();
                sentence![at, position, format!(" of a lattice of {} nodes with {edges} edges", sides.join(" × "))]
            }
            Space::Continuum(domain) => {
                let which =
                    if let Some(Sites::Listed(points)) = &graph.sites { self.numbered(points.len()) } else { position };
                let edges = format!(", which has {} edges", domain.boundary.word());
                [sentence![" ", which], in_domain(" in", domain), sentence![edges]].concat()
            }
        }
    }

    /// i = 1, …, count
    fn numbered(&self, count: usize) -> Math {
        let number = |number: usize| Math::Number(number as f64);
        let numbers = if count > NUMBERED_IN_FULL {
            vec![number(1), Math::Symbol('…'), number(count)]
        } else {
            (1..=count).map(number).collect()
        };
        Math::Row(vec![self.here().equals(Math::EMPTY), Math::List(numbers)])
    }
}
