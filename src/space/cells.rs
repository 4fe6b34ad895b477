//! Neighbour search among fixed points by a cell list (Allen and Tildesley 1987).
//!
//! The domain is cut into a grid of cells, and the points are sorted by cell, row after row. Cells that lie side by
//! side in a row then hold one unbroken stretch of the sorted points, so a search reads a few such stretches. Beyond
//! a periodic or reflecting edge the grid goes on through images of the space.

use super::{Boundary, Domain, Point};
use std::ops::Range;

/// Equal cells that cover a domain. Cell (x, y) has the index `y * counts[0] + x`.
#[derive(Clone, Debug)]
pub struct CellGrid {
    /// How many cells there are along each axis.
    pub counts: [usize; 2],
    /// A cell's sides.
    pub widths: [f64; 2],
    low: Point,
    cells_per_length: [f64; 2],
    /// The domain's sides.
    lengths: [f64; 2],
    boundary: Boundary,
}

/// Cells side by side in one row, as offsets from a cell.
#[derive(Clone, Debug)]
pub struct CellRun {
    pub dy: i64,
    pub dx: Range<i64>,
}

/// Points in the order of their cells.
#[derive(Debug, Default)]
pub struct SortedPoints {
    pub points: Vec<Point>,
    /// Where each point stood before sorting.
    pub origins: Vec<u32>,
    /// Where each cell's points start, and last the number of points.
    starts: Vec<u32>,
    /// The most points in one cell.
    pub fullest: usize,
}

/// One image of the space, seen from a point.
#[derive(Clone, Copy, Debug)]
pub struct SpaceImage {
    viewpoint: Point,
    /// −1 along an axis where the image is mirrored.
    signs: Point,
    shifts: Point,
}

impl SpaceImage {
    /// From the viewpoint to the image of `other`.
    #[inline(always)]
    pub fn offset_to(&self, other: Point) -> Point {
        [0, 1].map(|axis| (self.signs[axis] * other[axis] - self.viewpoint[axis]) + self.shifts[axis])
    }

    /// From `other` to the matching image of the viewpoint.
    #[inline(always)]
    pub fn offset_from(&self, other: Point) -> Point {
        let offset = self.offset_to(other);
        [0, 1].map(|axis| -self.signs[axis] * offset[axis])
    }
}

/// One image of the space along one axis, in which the coordinate x appears at `sign * x + shift`.
struct AxisImage {
    /// The first cell of the unbounded grid that lies in it.
    first_cell: i64,
    sign: f64,
    shift: f64,
}

impl CellGrid {
    /// Cells at least `width` wide.
    pub fn new(domain: &Domain, width: f64) -> Self {
        let lengths = [domain.length(0), domain.length(1)];
        let mut counts = [1; 2];
        for axis in 0..domain.dimensions {
            counts[axis] = ((lengths[axis] / width) as usize).max(1);
        }
        let widths = [0, 1].map(|axis| lengths[axis] / counts[axis] as f64);
        let cells_per_length = widths.map(f64::recip);
        Self { counts, widths, low: domain.low, cells_per_length, lengths, boundary: domain.boundary }
    }

    /// A point exactly on the upper edge belongs to the last cell.
    #[inline(always)]
    fn cell_of(&self, point: Point) -> [i64; 2] {
        [0, 1].map(|axis| {
            let cell = ((point[axis] - self.low[axis]) * self.cells_per_length[axis]) as u32;
            i64::from(cell).min(self.counts[axis] as i64 - 1)
        })
    }

    /// The index of the cell that holds a point.
    #[inline(always)]
    pub fn index_of(&self, point: Point) -> usize {
        let [x, y] = self.cell_of(point);
        y as usize * self.counts[0] + x as usize
    }

    /// A cell and those that touch it, across a periodic edge too. One may come more than once.
    #[inline]
    pub fn around(&self, index: usize) -> impl Iterator<Item = usize> + use<> {
        let [nx, ny] = self.counts;
        let is_periodic = self.boundary == Boundary::Periodic;
        let along_axis = move |cell: usize, count: usize| {
            let wraps = is_periodic && count > 1;
            let before = if cell > 0 { Some(cell - 1) } else { wraps.then_some(count - 1) };
            let after = if cell + 1 < count { Some(cell + 1) } else { wraps.then_some(0) };
            [before, Some(cell), after].into_iter().flatten()
        };
        along_axis(index / nx, ny).flat_map(move |y| along_axis(index % nx, nx).map(move |x| y * nx + x))
    }

    /// A counting sort by cell. The points of one cell keep their order.
    pub fn sort(&self, points: &[Point]) -> SortedPoints {
        let mut starts = vec![0_u32; self.counts[0] * self.counts[1] + 1];
        for &point in points {
            starts[self.index_of(point)] += 1;
        }
        let fullest = starts.iter().copied().max().unwrap_or(0) as usize;

        // Running totals give where each cell ends. Filling it from the back then leaves where it starts.
        for cell in 1..starts.len() {
            starts[cell] += starts[cell - 1];
        }
        let mut sorted = vec![[0.0; 2]; points.len()];
        let mut origins = vec![0; points.len()];
        for (origin, &point) in points.iter().enumerate().rev() {
            let slot = &mut starts[self.index_of(point)];
            *slot -= 1;
            sorted[*slot as usize] = point;
            origins[*slot as usize] = origin as u32;
        }
        SortedPoints { points: sorted, origins, starts, fullest }
    }

    /// The image of the space that holds a cell of the unbounded grid; none beyond an edge that has no images.
    #[inline(always)]
    fn image(&self, axis: usize, cell: i64) -> Option<AxisImage> {
        let count = self.counts[axis] as i64;
        if (0..count).contains(&cell) {
            return Some(AxisImage { first_cell: 0, sign: 1.0, shift: 0.0 });
        }
        let copy = cell.div_euclid(count);
        let first_cell = copy * count;
        match self.boundary {
            Boundary::Reflecting if copy % 2 != 0 => {
                let shift = 2.0 * self.low[axis] + (copy + 1) as f64 * self.lengths[axis];
                Some(AxisImage { first_cell, sign: -1.0, shift })
            }
            Boundary::Reflecting | Boundary::Periodic => {
                Some(AxisImage { first_cell, sign: 1.0, shift: copy as f64 * self.lengths[axis] })
            }
            Boundary::Open | Boundary::Wall => None,
        }
    }

    /// Visits the points in runs of cells around `viewpoint`, a stretch of `sorted` at a time. Where the runs reach
    /// round the space, a point comes once for each image.
    #[inline(always)]
    pub fn visit(
        &self,
        sorted: &SortedPoints,
        viewpoint: Point,
        runs: &[CellRun],
        mut visit: impl FnMut(Range<usize>, &SpaceImage),
    ) {
        let [x, y] = self.cell_of(viewpoint);
        let [nx, ny] = self.counts.map(|count| count as i64);
        for run in runs {
            let Some(along_y) = self.image(1, y + run.dy) else { continue };
            let row_in_image = y + run.dy - along_y.first_cell;
            let row = if along_y.sign > 0.0 { row_in_image } else { ny - 1 - row_in_image };
            let first_point_of = |column: i64| sorted.starts[(row * nx + column) as usize] as usize;

            let mut start = x + run.dx.start;
            let mut end = x + run.dx.end;
            if !self.boundary.has_images() {
                start = start.max(0);
                end = end.min(nx);
            }

            // A run that crosses an edge is taken one image at a time.
            while start < end
                && let Some(along_x) = self.image(0, start)
            {
                let from = start - along_x.first_cell;
                let to = (end - along_x.first_cell).min(nx);
                let columns = if along_x.sign > 0.0 { from..to } else { nx - to..nx - from };
                let image = SpaceImage {
                    viewpoint,
                    signs: [along_x.sign, along_y.sign],
                    shifts: [along_x.shift, along_y.shift],
                };
                visit(first_point_of(columns.start)..first_point_of(columns.end), &image);
                start = along_x.first_cell + nx;
            }
        }
    }
}
