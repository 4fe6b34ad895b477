//! How many cells a line or plane is cut into, and the warnings that they are too few.
//!
//! By default the cells are narrow beside the narrowest kernel, no wider than those of any map, and within a limit on
//! their number.

use super::averages::FunctionOfPosition;
use super::error::SolveError;
use super::grid::Grid;
use super::operator::{Extent, fast_length, is_convolution, is_used};
use super::quadrature::Integrand;
use super::time::jumps_in;
use super::tuning::resolution;
use crate::error::advice::Setting;
use crate::error::{Result, caps};
use crate::expr::{Program, brief};
use crate::graph::{Formula, Graph, KernelId, Symbol};
use crate::space::{Domain, Point};

/// What the cells have to resolve.
struct GridNeeds<'a> {
    graph: &'a Graph,
    domain: &'a Domain,
    /// The axes on which something depends.
    varying_axes: Vec<usize>,
    /// The kernels in use.
    kernels: Vec<KernelId>,
    narrowest: Option<KernelWidth>,
}

#[derive(Clone, Copy)]
struct KernelWidth {
    kernel: KernelId,
    width: f64,
}

/// The means of a function and of its magnitude.
struct CentreMeans {
    value: f64,
    magnitude: f64,
}

impl Grid {
    /// A grid for a line or plane with the cells `asked` for along each axis, or else with enough for its kernels.
    pub fn choose(
        graph: &Graph,
        domain: &Domain,
        asked: Option<usize>,
        uniform: [bool; 2],
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let needs = GridNeeds::new(graph, domain, uniform);
        let cells = match asked {
            Some(count) => cells_as_asked(domain, count)?,
            None => needs.default_cells(),
        };
        let grid = Self::new(domain, cells, uniform);
        needs.warn_if_too_coarse(&grid, warnings);
        Ok(grid)
    }

    /// Rates are read at the centres of cells. Warns of one whose mean over the space is not what finer cells give.
    pub fn warning_about_rates(&self, graph: &Graph) -> Option<String> {
        let fine = self.finer_for_checking();
        for transition in &graph.transitions {
            let mut worst_error: f64 = 0.0;
            for part in parts_of_position(&graph.resolve(&transition.rate)) {
                let mut function = FunctionOfPosition { graph, program: Program::of(&part) };
                let seen = self.means_at_centres(&mut function);
                let truer = fine.means_at_centres(&mut function);
                let error = (seen.value - truer.value).abs() / truer.magnitude.max(seen.magnitude);
                worst_error = worst_error.max(error);
            }
            if worst_error > resolution::MISJUDGED_RATE {
                return Some(format!(
                    "warning: the grid is too coarse for the rate of `{}`, part of which it misjudges by about {}%; \
                     try {}",
                    transition.title(),
                    (100.0 * worst_error).round(),
                    Setting::Grid.at(resolution::ADVISED_FOR_RATE * self.shape[0].max(self.shape[1]))
                ));
            }
        }
        None
    }

    fn finer_for_checking(&self) -> Self {
        let varying_axes = self.shape.iter().filter(|&&cells| cells > 1).count().max(1);
        let affordable = (resolution::CHECKING_CELLS / self.stored() as f64).powf(1.0 / varying_axes as f64);
        let factor = affordable.clamp(resolution::MIN_CHECKING_FACTOR, resolution::MAX_CHECKING_FACTOR) as usize;
        let refined = |count: usize| if count > 1 { count * factor } else { 1 };
        Self { domain: self.domain.clone(), cells: self.cells.map(refined), shape: self.shape.map(refined) }
    }

    /// Over the centres that lie inside.
    fn means_at_centres(&self, function: &mut FunctionOfPosition) -> CentreMeans {
        let mut sum = 0.0;
        let mut sum_of_magnitudes = 0.0;
        let mut count = 0.0;
        for row in 0..self.shape[1] {
            let centres = (row * self.shape[0]..(row + 1) * self.shape[0]).map(|cell| self.centre(cell));
            let inside: Vec<Point> = centres.filter(|&at| self.domain.contains(at)).collect();
            for value in function.values(&inside) {
                sum += value;
                sum_of_magnitudes += value.abs();
                count += 1.0;
            }
        }
        CentreMeans { value: sum / count, magnitude: sum_of_magnitudes / count }
    }
}

fn cells_as_asked(domain: &Domain, count: usize) -> Result<[usize; 2]> {
    if count == 0 {
        return Err(SolveError::EmptyGrid.into());
    }
    let rows = if domain.dimensions == 2 { count } else { 1 };
    let cells = count as f64 * rows as f64;
    if cells > caps::PLACES {
        return Err(SolveError::GridTooLarge { cells }.into());
    }
    Ok([count, rows])
}

impl<'a> GridNeeds<'a> {
    fn new(graph: &'a Graph, domain: &'a Domain, uniform: [bool; 2]) -> Self {
        let varying_axes = (0..domain.dimensions).filter(|&axis| !uniform[axis]).collect();
        let kernels: Vec<_> = KernelId::all(graph.kernels.len()).filter(|&kernel| is_used(graph, kernel)).collect();
        let widths =
            kernels.iter().map(|&kernel| KernelWidth { kernel, width: Extent::of(graph, kernel, domain).width });
        let narrowest = widths.min_by(|a, b| a.width.total_cmp(&b.width));
        Self { graph, domain, varying_axes, kernels, narrowest }
    }

    fn narrowest_width(&self) -> f64 {
        self.narrowest.map_or(f64::INFINITY, |narrowest| narrowest.width)
    }

    /// Of those that vary.
    fn longest_side(&self) -> f64 {
        self.varying_axes.iter().map(|&axis| self.domain.length(axis)).fold(0.0, f64::max)
    }

    fn default_cells(&self) -> [usize; 2] {
        let spacing = self.affordable_spacing(self.wanted_spacing());
        std::array::from_fn(|axis| self.cells_along(axis, spacing))
    }

    fn wanted_spacing(&self) -> f64 {
        let graph = self.graph;
        let width = self.narrowest_width();
        let has_step =
            graph.transitions.iter().any(|transition| jumps_in(&graph.resolve(&transition.rate), Symbol::is_local));
        let mut spacing = match self.varying_axes.len() {
            0 => width / resolution::PER_KERNEL_IF_UNIFORM,
            1 => {
                let fewest = if has_step { resolution::FEWEST_ON_LINE_WITH_STEP } else { resolution::FEWEST_ON_LINE };
                (width / resolution::PER_KERNEL_ON_LINE).min(self.longest_side() / fewest)
            }
            _ => {
                let fewest = if has_step { resolution::FEWEST_ON_PLANE_WITH_STEP } else { resolution::FEWEST_ON_PLANE };
                (width / resolution::PER_KERNEL_ON_PLANE).min(self.longest_side() / fewest)
            }
        };
        for map in &graph.maps {
            spacing = spacing.min(map.raster.cell[0].min(map.raster.cell[1]));
        }
        spacing
    }

    /// Widens the cells until they are few enough. A kernel that is no convolution takes a matrix, with an entry for
    /// each cell and each other within its reach.
    fn affordable_spacing(&self, mut spacing: f64) -> f64 {
        let cells_within = |reach: f64, spacing: f64| -> f64 {
            self.varying_axes
                .iter()
                .map(|&axis| (self.domain.length(axis).min(2.0 * reach) / spacing).max(1.0))
                .product()
        };
        let matrices = self.kernels.iter().filter(|&&kernel| !is_convolution(self.graph, kernel));
        let reach = matrices.map(|&kernel| self.graph.kernels[kernel].reach).fold(0.0, f64::max);
        let most_cells =
            |spacing: f64| resolution::MAX_CELLS.min(resolution::MAX_ENTRIES / cells_within(reach, spacing));
        while cells_within(f64::INFINITY, spacing) > most_cells(spacing) {
            spacing *= resolution::COARSENING;
        }
        spacing
    }

    fn cells_along(&self, axis: usize, spacing: f64) -> usize {
        if axis >= self.domain.dimensions {
            return 1;
        }
        let count_for = |spacing: f64| {
            let exact = self.domain.length(axis) / spacing;
            (exact - resolution::COUNT_ROUNDING).ceil().clamp(1.0, resolution::MAX_ALONG_AXIS) as usize
        };
        if !self.varying_axes.contains(&axis) {
            // These cells serve only to add up the kernels.
            return count_for(self.narrowest_width() / resolution::PER_KERNEL_IF_UNIFORM);
        }
        let wanted = count_for(spacing);
        match &self.domain.outline {
            // Then the outline runs along the edges of cells.
            Some(outline) if wanted >= outline.shape[axis] => wanted.next_multiple_of(outline.shape[axis]),
            _ => resolution::ROUND_NUMBER * fast_length(wanted.div_ceil(resolution::ROUND_NUMBER)),
        }
    }

    fn warn_if_too_coarse(&self, grid: &Grid, warnings: &mut Vec<String>) {
        let spacing = self.varying_axes.iter().map(|&axis| grid.size()[axis]).fold(0.0, f64::max);
        let advice_for = |spacing: f64| Setting::Grid.at((self.longest_side() / spacing).ceil());

        if let Some(KernelWidth { kernel, width }) = self.narrowest
            && spacing > resolution::TOO_COARSE_FOR_KERNEL * width
        {
            warnings.push(format!(
                "warning: the grid is too coarse for kernel {}: its cells are {} across and the kernel about {}; try \
                 {}",
                self.graph.kernels[kernel].name,
                brief(spacing),
                brief(width),
                advice_for(resolution::ADVISED_FOR_KERNEL * width)
            ));
        }
        for map in &self.graph.maps {
            let [width, height] = map.raster.cell;
            if spacing > resolution::TOO_COARSE_FOR_MAP * width.max(height) {
                let advice = advice_for(width.min(height) * resolution::ADVISED_FOR_MAP);
                warnings.push(format!("warning: the grid is coarser than map {}; try {advice}", map.name));
                break;
            }
        }
    }
}

/// The greatest parts of a resolved formula that read coordinates and nothing else.
fn parts_of_position(formula: &Formula) -> Vec<Formula> {
    if formula.reads(|symbol| !matches!(symbol, Symbol::Coordinate(..))) {
        return formula.children().iter().flat_map(parts_of_position).collect();
    }
    let is_constant = !formula.reads(|_| true);
    if is_constant { Vec::new() } else { vec![formula.clone()] }
}
