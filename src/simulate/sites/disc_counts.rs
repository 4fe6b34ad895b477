//! Sums under a disc, kept current as whole numbers. A disc has no smoothness to bracket by, but counting is exact
//! and vectorises, and one pass over the neighbours for each event is cheaper than one for each candidate.

use super::layout::SiteId;
use super::state::SiteState;
use crate::graph::{KernelForm, KernelId, StateId};
use crate::space::{Profile, squared_length, squared_reach};

/// There is a count for each state at each site, which with more states than this takes too much memory.
const MOST_STATES: usize = 8;

#[derive(Clone)]
pub struct DiscCounts {
    kernel: KernelId,
    squared_reach: f64,
    /// What one neighbour adds to a sum.
    weight: f64,
    /// By state and site: the other sites of that state within reach, with their images.
    counts: Vec<Vec<i32>>,
}

impl DiscCounts {
    /// For scattered sites. None unless the kernel is a disc.
    pub fn new(landscape: &SiteState, kernel: KernelId) -> Option<Self> {
        let model = landscape.model;
        let KernelForm::BuiltIn { profile: Profile::Disc(radius), peak, .. } = model.graph.kernels[kernel].form else {
            return None;
        };
        let states = landscape.totals.len();
        if states > MOST_STATES {
            return None;
        }

        let counts = vec![vec![0; landscape.states.len()]; states];
        let mut disc = Self { kernel, squared_reach: squared_reach(radius), weight: peak * model.share, counts };
        for (site, state) in landscape.sites() {
            disc.add(landscape, site, state, 1);
        }
        Some(disc)
    }

    /// Adds `change` to a state's count at every other site within reach of this one.
    pub fn add(&mut self, landscape: &SiteState, site: SiteId, state: StateId, change: i32) {
        let model = landscape.model;
        let stencil = model.kernel(self.kernel).stencil().expect("a lattice is not surveyed");
        let points = &landscape.sorted.points;
        let limit = self.squared_reach;
        let counts = &mut self.counts[state];

        // The site's count is changed with the rest and then put back, which spares the loop a test.
        let count_here = counts[site];
        model.cells().visit(&landscape.sorted, points[site], &stencil.runs, |stretch, image| {
            for (count, &other) in counts[stretch.clone()].iter_mut().zip(&points[stretch]) {
                // All ones within reach and all zeros beyond, so that there is no branch.
                let mask = -i32::from(squared_length(image.offset_to(other)) <= limit);
                *count += change & mask;
            }
        });
        counts[site] = count_here;
    }

    /// Reads a site's counts, to bring them into the cache.
    #[inline]
    pub fn prefetch(&self, site: SiteId) -> u64 {
        let mut bits = 0;
        for counts in &self.counts {
            bits ^= counts[site] as u64;
        }
        bits
    }

    /// The terms from other sites of a state.
    #[inline]
    pub fn sum_of_others(&self, site: SiteId, state: StateId) -> f64 {
        self.weight * f64::from(self.counts[state][site])
    }
}
