//! The cells of a line or plane, or the nodes of a lattice.
//!
//! `resolution` chooses how many cells there are, and `averages` takes the means of formulas over them.

use super::tuning::averages::{MAX_SAMPLES, MIN_SAMPLES, SAMPLES_PER_RASTER_CELL};
use super::tuning::resolution::COUNT_ROUNDING;
use crate::graph::Graph;
use crate::results::GridAxis;
use crate::space::{AXIS_NAMES, Domain, Point, Space};

/// Cell (x, y) is number `y * shape[0] + x`.
#[derive(Clone, Debug)]
pub struct Grid {
    pub domain: Domain,
    /// Cells along each axis.
    pub cells: [usize; 2],
    /// The cells that are stored: just one along an axis on which nothing depends.
    pub shape: [usize; 2],
}

/// The part of a cell that lies inside the outline.
pub struct CellCoverage {
    pub share: f64,
    /// A point of that part, if there is any.
    pub point: Option<Point>,
}

impl Grid {
    /// `uniform` marks the axes on which nothing depends.
    pub fn new(domain: &Domain, cells: [usize; 2], uniform: [bool; 2]) -> Self {
        let shape = std::array::from_fn(|axis| if uniform[axis] { 1 } else { cells[axis] });
        Self { domain: domain.clone(), cells, shape }
    }

    /// How many cells are stored.
    pub fn stored(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    /// A cell's width and height. On a line the height is 1.
    pub fn size(&self) -> Point {
        std::array::from_fn(|axis| self.domain.length(axis) / self.cells[axis] as f64)
    }

    pub fn centre(&self, cell: usize) -> Point {
        [self.centre_along(0, cell % self.shape[0]), self.centre_along(1, cell / self.shape[0])]
    }

    fn centre_along(&self, axis: usize, index: usize) -> f64 {
        self.domain.low[axis] + (index as f64 + 0.5) * self.size()[axis]
    }

    /// The axes of the whole grid, for fields.
    pub fn axes(&self) -> Vec<GridAxis> {
        let axis = |axis: usize| GridAxis {
            name: AXIS_NAMES[axis].into(),
            points: (0..self.cells[axis]).map(|index| self.centre_along(axis, index)).collect(),
        };
        (0..self.domain.dimensions).map(axis).collect()
    }

    /// For each cell, what of it lies inside the outline.
    pub fn coverage(&self, graph: &Graph) -> impl Iterator<Item = CellCoverage> {
        let across = self.samples_across(graph);
        (0..self.stored()).map(move |cell| {
            let centre = Some(self.centre(cell)).filter(|&centre| self.domain.contains(centre));
            if self.domain.outline.is_none() {
                return CellCoverage { share: 1.0, point: centre };
            }
            let share = self.samples(cell, across).count() as f64 / (across[0] * across[1]) as f64;
            CellCoverage { share, point: centre.or_else(|| self.samples(cell, across).next()) }
        })
    }

    /// How many points along each axis of a cell it takes to see every raster in it.
    pub(super) fn samples_across(&self, graph: &Graph) -> [usize; 2] {
        std::array::from_fn(|axis| {
            if matches!(graph.space, Space::Lattice(_)) || axis >= self.domain.dimensions {
                return 1;
            }
            let finest = graph.maps.iter().map(|map| map.raster.cell[axis]).fold(f64::INFINITY, f64::min);
            let wanted = SAMPLES_PER_RASTER_CELL * self.size()[axis] / finest;
            (wanted - COUNT_ROUNDING).ceil().clamp(MIN_SAMPLES, MAX_SAMPLES) as usize
        })
    }

    /// Of so many points spread evenly `across` a cell, those that lie inside the outline.
    pub(super) fn samples(&self, cell: usize, across: [usize; 2]) -> impl Iterator<Item = Point> {
        let centre = self.centre(cell);
        let size = self.size();
        let along = move |axis: usize| {
            let offsets = (0..across[axis]).map(move |step| (step as f64 + 0.5) / across[axis] as f64 - 0.5);
            offsets.map(move |offset| centre[axis] + size[axis] * offset)
        };
        along(1).flat_map(move |y| along(0).map(move |x| [x, y])).filter(|&at| self.domain.contains(at))
    }
}
