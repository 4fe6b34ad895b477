//! The places at which the equations of a sites or counts model are solved.

use super::grid::Grid;
use super::operator::{Operator, Stencil, site_weight};
use super::time::shown;
use super::vector::{dot, sum};
use crate::error::{Error, Result, caps};
use crate::expr::brief;
use crate::expr::lanes::vectorised;
use crate::graph::{Coupling, Direction, Family, Formula, Graph, KernelId, Sites, Start, Symbol, Weigher};
use crate::results::{Fields, GridAxis, GridFields};
use crate::space::{Boundary, Location, PlaceId, Space};
use ndarray::{ArrayD, IxDyn};

/// Unknowns are stored state by state, each over all places.
pub struct Layout<'g> {
    pub graph: &'g Graph,
    /// The cells or nodes, if the places are those.
    pub grid: Option<Grid>,
    /// A place that lies outside has the location of one inside, so that whatever is read there is defined.
    pub locations: Vec<Location>,
    /// What each place counts for in a total.
    pub weights: Vec<f64>,
    /// What each place counts for in a kernel sum, if not 1.
    density: Option<Vec<f64>>,
    /// Places beyond the outline, and patches without sites. Their unknowns stay 0.
    pub outside: Vec<usize>,
}

/// The operators on a layout, each built once.
#[derive(Default)]
pub struct Operators {
    keys: Vec<(KernelId, Direction, bool)>,
    pub built: Vec<Operator>,
}

impl Operators {
    /// The index of an operator among those built.
    pub fn find(
        &mut self,
        layout: &Layout,
        kernel: KernelId,
        direction: Direction,
        without_own: bool,
    ) -> Result<usize> {
        let key = (kernel, direction, without_own);
        if !self.keys.contains(&key) {
            self.built.push(layout.operator(kernel, direction, without_own)?);
            self.keys.push(key);
        }
        Ok(self.keys.iter().take_while(|known| **known != key).count())
    }
}

/// Whether a uniform state looks the same from beside an edge as from anywhere else.
pub fn same_at_edges(graph: &Graph) -> bool {
    let boundary = graph.space.domain().map_or(Boundary::Periodic, |domain| domain.boundary);
    match boundary {
        Boundary::Periodic => true,
        // Next to a mirror a site leaves out its own image, and a lopsided kernel piles up what it sends.
        Boundary::Reflecting => {
            let mut dispersal = graph.transitions.iter().filter_map(|transition| transition.via());
            dispersal.all(|via| graph.kernels[via.kernel].is_even())
                && (graph.sums.is_empty() || !matches!(graph.sites, Some(Sites::OnNodes)))
        }
        Boundary::Open | Boundary::Wall => graph.kernels.is_empty(),
    }
}

/// The axes along which the rates and kernels are the same everywhere, edges included.
pub fn uniform_axes(graph: &Graph) -> [bool; 2] {
    let Some(domain) = graph.space.domain() else { return [false; 2] };
    let alike = same_at_edges(graph)
        && domain.outline.is_none()
        && !matches!(graph.sites, Some(Sites::Listed(_)))
        && graph.kernels.iter().all(|kernel| kernel.is_stationary());
    let density = if let Some(Sites::Drawn { density, .. }) = &graph.sites { density.as_ref() } else { None };
    let formulas = || graph.transitions.iter().map(|transition| &transition.rate).chain(density);
    [0, 1].map(|axis| alike && !formulas().any(|formula| varies_along(formula, axis)))
}

fn varies_along(formula: &Formula, axis: usize) -> bool {
    formula.reads(|&symbol| {
        matches!(symbol, Symbol::Map(..)) || matches!(symbol, Symbol::Coordinate(own, _) if own == axis)
    })
}

impl<'g> Layout<'g> {
    /// The layout for a run from the model's starting state, with the cells `asked` for along each axis.
    pub fn new(graph: &'g Graph, asked: Option<usize>, warnings: &mut Vec<String>) -> Result<Self> {
        let starts: Vec<&Formula> = match &graph.start {
            Start::Probabilities { formulas, .. } => formulas.iter().collect(),
            Start::Counts(counts) => counts.iter().map(|count| &count.formula).collect(),
            _ => Vec::new(),
        };
        let uniform = uniform_axes(graph);
        let uniform = [0, 1].map(|axis| uniform[axis] && !starts.iter().any(|start| varies_along(start, axis)));
        Self::with_uniform(graph, asked, uniform, warnings)
    }

    /// A layout with one cell along each of the `uniform` axes.
    pub fn with_uniform(
        graph: &'g Graph,
        asked: Option<usize>,
        uniform: [bool; 2],
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let grid = match (&graph.space, &graph.sites) {
            (Space::Lattice(domain), _) => Some(Grid::new(domain, domain.nodes(), uniform)),
            (Space::Continuum(domain), Some(Sites::Drawn { .. })) => {
                let grid = Grid::choose(graph, domain, asked, uniform, warnings)?;
                warnings.extend(grid.doubt_about_rates(graph));
                Some(grid)
            }
            _ => None,
        };
        if asked.is_some() && !matches!(graph.sites, Some(Sites::Drawn { .. })) {
            warnings.push("--grid has no effect: this model's places are fixed, and each has its own equations".into());
        }
        let places = match (&grid, &graph.sites) {
            (Some(grid), _) => grid.stored(),
            (_, Some(Sites::Listed(points))) => points.len(),
            _ => graph.space.places(),
        };
        let vectors = 16 * graph.states.len() + 6 * graph.kernels.len() + graph.sums.len() + 8;
        caps::afford(8.0 * places as f64 * vectors as f64, &format!("solving at {} places", brief(places as f64)))?;
        let Places { mut locations, mut weights, outside } = match (&grid, &graph.sites) {
            (Some(grid), Some(Sites::Drawn { density, line, .. })) => cells(graph, grid, density.as_ref(), *line)?,
            (Some(grid), _) => {
                let node = |place: usize| Location { place: PlaceId::new(place), point: grid.centre(place) };
                let copies = (graph.space.places() / places) as f64;
                Places::of((0..places).map(|at| (graph.space.has_place(PlaceId::new(at)).then(|| node(at)), copies)))
            }
            (_, Some(Sites::Listed(points))) => {
                Places::of(points.iter().map(|&point| (Some(Location::at(point)), 1.0)))
            }
            (_, Some(Sites::InPlaces(sites))) => Places::of(
                (0..places).map(|at| ((sites[at] > 0).then(|| graph.space.locate(PlaceId::new(at))), sites[at] as f64)),
            ),
            _ => Places::of((0..places).map(|place| (Some(graph.space.locate(PlaceId::new(place))), 1.0))),
        };
        let is_inside = |place: usize| outside.binary_search(&place).is_err();
        let somewhere = (0..places).find(|&place| is_inside(place)).map(|place| locations[place]).unwrap_or_default();
        outside.iter().for_each(|&place| locations[place] = somewhere);
        if graph.family == Family::Sites {
            let total = sum(&weights);
            weights.iter_mut().for_each(|weight| *weight /= total);
        }
        let density = match (&grid, &graph.sites) {
            (Some(grid), Some(Sites::Drawn { density, .. })) if density.is_some() || grid.domain.outline.is_some() => {
                let cells = places as f64 * grid.domain.measure() / (grid.domain.length(0) * grid.domain.length(1));
                Some(weights.iter().map(|weight| weight * cells).collect())
            }
            _ => (!outside.is_empty()).then(|| (0..places).map(|place| f64::from(is_inside(place))).collect()),
        };
        Ok(Self { graph, grid, locations, weights, density, outside })
    }

    pub fn places(&self) -> usize {
        self.locations.len()
    }

    /// Each state's unknown over the whole space.
    pub fn totals<'a>(&'a self, state: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        state.chunks(self.places()).map(|values| {
            vectorised(
                #[inline(always)]
                || dot(values, &self.weights),
            )
        })
    }

    /// A phrase such as "in patch 2"; empty if there is only one place.
    pub fn describe(&self, place: usize) -> String {
        if self.places() == 1 { String::new() } else { self.graph.describe_location(&self.locations[place]) }
    }

    pub fn operator(&self, kernel: KernelId, direction: Direction, without_own: bool) -> Result<Operator> {
        let graph = self.graph;
        let operator = match (&graph.space, &self.grid, &graph.sites) {
            (Space::Continuum(_), Some(grid), _) => Operator::on_cells(graph, kernel, grid, direction),
            (Space::Continuum(domain), _, Some(Sites::Listed(points))) => {
                Operator::on_sites(graph, kernel, domain, points, without_own)
            }
            (_, Some(grid), _) => Operator::on_nodes(graph, kernel, grid, direction, without_own),
            _ => Operator::on_places(graph, kernel, direction, without_own),
        }?;
        Ok(if let Some(density) = &self.density { operator.weighted(density) } else { operator })
    }

    /// A dispersal kernel's sum over every destination from each place, those outside included.
    pub fn outflow(&self, kernel: KernelId) -> Result<Vec<f64>> {
        if self.grid.is_some() && self.graph.kernels[kernel].is_stationary() {
            return Ok(vec![self.graph.taps(kernel)?.iter().map(|tap| tap.weight).sum(); self.places()]);
        }
        let coupling = Coupling::new(self.graph, kernel, Direction::FromFocal)?;
        let outflow = |place: usize| {
            let mut sum = coupling.outside(PlaceId::new(place));
            coupling.row(PlaceId::new(place), |_, weight| sum += weight);
            sum
        };
        Ok((0..self.places()).map(outflow).collect())
    }

    /// A kernel's weight between each place and itself, with its images.
    pub fn own_weight(&self, kernel: KernelId) -> Result<Vec<f64>> {
        let (graph, locations) = (self.graph, self.locations.iter());
        Ok(match (&graph.space, &self.grid) {
            (Space::Continuum(_), Some(_)) => vec![0.0; self.places()],
            (Space::Continuum(domain), None) => {
                let (mut weigher, reach) = (Weigher::new(graph, kernel), graph.kernels[kernel].reach);
                locations.map(|at| site_weight(&mut weigher, domain, reach, [at.point; 2])).collect()
            }
            (_, Some(grid)) if graph.kernels[kernel].is_stationary() => {
                let stencil = Stencil::from_taps(grid.cells, grid.domain.boundary, &graph.taps(kernel)?);
                // One node stands for all those along a uniform axis, and most of them are far from the mirror.
                let node = |at: &Location| {
                    [0, 1].map(
                        |axis| if grid.shape[axis] == 1 { grid.cells[axis] as i64 / 2 } else { at.point[axis] as i64 },
                    )
                };
                locations.map(|at| stencil.at([0, 0]) + stencil.mirrored_weight(node(at))).collect()
            }
            (Space::Lattice(_), _) => {
                let coupling = Coupling::new(graph, kernel, Direction::FromFocal)?;
                locations.map(|at| coupling.own_weight(at.place)).collect()
            }
            _ => {
                let mut weigher = Weigher::new(graph, kernel);
                locations.map(|at| weigher.weight(at, at, [0.0; 2])).collect()
            }
        })
    }

    /// Refuses fields that could not be held.
    pub fn afford_fields(&self) -> Result<()> {
        let cells = self.grid.as_ref().map_or(0.0, |grid| grid.cells[0] as f64 * grid.cells[1] as f64);
        caps::afford(8.0 * cells * self.graph.states.len() as f64, "the fields")
    }

    /// The unknowns times `scale`, over every cell. Listed sites lie along an axis `site`, in the order of their table.
    pub fn fields(&self, state: &[f64], scale: f64) -> Fields {
        let numbered =
            |name: &str| vec![GridAxis { name: name.into(), points: (1..=self.places()).map(|n| n as f64).collect() }];
        let (axes, shape) = match (&self.grid, &self.graph.space) {
            (Some(grid), _) => (grid.axes(), grid.shape),
            (_, Space::Mixed) => (Vec::new(), [1, 1]),
            (_, Space::Patches(_)) => (numbered("patch"), [self.places(), 1]),
            _ => (numbered("site"), [self.places(), 1]),
        };
        let lengths: Vec<usize> =
            std::iter::once(self.graph.states.len()).chain(axes.iter().map(|axis| axis.points.len())).collect();
        let mut factors = vec![scale; self.places()];
        self.outside.iter().for_each(|&place| factors[place] = f64::NAN);
        let values = ArrayD::from_shape_fn(IxDyn(&lengths), |index| {
            let [x, y] = [0, 1].map(|axis| if shape[axis] > 1 { index[axis + 1] } else { 0 });
            let place = y * shape[0] + x;
            shown(state[index[0] * self.places() + place]) * factors[place]
        });
        Fields::Grid(GridFields { axes, values })
    }
}

struct Places {
    locations: Vec<Location>,
    weights: Vec<f64>,
    outside: Vec<usize>,
}

impl Places {
    /// From each place's location, if it lies inside, and how much of the model's population it stands for.
    fn of(places: impl Iterator<Item = (Option<Location>, f64)>) -> Self {
        let count = places.size_hint().0;
        let (mut locations, mut weights, mut outside) =
            (Vec::with_capacity(count), Vec::with_capacity(count), Vec::new());
        for (place, (location, weight)) in places.enumerate() {
            outside.extend(location.is_none().then_some(place));
            locations.push(location.unwrap_or_default());
            weights.push(if location.is_some() { weight } else { 0.0 });
        }
        Self { locations, weights, outside }
    }
}

/// The cells of a grid, each with its share of the sites up to a constant.
fn cells(graph: &Graph, grid: &Grid, density: Option<&Formula>, line: usize) -> Result<Places> {
    let mut cells = Places::of(grid.inside(graph).map(|(share, at)| (at.map(Location::at), share)));
    let fault = |what: String| Err(Error::model(format!("{}: the density of sites is {what}", graph.cite(line))));
    let averages = density.map(|density| grid.averages(graph, density)).unwrap_or_default();
    for (cell, average) in averages.into_iter().enumerate().filter(|own| cells.outside.binary_search(&own.0).is_err()) {
        if !(average >= 0.0 && average.is_finite()) {
            let value = if average < 0.0 { "negative".into() } else { brief(average) };
            return fault(format!("{value} {}", graph.describe_location(&cells.locations[cell])));
        }
        cells.weights[cell] *= average;
    }
    if sum(&cells.weights) > 0.0 { Ok(cells) } else { fault("0 everywhere".into()) }
}
