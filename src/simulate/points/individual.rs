//! An individual, and the ways to refer to one.

use crate::graph::StateId;
use crate::space::Point;

/// Its state and traits are kept by the population that it is in.
#[derive(Clone, Copy, Debug)]
pub struct Individual {
    pub point: Point,
    /// Counted from 1 within a replicate.
    pub id: u64,
    /// The parent's id, or [`NO_PARENT`].
    pub parent: u64,
}

/// The parent of founders and arrivals.
pub const NO_PARENT: u64 = 0;

/// Where an individual is stored. It holds until the next removal from that state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IndividualKey {
    pub state: StateId,
    pub index: usize,
}

/// Whom or where a formula is read for. An arrival has a place and no individual.
#[derive(Clone, Copy, Debug)]
pub struct Focal {
    pub point: Point,
    pub key: Option<IndividualKey>,
}

impl Focal {
    #[inline]
    pub fn arrival_at(point: Point) -> Self {
        Self { point, key: None }
    }
}
