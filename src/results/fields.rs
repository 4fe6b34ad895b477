//! The spatial state at one time, from a simulator or a solver.

use ndarray::ArrayD;

/// The spatial state at one output time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Fields {
    /// Values for each state on patches, lattice nodes or a solver's grid.
    Grid(GridFields),
    /// Sites, or the individuals of a point model, one by one.
    Individuals(Individuals),
}

/// Values for each state over a product of axes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GridFields {
    /// Some of `patch`, `x`, `y` and a trait, in that order; none for one well-mixed place. A solution on sites
    /// from a table has the one axis `site`, in the order of that table.
    pub axes: Vec<GridAxis>,
    /// Indexed by state and then by each axis: a fraction of sites, a count, or for points a density in space and
    /// trait. NaN marks a place outside the space.
    pub values: ArrayD<f64>,
}

/// One axis of [`GridFields`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GridAxis {
    /// `patch`, `site`, `x`, `y`, or a trait's name. Several traits share one axis, as in `r/height`.
    pub name: String,
    /// The centre of each cell, or the number from 1 of each patch or site.
    pub points: Vec<f64>,
}

/// Sites or individuals, stored by column.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Individuals {
    /// Each one's state, as an index into the model's states.
    pub states: Vec<u16>,
    /// Numbers from 1 that last through a run.
    pub ids: Vec<u64>,
    /// Each individual's parent, or 0 for a founder or an arrival. Empty for sites.
    pub parents: Vec<u64>,
    /// `x` and `y` as far as the space has them, then each trait: NaN for an individual without that trait.
    pub columns: Vec<(String, Vec<f64>)>,
}
