//! Cutting the space into cells, and following cells across its edge.

use crate::space::{Boundary, Domain, Point};

/// A cell's column and row. Beyond the edge it names an image.
pub type Cell = [i64; 2];

#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    low: Point,
    length: Point,
    boundary: Boundary,
    per_length: Point,
    pub dimensions: usize,
    pub cells: Cell,
    pub width: Point,
    /// How far the grid is searched, and how many cells to each side that is.
    pub reach: f64,
    pub span: Cell,
}

/// How a periodic or mirror image lies along one axis.
#[derive(Clone, Copy, Debug, Default)]
pub struct Image {
    mirrored: bool,
    shift: f64,
}

impl Image {
    /// From one coordinate to this image of another.
    #[inline]
    pub fn offset(self, from: f64, to: f64) -> f64 {
        if self.mirrored { self.shift - (to + from) } else { (to - from) + self.shift }
    }

    /// The same offset as seen from its other end, to the last bit.
    #[inline]
    pub fn reverse(self, offset: f64) -> f64 {
        if self.mirrored { offset } else { -offset }
    }
}

/// Room, in cells, for a point that rounding has put in the cell next to its own.
pub const ROUNDING: f64 = 1e-6;

impl Grid {
    /// Cells of about this width, to be searched as far as `reach`. Either may be infinite.
    pub fn new(domain: &Domain, width: f64, reach: f64) -> Self {
        let length = [0, 1].map(|axis| domain.length(axis));
        let used = |axis: usize| axis < domain.dimensions;
        let cells = [0, 1].map(|axis| if used(axis) { (length[axis] / width).clamp(1.0, 1e9) as i64 } else { 1 });
        let width = [0, 1].map(|axis| length[axis] / cells[axis] as f64);
        let span = [0, 1].map(|axis| {
            let steps = (reach / width[axis] + ROUNDING + 1.0) as i64;
            if used(axis) && domain.boundary.has_images() { steps } else { steps.min(cells[axis] - 1) }
        });
        let Domain { low, boundary, dimensions, .. } = *domain;
        Self { low, length, boundary, per_length: width.map(f64::recip), dimensions, cells, width, reach, span }
    }

    #[inline]
    pub fn cell(&self, point: Point) -> Cell {
        let along =
            |axis: usize| (((point[axis] - self.low[axis]) * self.per_length[axis]) as i64).min(self.cells[axis] - 1);
        [along(0), along(1)]
    }

    /// The point so far across a cell along each axis.
    pub fn point_in(&self, cell: Cell, shares: Point) -> Point {
        let along = |axis: usize| self.low[axis] + (cell[axis] as f64 + shares[axis]) * self.width[axis];
        [0, 1].map(|axis| if axis < self.dimensions { along(axis) } else { 0.0 })
    }

    /// The columns or rows within reach of a point.
    #[inline]
    pub fn within_reach(&self, point: Point, axis: usize) -> std::ops::Range<i64> {
        let (at, steps) = ((point[axis] - self.low[axis]) * self.per_length[axis], self.reach * self.per_length[axis]);
        if axis < self.dimensions && self.boundary.has_images() {
            // Casting rounds towards zero, so the lower end is first made positive.
            let margin = self.span[axis] + 1;
            (at - steps - ROUNDING + margin as f64) as i64 - margin..(at + steps + ROUNDING) as i64 + 1
        } else if self.cells[axis] == 1 {
            0..1
        } else {
            ((at - steps - ROUNDING) as i64).max(0)..((at + steps + ROUNDING) as i64).min(self.cells[axis] - 1) + 1
        }
    }

    /// The column or row that `index` is an image of; none beyond an edge without images.
    #[inline]
    pub fn fold(&self, axis: usize, index: i64) -> Option<(i64, Image)> {
        if (0..self.cells[axis]).contains(&index) {
            Some((index, Image::default()))
        } else {
            self.fold_outer(axis, index)
        }
    }

    fn fold_outer(&self, axis: usize, index: i64) -> Option<(i64, Image)> {
        let count = self.cells[axis];
        let (folded, turns) = (self.boundary.fold_index(index, count as usize)?, index.div_euclid(count));
        let mirrored = self.boundary == Boundary::Reflecting && turns % 2 != 0;
        let shift = (turns + i64::from(mirrored)) as f64 * self.length[axis];
        Some((folded as i64, Image { mirrored, shift: if mirrored { 2.0 * self.low[axis] + shift } else { shift } }))
    }
}
