//! Individuals whose places are listed, on the grid over the space.

use super::jumps::switches;
use super::space_cells::SpaceCells;
use crate::expr::{Expr, Program};
use crate::graph::Symbol;
use crate::solve::grid::Grid;
use crate::space::{Location, Point};

/// Shares each individual among the cells about it.
pub struct StemPlacer<'a> {
    space: &'a SpaceCells<'a>,
    /// The maps and the tests of the place that rates read. No share of a stem may cross a step in one.
    steps: Vec<Program<Symbol>>,
}

/// The share of an individual that one cell gets.
#[derive(Clone, Copy)]
pub struct CellShare {
    pub cell: usize,
    pub share: f64,
}

impl<'a> StemPlacer<'a> {
    pub fn new(space: &'a SpaceCells<'a>) -> Self {
        let graph = space.graph;
        let rates = graph.transitions.iter().map(|transition| &transition.rate);
        let motions = graph.traits.iter().flat_map(|declared| declared.drift.iter().chain(&declared.noise));
        let mut steps = Vec::new();
        for formula in rates.chain(motions) {
            let formula = graph.resolve(formula);
            steps.extend(switches(&formula, |symbol| symbol.is_local()));
            let maps = formula.variables().into_iter().filter(|symbol| matches!(symbol, Symbol::Map(..)));
            steps.extend(maps.map(|map| Program::of(&Expr::Var(map))));
        }
        Self { space, steps }
    }

    /// The cells about a point, with the shares of a unit mass that keep its mean where edges and steps allow.
    pub fn cells_about(&mut self, point: Point) -> Vec<CellShare> {
        let space = self.space;
        let Some(grid) = &space.grid else { return vec![CellShare { cell: 0, share: 1.0 }] };
        let mut parts = Vec::new();
        for row in along_axis(grid, point, 1) {
            for column in along_axis(grid, point, 0) {
                let cell = row.cell * grid.shape[0] + column.cell;
                let share = row.share * column.share;
                if share > 0.0 && space.shares[cell] > 0.0 {
                    parts.push(CellShare { cell, share });
                }
            }
        }

        let agreeing: Vec<CellShare> = parts.iter().copied().filter(|part| self.agrees(part.cell, point)).collect();
        if !agreeing.is_empty() {
            parts = agreeing;
        }
        if parts.is_empty() {
            let distance = |cell: usize| (grid.centre(cell)[0] - point[0]).hypot(grid.centre(cell)[1] - point[1]);
            let inside = (0..space.count()).filter(|&cell| space.shares[cell] > 0.0);
            if let Some(cell) = inside.min_by(|&a, &b| distance(a).total_cmp(&distance(b))) {
                parts.push(CellShare { cell, share: 1.0 });
            }
        }

        let whole: f64 = parts.iter().map(|part| part.share).sum();
        for part in &mut parts {
            part.share /= whole;
        }
        parts
    }

    /// Whether a cell is on the same side of every step as a point.
    fn agrees(&mut self, cell: usize, point: Point) -> bool {
        let space = self.space;
        self.steps.iter_mut().all(|step| {
            let mut at = |location: &Location| step.value(|&symbol| space.graph.read_local(symbol, location));
            at(&space.locations[cell]) == at(&Location::at(point))
        })
    }
}

/// The two rows or columns about a point, with linear weights.
fn along_axis(grid: &Grid, point: Point, axis: usize) -> [CellShare; 2] {
    let in_cells = (point[axis] - grid.domain.low[axis]) / grid.size()[axis] - 0.5;
    let before = in_cells.floor();
    let share_after = in_cells - before;
    let inside = |index: f64| {
        let nearest = (index as usize).min(grid.shape[axis] - 1);
        grid.domain.boundary.fold_index(index as i64, grid.shape[axis]).unwrap_or(nearest)
    };
    [
        CellShare { cell: inside(before), share: 1.0 - share_after },
        CellShare { cell: inside(before + 1.0), share: share_after },
    ]
}
