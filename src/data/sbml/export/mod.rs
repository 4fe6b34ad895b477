//! Well-mixed and patch models as SBML reaction networks, with a species for each state in each patch.
//!
//! An [`Exporter`] goes through the rate-graph and fills an [`SbmlDocument`](document::SbmlDocument), which then writes
//! itself as XML. The kinetic laws are the simulator's own rates, so a stochastic simulator of SBML runs the same
//! process.

mod branches;
mod document;
mod error;
mod exporter;
mod formula;
mod kernels;
mod mathml;
mod quantities;
mod reactions;
mod xml;

pub use exporter::Limit;
pub use quantities::notes;

use crate::error::Result;
use crate::graph::{Family, Graph, Prepared, TransitionId};
use crate::space::Space;
use error::ExportError;
use exporter::{Exporter, afford_elements};

/// The model as SBML level 3 version 2. `limit` is called only if the model can be exported.
pub fn export(graph: &Prepared, limit: impl FnOnce() -> Result<Limit>) -> Result<String> {
    check_kind_of_model(graph)?;
    afford_elements(graph.space.places() * (graph.states.len() + graph.transitions.len() + graph.parameters.len()))?;

    let mut exporter = Exporter::new(graph, limit()?);
    exporter.add_parameters();
    exporter.add_species();
    exporter.add_columns();
    exporter.add_kernels()?;
    for transition in TransitionId::all(graph.transitions.len()) {
        exporter.add_reactions(transition);
    }
    exporter.add_events();

    exporter.document.write_out_rules_in_branches();
    exporter.document.write()
}

fn check_kind_of_model(graph: &Graph) -> Result<()> {
    let file = graph.file.clone();
    match graph.space {
        Space::Lattice(_) | Space::Continuum(_) => Err(ExportError::HasSpace { file }.into()),
        Space::Mixed | Space::Patches(_) if graph.family == Family::Points => {
            Err(ExportError::HasTraits { file }.into())
        }
        Space::Mixed | Space::Patches(_) => Ok(()),
    }
}
