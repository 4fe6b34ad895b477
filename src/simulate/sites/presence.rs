//! Where a kernel sum is surely zero. In a patchy landscape that is most places, and they then cost next to nothing.
//!
//! The space is cut into blocks at least as wide as the kernel's reach. All that a site's sum can count is then in its
//! own block or the next ones, so if those hold no site of the state, the sum is zero.

use super::state::SiteState;
use crate::graph::SumId;
use crate::simulate::symbols::summed_state;
use crate::space::{CellGrid, Point};

/// A block is this much wider than the reach, to cover rounding.
const WIDTH_MARGIN: f64 = 1.001;
/// With fewer blocks than this along every axis, nearly every block is next to an occupied one.
const LEAST_BLOCKS: usize = 8;

#[derive(Clone)]
pub struct StatePresence {
    blocks: CellGrid,
    /// By block: the sites of the state in and around it.
    nearby: Vec<i32>,
}

impl StatePresence {
    /// None on a lattice, and where the kernel reaches too far for blocks to tell much.
    pub fn new(landscape: &SiteState, sum: SumId) -> Option<Self> {
        let model = landscape.model;
        let points = &landscape.sorted.points;
        if points.is_empty() {
            return None;
        }
        let reach = model.graph.kernels[model.graph.sums[sum].kernel].reach;
        let blocks = CellGrid::new(model.domain, (WIDTH_MARGIN * reach).max(model.cells().widths[0]));
        if blocks.counts.iter().all(|&count| count < LEAST_BLOCKS) {
            return None;
        }

        let mut inside = vec![0; blocks.counts.iter().product()];
        for site in landscape.sites_in(summed_state(model.graph, sum)) {
            inside[blocks.index_of(points[site])] += 1;
        }
        let nearby = (0..inside.len()).map(|block| blocks.around(block).map(|other| inside[other]).sum()).collect();
        Some(Self { blocks, nearby })
    }

    /// Notes that the site at a point has entered the state (+1) or left it (−1).
    #[inline]
    pub fn add(&mut self, point: Point, change: i32) {
        for block in self.blocks.around(self.blocks.index_of(point)) {
            self.nearby[block] += change;
        }
    }

    /// False only if no site of the state is within reach of the point.
    #[inline]
    pub fn is_near(&self, point: Point) -> bool {
        self.nearby[self.blocks.index_of(point)] > 0
    }
}
