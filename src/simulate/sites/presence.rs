//! Where a kernel sum is surely zero. In a patchy landscape that is most places, and they then cost next to nothing.

use super::Landscape;
use crate::graph::SumId;
use crate::space::{Cells, Point};

/// Counts the sites of one state in and around each of a grid of blocks as wide as the kernel's reach.
#[derive(Clone)]
pub struct Presence {
    blocks: Cells,
    nearby: Vec<i32>,
}

impl Presence {
    /// None on a lattice, and where the kernel reaches too far for blocks to tell much.
    pub fn new(landscape: &Landscape, sum: SumId) -> Option<Self> {
        let (terrain, points) = (landscape.terrain, &landscape.sorted.points);
        let own = &terrain.graph.sums[sum];
        let reach = points.first().map(|_| terrain.graph.kernels[own.kernel].reach)?;
        let blocks = Cells::new(terrain.domain, (1.001 * reach).max(terrain.cells().widths[0]));
        let mut inside = vec![0; blocks.counts.iter().product()];
        if blocks.counts.iter().all(|&count| count < 8) {
            return None;
        }
        landscape
            .sites()
            .filter(|site| site.1 == own.states[0])
            .for_each(|(site, _)| inside[blocks.index_of(points[site])] += 1);
        let nearby = (0..inside.len()).map(|block| blocks.around(block).map(|other| inside[other]).sum()).collect();
        Some(Self { blocks, nearby })
    }

    #[inline]
    pub fn add(&mut self, point: Point, change: i32) {
        self.blocks.around(self.blocks.index_of(point)).for_each(|block| self.nearby[block] += change);
    }

    #[inline]
    pub fn is_near(&self, point: Point) -> bool {
        self.nearby[self.blocks.index_of(point)] > 0
    }
}
