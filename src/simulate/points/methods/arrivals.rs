//! Arrivals, which have no reactant: proposing where one lands.
//!
//! The space is cut into tiles, and the rate is bounded over each. A tile is picked by its bound, a place in it
//! uniformly, and the place is accepted by the true rate there.

use super::input_ranges::InputRanges;
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::{Symbol, TransitionId};
use crate::simulate::engine::Stream;
use crate::simulate::points::cells::grid::PointGrid;
use crate::simulate::points::individual::Focal;
use crate::simulate::points::state::PointState;
use crate::simulate::points::tuning::{ARRIVAL_TILES_ACROSS_PLANE, ARRIVAL_TILES_ON_LINE};
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::proposal_rate;
use crate::space::{Domain, Point};
use rand::RngExt;

#[derive(Clone)]
pub struct ArrivalSampler {
    pub transition: TransitionId,
    program: Program<Symbol>,
    tiles: PointGrid,
    /// By tile, the most that the rate can be.
    ceilings: SumTree,
    last_bound: Option<KnownBound>,
    /// The rate of proposals over the whole space.
    pub total: f64,
}

/// The hull of the tiles' bounds, with the ranges of the inputs that they were found for.
#[derive(Clone)]
struct KnownBound {
    bound: Interval,
    inputs: Vec<Interval>,
}

impl ArrivalSampler {
    /// `program` is the transition's rate or a term of it.
    pub fn new(domain: &Domain, transition: TransitionId, program: &Program<Symbol>) -> Self {
        let is_uniform = !program.inputs().iter().any(|symbol| symbol.is_local());
        let width = if is_uniform {
            f64::INFINITY
        } else if domain.dimensions == 1 {
            domain.length(0) / ARRIVAL_TILES_ON_LINE
        } else {
            domain.length(0).max(domain.length(1)) / ARRIVAL_TILES_ACROSS_PLANE
        };
        let tiles = PointGrid::new(domain, width, 0.0);
        let ceilings = SumTree::new(tiles.cell_count() as usize);
        Self { transition, program: program.clone(), tiles, ceilings, last_bound: None, total: 0.0 }
    }

    /// This is also the work of bounding the rate.
    pub fn tile_count(&self) -> usize {
        self.tiles.cell_count() as usize
    }

    /// The point that is these shares of the way across a tile.
    fn point_in(&self, tile: usize, shares: Point) -> Point {
        let columns = self.tiles.cells[0];
        self.tiles.point_in([tile as i64 % columns, tile as i64 / columns], shares)
    }

    /// Bounds the rate over each tile, and gives the hull.
    pub fn renew(&mut self, replicate: &PointState, ranges: &InputRanges) -> Interval {
        let anywhere = |symbol: Symbol| ranges.range(symbol, None, replicate);
        let inputs: Vec<Interval> = self.program.inputs().iter().map(|&symbol| anywhere(symbol)).collect();
        if let Some(known) = &self.last_bound
            && known.inputs == inputs
        {
            return known.bound;
        }

        let maps = &replicate.model.graph.maps;
        let mut hull = Interval::ZERO;
        for tile in 0..self.tile_count() {
            let low = self.point_in(tile, [0.0; 2]);
            let high = self.point_in(tile, [1.0; 2]);
            let bound = self.program.bound(|&symbol| {
                if let Symbol::Coordinate(axis, _) = symbol {
                    Interval::new(low[axis], high[axis])
                } else if let Symbol::Map(map, _) = symbol {
                    maps[map].raster.range_over(low, high).unwrap_or(maps[map].range)
                } else {
                    anywhere(symbol)
                }
            });
            self.ceilings.set(tile, proposal_rate(bound));
            hull = hull.hull(bound);
        }
        self.total = self.ceilings.updated_total() * self.tiles.width[0] * self.tiles.width[1];
        self.last_bound = Some(KnownBound { bound: hull, inputs });
        hull
    }

    /// Looks at the true rate in the middle of each tile, for faults that no proposal may ever meet. Tiles whose bound
    /// is infinite are a fault too.
    pub fn check_rates(&mut self, replicate: &mut PointState) -> Result<()> {
        for tile in 0..self.tile_count() {
            let focal = Focal::arrival_at(self.point_in(tile, [0.5; 2]));
            if self.ceilings.get(tile) == f64::INFINITY {
                return Err(replicate.bad_rate(self.transition, focal));
            }
            if replicate.model.domain.contains(focal.point) {
                replicate.rate(&mut self.program, self.transition, focal)?;
            }
        }
        Ok(())
    }

    /// The place of an arrival, unless it is rejected.
    pub fn propose(&mut self, replicate: &mut PointState, rng: &mut Stream) -> Result<Option<Focal>> {
        let total = self.ceilings.updated_total();
        let (tile, level) = self.ceilings.find(total * rng.random::<f64>());
        let focal = Focal::arrival_at(self.point_in(tile, [rng.random(), rng.random()]));
        if !replicate.model.domain.contains(focal.point) {
            return Ok(None);
        }
        let rate = replicate.rate(&mut self.program, self.transition, focal)?;
        Ok((level < rate).then_some(focal))
    }
}
