//! The mean of a formula of the place over each cell of a grid.
//!
//! A formula that reads a map is averaged over the `pieces` on which the map is constant. Any other is averaged a block of
//! cells at a time where it is smooth, and cell by cell with adaptive `quadrature` where it is not.

use super::grid::Grid;
use super::quadrature::{Integrand, cell_average, smooth_averages};
use super::tuning::averages::{BLOCK_SIDE, NEGLIGIBLE};
use crate::expr::{Interval, Program};
use crate::graph::{Formula, Graph, Symbol};
use crate::space::{Location, Point};

impl Grid {
    /// The mean of a formula of the place over each cell, or over the part of it that lies inside the outline.
    pub fn averages(&self, graph: &Graph, formula: &Formula) -> Vec<f64> {
        let mut function = FunctionOfPosition { graph, program: graph.compile(formula) };
        if function.program.inputs().iter().any(|symbol| matches!(symbol, Symbol::Map(..))) {
            self.averages_by_pieces(&mut function)
        } else {
            self.averages_by_quadrature(&mut function)
        }
    }

    fn averages_by_pieces(&self, function: &mut FunctionOfPosition) -> Vec<f64> {
        let reads_axis = [function.reads_axis(0), function.reads_axis(1)];
        let negligible = function.negligible_variation();
        let mut averages = Vec::with_capacity(self.stored());
        for cell in 0..self.stored() {
            let mut sum = 0.0;
            let mut share = 0.0;
            for piece in self.pieces(function.graph, cell) {
                let mean = if reads_axis == [false; 2] {
                    function.value(piece.centre)
                } else {
                    let size = std::array::from_fn(|axis| if reads_axis[axis] { piece.size[axis] } else { 0.0 });
                    cell_average(&mut OnPiece { function, centre: piece.centre }, piece.centre, size, negligible)
                };
                sum += piece.share * mean;
                share += piece.share;
            }
            averages.push(if share > 0.0 { sum / share } else { 0.0 });
        }
        averages
    }

    fn averages_by_quadrature(&self, function: &mut FunctionOfPosition) -> Vec<f64> {
        // A cell may as well be flat along an axis that is not read.
        let size: Point = std::array::from_fn(|axis| if function.reads_axis(axis) { self.size()[axis] } else { 0.0 });
        let negligible = function.negligible_variation();
        let [columns, rows] = self.shape;
        let mut averages = vec![0.0; self.stored()];
        for first_row in (0..rows).step_by(BLOCK_SIDE) {
            for first_column in (0..columns).step_by(BLOCK_SIDE) {
                let width = BLOCK_SIDE.min(columns - first_column);
                let height = BLOCK_SIDE.min(rows - first_row);
                let corner = first_row * columns + first_column;
                let smooth = smooth_averages(function, self.centre(corner), size, [width, height], negligible);
                for row in 0..height {
                    for column in 0..width {
                        let cell = corner + row * columns + column;
                        averages[cell] = match &smooth {
                            Some(smooth) => smooth[row * width + column],
                            None => cell_average(function, self.centre(cell), size, negligible),
                        };
                    }
                }
            }
        }
        averages
    }
}

/// A compiled formula that reads nothing but coordinates and maps.
pub struct FunctionOfPosition<'g> {
    pub graph: &'g Graph,
    pub program: Program<Symbol>,
}

impl FunctionOfPosition<'_> {
    fn reads_axis(&self, axis: usize) -> bool {
        self.program.inputs().iter().any(|&symbol| matches!(symbol, Symbol::Coordinate(read, _) if read == axis))
    }

    fn negligible_variation(&mut self) -> f64 {
        let range = self.program.bound(|&symbol| self.graph.range(symbol));
        let negligible = NEGLIGIBLE * range.high.abs().max(range.low.abs());
        if negligible.is_finite() { negligible } else { 0.0 }
    }
}

impl Integrand for FunctionOfPosition<'_> {
    fn value(&mut self, at: Point) -> f64 {
        self.program.value(|&symbol| self.graph.read_local(symbol, &Location::at(at)))
    }

    fn values(&mut self, points: &[Point]) -> Vec<f64> {
        let mut values = Vec::with_capacity(points.len());
        self.program.run_many(
            points.len(),
            |&symbol, stretch, lane| {
                for (value, &at) in lane.iter_mut().zip(&points[stretch]) {
                    *value = self.graph.read_local(symbol, &Location::at(at));
                }
            },
            |_, _, lane| values.extend_from_slice(lane),
        );
        values
    }

    fn bound(&mut self, over: [Interval; 2]) -> Interval {
        self.program.bound(
            |&symbol| if let Symbol::Coordinate(axis, _) = symbol { over[axis] } else { self.graph.range(symbol) },
        )
    }
}

/// The same on one piece of a cell, where each map has the value that it has at the centre.
struct OnPiece<'a, 'g> {
    function: &'a mut FunctionOfPosition<'g>,
    centre: Point,
}

impl Integrand for OnPiece<'_, '_> {
    fn value(&mut self, at: Point) -> f64 {
        let FunctionOfPosition { graph, program } = self.function;
        let centre = Location::at(self.centre);
        program.value(|&symbol| {
            if let Symbol::Coordinate(axis, _) = symbol { at[axis] } else { graph.read_local(symbol, &centre) }
        })
    }

    fn bound(&mut self, over: [Interval; 2]) -> Interval {
        let FunctionOfPosition { graph, program } = self.function;
        let centre = Location::at(self.centre);
        program.bound(|&symbol| {
            if let Symbol::Coordinate(axis, _) = symbol { over[axis] } else { graph.read_local(symbol, &centre).into() }
        })
    }
}
