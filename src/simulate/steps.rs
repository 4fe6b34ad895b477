//! Random steps on a lattice, each drawn in constant time with a chance in proportion to a kernel's weight.

use super::alias::AliasTable;
use super::engine::Stream;
use crate::graph::StencilEntry;
use crate::space::{Domain, PlaceId};

/// For a kernel that is the same at every node.
pub struct LatticeSteps<'g> {
    domain: &'g Domain,
    /// Along each axis. They are 32 bits wide because that division is quicker.
    nodes: [u32; 2],
    /// Each step, with its weight.
    entries: Vec<StencilEntry>,
    picker: AliasTable,
    /// The sum of the weights.
    pub mass: f64,
}

/// Where a step may lead, and its weight.
pub struct Landing {
    /// None if that is outside the space.
    pub place: Option<PlaceId>,
    pub weight: f64,
}

impl<'g> LatticeSteps<'g> {
    /// No weight may be negative.
    pub fn new(domain: &'g Domain, entries: &[StencilEntry]) -> Self {
        let weights: Vec<f64> = entries.iter().map(|entry| entry.weight).collect();
        let mut mass = 0.0;
        for weight in &weights {
            mass += weight;
        }
        let nodes = domain.nodes().map(|nodes| nodes as u32);
        Self { domain, nodes, entries: entries.to_vec(), picker: AliasTable::new(&weights), mass }
    }

    /// Where one random step from a node leads; none if that is outside the space.
    #[inline(always)]
    pub fn take(&self, from: PlaceId, rng: &mut Stream) -> Option<PlaceId> {
        self.follow(from, self.entries.get(self.picker.pick(rng))?)
    }

    /// Where each of the steps from a node leads.
    pub fn landings(&self, from: PlaceId) -> impl Iterator<Item = Landing> {
        self.entries.iter().map(move |entry| Landing { place: self.follow(from, entry), weight: entry.weight })
    }

    #[inline(always)]
    fn follow(&self, from: PlaceId, entry: &StencilEntry) -> Option<PlaceId> {
        let [nx, ny] = self.nodes;
        let node = from.index() as u32;
        let x = i64::from(node % nx) + entry.offset[0];
        let y = i64::from(node / nx) + entry.offset[1];
        // A negative coordinate wraps round to a huge one, so one comparison tests both edges.
        if (x as u64) < u64::from(nx) && (y as u64) < u64::from(ny) && self.domain.outline.is_none() {
            return Some(PlaceId::new((y * i64::from(nx) + x) as usize));
        }
        self.domain.node_at([x, y])
    }
}
