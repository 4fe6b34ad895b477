//! The limit equations as a paper would print them.

mod definitions;
mod letters;
mod notation;
mod tidy;

pub use notation::{Counted, Notation, expectation};
pub use tidy::{rank, tidied, unguarded};

use super::System;
use crate::expr::print::{Document, Fence, Math, Span};
use crate::graph::StateId;
use crate::graph::{Family, Graph, Sites};
use crate::limit::Average;
use crate::limit::NewValue;
use crate::space::Space;

/// The spans of a sentence, from text and formulas.
macro_rules! sentence {
    ($($span:expr),* $(,)?) => { vec![$($crate::expr::print::Span::from($span)),*] };
}
pub(super) use sentence;

pub fn document(graph: &Graph, system: &System) -> Document {
    let (mut notation, mut document) = (Notation::new(graph, system), Document::default());
    document.heading(title(graph, system));
    document.paragraph(notation.introduction());
    let operator = if matches!(graph.space, Space::Lattice(_) | Space::Continuum(_)) && !notation.is_indexed() {
        Math::Symbol('∂')
    } else {
        Math::word("d")
    };
    let of = |what: Math| Math::Row(vec![operator.clone(), what]);
    let equation =
        |(state, derivative)| (of(notation.unknown(state)).over(of(Math::name("t"))), notation.show(derivative));
    document.equations(StateId::enumerate(&system.derivatives).map(equation).collect());
    for when in &system.interventions {
        let mut spans = sentence!["Each time ", notation.condition(&when.condition), " turns true"];
        for NewValue { state, value } in &when.assignments {
            spans.extend(sentence![", ", notation.unknown(*state).related('←', notation.show(value))]);
        }
        document.paragraph(spans.into_iter().chain([".".into()]));
    }
    notation.define(&mut document);
    system.notes.iter().for_each(|note| document.paragraph([note.as_str()]));
    document
}

fn title(graph: &Graph, system: &System) -> &'static str {
    match (graph.family, &graph.space, system.average) {
        (Family::Sites, ..) => "Generalized Kolmogorov equations",
        (_, Space::Lattice(_), Average::Poisson) => "Reaction–diffusion equations, averaged over Poisson counts",
        (_, Space::Lattice(_), _) => "Reaction–diffusion equations, with each count replaced by its mean",
        (_, _, Average::Poisson) => "Rate equations, averaged over Poisson counts",
        _ => "Rate equations",
    }
}

impl Notation<'_> {
    /// What the unknowns are, and where they live.
    pub fn introduction(&mut self) -> Vec<Span> {
        let (graph, unknown) = (self.graph, self.unknown(StateId::new(0)));
        let first = self.letters.name(&graph.states[0]);
        let mut spans = match (graph.family, graph.scale) {
            (Family::Sites, _) => sentence![unknown, " is the probability of state ", first, " at a site"],
            (_, Some(scale)) => {
                let scale = self.parameter(scale);
                sentence!["In the limit of large ", scale.clone(), ", ", unknown, " is ", first.over(scale)]
            }
            _ if self.system.average == Average::None => sentence![unknown, " stands for its mean number"],
            _ => sentence![unknown, " is the mean number of ", graph.states[0].as_str()],
        };
        let range = |low: f64, high: f64| Math::List(vec![Math::Number(low), Math::Number(high)]);
        let numbered = |count: usize| {
            let number = |number: usize| Math::Number(number as f64);
            let numbers = Math::List(if count > 3 {
                vec![number(1), Math::Symbol('…'), number(count)]
            } else {
                (1..=count).map(number).collect()
            });
            Math::Row(vec![self.place(0).equals(Math::EMPTY), numbers])
        };
        let at = if graph.family == Family::Sites { " " } else { " at node " };
        spans.extend(match (&graph.space, &graph.sites) {
            (Space::Mixed, _) => Vec::new(),
            (Space::Patches(patches), _) => sentence![" in patch ", numbered(patches.count)],
            (Space::Lattice(domain), _) => {
                let sides: Vec<String> = domain.nodes()[..domain.dimensions].iter().map(usize::to_string).collect();
                let edge = domain.boundary.word();
                sentence![
                    at,
                    self.position(),
                    format!(" of a lattice of {} nodes with {edge} edges", sides.join(" × "))
                ]
            }
            (Space::Continuum(domain), sites) => {
                let side = |axis: usize| range(domain.low[axis], domain.high[axis]).fenced(Fence::Square);
                let extent = if domain.dimensions == 1 {
                    side(0)
                } else {
                    Math::Row(vec![side(0), Math::Symbol('×'), side(1)])
                };
                let which =
                    if let Some(Sites::Listed(points)) = sites { numbered(points.len()) } else { self.position() };
                let space = if domain.outline.is_some() {
                    sentence![" in the part ", Math::Symbol('Γ'), " of ", extent, " that has data"]
                } else {
                    sentence![" in ", Math::Symbol('Γ').equals(extent)]
                };
                [sentence![" ", which], space, sentence![format!(", which has {} edges", domain.boundary.word())]]
                    .concat()
            }
        });
        spans.push(if graph.states.len() > 1 { ", and likewise for the other states." } else { "." }.into());
        spans
    }
}
