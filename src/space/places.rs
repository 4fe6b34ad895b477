//! The four kinds of space, and the places in them.
//!
//! A place is a patch or a lattice node. A well-mixed model, a line and a plane each count as one place.

use super::{Domain, PlaceId, Point};

/// Where a model's sites or individuals live.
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

/// Separate places, each of them well mixed.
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
    pub place: PlaceId,
    pub point: Point,
}

impl Location {
    /// A point of a line or plane.
    pub fn at(point: Point) -> Self {
        Self { place: PlaceId::new(0), point }
    }
}

impl Space {
    /// The extent and boundary of a lattice, line or plane.
    pub fn domain(&self) -> Option<&Domain> {
        match self {
            Self::Lattice(domain) | Self::Continuum(domain) => Some(domain),
            Self::Mixed | Self::Patches(_) => None,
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
            Self::Mixed | Self::Continuum(_) => 1,
        }
    }

    /// A place with its coordinates.
    #[inline]
    pub fn locate(&self, place: PlaceId) -> Location {
        let index = place.index();
        let point = match self {
            Self::Patches(patches) => patches.positions.get(index).copied().unwrap_or_default(),
            Self::Lattice(domain) => {
                let [nx, _] = domain.nodes();
                [(index % nx) as f64, (index / nx) as f64]
            }
            Self::Mixed | Self::Continuum(_) => [0.0; 2],
        };
        Location { place, point }
    }

    /// The places that are part of the space.
    pub fn inside_places(&self) -> impl Iterator<Item = PlaceId> {
        PlaceId::all(self.places()).filter(|&place| self.has_place(place))
    }

    /// False for a lattice node outside the outline.
    pub fn has_place(&self, place: PlaceId) -> bool {
        match self {
            Self::Lattice(domain) => domain.has_node(place),
            Self::Mixed | Self::Patches(_) | Self::Continuum(_) => true,
        }
    }
}
