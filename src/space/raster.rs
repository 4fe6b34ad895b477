//! Values on a regular grid of cells, as a map or as the outline of a space.
//!
//! A point on the line between two cells belongs to the same one however its coordinates round.

use super::Point;
use crate::expr::Interval;

/// A point this close to the line between two cells, as a share of a cell, is on it.
const ON_LINE: f64 = 1e-9;

/// A grid of values with its place in the plane.
#[derive(Clone, Debug, PartialEq)]
pub struct Raster {
    /// Columns and rows.
    pub shape: [usize; 2],
    /// The south-west corner of the south-west cell.
    pub origin: Point,
    /// A cell's width and height.
    pub cell: [f64; 2],
    /// Whether the file lists its cells toward larger x, and toward larger y. As in GDAL, the line between two cells
    /// belongs to the one that is listed later: in most files the eastern and the southern.
    pub ascending: [bool; 2],
    /// Row by row from the south, each from the west. NaN is no data.
    pub values: Vec<f64>,
}

impl Raster {
    /// The north-east corner.
    pub fn end(&self) -> Point {
        [0, 1].map(|axis| self.origin[axis] + self.shape[axis] as f64 * self.cell[axis])
    }

    /// The value of the cell that holds `point`, and NaN beyond the raster's edge. The cells that have a value keep
    /// their own edges, where there is none on the other side.
    #[inline]
    pub fn at(&self, point: Point) -> f64 {
        let Some(columns) = self.cells_at(point[0], 0) else { return f64::NAN };
        let Some(rows) = self.cells_at(point[1], 1) else { return f64::NAN };
        for row in rows {
            for column in columns {
                let value = self.values[row * self.shape[0] + column];
                if !value.is_nan() {
                    return value;
                }
            }
        }
        f64::NAN
    }

    /// Along an axis, the cell that holds `x` and the other one that it touches, which is the same unless `x` is on the
    /// line between two.
    #[inline]
    fn cells_at(&self, x: f64, axis: usize) -> Option<[usize; 2]> {
        let position = self.position_in_cells(x, axis);
        let is_covered = position.high > 0.0 && position.low < self.shape[axis] as f64;
        if !is_covered {
            return None;
        }
        let below = self.nearest_cell(position.low, axis);
        let above = self.nearest_cell(position.high, axis);
        Some(if self.ascending[axis] { [above, below] } else { [below, above] })
    }

    /// How many cells `x` is from the origin, give or take what rounding may have done to it.
    #[inline]
    fn position_in_cells(&self, x: f64, axis: usize) -> Interval {
        let distance = x - self.origin[axis];
        // Far from 0, the last few bits of a coordinate can come to more than `ON_LINE`.
        let rounding = ON_LINE * self.cell[axis] + 4.0 * f64::EPSILON * self.origin[axis].abs();
        Interval::new((distance - rounding) / self.cell[axis], (distance + rounding) / self.cell[axis])
    }

    #[inline]
    fn nearest_cell(&self, cells: f64, axis: usize) -> usize {
        (cells as usize).min(self.shape[axis] - 1)
    }

    /// The least and greatest value in the cells that meet a rectangle; none if all are no-data.
    pub fn range_over(&self, low: Point, high: Point) -> Option<Interval> {
        let [columns, rows] = [0, 1].map(|axis| {
            let first = self.nearest_cell(self.position_in_cells(low[axis], axis).low, axis);
            let last = self.nearest_cell(self.position_in_cells(high[axis], axis).high, axis);
            first..=last
        });
        let values = rows.flat_map(|row| &self.values[row * self.shape[0]..][columns.clone()]);
        values.filter(|value| !value.is_nan()).map(|&value| Interval::point(value)).reduce(Interval::hull)
    }

    /// The centre of the cell that has this index in `values`.
    pub fn centre(&self, index: usize) -> Point {
        let cell = [index % self.shape[0], index / self.shape[0]];
        [0, 1].map(|axis| self.origin[axis] + (cell[axis] as f64 + 0.5) * self.cell[axis])
    }
}
