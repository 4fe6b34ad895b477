//! The cells of a line or plane, or the nodes of a lattice, and averages of formulas over them.

use super::operator::{Extent, is_convolution, is_used};
use super::quadrature::{Integrand, cell_average, smooth_averages};
use super::time::jumps_in;
use crate::error::{Error, Result, caps};
use crate::expr::{Interval, Program, brief};
use crate::graph::{Formula, Graph, KernelId, Symbol};
use crate::results::GridAxis;
use crate::space::{Domain, Location, Point, Space};

/// The most cells, and the most entries of a kernel's matrix, that are chosen unasked.
const CELLS: f64 = 1.5e6;
const ENTRIES: f64 = 3e7;
/// Cells along each side of a block that is averaged in one go where a formula is smooth.
const BLOCK: usize = 16;

/// Cell (x, y) is number `y * shape[0] + x`.
#[derive(Clone, Debug)]
pub struct Grid {
    pub domain: Domain,
    /// Cells along each axis.
    pub cells: [usize; 2],
    /// The cells that are stored: just one along an axis on which nothing depends.
    pub shape: [usize; 2],
}

impl Grid {
    /// `uniform` marks the axes on which nothing depends.
    pub fn new(domain: &Domain, cells: [usize; 2], uniform: [bool; 2]) -> Self {
        Self { domain: domain.clone(), cells, shape: [0, 1].map(|axis| if uniform[axis] { 1 } else { cells[axis] }) }
    }

    /// A grid for a line or plane with the cells `asked` for along each axis, or else with enough for its kernels.
    pub fn choose(
        graph: &Graph,
        domain: &Domain,
        asked: Option<usize>,
        uniform: [bool; 2],
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let kernels: Vec<KernelId> =
            KernelId::all(graph.kernels.len()).filter(|&kernel| is_used(graph, kernel)).collect();
        let widths = kernels.iter().map(|&kernel| (Extent::of(graph, kernel, domain).width, kernel));
        let narrowest = widths.min_by(|a, b| a.0.total_cmp(&b.0));
        let cells = match asked {
            Some(0) => return Err(Error::usage("a grid needs at least one cell")),
            Some(cells) => [cells, if domain.dimensions == 2 { cells } else { 1 }],
            None => default_cells(graph, domain, &kernels, narrowest.map_or(f64::INFINITY, |own| own.0), uniform),
        };
        let total = cells[0] as f64 * cells[1] as f64;
        if asked.is_some() && total > caps::PLACES {
            let (total, limit) = (brief(total), brief(caps::PLACES));
            return Err(Error::usage(format!("a grid of {total} cells was asked for, and the limit is {limit}")));
        }
        let grid = Self::new(domain, cells, uniform);
        let varying = || (0..domain.dimensions).filter(|&axis| !uniform[axis]);
        let spacing = varying().map(|axis| grid.size()[axis]).fold(0.0, f64::max);
        let advice = |spacing: f64| (varying().map(|axis| domain.length(axis)).fold(0.0, f64::max) / spacing).ceil();
        if let Some((width, kernel)) = narrowest.filter(|own| spacing > 0.501 * own.0) {
            warnings.push(format!(
                "warning: the grid is too coarse for kernel {}: its cells are {} across and the kernel about {}; try --grid {}",
                graph.kernels[kernel].name,
                brief(spacing),
                brief(width),
                advice(0.25 * width)
            ));
        }
        if let Some(map) = graph.maps.iter().find(|map| spacing > 1.001 * map.raster.cell[0].max(map.raster.cell[1])) {
            let cells = advice(map.raster.cell[0].min(map.raster.cell[1]) * (1.0 + 1e-9));
            warnings.push(format!("warning: the grid is coarser than map {}; try --grid {cells}", map.name));
        }
        Ok(grid)
    }

    /// Rates are read at the centres of cells. Warns of one whose mean over the space is not what finer cells give.
    pub fn doubt_about_rates(&self, graph: &Graph) -> Option<String> {
        let varying = self.shape.iter().filter(|&&cells| cells > 1).count().max(1);
        let finer = (1e6 / self.stored() as f64).powf(1.0 / varying as f64).clamp(2.0, 64.0) as usize;
        let [cells, shape] =
            [self.cells, self.shape].map(|own| own.map(|count| if count > 1 { count * finer } else { 1 }));
        let fine = Self { domain: self.domain.clone(), cells, shape };
        graph.transitions.iter().find_map(|transition| {
            let gaps = parts_of_position(&graph.resolve(&transition.rate)).into_iter().map(|part| {
                let mut local = Local { graph, program: Program::of(&part) };
                let [(seen, size_seen), (mean, size)] = [self, &fine].map(|grid| grid.means_at_centres(&mut local));
                (seen - mean).abs() / size.max(size_seen)
            });
            let gap = gaps.fold(0.0, f64::max);
            (gap > 0.01).then(|| {
                let (title, percent, cells) = (transition.title(), (100.0 * gap).round(), 4 * self.shape[0].max(self.shape[1]));
                format!("warning: the grid is too coarse for the rate of `{title}`, part of which it misjudges by about {percent}%; try --grid {cells}")
            })
        })
    }

    /// The means of a formula and of its magnitude over the centres that lie inside.
    fn means_at_centres(&self, local: &mut Local) -> (f64, f64) {
        let (mut sum, mut size, mut count) = (0.0, 0.0, 0.0);
        for row in 0..self.shape[1] {
            let centres = (row * self.shape[0]..(row + 1) * self.shape[0]).map(|cell| self.centre(cell));
            for value in local.values(&centres.filter(|&at| self.domain.contains(at)).collect::<Vec<_>>()) {
                (sum, size, count) = (sum + value, size + value.abs(), count + 1.0);
            }
        }
        (sum / count, size / count)
    }

    /// How many cells are stored.
    pub fn stored(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    /// A cell's width and height. On a line the height is 1.
    pub fn size(&self) -> Point {
        [0, 1].map(|axis| self.domain.length(axis) / self.cells[axis] as f64)
    }

    pub fn centre(&self, cell: usize) -> Point {
        let (index, size) = ([cell % self.shape[0], cell / self.shape[0]], self.size());
        [0, 1].map(|axis| self.domain.low[axis] + (index[axis] as f64 + 0.5) * size[axis])
    }

    /// The axes of the whole grid, for fields.
    pub fn axes(&self) -> Vec<GridAxis> {
        let axis = |axis: usize| {
            let centre = |index: usize| self.domain.low[axis] + (index as f64 + 0.5) * self.size()[axis];
            GridAxis { name: ["x", "y"][axis].into(), points: (0..self.cells[axis]).map(centre).collect() }
        };
        (0..self.domain.dimensions).map(axis).collect()
    }

    /// For each cell, the share of it that lies inside the outline and a point of that share.
    pub fn inside(&self, graph: &Graph) -> impl Iterator<Item = (f64, Option<Point>)> {
        let across = self.samples_across(graph);
        let inside = move |cell: usize| {
            let centre = Some(self.centre(cell)).filter(|&centre| self.domain.contains(centre));
            if self.domain.outline.is_none() {
                return (1.0, centre);
            }
            let share = self.samples(cell, across).count() as f64 / (across[0] * across[1]) as f64;
            (share, centre.or_else(|| self.samples(cell, across).next()))
        };
        (0..self.stored()).map(inside)
    }

    /// The mean of a formula of the place over each cell, or over the part of it that lies inside the outline.
    pub fn averages(&self, graph: &Graph, formula: &Formula) -> Vec<f64> {
        let mut local = Local { graph, program: graph.compile(formula) };
        let cells = 0..self.stored();
        if local.program.inputs().iter().any(|symbol| matches!(symbol, Symbol::Map(..))) {
            let across = self.samples_across(graph);
            let mean = |cell: usize| {
                let (sum, count) =
                    self.samples(cell, across).fold((0.0, 0), |(sum, n), at| (sum + local.value(at), n + 1));
                sum / f64::from(count.max(1))
            };
            return cells.map(mean).collect();
        }
        let reads =
            |axis: usize| local.program.inputs().iter().any(|s| matches!(s, Symbol::Coordinate(a, _) if *a == axis));
        let size = [0, 1].map(|axis| if reads(axis) { self.size()[axis] } else { 0.0 });
        let range = local.program.bound(|&symbol| graph.range(symbol));
        let negligible = Some(1e-12 * range.high.abs().max(range.low.abs())).filter(|size| size.is_finite());
        let (negligible, mut averages) = (negligible.unwrap_or(0.0), vec![0.0; self.stored()]);
        let corners = |axis: usize| (0..self.shape[axis]).step_by(BLOCK);
        for corner in corners(1).flat_map(|y| corners(0).map(move |x| [x, y])) {
            let (first, shape) =
                (corner[1] * self.shape[0] + corner[0], [0, 1].map(|axis| BLOCK.min(self.shape[axis] - corner[axis])));
            let smooth = smooth_averages(&mut local, self.centre(first), size, shape, negligible);
            for row in 0..shape[1] {
                let cells = first + row * self.shape[0]..first + row * self.shape[0] + shape[0];
                match &smooth {
                    Some(smooth) => averages[cells].copy_from_slice(&smooth[row * shape[0]..][..shape[0]]),
                    None => cells.for_each(|cell| {
                        averages[cell] = cell_average(&mut local, self.centre(cell), size, negligible)
                    }),
                }
            }
        }
        averages
    }

    /// How many points along each axis of a cell it takes to see every raster in it.
    fn samples_across(&self, graph: &Graph) -> [usize; 2] {
        [0, 1].map(|axis| {
            let finest = graph.maps.iter().map(|map| map.raster.cell[axis]).fold(f64::INFINITY, f64::min);
            let is_node = matches!(graph.space, Space::Lattice(_)) || axis >= self.domain.dimensions;
            if is_node { 1 } else { (4.0 * self.size()[axis] / finest - 1e-6).ceil().clamp(2.0, 32.0) as usize }
        })
    }

    fn samples(&self, cell: usize, across: [usize; 2]) -> impl Iterator<Item = Point> {
        let (centre, size) = (self.centre(cell), self.size());
        let along = move |axis: usize| {
            (0..across[axis])
                .map(move |step| centre[axis] + size[axis] * ((step as f64 + 0.5) / across[axis] as f64 - 0.5))
        };
        along(1).flat_map(move |y| along(0).map(move |x| [x, y])).filter(|&at| self.domain.contains(at))
    }
}

fn default_cells(graph: &Graph, domain: &Domain, kernels: &[KernelId], width: f64, uniform: [bool; 2]) -> [usize; 2] {
    let varying: Vec<usize> = (0..domain.dimensions).filter(|&axis| !uniform[axis]).collect();
    let longest = varying.iter().map(|&axis| domain.length(axis)).fold(0.0, f64::max);
    // Rates are read at the centres of cells, so a step in one is placed only to within a cell.
    let stepped = graph.transitions.iter().any(|own| jumps_in(&graph.resolve(&own.rate), Symbol::is_local));
    let mut spacing = match varying.len() {
        0 => width / 16.0,
        1 => (width / 12.0).min(longest / if stepped { 4000.0 } else { 1000.0 }),
        _ => (width / 4.0).min(longest / if stepped { 400.0 } else { 200.0 }),
    };
    spacing = graph.maps.iter().fold(spacing, |spacing, map| spacing.min(map.raster.cell[0].min(map.raster.cell[1])));
    let count = |reach: f64, spacing: f64| -> f64 {
        varying.iter().map(|&axis| (domain.length(axis).min(2.0 * reach) / spacing).max(1.0)).product()
    };
    let matrices = kernels.iter().filter(|&&kernel| !is_convolution(graph, kernel));
    let reach = matrices.map(|&kernel| graph.kernels[kernel].reach).fold(0.0, f64::max);
    while count(f64::INFINITY, spacing) > CELLS.min(ENTRIES / count(reach, spacing)) {
        spacing *= 1.05;
    }
    [0, 1].map(|axis| {
        // Along a uniform axis, cells serve only to add up the kernels.
        let spacing = if uniform[axis] { width / 16.0 } else { spacing };
        let wanted = (domain.length(axis) / spacing - 1e-6).ceil().clamp(1.0, 1e12) as usize;
        match &domain.outline {
            _ if axis >= domain.dimensions => 1,
            _ if uniform[axis] => wanted,
            Some(outline) if wanted >= outline.shape[axis] => wanted.next_multiple_of(outline.shape[axis]),
            // Round numbers put round coordinates on the edges of cells.
            _ => 20 * super::operator::fast_length(wanted.div_ceil(20)),
        }
    })
}

/// The greatest parts of a resolved formula that read coordinates and nothing else.
fn parts_of_position(formula: &Formula) -> Vec<Formula> {
    if formula.reads(|symbol| !matches!(symbol, Symbol::Coordinate(..))) {
        return formula.children().iter().flat_map(parts_of_position).collect();
    }
    formula.reads(|_| true).then(|| formula.clone()).into_iter().collect()
}

struct Local<'g> {
    graph: &'g Graph,
    program: Program<Symbol>,
}

impl Integrand for Local<'_> {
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
        self.program.bound(|&symbol| match symbol {
            Symbol::Coordinate(axis, _) => over[axis],
            _ => self.graph.range(symbol),
        })
    }
}
