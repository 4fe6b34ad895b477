//! Values on a regular grid of cells.

use super::Point;
use crate::expr::Interval;

#[derive(Clone, Debug, PartialEq)]
pub struct Raster {
    /// Columns and rows.
    pub shape: [usize; 2],
    /// The south-west corner of the south-west cell.
    pub origin: Point,
    /// A cell's width and height.
    pub cell: [f64; 2],
    /// Row by row from the south, each from the west. NaN is no data.
    pub values: Vec<f64>,
}

impl Raster {
    /// The north-east corner.
    pub fn end(&self) -> Point {
        [0, 1].map(|axis| self.origin[axis] + self.shape[axis] as f64 * self.cell[axis])
    }

    /// The value of the cell that holds `point`, and NaN beyond the raster's edge.
    #[inline]
    pub fn at(&self, point: Point) -> f64 {
        let mut index = [0; 2];
        for axis in 0..2 {
            let cells = (point[axis] - self.origin[axis]) / self.cell[axis];
            if !(cells > -1e-9 && cells < self.shape[axis] as f64 + 1e-9) {
                return f64::NAN;
            }
            index[axis] = (cells as usize).min(self.shape[axis] - 1);
        }
        self.values[index[1] * self.shape[0] + index[0]]
    }

    /// The least and greatest value in the cells that meet a rectangle; none if all are no-data.
    pub fn range_over(&self, low: Point, high: Point) -> Option<Interval> {
        let cell =
            |x: f64, axis: usize| (((x - self.origin[axis]) / self.cell[axis]) as usize).min(self.shape[axis] - 1);
        let rows = (cell(low[1], 1)..=cell(high[1], 1)).map(|row| &self.values[row * self.shape[0]..]);
        let values = rows.flat_map(|row| &row[cell(low[0], 0)..=cell(high[0], 0)]);
        values.filter(|value| !value.is_nan()).map(|&value| Interval::point(value)).reduce(Interval::hull)
    }

    pub fn centre(&self, index: usize) -> Point {
        let cell = [index % self.shape[0], index / self.shape[0]];
        [0, 1].map(|axis| self.origin[axis] + (cell[axis] as f64 + 0.5) * self.cell[axis])
    }
}
