//! The cells of a line or plane, or the nodes of a lattice.
//!
//! `resolution` chooses how many cells there are, `pieces` cuts them along the lines of maps, and `averages` takes
//! the means of formulas over them.

use crate::results::GridAxis;
use crate::space::{AXIS_NAMES, Domain, Point};

/// Cell (x, y) is number `y * shape[0] + x`.
#[derive(Clone, Debug)]
pub struct Grid {
    pub domain: Domain,
    /// Cells along each axis.
    pub cells: [usize; 2],
    /// The cells that are stored: just one along an axis on which nothing depends.
    pub shape: [usize; 2],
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
}
