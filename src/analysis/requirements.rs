//! What an analysis needs of a model. Each check says why the analysis does not apply, if it does not.

use super::error::{AnalysisError, Inapplicable, Requested, TimedPart, Unevenness};
use crate::error::Result;
use crate::error::advice::Task;
use crate::graph::{Family, Formula, Graph, Sites, Symbol};

/// The most unknowns of a dense Jacobian.
const MOST_UNKNOWNS: usize = 600;

/// The model has to be well mixed, or on few enough patches.
pub fn require_patches(graph: &Graph, requested: Requested) -> Result<()> {
    let reason = if graph.family == Family::Points {
        Some(Inapplicable::Points)
    } else if graph.space.domain().is_some() {
        Some(Inapplicable::Spatial)
    } else {
        too_many_unknowns(graph)
    };
    refuse(requested, reason)
}

/// The same, but a spatial model will do if it has uniform states.
pub fn require_patches_or_uniform(graph: &Graph, task: Task) -> Result<()> {
    let reason = if graph.family == Family::Points && !graph.traits.is_empty() {
        Some(Inapplicable::Points)
    } else if graph.space.domain().is_some() {
        unevenness(graph).map(|cause| Inapplicable::NoUniformStates { cause })
    } else {
        too_many_unknowns(graph)
    };
    refuse(Requested::Task(task), reason)
}

fn refuse(requested: Requested, reason: Option<Inapplicable>) -> Result<()> {
    match reason {
        Some(reason) => Err(AnalysisError::DoesNotApply { requested, reason }.into()),
        None => Ok(()),
    }
}

fn too_many_unknowns(graph: &Graph) -> Option<Inapplicable> {
    let unknowns = graph.states.len() * graph.space.places();
    (unknowns > MOST_UNKNOWNS).then_some(Inapplicable::TooManyUnknowns { unknowns, most: MOST_UNKNOWNS })
}

fn unevenness(graph: &Graph) -> Option<Unevenness> {
    let local = graph.transitions.iter().find(|transition| transition.rate.reads(|symbol| symbol.is_local()));
    if let Some(transition) = local {
        return Some(Unevenness::Rate { title: transition.title().to_string() });
    }
    if let Some(kernel) = graph.kernels.iter().find(|kernel| !kernel.is_stationary()) {
        return Some(Unevenness::Kernel { name: kernel.name.clone() });
    }
    match graph.sites.as_ref()? {
        Sites::Listed(_) | Sites::Drawn { density: Some(_), .. } => Some(Unevenness::Sites),
        Sites::InPlaces(_) | Sites::OnNodes | Sites::Drawn { density: None, .. } => None,
    }
}

/// An analysis of the long run needs rules that do not change along the way: nothing reads the time, and there is no
/// `when` line.
pub fn require_autonomous(graph: &Graph, task: Task) -> Result<()> {
    let is_timed = |formula: &Formula| graph.resolve(formula).reads(|&symbol| symbol == Symbol::Time);
    let timed = |line: usize, part: TimedPart| {
        Err(AnalysisError::DependsOnTime { origin: graph.cite(line), task, part }.into())
    };

    for transition in &graph.transitions {
        if is_timed(&transition.rate) {
            return timed(transition.line, TimedPart::Rate { title: transition.title().to_string() });
        }
        let mut new_traits = transition.products.iter().flat_map(|product| &product.traits);
        if new_traits.any(|new| is_timed(&new.formula)) {
            return timed(transition.line, TimedPart::Product { title: transition.title().to_string() });
        }
    }
    for declared in &graph.traits {
        if declared.drift.iter().chain(&declared.noise).any(is_timed) {
            let state = graph.states[declared.state].clone();
            let name = graph.trait_names[declared.name].clone();
            return timed(declared.line, TimedPart::Trait { state, name });
        }
    }
    match graph.interventions.first() {
        Some(first) => Err(AnalysisError::HasIntervention { origin: graph.cite(first.line), task }.into()),
        None => Ok(()),
    }
}
