//! The cells within a kernel's reach of a cell, each with a bound on the kernel between the two.
//!
//! The cells are sorted by distance and cut into *shells*. Adding up the real sites of the first few shells, and taking
//! every later cell to be as full as the fullest, brackets a kernel sum.

use crate::expr::Interval;
use crate::graph::{CompiledKernel, Graph, KernelId};
use crate::simulate::alias::AliasTable;
use crate::space::{Boundary, CellGrid, CellRun, Domain, PlaceId};

/// A shell ends once less than the next of these shares of the kernel lies beyond it,
const TAILS: [f64; 6] = [0.1, 0.02, 3e-3, 3e-4, 1e-5, 1e-7];
/// provided that it and the rest each have this many sites on average, and so are worth a look at the rate.
const LEAST_SITES: f64 = 48.0;
/// In widths of a cell: the margin that covers the rounding in finding a point's cell.
const CELL_MARGIN: f64 = 1e-6;

pub struct CellStencil {
    /// Every cell within reach.
    pub runs: Vec<CellRun>,
    /// Those in which the kernel may be other than 0, nearest first.
    pub shells: Vec<StencilShell>,
    /// None if sources cannot propose by this kernel.
    pub targets: Option<TargetCells>,
    /// What one site in each cell can add up to.
    mass: Interval,
    /// The kernel's greatest bound.
    pub peak: f64,
    /// The sites in all its cells, and in the first shell, on average.
    pub sites: f64,
    pub first_shell_sites: f64,
}

pub struct StencilShell {
    pub runs: Vec<CellRun>,
    /// What one site in each cell of the later shells can add up to.
    pub beyond: Interval,
}

/// For picking a cell in proportion to the most that a source can add to a sum there.
pub struct TargetCells {
    pub cells: Vec<TargetCell>,
    pub picker: AliasTable,
    /// The sum of the cells' bounds.
    pub mass: f64,
}

pub struct TargetCell {
    /// The one cell, as an offset from the source's.
    pub run: CellRun,
    pub bound: f64,
}

/// One cell, as seen from the focal site's.
struct CellInReach {
    offset: [i64; 2],
    /// The least distance between points of the two cells.
    distance: f64,
    /// The range of what one site there adds, which is 0 if there is none.
    bound: Interval,
}

impl CellStencil {
    pub fn new(graph: &Graph, domain: &Domain, grid: &CellGrid, kernel: KernelId) -> Self {
        let mut cells = cells_in_reach(graph, domain, grid, kernel);
        let runs = runs_of(&cells);
        let mass = add_up(&cells);
        let sites_per_cell = grid.widths[0] * grid.widths[1] / graph.share(PlaceId::new(0));
        let sites = sites_per_cell * cells.len() as f64;

        cells.retain(|cell| cell.bound != Interval::ZERO);
        cells.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        let peak = cells.iter().map(|cell| cell.bound.high).fold(0.0, f64::max);

        // A source sees each offset reversed. A mirror reverses it again, which only an even kernel does not notice.
        let is_reversible = graph.kernels[kernel].is_even() || domain.boundary != Boundary::Reflecting;
        let can_propose = mass.is_proper_rate() && mass.high > 0.0 && is_reversible;
        let targets = can_propose.then(|| TargetCells::new(&cells, mass.high));

        let shells = shells_of(&cells, sites_per_cell);
        let first_shell_cells: f64 = shells[0].runs.iter().map(|run| (run.dx.end - run.dx.start) as f64).sum();
        Self { runs, shells, targets, mass, peak, sites, first_shell_sites: sites_per_cell * first_shell_cells }
    }

    /// The range of a sum when no cell holds more than this weight of sites.
    pub fn sum_range(&self, fullest: f64) -> Interval {
        scaled(self.mass, fullest)
    }
}

impl TargetCells {
    fn new(cells: &[CellInReach], mass: f64) -> Self {
        let reversed = |cell: &CellInReach| {
            let [dx, dy] = cell.offset;
            TargetCell { run: CellRun { dy: -dy, dx: -dx..1 - dx }, bound: cell.bound.high }
        };
        let bounds: Vec<f64> = cells.iter().map(|cell| cell.bound.high).collect();
        Self { cells: cells.iter().map(reversed).collect(), picker: AliasTable::new(&bounds), mass }
    }
}

/// A range times a number that is not negative.
pub fn scaled(range: Interval, by: f64) -> Interval {
    Interval { low: range.low * by, high: range.high * by, ..range }
}

fn cells_in_reach(graph: &Graph, domain: &Domain, grid: &CellGrid, kernel: KernelId) -> Vec<CellInReach> {
    let reach = graph.kernels[kernel].reach;
    let steps_along = |axis: usize| {
        let steps = if axis < domain.dimensions { (reach / grid.widths[axis] + CELL_MARGIN).ceil() } else { 0.0 };
        if domain.boundary.has_images() { steps as i64 } else { steps.min(grid.counts[axis] as f64 - 1.0) as i64 }
    };
    // The range along an axis of the offset between points of two cells that are so many steps apart.
    let offsets_along = |axis: usize, steps: i64| {
        let spread = if axis < domain.dimensions { 1.0 + CELL_MARGIN } else { 0.0 };
        Interval::point(steps as f64 * grid.widths[axis]).widened(spread * grid.widths[axis])
    };
    let nearest = |offsets: Interval| offsets.low.max(-offsets.high).max(0.0);

    let mut kernel = CompiledKernel::new(graph, kernel);
    let mut cells = Vec::new();
    for dy in -steps_along(1)..=steps_along(1) {
        for dx in -steps_along(0)..=steps_along(0) {
            let along_x = offsets_along(0, dx);
            let along_y = offsets_along(1, dy);
            let distance = nearest(along_x).hypot(nearest(along_y));
            if distance <= reach {
                let bound = kernel.bound([along_x, along_y]).hull(Interval::ZERO);
                cells.push(CellInReach { offset: [dx, dy], distance, bound });
            }
        }
    }
    cells
}

/// What one site in each cell can add up to.
fn add_up(cells: &[CellInReach]) -> Interval {
    let mut sum = Interval::ZERO;
    for cell in cells {
        sum.low += cell.bound.low;
        sum.high += cell.bound.high;
        sum.maybe_nan |= cell.bound.maybe_nan;
    }
    sum
}

/// Joins cells that are side by side along x, whose sites lie together in the cell list.
fn runs_of(cells: &[CellInReach]) -> Vec<CellRun> {
    let mut offsets: Vec<[i64; 2]> = cells.iter().map(|cell| cell.offset).collect();
    offsets.sort_unstable_by_key(|&[dx, dy]| [dy, dx]);
    let runs = offsets.chunk_by(|&[dx, dy], &next| next == [dx + 1, dy]);
    runs.map(|run| {
        let [dx, dy] = run[0];
        CellRun { dy, dx: dx..dx + run.len() as i64 }
    })
    .collect()
}

/// Cuts cells that are sorted by distance into shells, never between two at the same distance.
fn shells_of(cells: &[CellInReach], sites_per_cell: f64) -> Vec<StencilShell> {
    let uncertainty = |cell: &CellInReach| {
        let width = cell.bound.high - cell.bound.low;
        if width.is_finite() { width } else { 0.0 }
    };
    let whole: f64 = cells.iter().map(uncertainty).sum();

    let mut shells = Vec::new();
    let mut first = 0;
    let mut beyond = whole;
    let mut tails_passed = 0;
    for end in 1..cells.len() {
        beyond -= uncertainty(&cells[end - 1]);
        let has_enough_sites = (end - first).min(cells.len() - end) as f64 * sites_per_cell >= LEAST_SITES;
        let is_further = cells[end].distance > cells[end - 1].distance;
        let newly_passed = TAILS[tails_passed..].iter().take_while(|&&tail| beyond < tail * whole).count();
        if has_enough_sites && is_further && newly_passed > 0 {
            shells.push(StencilShell { runs: runs_of(&cells[first..end]), beyond: add_up(&cells[end..]) });
            first = end;
            tails_passed += newly_passed;
        }
    }
    shells.push(StencilShell { runs: runs_of(&cells[first..]), beyond: Interval::ZERO });
    shells
}
