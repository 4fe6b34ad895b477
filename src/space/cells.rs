//! Neighbour search among fixed points: a grid of cells, with the points sorted by cell.

use super::{Boundary, Domain, Point};
use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Cells {
    pub counts: [usize; 2],
    pub widths: [f64; 2],
    low: Point,
    per_length: [f64; 2],
    lengths: [f64; 2],
    boundary: Boundary,
}

/// Cells side by side in one row, as offsets from a cell.
#[derive(Clone, Debug)]
pub struct CellRun {
    pub dy: i64,
    pub dx: Range<i64>,
}

/// One image of the space, seen from a point.
#[derive(Clone, Copy, Debug)]
pub struct View {
    from: Point,
    /// −1 along an axis where the image is mirrored.
    signs: Point,
    shifts: Point,
}

impl View {
    /// From the viewpoint to the image of `other`.
    #[inline(always)]
    pub fn offset_to(&self, other: Point) -> Point {
        [0, 1].map(|axis| (self.signs[axis] * other[axis] - self.from[axis]) + self.shifts[axis])
    }

    /// From `other` to the matching image of the viewpoint.
    #[inline(always)]
    pub fn offset_from(&self, other: Point) -> Point {
        let offset = self.offset_to(other);
        [0, 1].map(|axis| -self.signs[axis] * offset[axis])
    }
}

/// Points in the order of their cells.
#[derive(Debug, Default)]
pub struct Sorted {
    pub points: Vec<Point>,
    /// Where each point stood before sorting.
    pub origins: Vec<u32>,
    starts: Vec<u32>,
    /// The most points in one cell.
    pub fullest: usize,
}

impl Cells {
    /// Cells at least `width` wide.
    pub fn new(domain: &Domain, width: f64) -> Self {
        let lengths = [domain.length(0), domain.length(1)];
        let counts =
            [0, 1].map(|axis| if axis < domain.dimensions { ((lengths[axis] / width) as usize).max(1) } else { 1 });
        let widths = [0, 1].map(|axis| lengths[axis] / counts[axis] as f64);
        Self { counts, widths, low: domain.low, per_length: widths.map(f64::recip), lengths, boundary: domain.boundary }
    }

    /// A point exactly on the upper edge belongs to the last cell.
    #[inline(always)]
    fn cell_of(&self, point: Point) -> [i64; 2] {
        [0, 1].map(|axis| {
            i64::from(((point[axis] - self.low[axis]) * self.per_length[axis]) as u32).min(self.counts[axis] as i64 - 1)
        })
    }

    #[inline(always)]
    pub fn index_of(&self, point: Point) -> usize {
        let [x, y] = self.cell_of(point);
        y as usize * self.counts[0] + x as usize
    }

    /// A cell and those that touch it, across a periodic edge too. One may come more than once.
    #[inline]
    pub fn around(&self, index: usize) -> impl Iterator<Item = usize> + use<> {
        let (counts, wraps) = (self.counts, self.boundary == Boundary::Periodic);
        let along = move |cell: usize, count: usize| {
            let before = cell.checked_sub(1).or((wraps && count > 1).then_some(count - 1));
            let after = if cell + 1 < count { Some(cell + 1) } else { (wraps && count > 1).then_some(0) };
            [before, Some(cell), after].into_iter().flatten()
        };
        along(index / counts[0], counts[1])
            .flat_map(move |y| along(index % counts[0], counts[0]).map(move |x| y * counts[0] + x))
    }

    pub fn sort(&self, points: &[Point]) -> Sorted {
        let index = |point: &Point| self.index_of(*point);
        let mut starts = vec![0_u32; self.counts[0] * self.counts[1] + 1];
        points.iter().for_each(|point| starts[index(point)] += 1);
        let fullest = starts.iter().copied().max().unwrap_or(0) as usize;
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        let (mut sorted, mut origins) = (vec![[0.0; 2]; points.len()], vec![0; points.len()]);
        for (origin, point) in points.iter().enumerate().rev() {
            let slot = &mut starts[index(point)];
            *slot -= 1;
            (sorted[*slot as usize], origins[*slot as usize]) = (*point, origin as u32);
        }
        Sorted { points: sorted, origins, starts, fullest }
    }

    /// The copy of the space that holds a cell of the unbounded grid: its first cell, and its sign and shift.
    #[inline(always)]
    fn image(&self, axis: usize, cell: i64) -> Option<(i64, f64, f64)> {
        let count = self.counts[axis] as i64;
        if (0..count).contains(&cell) {
            return Some((0, 1.0, 0.0));
        }
        let copy = cell.div_euclid(count);
        match self.boundary {
            Boundary::Reflecting if copy % 2 != 0 => {
                Some((copy * count, -1.0, 2.0 * self.low[axis] + (copy + 1) as f64 * self.lengths[axis]))
            }
            Boundary::Reflecting | Boundary::Periodic => Some((copy * count, 1.0, copy as f64 * self.lengths[axis])),
            Boundary::Open | Boundary::Wall => None,
        }
    }

    /// Visits the points in runs of cells around `from`, a stretch of `sorted` at a time. Where the runs reach round
    /// the space, a point comes once for each image.
    #[inline(always)]
    pub fn visit(&self, sorted: &Sorted, from: Point, runs: &[CellRun], mut visit: impl FnMut(Range<usize>, &View)) {
        let ([x, y], [nx, ny]) = (self.cell_of(from), self.counts.map(|count| count as i64));
        for run in runs {
            let Some((first_row, sign_y, shift_y)) = self.image(1, y + run.dy) else { continue };
            let row = if sign_y > 0.0 { y + run.dy - first_row } else { ny - 1 - (y + run.dy - first_row) };
            let (mut start, mut end) = (x + run.dx.start, x + run.dx.end);
            if !self.boundary.has_images() {
                (start, end) = (start.max(0), end.min(nx));
            }
            while start < end
                && let Some((first, sign_x, shift_x)) = self.image(0, start)
            {
                let (from_cell, to_cell) = (start - first, (end - first).min(nx));
                let cells = if sign_x > 0.0 { [from_cell, to_cell] } else { [nx - to_cell, nx - from_cell] };
                let [begin, stop] = cells.map(|cell| sorted.starts[(row * nx + cell) as usize] as usize);
                visit(begin..stop, &View { from, signs: [sign_x, sign_y], shifts: [shift_x, shift_y] });
                start = first + nx;
            }
        }
    }
}
