//! The rate-graph itself: a checked model as plain data, in lists that refer to each other by id.

use super::{
    Intervention, Kernel, KernelSum, Map, Observable, Parameter, ParameterId, Sites, Start, StateId, Trait, Transition,
};
use crate::error::Origin;
use crate::space::{PlaceId, Space};

/// The three kinds of model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Fixed sites, each in one state.
    Sites,
    /// Numbers of individuals in one place, on patches or on a lattice.
    Counts,
    /// Individuals with positions, traits or both.
    Points,
}

/// Everything that simulators and equations know of a model.
#[derive(Clone, Debug)]
pub struct Graph {
    /// The model's file, for messages.
    pub file: String,
    /// Whether that is SBML, in which a reaction does not stop when its reactants run out.
    pub from_sbml: bool,
    pub family: Family,
    pub space: Space,
    /// Present exactly in the sites family.
    pub sites: Option<Sites>,
    pub states: Vec<String>,
    /// Each is defined only in terms of those before it.
    pub parameters: Vec<Parameter>,
    /// The parameter that grows in the large-population limit.
    pub scale: Option<ParameterId>,
    pub maps: Vec<Map>,
    pub kernels: Vec<Kernel>,
    pub sums: Vec<KernelSum>,
    /// Trait names, each once, however many states have it.
    pub trait_names: Vec<String>,
    /// One for each trait of each state.
    pub traits: Vec<Trait>,
    pub transitions: Vec<Transition>,
    pub interventions: Vec<Intervention>,
    pub observables: Vec<Observable>,
    pub start: Start,
}

impl Graph {
    /// The output columns: states, then observables.
    pub fn columns(&self) -> Vec<String> {
        self.states.iter().chain(self.observables.iter().map(|observable| &observable.name)).cloned().collect()
    }

    /// `file:line`, for messages.
    pub fn cite(&self, line: usize) -> Origin {
        Origin { file: self.file.clone(), line }
    }

    pub fn state_ids(&self) -> impl DoubleEndedIterator<Item = StateId> + ExactSizeIterator + Clone + use<> {
        StateId::all(self.states.len())
    }

    /// Whether a state's amount at the focal place can differ from its amount in the whole space.
    pub fn has_local_states(&self) -> bool {
        match self.space {
            Space::Patches(_) => true,
            Space::Lattice(_) => self.family == Family::Counts,
            Space::Mixed | Space::Continuum(_) => false,
        }
    }

    /// The weight in a kernel sum of one site or individual at a place: a site's share of the space, and otherwise 1.
    pub fn share(&self, place: PlaceId) -> f64 {
        let share_of_domain = |sites: usize| self.space.domain().map_or(1.0, |domain| domain.measure() / sites as f64);
        match &self.sites {
            Some(Sites::InPlaces(sites)) => 1.0 / sites[place].max(1) as f64,
            Some(Sites::Drawn { count, .. }) => share_of_domain(*count),
            Some(Sites::Listed(points)) => share_of_domain(points.len()),
            Some(Sites::OnNodes) | None => 1.0,
        }
    }
}
