//! Random steps on a lattice, by a kernel's weights.

use super::Stream;
use super::alias::Alias;
use crate::graph::Tap;
use crate::space::Domain;
use crate::space::PlaceId;

pub struct Steps<'g> {
    domain: &'g Domain,
    nodes: [u32; 2],
    taps: Vec<Tap>,
    picker: Alias,
    pub mass: f64,
}

impl<'g> Steps<'g> {
    /// No weight may be negative.
    pub fn new(domain: &'g Domain, taps: &[Tap]) -> Self {
        let weights: Vec<f64> = taps.iter().map(|tap| tap.weight).collect();
        let nodes = domain.nodes().map(|nodes| nodes as u32);
        Self {
            domain,
            nodes,
            taps: taps.to_vec(),
            picker: Alias::new(&weights),
            mass: weights.iter().fold(0.0, |a, b| a + b),
        }
    }

    #[inline(always)]
    fn follow(&self, place: PlaceId, tap: &Tap) -> Option<PlaceId> {
        let [nx, ny] = self.nodes;
        let (x, y) = (
            i64::from(place.index() as u32 % nx) + tap.offset[0],
            i64::from(place.index() as u32 / nx) + tap.offset[1],
        );
        if (x as u64) < u64::from(nx) && (y as u64) < u64::from(ny) && self.domain.outline.is_none() {
            return Some(PlaceId::new((y * i64::from(nx) + x) as usize));
        }
        self.domain.node_at([x, y])
    }

    /// Where one step from a node leads; none if that is outside the space.
    #[inline(always)]
    pub fn take(&self, place: PlaceId, rng: &mut Stream) -> Option<PlaceId> {
        self.follow(place, self.taps.get(self.picker.pick(rng))?)
    }

    pub fn all(&self, place: PlaceId) -> impl Iterator<Item = (Option<PlaceId>, f64)> {
        self.taps.iter().map(move |tap| (self.follow(place, tap), tap.weight))
    }
}
