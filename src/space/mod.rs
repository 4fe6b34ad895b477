//! Domains, boundaries, built-in kernels and neighbour search. Knows nothing of transitions.

mod cells;
mod domain;
mod profile;
mod raster;

pub use cells::{CellRun, Cells, Sorted};
pub use domain::{Boundary, Domain, Point};
pub use profile::Profile;
pub use raster::Raster;

/// The greatest distance that counts as within a reach. Sites listed 0.5 apart are within 0.5 of their neighbours however
/// their differences round, even at a map's coordinates in the millions.
#[inline]
pub fn allowing_rounding(reach: f64) -> f64 {
    reach * (1.0 + 5e-9)
}

#[derive(Clone, Debug)]
pub enum Space {
    /// One well-mixed place.
    Mixed,
    Patches(Patches),
    /// Nodes at whole coordinates from 0. The domain reaches half a step beyond them.
    Lattice(Domain),
    /// A line or a plane.
    Continuum(Domain),
}

#[derive(Clone, Debug)]
pub struct Patches {
    pub count: usize,
    /// How many coordinates the patch table gives: 0, 1 or 2.
    pub dimensions: usize,
    /// Empty if the table gives none.
    pub positions: Vec<Point>,
}

/// Where something is: a place (a patch or node; otherwise 0) and its coordinates (otherwise 0).
#[derive(Clone, Copy, Debug, Default)]
pub struct Location {
    pub place: usize,
    pub point: Point,
}

impl Location {
    pub fn at(point: Point) -> Self {
        Self { place: 0, point }
    }
}

impl Space {
    pub fn domain(&self) -> Option<&Domain> {
        match self {
            Self::Lattice(domain) | Self::Continuum(domain) => Some(domain),
            _ => None,
        }
    }

    /// How many coordinates a place has.
    pub fn dimensions(&self) -> usize {
        match self {
            Self::Mixed => 0,
            Self::Patches(patches) => patches.dimensions,
            Self::Lattice(domain) | Self::Continuum(domain) => domain.dimensions,
        }
    }

    /// Patches or nodes, those outside an outline included; otherwise 1. Node (x, y) is place `y * nx + x`.
    pub fn places(&self) -> usize {
        match self {
            Self::Patches(patches) => patches.count,
            Self::Lattice(domain) => domain.nodes().iter().product(),
            _ => 1,
        }
    }

    #[inline]
    pub fn locate(&self, place: usize) -> Location {
        let point = match self {
            Self::Patches(patches) => patches.positions.get(place).copied().unwrap_or_default(),
            Self::Lattice(domain) => [(place % domain.nodes()[0]) as f64, (place / domain.nodes()[0]) as f64],
            _ => [0.0; 2],
        };
        Location { place, point }
    }

    /// The places that are part of the space.
    pub fn inside_places(&self) -> impl Iterator<Item = usize> {
        (0..self.places()).filter(|&place| self.has_place(place))
    }

    /// False for a lattice node outside the outline.
    pub fn has_place(&self, place: usize) -> bool {
        match self {
            Self::Lattice(Domain { outline: Some(outline), .. }) => !outline.values[place].is_nan(),
            _ => true,
        }
    }
}
