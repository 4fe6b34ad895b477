//! The places at which the equations of a sites or counts model are solved, and the order of the unknowns.
//!
//! A place is a patch, a lattice node, a listed site or a cell of a grid. Unknowns are stored state by state, each over
//! all places, so that a kernel can work on one state as one slice.

use super::grid::Grid;
use super::operator::{Operator, Stencil, site_weight};
use super::places::PlaceList;
use super::time::shown;
use super::tuning::memory::{OTHER_VECTORS, VECTORS_PER_KERNEL, VECTORS_PER_STATE};
use super::uniformity::uniform_axes;
use super::vector::dot;
use crate::error::advice::Setting;
use crate::error::{Result, caps};
use crate::expr::brief;
use crate::expr::lanes::vectorised;
use crate::graph::{CompiledKernel, Coupling, Direction, Graph, KernelId, Sites, StateId};
use crate::results::{Fields, GridAxis, GridFields};
use crate::space::{Location, PlaceId, Space};
use ndarray::{ArrayD, IxDyn};
use std::ops::Range;

pub use super::uniformity::same_at_edges;

pub struct Layout<'g> {
    pub graph: &'g Graph,
    /// The cells or nodes, if the places are those.
    pub grid: Option<Grid>,
    /// A place that lies outside has the location of one inside, so that whatever is read there is defined.
    pub locations: Vec<Location>,
    /// What each place counts for in a total.
    pub weights: Vec<f64>,
    /// What each place counts for in a kernel sum, if not 1.
    weights_in_kernel_sums: Option<Vec<f64>>,
    /// Places beyond the outline, and patches without sites, in order. Their unknowns stay 0.
    pub outside: Vec<usize>,
}

impl<'g> Layout<'g> {
    /// The layout for a run from the model's starting state, with the cells `asked` for along each axis.
    pub fn new(graph: &'g Graph, asked: Option<usize>, warnings: &mut Vec<String>) -> Result<Self> {
        Self::with_uniform(graph, asked, uniform_axes(graph), warnings)
    }

    /// A layout with one cell along each of the `uniform` axes.
    pub fn with_uniform(
        graph: &'g Graph,
        asked: Option<usize>,
        uniform: [bool; 2],
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let has_drawn_sites = matches!(graph.sites, Some(Sites::Drawn { .. }));
        let grid = match &graph.space {
            Space::Lattice(domain) => Some(Grid::new(domain, domain.nodes(), uniform)),
            Space::Continuum(domain) if has_drawn_sites => {
                let grid = Grid::choose(graph, domain, asked, uniform, warnings)?;
                warnings.extend(grid.warning_about_rates(graph));
                Some(grid)
            }
            Space::Continuum(_) | Space::Patches(_) | Space::Mixed => None,
        };
        if asked.is_some() && !has_drawn_sites {
            warnings.push(format!(
                "{} has no effect: this model's places are fixed, and each has its own equations",
                Setting::Grid
            ));
        }

        let count = PlaceList::count(graph, grid.as_ref()) as f64;
        let vectors = VECTORS_PER_STATE * graph.states.len()
            + VECTORS_PER_KERNEL * graph.kernels.len()
            + graph.sums.len()
            + OTHER_VECTORS;
        caps::afford(8.0 * count * vectors as f64, &format!("solving at {} places", brief(count)))?;

        let places = PlaceList::new(graph, grid.as_ref())?;
        let weights_in_kernel_sums = places.weights_in_kernel_sums(graph, grid.as_ref());
        let PlaceList { locations, weights, outside } = places;
        Ok(Self { graph, grid, locations, weights, weights_in_kernel_sums, outside })
    }

    pub fn places(&self) -> usize {
        self.locations.len()
    }

    /// The index of a state's unknown at a place.
    #[inline]
    pub fn unknown(&self, state: StateId, place: usize) -> usize {
        state.index() * self.places() + place
    }

    /// The indices of a state's unknowns at all places.
    pub fn unknowns_of(&self, state: StateId) -> Range<usize> {
        self.unknown(state, 0)..self.unknown(state, self.places())
    }

    pub fn state_of(&self, unknown: usize) -> StateId {
        StateId::new(unknown / self.places())
    }

    /// Copies each state's unknown at one place into `values`.
    pub fn read_place(&self, unknowns: &[f64], place: usize, values: &mut [f64]) {
        for state in StateId::all(values.len()) {
            values[state] = unknowns[self.unknown(state, place)];
        }
    }

    /// Copies them back.
    pub fn write_place(&self, unknowns: &mut [f64], place: usize, values: &[f64]) {
        for (state, &value) in StateId::enumerate(values) {
            unknowns[self.unknown(state, place)] = value;
        }
    }

    pub fn is_inside(&self, place: usize) -> bool {
        self.outside.binary_search(&place).is_err()
    }

    /// Sets to 0 the values at the places outside, for one state or several.
    pub fn clear_outside(&self, values: &mut [f64]) {
        for of_state in values.chunks_mut(self.places()) {
            for &place in &self.outside {
                of_state[place] = 0.0;
            }
        }
    }

    /// The grid, if its places are cells of a line or plane and not nodes of a lattice.
    pub fn grid_of_cells(&self) -> Option<&Grid> {
        if matches!(self.graph.space, Space::Continuum(_)) { self.grid.as_ref() } else { None }
    }

    /// Each state's unknown over the whole space.
    pub fn totals<'a>(&'a self, unknowns: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        unknowns.chunks(self.places()).map(|values| {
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

    /// A kernel's sum over these places. With `without_own`, a place leaves itself out.
    pub fn operator(&self, kernel: KernelId, direction: Direction, without_own: bool) -> Result<Operator> {
        let graph = self.graph;
        let operator = if let Some(cells) = self.grid_of_cells() {
            Operator::on_cells(graph, kernel, cells, direction)?
        } else if let Some(nodes) = &self.grid {
            Operator::on_nodes(graph, kernel, nodes, direction, without_own)?
        } else if let (Space::Continuum(domain), Some(Sites::Listed(points))) = (&graph.space, &graph.sites) {
            Operator::on_sites(graph, kernel, domain, points, without_own)?
        } else {
            Operator::on_places(graph, kernel, direction, without_own)?
        };
        Ok(match &self.weights_in_kernel_sums {
            Some(weights) => operator.weighted(weights),
            None => operator,
        })
    }

    /// A dispersal kernel's sum over every destination from each place, those outside included.
    pub fn outflow(&self, kernel: KernelId) -> Result<Vec<f64>> {
        if self.grid.is_some() && self.graph.kernels[kernel].is_stationary() {
            let sum = self.graph.stencil(kernel)?.iter().map(|entry| entry.weight).sum();
            return Ok(vec![sum; self.places()]);
        }
        let coupling = Coupling::new(self.graph, kernel, Direction::FromFocal)?;
        let outflow = |place: PlaceId| {
            let mut sum = coupling.outside(place);
            coupling.row(place, |_, weight| sum += weight);
            sum
        };
        Ok(PlaceId::all(self.places()).map(outflow).collect())
    }

    /// A kernel's weight between each place and itself, with its images.
    pub fn own_weight(&self, kernel: KernelId) -> Result<Vec<f64>> {
        let graph = self.graph;
        let locations = self.locations.iter();
        Ok(match (&graph.space, &self.grid) {
            // A site is a mere point of its cell.
            (Space::Continuum(_), Some(_)) => vec![0.0; self.places()],
            (Space::Continuum(domain), None) => {
                let mut compiled = CompiledKernel::new(graph, kernel);
                let reach = graph.kernels[kernel].reach;
                locations.map(|at| site_weight(&mut compiled, domain, reach, [at.point; 2])).collect()
            }
            (Space::Lattice(_), Some(grid)) if graph.kernels[kernel].is_stationary() => {
                let stencil = Stencil::from_taps(grid.cells, grid.domain.boundary, &graph.stencil(kernel)?);
                locations.map(|at| stencil.at([0, 0]) + stencil.mirrored_weight(typical_node(grid, at))).collect()
            }
            (Space::Lattice(_), _) => {
                let coupling = Coupling::new(graph, kernel, Direction::FromFocal)?;
                locations.map(|at| coupling.self_weight(at.place)).collect()
            }
            (Space::Mixed | Space::Patches(_), _) => {
                let mut compiled = CompiledKernel::new(graph, kernel);
                locations.map(|at| compiled.weight(at, at, [0.0; 2])).collect()
            }
        })
    }

    /// Refuses fields that could not be held.
    pub fn afford_fields(&self) -> Result<()> {
        let cells = self.grid.as_ref().map_or(0.0, |grid| grid.cells[0] as f64 * grid.cells[1] as f64);
        caps::afford(8.0 * cells * self.graph.states.len() as f64, "the fields")
    }

    /// The unknowns times `scale`, over every cell, and NaN outside.
    pub fn fields(&self, unknowns: &[f64], scale: f64) -> Fields {
        let axes = self.field_axes();
        let mut lengths = vec![self.graph.states.len()];
        lengths.extend(axes.iter().map(|axis| axis.points.len()));

        let mut factors = vec![scale; self.places()];
        for &place in &self.outside {
            factors[place] = f64::NAN;
        }
        let stored = self.grid.as_ref().map_or([self.places(), 1], |grid| grid.shape);
        let values = ArrayD::from_shape_fn(IxDyn(&lengths), |index| {
            // The one cell that is stored along a uniform axis stands for them all.
            let along = |axis: usize| if stored[axis] > 1 { index[axis + 1] } else { 0 };
            let place = along(1) * stored[0] + along(0);
            shown(unknowns[self.unknown(StateId::new(index[0]), place)]) * factors[place]
        });
        Fields::Grid(GridFields { axes, values })
    }

    /// Listed sites lie along an axis `site`, in the order of their table.
    fn field_axes(&self) -> Vec<GridAxis> {
        if let Some(grid) = &self.grid {
            return grid.axes();
        }
        let name = match self.graph.space {
            Space::Mixed => return Vec::new(),
            Space::Patches(_) => "patch",
            Space::Lattice(_) | Space::Continuum(_) => "site",
        };
        vec![GridAxis { name: name.into(), points: (1..=self.places()).map(|number| number as f64).collect() }]
    }
}

/// The node at a location. Along a uniform axis it is the middle one, since most of those it stands for are far from a
/// mirror.
fn typical_node(grid: &Grid, at: &Location) -> [i64; 2] {
    std::array::from_fn(|axis| if grid.shape[axis] == 1 { grid.cells[axis] as i64 / 2 } else { at.point[axis] as i64 })
}
