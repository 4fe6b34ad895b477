//! Drawing points of a line or plane from a density that is any formula of the place.

use super::Stream;
use super::window::{is_rate, proposal_rate};
use crate::error::{Error, Result};
use crate::expr::{Interval, Program, brief};
use crate::graph::{Formula, Graph, Symbol};
use crate::space::{Domain, Location, Point};
use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;
use std::sync::Arc;

/// Rejection sampling under the formula's bound over each cell of a grid.
#[derive(Clone)]
pub struct Density<'g> {
    graph: &'g Graph,
    domain: &'g Domain,
    program: Program<Symbol>,
    cells: [usize; 2],
    ceilings: Arc<[f64]>,
    /// None where the density is 0 everywhere.
    picker: Option<Arc<WeightedAliasIndex<f64>>>,
    /// What it is the density of, with its line, for messages.
    title: String,
}

impl<'g> Density<'g> {
    pub fn new(graph: &'g Graph, domain: &'g Domain, formula: &Formula, title: String) -> Result<Self> {
        let cells = if domain.dimensions == 1 { [4096, 1] } else { [128, 128] };
        let mut density = Self {
            graph,
            domain,
            program: graph.compile(formula),
            cells,
            ceilings: Arc::from([]),
            picker: None,
            title,
        };
        let ceilings: Vec<f64> = (0..cells[0] * cells[1]).map(|cell| density.ceiling(cell)).collect::<Result<_>>()?;
        density.ceilings = ceilings.as_slice().into();
        density.picker = WeightedAliasIndex::new(ceilings).ok().map(Arc::new);
        Ok(density)
    }

    fn point_in(&self, cell: usize, shares: Point) -> Point {
        let index = [cell % self.cells[0], cell / self.cells[0]];
        let along = |axis: usize| {
            self.domain.low[axis]
                + (index[axis] as f64 + shares[axis]) / self.cells[axis] as f64 * self.domain.length(axis)
        };
        [along(0), if self.domain.dimensions == 2 { along(1) } else { 0.0 }]
    }

    fn ceiling(&mut self, cell: usize) -> Result<f64> {
        let (graph, low, high) = (self.graph, self.point_in(cell, [0.0; 2]), self.point_in(cell, [1.0; 2]));
        let bound = self.program.bound(|&symbol| match symbol {
            Symbol::Coordinate(axis, _) => Interval::new(low[axis], high[axis]),
            Symbol::Map(map, _) => graph.maps[map].raster.range_over(low, high).unwrap_or(graph.maps[map].range),
            _ => graph.range(symbol),
        });
        if !bound.is_proper_rate() {
            self.value(self.point_in(cell, [0.5; 2]))?;
        }
        if bound.high == f64::INFINITY {
            let place = graph.describe_location(&Location::at(low));
            return Err(Error::model(format!("{} has no finite bound {place}; cap it with `min`", self.title)));
        }
        Ok(proposal_rate(bound))
    }

    fn value(&mut self, point: Point) -> Result<f64> {
        if !self.domain.contains(point) {
            return Ok(0.0);
        }
        let value = self.program.value(|&symbol| self.graph.read_local(symbol, &Location::at(point)));
        if is_rate(value) {
            return Ok(value);
        }
        let (value, place) = (brief(value), self.graph.describe_location(&Location::at(point)));
        Err(Error::model(format!("{} is {value} {place}; it must be finite and not negative", self.title)))
    }

    /// The integral of the bound. A Poisson number of [proposals](Self::propose) with this mean is a Poisson process.
    pub fn proposal_mass(&self) -> f64 {
        self.ceilings.iter().sum::<f64>() * self.domain.length(0) * self.domain.length(1) / self.ceilings.len() as f64
    }

    /// One try, which gives a point or is rejected.
    pub fn propose(&mut self, rng: &mut Stream) -> Result<Option<Point>> {
        let Some(cell) = self.picker.as_ref().map(|picker| rng.sample(&**picker)) else { return Ok(None) };
        let point = self.point_in(cell, [rng.random(), rng.random()]);
        Ok((self.ceilings[cell] * rng.random::<f64>() < self.value(point)?).then_some(point))
    }

    /// A point from the normalised density.
    pub fn draw(&mut self, rng: &mut Stream) -> Result<Point> {
        for _ in 0..if self.picker.is_some() { 10_000_000 } else { 0 } {
            if let Some(point) = self.propose(rng)? {
                return Ok(point);
            }
        }
        Err(Error::model(format!("{} is 0 all over the space, or all but", self.title)))
    }
}
