//! The pieces of a grid's cell on which every map, and the outline, is constant.
//!
//! A cell is cut along the rasters' own lines, so a mean over its pieces is exact however the two grids lie. Only a raster
//! that is far finer than the cell is sampled instead.

use super::grid::Grid;
use super::tuning::averages::MOST_PIECES;
use crate::graph::Graph;
use crate::space::{Point, Raster, Space};

/// A rectangle within a cell.
#[derive(Clone, Copy)]
pub struct CellPiece {
    pub centre: Point,
    pub size: Point,
    /// Its share of the cell.
    pub share: f64,
}

/// The part of a cell that lies inside the outline.
pub struct CellCoverage {
    pub share: f64,
    /// A point of that part, if there is any.
    pub point: Option<Point>,
}

/// A line closer than this to a cell's edge, as a share of the cell, is that edge.
const ON_EDGE: f64 = 1e-7;

impl Grid {
    /// For each cell, what of it lies inside the outline.
    pub fn coverage(&self, graph: &Graph) -> impl Iterator<Item = CellCoverage> {
        (0..self.stored()).map(move |cell| {
            let centre = Some(self.centre(cell)).filter(|&centre| self.domain.contains(centre));
            if self.domain.outline.is_none() {
                return CellCoverage { share: 1.0, point: centre };
            }
            let pieces = self.pieces(graph, cell);
            let mut share = 0.0_f64;
            for piece in &pieces {
                share += piece.share;
            }
            CellCoverage { share: share.min(1.0), point: centre.or(pieces.first().map(|piece| piece.centre)) }
        })
    }

    /// The pieces of a cell that lie inside the outline.
    pub(super) fn pieces(&self, graph: &Graph, cell: usize) -> Vec<CellPiece> {
        let centre = self.centre(cell);
        let size = self.size();
        let columns = self.cuts(graph, centre, 0);
        let mut pieces = Vec::new();
        for &[bottom, top] in self.cuts(graph, centre, 1).array_windows() {
            for &[left, right] in columns.array_windows() {
                let piece = CellPiece {
                    centre: [centre[0] + left.midpoint(right) * size[0], centre[1] + bottom.midpoint(top) * size[1]],
                    size: [(right - left) * size[0], (top - bottom) * size[1]],
                    share: (right - left) * (top - bottom),
                };
                if self.domain.contains(piece.centre) {
                    pieces.push(piece);
                }
            }
        }
        pieces
    }

    /// Where a cell is cut along an axis, in order, from −½ to ½ of its size about its centre.
    fn cuts(&self, graph: &Graph, centre: Point, axis: usize) -> Vec<f64> {
        let mut cuts = vec![-0.5, 0.5];
        if matches!(graph.space, Space::Lattice(_)) || axis >= self.domain.dimensions {
            return cuts;
        }
        let rasters = graph.maps.iter().map(|map| &*map.raster).chain(self.domain.outline.as_deref());
        for raster in rasters {
            add_lines(raster, axis, centre[axis], self.size()[axis], &mut cuts);
        }
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|next, kept| *next - *kept < ON_EDGE && *next != 0.5);
        cuts
    }
}

/// Adds the lines of a raster that pass through a cell, or even cuts if they are too many.
fn add_lines(raster: &Raster, axis: usize, centre: f64, size: f64, cuts: &mut Vec<f64>) {
    if size > MOST_PIECES as f64 * raster.cell[axis] {
        cuts.extend((1..MOST_PIECES).map(|step| step as f64 / MOST_PIECES as f64 - 0.5));
        return;
    }
    let origin = raster.origin[axis] - centre;
    let first = ((-0.5 * size - origin) / raster.cell[axis]).floor();
    for step in 0..=MOST_PIECES + 1 {
        let cut = (origin + (first + step as f64) * raster.cell[axis]) / size;
        if cut >= 0.5 - ON_EDGE {
            break;
        }
        if cut > ON_EDGE - 0.5 {
            cuts.push(cut);
        }
    }
}
