//! Where sites are, and how a model starts.

use super::{Formula, Graph};
use crate::expr::brief;
use crate::space::{Location, Point, Space};
use crate::{Error, Result};
use std::sync::Arc;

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

#[derive(Clone, Debug)]
pub enum Start {
    /// Each state's probability at a site. Read them with [`Graph::start_probabilities`].
    Probabilities {
        formulas: Vec<Formula>,
        rest: Option<usize>,
        exactly: bool,
        line: usize,
    },
    /// The state of each listed site.
    SiteStates(Arc<[u16]>),
    /// Each state's count at a place, with its line. The formulas may hold draws.
    Counts(Vec<(Formula, usize)>),
    Points(Vec<Cohort>),
}

/// Starting individuals of one state. Every trait of the state is in `traits` or in the table.
#[derive(Clone, Debug)]
pub struct Cohort {
    pub state: usize,
    pub placement: Placement,
    /// Trait names with formulas, which may read the place and hold draws.
    pub traits: Vec<(usize, Formula)>,
    pub line: usize,
}

#[derive(Clone, Debug)]
pub enum Placement {
    /// This many, placed uniformly. The formula reads only parameters, and may hold draws.
    Count(Formula),
    /// A Poisson process of this intensity per unit length or area; without a space, of this mean.
    Intensity(Formula),
    Listed(Arc<Stems>),
}

/// Individuals from a table, already checked to lie inside the space and their traits' ranges.
#[derive(Debug)]
pub struct Stems {
    pub positions: Vec<Point>,
    /// Trait names, each with a value for every individual.
    pub traits: Vec<(usize, Vec<f64>)>,
}

impl Graph {
    /// Completes the starting probabilities at one location, given the values of their formulas there: fills in
    /// the `rest`, and checks that they are probabilities.
    pub fn start_probabilities(&self, location: &Location, probabilities: &mut [f64]) -> Result<()> {
        match (self.complete_probabilities(location, probabilities), &self.start) {
            (Some(fault), Start::Probabilities { line, .. }) => {
                Err(Error::model(format!("{}: {fault}", self.cite(*line))))
            }
            _ => Ok(()),
        }
    }

    /// The same, giving what is wrong, if anything is, without its line.
    pub fn complete_probabilities(&self, location: &Location, probabilities: &mut [f64]) -> Option<String> {
        let Start::Probabilities { formulas, rest, .. } = &self.start else { return None };
        let fault = |what: String| {
            let varies = formulas.iter().any(|formula| formula.reads(|symbol| symbol.is_local()));
            Some(if varies { format!("{what} {}", self.describe_location(location)) } else { what })
        };
        if let Some(state) = probabilities.iter().position(|p| !(-1e-9..=1.0 + 1e-9).contains(p)) {
            let (name, value) = (&self.states[state], brief(probabilities[state]));
            return fault(format!("a starting probability lies between 0 and 1, but that of {name} is {value}"));
        }
        let total: f64 = probabilities.iter().sum();
        if total > 1.0 + 1e-9 || (rest.is_none() && total < 1.0 - 1e-9) {
            let total = (total * 1e10).round() / 1e10;
            return fault(format!("the starting probabilities must sum to 1, but they sum to {total}"));
        }
        probabilities.iter_mut().for_each(|p| *p = p.clamp(0.0, 1.0));
        if let Some(rest) = rest {
            probabilities[*rest] = (1.0 - total).max(0.0);
        }
        None
    }
}
