//! Proposing where an arrival lands, under its rate's bound over each tile of the space.

use super::grid::{Cell, Grid};
use super::outlook::Outlook;
use super::world::{Focal, World};
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::{Symbol, TransitionId};
use crate::simulate::Stream;
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::proposal_rate;
use rand::RngExt;

#[derive(Clone)]
pub struct Influx {
    pub transition: TransitionId,
    program: Program<Symbol>,
    tiles: Grid,
    ceilings: SumTree,
    /// The hull of the tiles' bounds, with the ranges of the inputs that they were found for.
    bound: Option<(Interval, Vec<Interval>)>,
    /// The rate of proposals over the whole space.
    pub total: f64,
}

impl Influx {
    /// `program` is the transition's rate or a term of it.
    pub fn new(world: &World, transition: TransitionId, program: &Program<Symbol>) -> Self {
        let domain = world.plan.domain;
        let width = match domain.dimensions {
            _ if !program.inputs().iter().any(|symbol| symbol.is_local()) => f64::INFINITY,
            1 => domain.length(0) / 256.0,
            _ => domain.length(0).max(domain.length(1)) / 16.0,
        };
        let tiles = Grid::new(domain, width, 0.0);
        let ceilings = SumTree::new((tiles.cells[0] * tiles.cells[1]) as usize);
        Self { transition, program: program.clone(), tiles, ceilings, bound: None, total: 0.0 }
    }

    pub fn cost(&self) -> usize {
        (self.tiles.cells[0] * self.tiles.cells[1]) as usize
    }

    fn tile(&self, index: usize) -> Cell {
        [index as i64 % self.tiles.cells[0], index as i64 / self.tiles.cells[0]]
    }

    /// Bounds the rate over each tile, and gives the hull.
    pub fn renew(&mut self, world: &World, outlook: &Outlook) -> Interval {
        let ranges: Vec<_> = self.program.inputs().iter().map(|&symbol| outlook.range(symbol, None, world)).collect();
        if let Some((bound, _)) = self.bound.as_ref().filter(|known| known.1 == ranges) {
            return *bound;
        }
        let (graph, mut hull) = (world.plan.graph, Interval::ZERO);
        for index in 0..self.cost() {
            let [low, high] = [0.0, 1.0].map(|share| self.tiles.point_in(self.tile(index), [share; 2]));
            let bound = self.program.bound(|&symbol| match symbol {
                Symbol::Coordinate(axis, _) => Interval::new(low[axis], high[axis]),
                Symbol::Map(map, _) => graph.maps[map].raster.range_over(low, high).unwrap_or(graph.maps[map].range),
                _ => outlook.range(symbol, None, world),
            });
            self.ceilings.set(index, proposal_rate(bound));
            hull = hull.hull(bound);
        }
        self.total = self.ceilings.settle() * self.tiles.width[0] * self.tiles.width[1];
        self.bound = Some((hull, ranges));
        hull
    }

    /// Looks at the true rate in the middle of each tile, for faults that no proposal may ever meet. Tiles whose bound
    /// is infinite are a fault too.
    pub fn audit(&mut self, world: &mut World) -> Result<()> {
        for index in 0..self.cost() {
            let focal = Focal { point: self.tiles.point_in(self.tile(index), [0.5; 2]), key: None };
            if self.ceilings.get(index) == f64::INFINITY {
                return Err(world.bad_rate(self.transition, focal));
            }
            if world.plan.domain.contains(focal.point) {
                world.rate(&mut self.program, self.transition, focal)?;
            }
        }
        Ok(())
    }

    /// The place of an arrival, unless it is rejected.
    pub fn propose(&mut self, world: &mut World, rng: &mut Stream) -> Result<Option<Focal>> {
        let total = self.ceilings.settle();
        let (index, level) = self.ceilings.find(total * rng.random::<f64>());
        let focal = Focal { point: self.tiles.point_in(self.tile(index), [rng.random(), rng.random()]), key: None };
        let inside = world.plan.domain.contains(focal.point);
        Ok((inside && level < world.rate(&mut self.program, self.transition, focal)?).then_some(focal))
    }
}
