//! The cells of the space, on which kernels act whatever the cells along the traits are.

use crate::graph::Graph;
use crate::solve::grid::Grid;
use crate::space::Location;
use std::cell::RefCell;
use std::rc::Rc;

#[derive(Clone)]
pub struct SpaceCells<'g> {
    pub graph: &'g Graph,
    /// None without a space.
    pub grid: Option<Grid>,
    /// Whether one cell stands for the whole space, with no edge in sight.
    pub uniform: bool,
    pub locations: Vec<Location>,
    /// The share of each cell that is inside the space.
    pub shares: Vec<f64>,
    /// The length or area that a cell stands for.
    pub area: f64,
    /// Warnings about kernels on these cells, which arise in whichever run first needs the kernel.
    pub kernel_warnings: Rc<RefCell<Vec<String>>>,
}

impl<'g> SpaceCells<'g> {
    /// `uniform` tells for each axis whether nothing differs along it.
    pub fn new(graph: &'g Graph, grid: Option<Grid>, uniform: [bool; 2]) -> Self {
        let mut locations = Vec::new();
        let mut shares = Vec::new();
        if let Some(grid) = &grid {
            for cell in grid.coverage(graph) {
                shares.push(cell.share);
                locations.push(Location::at(cell.point.unwrap_or_default()));
            }
        } else {
            shares.push(1.0);
            locations.push(Location::default());
        }
        let whole = graph.space.domain().map_or(1.0, |domain| domain.length(0) * domain.length(1));
        Self {
            graph,
            uniform: uniform[..graph.space.dimensions()].iter().all(|&along| along),
            area: whole / grid.as_ref().map_or(1, Grid::stored) as f64,
            grid,
            locations,
            shares,
            kernel_warnings: Rc::default(),
        }
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.locations.len()
    }

    /// The grid, unless one cell stands for all of it.
    pub fn varying_grid(&self) -> Option<&Grid> {
        if self.uniform { None } else { self.grid.as_ref() }
    }
}
