//! What a model declares by name, besides states and kernels: parameters, maps, traits and observables.

use super::{Formula, StateId, TraitId};
use crate::expr::Interval;
use crate::space::Raster;
use std::sync::Arc;

/// The parameter by which exported SBML marks the terms that only a finite population has. Unless it is set, the
/// limit equations read it as 0.
pub const SELF_EXCLUSION: &str = "self_exclusion";

/// A `param`, or a column of the patch table.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    /// One formula, or one a patch for a list. Empty for a column. A value that was set is a plain number.
    pub definition: Vec<Formula>,
    /// The formula that a value was set in place of. The value goes on growing with the scale as that did.
    pub replaced: Option<Formula>,
    /// One value, or one a patch if `by_patch`.
    pub values: Vec<f64>,
    pub by_patch: bool,
}

impl Parameter {
    /// Whether it is [`SELF_EXCLUSION`], and has not been set.
    pub fn vanishes_in_limit(&self) -> bool {
        self.name == SELF_EXCLUSION && self.replaced.is_none()
    }
}

/// A `map` line: a raster that formulas read at a position.
#[derive(Clone, Debug)]
pub struct Map {
    pub name: String,
    /// In the coordinates of the model's space.
    pub raster: Arc<Raster>,
    /// The least and greatest value.
    pub range: Interval,
}

/// One state's trait, with dr = drift dt + noise dB, reflected at the ends of its range.
#[derive(Clone, Debug)]
pub struct Trait {
    pub state: StateId,
    pub name: TraitId,
    pub range: Interval,
    pub drift: Option<Formula>,
    pub noise: Option<Formula>,
    pub line: usize,
}

/// A further output column. It reads only `Time`, `Param` and `Global`.
#[derive(Clone, Debug)]
pub struct Observable {
    pub name: String,
    pub formula: Formula,
}
