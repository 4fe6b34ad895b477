//! The cells within a kernel's reach of a cell, each with a bound on the kernel between the two.

use crate::expr::Interval;
use crate::graph::KernelId;
use crate::graph::{Graph, Weigher};
use crate::simulate::alias::Alias;
use crate::space::PlaceId;
use crate::space::{Boundary, CellRun, Cells, Domain};

pub struct Stencil {
    /// Every cell within reach.
    pub runs: Vec<CellRun>,
    /// The same cells, nearest first.
    pub shells: Vec<Shell>,
    pub targets: Option<Targets>,
    /// What one site in each cell can add up to.
    mass: Interval,
    pub peak: f64,
    /// The sites in all its cells, and in the first shell, on average.
    pub size: f64,
    pub first_size: f64,
}

pub struct Shell {
    pub runs: Vec<CellRun>,
    /// What one site in each cell of the later shells can add up to.
    pub beyond: Interval,
}

/// For picking a cell, as an offset from a source's own, in proportion to the most that the source can add there.
pub struct Targets {
    pub cells: Vec<(CellRun, f64)>,
    pub picker: Alias,
    pub mass: f64,
}

/// A shell ends once less than the next of these shares of the kernel lies beyond it, and it has enough sites to be
/// worth a look at the rate.
const TAILS: [f64; 6] = [0.1, 0.02, 3e-3, 3e-4, 1e-5, 1e-7];
const LEAST_SITES: f64 = 48.0;

impl Stencil {
    pub fn new(graph: &Graph, domain: &Domain, cells: &Cells, kernel: KernelId) -> Self {
        let (own, mut weigher) = (&graph.kernels[kernel], Weigher::new(graph, kernel));
        let span = [0, 1].map(|axis| {
            let steps = if axis < domain.dimensions { (own.reach / cells.widths[axis] + 1e-6).ceil() } else { 0.0 };
            if domain.boundary.has_images() { steps as i64 } else { steps.min(cells.counts[axis] as f64 - 1.0) as i64 }
        });
        // Each offset with its least distance and its bound. The margin covers the rounding in finding a point's cell.
        let mut entries: Vec<([i64; 2], f64, Interval)> = Vec::new();
        for offset in (-span[1]..=span[1]).flat_map(|dy| (-span[0]..=span[0]).map(move |dx| [dx, dy])) {
            let spread = |axis: usize| if axis < domain.dimensions { 1.0 + 1e-6 } else { 0.0 };
            let sides = [0, 1].map(|axis| {
                Interval::point(offset[axis] as f64 * cells.widths[axis]).widened(spread(axis) * cells.widths[axis])
            });
            let [near_x, near_y] = sides.map(|side| side.low.max(-side.high).max(0.0));
            if near_x.hypot(near_y) <= own.reach {
                entries.push((offset, near_x.hypot(near_y), weigher.bound(sides).hull(Interval::ZERO)));
            }
        }
        let (runs, mass) = (runs_of(&entries), add_up(&entries));
        let per_cell = cells.widths[0] * cells.widths[1] / graph.share(PlaceId::new(0));
        let size = per_cell * entries.len() as f64;
        entries.retain(|entry| entry.2 != Interval::ZERO);
        entries.sort_by(|a, b| a.1.total_cmp(&b.1));
        let drives =
            mass.is_proper_rate() && mass.high > 0.0 && (own.is_even() || domain.boundary != Boundary::Reflecting);
        let targets = drives.then(|| Targets {
            cells: entries
                .iter()
                .map(|&([dx, dy], _, bound)| (CellRun { dy: -dy, dx: -dx..1 - dx }, bound.high))
                .collect(),
            picker: Alias::new(&entries.iter().map(|entry| entry.2.high).collect::<Vec<_>>()),
            mass: mass.high,
        });
        let shells = shells_of(&entries, per_cell);
        let first_size = per_cell * shells[0].runs.iter().map(|run| (run.dx.end - run.dx.start) as f64).sum::<f64>();
        let peak = entries.iter().map(|entry| entry.2.high).fold(0.0, f64::max);
        Self { runs, shells, targets, mass, peak, size, first_size }
    }

    /// The range of a sum when no cell holds more than this weight of sites.
    pub fn whole(&self, fullest: f64) -> Interval {
        scaled(self.mass, fullest)
    }
}

pub fn scaled(range: Interval, by: f64) -> Interval {
    Interval { low: range.low * by, high: range.high * by, ..range }
}

fn add_up(entries: &[([i64; 2], f64, Interval)]) -> Interval {
    let add = |sum: Interval, next: Interval| {
        Interval::new(sum.low + next.low, sum.high + next.high).or_nan(sum.maybe_nan | next.maybe_nan)
    };
    entries.iter().map(|entry| entry.2).fold(Interval::ZERO, add)
}

fn runs_of(entries: &[([i64; 2], f64, Interval)]) -> Vec<CellRun> {
    let mut offsets: Vec<[i64; 2]> = entries.iter().map(|entry| entry.0).collect();
    offsets.sort_unstable_by_key(|&[dx, dy]| [dy, dx]);
    let rows = offsets.chunk_by(|a, b| a[1] == b[1] && a[0] + 1 == b[0]);
    rows.map(|run| CellRun { dy: run[0][1], dx: run[0][0]..run[0][0] + run.len() as i64 }).collect()
}

fn shells_of(entries: &[([i64; 2], f64, Interval)], per_cell: f64) -> Vec<Shell> {
    let weight = |bound: Interval| Some(bound.high - bound.low).filter(|width| width.is_finite()).unwrap_or(0.0);
    let whole: f64 = entries.iter().map(|entry| weight(entry.2)).sum();
    let (mut shells, mut first, mut left, mut tails) = (Vec::new(), 0, whole, TAILS.into_iter().peekable());
    for end in 1..entries.len() {
        left -= weight(entries[end - 1].2);
        let worthwhile = (end - first).min(entries.len() - end) as f64 * per_cell >= LEAST_SITES
            && entries[end].1 > entries[end - 1].1;
        if worthwhile && std::iter::from_fn(|| tails.next_if(|&tail| left < tail * whole)).count() > 0 {
            shells.push(Shell { runs: runs_of(&entries[first..end]), beyond: add_up(&entries[end..]) });
            first = end;
        }
    }
    shells.push(Shell { runs: runs_of(&entries[first..]), beyond: Interval::ZERO });
    shells
}
