//! The limit equations as a paper would print them.
//!
//! `notation` writes each quantity, and records what it has mentioned. `definitions` then defines just those things.

mod definitions;
mod introduction;
mod letters;
mod notation;
pub(super) mod phrases;
mod summand;
mod sums;
mod tidy;

pub use letters::names_in_model;
pub use notation::EquationNotation;
pub use summand::SummandNotation;
pub use tidy::{rank, tidied, unguarded};

use super::equations::{Average, System};
use crate::expr::print::{Document, Math};
use crate::graph::{Family, Graph};
use crate::space::Space;
use phrases::sentence;

/// The equations of a sites or counts model, with all that is needed to read them.
pub fn document(graph: &Graph, system: &System) -> Document {
    let mut notation = EquationNotation::new(graph, system);
    let mut document = Document::default();
    document.heading(title(graph, system));
    document.paragraph(notation.introduction());

    let is_field = graph.space.domain().is_some() && !notation.is_indexed();
    let operator = if is_field { Math::Symbol('∂') } else { Math::word("d") };
    let differential = |of: Math| Math::Row(vec![operator.clone(), of]);
    let mut equations = Vec::new();
    for state in graph.state_ids() {
        let left = differential(notation.unknown(state)).over(differential(Math::name("t")));
        equations.push((left, notation.show(&system.derivatives[state])));
    }
    document.equations(equations);

    for when in &system.interventions {
        let mut words = sentence!["Each time ", notation.condition(&when.condition), " turns true"];
        for set in &when.assignments {
            words.extend(sentence![", ", notation.unknown(set.state).related('←', notation.show(&set.value))]);
        }
        words.push(".".into());
        document.paragraph(words);
    }

    notation.define(&mut document);
    for note in &system.notes {
        document.paragraph([note.as_str()]);
    }
    document
}

fn title(graph: &Graph, system: &System) -> &'static str {
    let on_lattice = matches!(graph.space, Space::Lattice(_));
    match graph.family {
        Family::Sites => "Generalized Kolmogorov equations",
        Family::Counts | Family::Points => match system.average {
            Average::Poisson if on_lattice => "Reaction–diffusion equations, averaged over Poisson counts",
            Average::None if on_lattice => "Reaction–diffusion equations, with each count replaced by its mean",
            Average::Poisson => "Rate equations, averaged over Poisson counts",
            Average::None => "Rate equations",
        },
    }
}
