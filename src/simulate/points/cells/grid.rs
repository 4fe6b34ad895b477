//! Cutting the space into equal cells, and following cells across its edge.
//!
//! A periodic or reflecting space goes on beyond its edges as *images* of itself. So a column or row may lie outside
//! the grid, and then stands for an image of one inside.

use crate::space::{Boundary, Domain, Point, id_type};
use std::ops::Range;

id_type! {
    /// One of the model's `grids`.
    GridId
}

/// A cell's column and row, or a step from one cell to another.
pub type CellIndex = [i64; 2];

/// Room, in cells, for a point that rounding has put in the cell next to its own.
pub const ROUNDING: f64 = 1e-6;
/// So that the number of cells in a plane fits an `i64`.
const MOST_CELLS_ALONG_AXIS: f64 = 1e9;

#[derive(Clone, Debug, PartialEq)]
pub struct PointGrid {
    /// The space's lower corner, and its length along each axis.
    low: Point,
    length: Point,
    boundary: Boundary,
    cells_per_length: Point,
    pub dimensions: usize,
    /// The numbers of columns and rows.
    pub cells: CellIndex,
    /// That of a cell.
    pub width: Point,
    /// How far the grid is searched, and how many cells to each side that is.
    pub reach: f64,
    pub span: CellIndex,
}

/// How a periodic or mirror image lies along one axis. The default is the space itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct ImageAlongAxis {
    mirrored: bool,
    shift: f64,
}

impl ImageAlongAxis {
    /// From one coordinate to this image of another.
    #[inline]
    fn offset(self, from: f64, to: f64) -> f64 {
        if self.mirrored { self.shift - (to + from) } else { (to - from) + self.shift }
    }

    #[inline]
    fn reverse(self, offset: f64) -> f64 {
        if self.mirrored { offset } else { -offset }
    }
}

/// The image of the space that a cell lies in, along both axes.
#[derive(Clone, Copy, Debug)]
pub struct CellImage {
    pub across: ImageAlongAxis,
    pub up: ImageAlongAxis,
}

impl CellImage {
    /// From one point to this image of another.
    #[inline]
    pub fn offset(self, from: Point, to: Point) -> Point {
        [self.across.offset(from[0], to[0]), self.up.offset(from[1], to[1])]
    }

    /// The same offset as seen from its other end, to the last bit.
    #[inline]
    pub fn reverse(self, offset: Point) -> Point {
        [self.across.reverse(offset[0]), self.up.reverse(offset[1])]
    }
}

impl PointGrid {
    /// Cells of about this width, to be searched as far as `reach`. Either may be infinite.
    pub fn new(domain: &Domain, rough_width: f64, reach: f64) -> Self {
        let Domain { low, boundary, dimensions, .. } = *domain;
        let length = [domain.length(0), domain.length(1)];
        let mut cells = [1; 2];
        let mut width = [0.0; 2];
        let mut span = [0; 2];
        for axis in 0..2 {
            let is_used = axis < dimensions;
            if is_used {
                cells[axis] = (length[axis] / rough_width).clamp(1.0, MOST_CELLS_ALONG_AXIS) as i64;
            }
            width[axis] = length[axis] / cells[axis] as f64;
            let steps = (reach / width[axis] + ROUNDING + 1.0) as i64;
            span[axis] = if is_used && boundary.has_images() { steps } else { steps.min(cells[axis] - 1) };
        }
        Self { low, length, boundary, cells_per_length: width.map(f64::recip), dimensions, cells, width, reach, span }
    }

    pub fn cell_count(&self) -> i64 {
        self.cells[0] * self.cells[1]
    }

    /// A coordinate, counted in cells from the lower edge.
    #[inline]
    fn in_cells(&self, point: Point, axis: usize) -> f64 {
        (point[axis] - self.low[axis]) * self.cells_per_length[axis]
    }

    /// The cell that holds a point of the space.
    #[inline]
    pub fn cell(&self, point: Point) -> CellIndex {
        let along = |axis: usize| (self.in_cells(point, axis) as i64).min(self.cells[axis] - 1);
        [along(0), along(1)]
    }

    /// The point that is these shares of the way across a cell.
    pub fn point_in(&self, cell: CellIndex, shares: Point) -> Point {
        let along = |axis: usize| {
            if axis < self.dimensions {
                self.low[axis] + (cell[axis] as f64 + shares[axis]) * self.width[axis]
            } else {
                0.0
            }
        };
        [along(0), along(1)]
    }

    /// The columns or rows within reach of a point.
    #[inline]
    pub fn within_reach(&self, point: Point, axis: usize) -> Range<i64> {
        let middle = self.in_cells(point, axis);
        let steps = self.reach * self.cells_per_length[axis];
        let lowest = middle - steps - ROUNDING;
        let highest = middle + steps + ROUNDING;
        if axis < self.dimensions && self.boundary.has_images() {
            // Casting rounds towards zero, so the lower end is first made positive.
            let margin = self.span[axis] + 1;
            let first = (lowest + margin as f64) as i64 - margin;
            first..highest as i64 + 1
        } else if self.cells[axis] == 1 {
            0..1
        } else {
            let first = (lowest as i64).max(0);
            let last = (highest as i64).min(self.cells[axis] - 1);
            first..last + 1
        }
    }

    /// The cell that this one is an image of, and which image; none beyond an edge without images.
    #[inline]
    pub fn fold_cell(&self, cell: CellIndex) -> Option<(CellIndex, CellImage)> {
        let (column, across) = self.fold(0, cell[0])?;
        let (row, up) = self.fold(1, cell[1])?;
        Some(([column, row], CellImage { across, up }))
    }

    /// The same for a column or a row.
    #[inline]
    pub fn fold(&self, axis: usize, index: i64) -> Option<(i64, ImageAlongAxis)> {
        if (0..self.cells[axis]).contains(&index) {
            Some((index, ImageAlongAxis::default()))
        } else {
            self.fold_from_outside(axis, index)
        }
    }

    fn fold_from_outside(&self, axis: usize, index: i64) -> Option<(i64, ImageAlongAxis)> {
        let count = self.cells[axis];
        let folded = self.boundary.fold_index(index, count as usize)?;
        let edges_crossed = index.div_euclid(count);
        let mirrored = self.boundary == Boundary::Reflecting && edges_crossed % 2 != 0;
        let lengths = (edges_crossed + i64::from(mirrored)) as f64 * self.length[axis];
        let shift = if mirrored { 2.0 * self.low[axis] + lengths } else { lengths };
        Some((folded as i64, ImageAlongAxis { mirrored, shift }))
    }
}
