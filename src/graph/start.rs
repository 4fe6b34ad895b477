//! Where sites are, and how a model starts.

use super::{Formula, StateId, TraitFormula, TraitId};
use crate::space::{Point, Space};
use std::sync::Arc;

/// What the `sites` line says.
#[derive(Clone, Debug)]
pub enum Sites {
    /// So many in each patch, or in the one well-mixed place. A patch may have none.
    InPlaces(Vec<u64>),
    /// One on each lattice node.
    OnNodes,
    /// Drawn anew for each replicate, uniformly or by a density that is not yet normalised.
    Drawn { count: usize, density: Option<Formula>, line: usize },
    /// Read from a table.
    Listed(Arc<[Point]>),
}

impl Sites {
    /// How many there are in the whole space.
    pub fn count(&self, space: &Space) -> u64 {
        match self {
            Self::InPlaces(counts) => counts.iter().sum(),
            Self::OnNodes => space.inside_places().count() as u64,
            Self::Drawn { count, .. } => *count as u64,
            Self::Listed(points) => points.len() as u64,
        }
    }
}

/// What the `init` lines say.
#[derive(Clone, Debug)]
pub enum Start {
    /// Each state's probability at a site. Read them with [`super::Graph::start_probabilities`].
    Probabilities {
        formulas: Vec<Formula>,
        /// The state that takes what the others leave.
        rest: Option<StateId>,
        /// Whether the sites of a place are shared out in these proportions, instead of each being drawn.
        exactly: bool,
        line: usize,
    },
    /// The state of each listed site.
    SiteStates(Arc<[u16]>),
    /// One for each state.
    Counts(Vec<StartCount>),
    Points(Vec<Cohort>),
}

/// A state's starting count at a place.
#[derive(Clone, Debug)]
pub struct StartCount {
    /// It may hold draws.
    pub formula: Formula,
    pub line: usize,
}

/// Starting individuals of one state. Every trait of the state is in `traits` or in the table.
#[derive(Clone, Debug)]
pub struct Cohort {
    pub state: StateId,
    pub placement: Placement,
    /// The formulas may read the place and hold draws.
    pub traits: Vec<TraitFormula>,
    pub line: usize,
}

/// How many individuals a cohort has, and where they stand.
#[derive(Clone, Debug)]
pub enum Placement {
    /// This many, placed uniformly. The formula reads only parameters, and may hold draws.
    Count(Formula),
    /// A Poisson process of this intensity per unit length or area; without a space, of this mean.
    Intensity(Formula),
    Listed(Arc<ListedIndividuals>),
}

/// Individuals from a table, already checked to lie inside the space and their traits' ranges.
#[derive(Debug)]
pub struct ListedIndividuals {
    pub positions: Vec<Point>,
    pub traits: Vec<TraitColumn>,
}

/// One trait of every individual in a table.
#[derive(Debug)]
pub struct TraitColumn {
    pub name: TraitId,
    pub values: Vec<f64>,
}
