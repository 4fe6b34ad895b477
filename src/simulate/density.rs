//! Drawing points of a line or plane from a density that is any formula of the place.
//!
//! This is rejection sampling. The space is cut into cells, and interval arithmetic bounds the formula over each. A
//! proposal is a cell picked by its bound and a uniform point in it, and is accepted with the chance value / bound.

use super::engine::Stream;
pub use super::error::DensityOf;
use super::error::SimulationError;
use super::window::{is_rate, proposal_rate};
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::{Formula, Graph, Symbol};
use crate::space::{Domain, Location, Point};
use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;
use std::sync::Arc;

/// Cells along each axis. More of them give closer bounds, and take longer to set up.
const LINE_CELLS: [usize; 2] = [4096, 1];
const PLANE_CELLS: [usize; 2] = [128, 128];
/// A density under which so many proposals in a row are rejected is taken for zero.
const MOST_PROPOSALS: u32 = 10_000_000;

#[derive(Clone)]
pub struct DensitySampler<'g> {
    graph: &'g Graph,
    domain: &'g Domain,
    program: Program<Symbol>,
    cells: [usize; 2],
    /// By cell: the density's upper bound.
    bounds: Arc<[f64]>,
    /// None where the density is 0 everywhere.
    picker: Option<Arc<WeightedAliasIndex<f64>>>,
    subject: DensityOf,
}

impl<'g> DensitySampler<'g> {
    pub fn new(graph: &'g Graph, domain: &'g Domain, formula: &Formula, subject: DensityOf) -> Result<Self> {
        let cells = if domain.dimensions == 1 { LINE_CELLS } else { PLANE_CELLS };
        let program = graph.compile(formula);
        let mut sampler = Self { graph, domain, program, cells, bounds: Arc::from([]), picker: None, subject };

        let bounds: Vec<f64> = (0..cells[0] * cells[1]).map(|cell| sampler.bound_over(cell)).collect::<Result<_>>()?;
        sampler.bounds = bounds.as_slice().into();
        sampler.picker = WeightedAliasIndex::new(bounds).ok().map(Arc::new);
        Ok(sampler)
    }

    /// The integral of the bound. A Poisson number of [proposals](Self::propose) with this mean is a Poisson process.
    pub fn proposal_mass(&self) -> f64 {
        self.bounds.iter().sum::<f64>() * self.domain.length(0) * self.domain.length(1) / self.bounds.len() as f64
    }

    /// One try, which gives a point or is rejected.
    pub fn propose(&mut self, rng: &mut Stream) -> Result<Option<Point>> {
        let Some(picker) = self.picker.as_deref() else { return Ok(None) };
        let cell = rng.sample(picker);
        let point = self.point_in(cell, [rng.random(), rng.random()]);
        let level = self.bounds[cell] * rng.random::<f64>();
        Ok((level < self.value(point)?).then_some(point))
    }

    /// A point from the normalised density.
    pub fn draw(&mut self, rng: &mut Stream) -> Result<Point> {
        if self.picker.is_some() {
            for _ in 0..MOST_PROPOSALS {
                if let Some(point) = self.propose(rng)? {
                    return Ok(point);
                }
            }
        }
        Err(SimulationError::ZeroDensity { subject: self.subject.clone() }.into())
    }

    /// The point that is these shares of the way across a cell.
    fn point_in(&self, cell: usize, shares: Point) -> Point {
        let index = [cell % self.cells[0], cell / self.cells[0]];
        let along = |axis: usize| {
            let share_of_space = (index[axis] as f64 + shares[axis]) / self.cells[axis] as f64;
            self.domain.low[axis] + share_of_space * self.domain.length(axis)
        };
        [along(0), if self.domain.dimensions == 2 { along(1) } else { 0.0 }]
    }

    fn bound_over(&mut self, cell: usize) -> Result<f64> {
        let graph = self.graph;
        let low = self.point_in(cell, [0.0; 2]);
        let high = self.point_in(cell, [1.0; 2]);
        let bound = self.program.bound(|&symbol| match symbol {
            Symbol::Coordinate(axis, _) => Interval::new(low[axis], high[axis]),
            Symbol::Map(map, _) => graph.maps[map].raster.range_over(low, high).unwrap_or(graph.maps[map].range),
            Symbol::Param(_)
            | Symbol::ByPatch(..)
            | Symbol::Patch(_)
            | Symbol::Trait(..)
            | Symbol::Time
            | Symbol::State(_)
            | Symbol::Global(_)
            | Symbol::Sum(_)
            | Symbol::Dist
            | Symbol::Offset(_) => graph.range(symbol),
        });

        if !bound.is_proper_rate() {
            // A bad value makes a better message than a bad bound, so look for one in the middle.
            self.value(self.point_in(cell, [0.5; 2]))?;
        }
        if bound.high == f64::INFINITY {
            let place = graph.describe_location(&Location::at(low));
            return Err(SimulationError::UnboundedDensity { subject: self.subject.clone(), place }.into());
        }
        Ok(proposal_rate(bound))
    }

    fn value(&mut self, point: Point) -> Result<f64> {
        if !self.domain.contains(point) {
            return Ok(0.0);
        }
        let location = Location::at(point);
        let value = self.program.value(|&symbol| self.graph.read_local(symbol, &location));
        if is_rate(value) {
            return Ok(value);
        }
        let place = self.graph.describe_location(&location);
        Err(SimulationError::BadDensity { subject: self.subject.clone(), value, place }.into())
    }
}
