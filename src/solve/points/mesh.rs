//! Where the unknowns lie: the cells of the space, and each state's trait nodes.

use super::axis::Axis;
use super::dispersal::Routes;
use super::factors::{Factors, Spatial};
use super::knots::Table;
use super::samples;
use super::space::{choose_grid, uniform_axes};
use super::spacing::Spacing;
use super::values::{self, Motion, Room, Values};
use crate::error::{Error, Result, caps};
use crate::expr::brief;
use crate::graph::Graph;
use crate::graph::{KernelId, StateId, TraitId};
use crate::limit::points::Balance;
use crate::solve::Options;
use crate::solve::grid::Grid;
use crate::solve::time::VECTORS;
use crate::space::Location;
use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;
use std::rc::Rc;

/// Masses are stored by state, then node, then cell. Each is the number at a node for a unit of length or area of
/// the cell, its part outside an outline included, over the `scale`. The positions of cohorts come after them.
#[derive(Clone)]
pub struct Mesh<'g> {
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
    /// By state.
    pub axes: Vec<Axis>,
    pub motions: Vec<Option<Motion<'g>>>,
    pub values: Vec<Values>,
    /// By the trait's name.
    pub spacings: Vec<Spacing>,
    /// Cells along the trait in the fields.
    pub shown_cells: usize,
    /// The points at which a law of founders is sampled.
    pub samples: usize,
    /// Sums by their kernel and the focal and the other's state; dispersal by its kernel, the state whose trait it reads,
    /// and whether its mass is known.
    pub tables: Cache<(KernelId, Option<StateId>, StateId), Table>,
    pub routes: Cache<(KernelId, Option<StateId>, bool), Routes>,
    /// Doubts about those, which arise in whichever run first needs them.
    pub kernel_warnings: Rc<RefCell<Vec<String>>>,
    /// The axis of arrivals.
    nowhere: Axis,
    /// Where each state's masses start, and then each state's positions.
    starts: Vec<usize>,
}

/// What is costly to make and does not depend on the cells along a trait, and so is shared by all copies of a mesh.
pub struct Cache<K, V>(Rc<RefCell<HashMap<K, Rc<RefCell<V>>>>>);

impl<K: Eq + Hash, V> Cache<K, V> {
    fn new() -> Self {
        Self(Rc::default())
    }

    pub fn get(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<Rc<RefCell<V>>> {
        if let Some(known) = self.0.borrow().get(&key) {
            return Ok(known.clone());
        }
        let made = Rc::new(RefCell::new(make()?));
        self.0.borrow_mut().insert(key, made.clone());
        Ok(made)
    }
}

impl<K, V> Clone for Cache<K, V> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<'g> Mesh<'g> {
    pub fn new(graph: &'g Graph, balance: &Balance, options: &Options, warnings: &mut Vec<String>) -> Result<Self> {
        let uniform = uniform_axes(graph, options.fields);
        let in_plane = graph.space.dimensions() == 2 && uniform == [false; 2];
        let trait_cells = match options.trait_grid.unwrap_or(if in_plane { 64 } else { 256 }) {
            0 => return Err(Error::usage("a trait's grid needs at least one cell")),
            cells => cells,
        };
        let nodes = if graph.traits.is_empty() { 1.0 } else { trait_cells as f64 };
        let grid =
            graph.space.domain().map(|domain| choose_grid(graph, domain, options.grid, uniform, nodes, warnings));
        let grid = grid.transpose()?;
        warnings.extend(grid.as_ref().and_then(|grid| grid.doubt_about_rates(graph)));
        let cells = grid.as_ref().map_or(1, Grid::stored);
        afford(graph, cells as f64 * nodes)?;
        if let Some(grid) = grid.as_ref().filter(|_| options.fields) {
            let all = grid.cells[0] as f64 * grid.cells[1] as f64 * nodes * graph.states.len() as f64;
            caps::afford(8.0 * all, "the fields on this grid")?;
        }
        refuse_several_traits(graph)?;
        let motions: Vec<_> = graph.state_ids().map(|state| Motion::of(graph, balance, state)).collect();
        let values = values::of(graph, balance, &motions, cells, room(graph, balance, cells, trait_cells));
        let spacing = |name: TraitId| Spacing::new(graph, balance, name, &motions, &values);
        let inside = grid.as_ref().map_or_else(|| vec![(1.0, None)], |grid| grid.inside(graph).collect());
        let mesh = Self {
            graph,
            uniform: uniform[..graph.space.dimensions()].iter().all(|&along| along),
            locations: inside.iter().map(|cell| Location::at(cell.1.unwrap_or_default())).collect(),
            shares: inside.iter().map(|cell| cell.0).collect(),
            area: graph.space.domain().map_or(1.0, |domain| domain.length(0) * domain.length(1)) / cells as f64,
            grid,
            axes: Vec::new(),
            spacings: TraitId::all(graph.trait_names.len()).map(spacing).collect(),
            motions,
            values,
            shown_cells: trait_cells,
            samples: trait_cells,
            tables: Cache::new(),
            routes: Cache::new(),
            kernel_warnings: Rc::default(),
            nowhere: Axis::none(),
            starts: Vec::new(),
        };
        Ok(mesh.with_trait_cells(trait_cells, 1))
    }

    /// The same with about so many `cells` along each trait, each cut into `parts`.
    pub fn with_trait_cells(&self, cells: usize, parts: usize) -> Self {
        let faces: Vec<_> = self.spacings.iter().map(|spacing| spacing.faces(cells, parts)).collect();
        let axis = |(motion, values): (&Option<Motion>, &Values)| match motion {
            Some(Motion { own, .. }) => {
                let paths = samples::paths(
                    self.graph,
                    &values.cohorts,
                    &values.sampled,
                    [own.range.low, own.range.high],
                    cells * parts,
                );
                Axis::new(own.name, [own.range.low, own.range.high], &faces[own.name], parts, values, paths)
            }
            None => Axis::none(),
        };
        let axes: Vec<Axis> = self.motions.iter().zip(&self.values).map(axis).collect();
        let masses = axes.iter().map(|axis| axis.len() * self.cells());
        let positions =
            |(state, axis): (StateId, &Axis)| axis.positions.len() * usize::from(self.values[state].leader == state);
        let mut starts = vec![0];
        for length in masses.chain(StateId::enumerate(&axes).map(positions)) {
            starts.push(starts[starts.len() - 1] + length);
        }
        Self { starts, axes, samples: cells * parts, ..self.clone() }
    }

    #[inline]
    pub fn cells(&self) -> usize {
        self.locations.len()
    }

    /// A state's axis, or that of arrivals.
    #[inline]
    pub fn axis(&self, state: Option<StateId>) -> &Axis {
        state.map_or(&self.nowhere, |state| &self.axes[state])
    }

    /// Has the kernels keep values down to `depth` times the largest, and gives the share below which they cannot.
    pub fn keep_digits(&self, depth: f64) -> f64 {
        let mut noise = 0.0_f64;
        let mut keep = |operators: &mut [Spatial]| {
            for operator in operators {
                noise = noise.max(operator.keep_digits(depth));
            }
        };
        self.tables.0.borrow().values().for_each(|table| keep(&mut table.borrow_mut().operators));
        self.routes.0.borrow().values().for_each(|routes| keep(&mut routes.borrow_mut().operators));
        noise
    }

    /// Whether some trait has cells or samples, and so is not exact.
    pub fn is_approximate(&self) -> bool {
        self.values.iter().any(|values| values.is_spread || !values.sampled.is_empty())
    }

    pub fn unknowns(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// A state's masses.
    #[inline]
    pub fn of(&self, state: StateId) -> Range<usize> {
        self.starts[state]..self.starts[state.index() + 1]
    }

    /// The positions of the cohorts that a state leads.
    pub fn positions_of(&self, state: StateId) -> Range<usize> {
        self.of(StateId::new(self.axes.len() + state.index()))
    }

    pub fn total(&self, state: StateId, unknowns: &[f64]) -> f64 {
        unknowns[self.of(state)].iter().sum::<f64>() * self.area
    }

    /// A phrase such as "at x = 2 with r = 0.3", for one of a state's masses or for arrivals in a cell.
    pub fn describe(&self, state: Option<StateId>, index: usize) -> String {
        let (node, cell) = (index / self.cells(), index % self.cells());
        let place = if self.uniform { String::new() } else { self.graph.describe_location(&self.locations[cell]) };
        let axis = self.axis(state);
        let own =
            axis.name.map(|name| format!(" with {} = {}", self.graph.trait_names[name], brief(axis.value(node, cell))));
        format!("{place}{}", own.unwrap_or_default()).trim_start().into()
    }
}

/// Fails if a solution with so many unknowns for each state would not fit in memory.
pub fn afford(graph: &Graph, unknowns: f64) -> Result<()> {
    let vectors = VECTORS * graph.states.len() as f64 + 2.0 * graph.transitions.len() as f64;
    caps::afford(8.0 * vectors * unknowns, "a solution on this grid")
}

/// Single values may be as many as would cost what the finest cells do. A cohort costs more than a station: a step for
/// each threshold that it crosses, and new weights in every kernel.
fn room(graph: &Graph, balance: &Balance, cells: usize, trait_cells: usize) -> Room {
    let is_paired = balance.integrals.iter().any(|sum| Factors::of(graph, sum.kernel).is_paired(true));
    match (cells, is_paired) {
        (1, false) => Room { stations: trait_cells.max(4096), cohorts: trait_cells.max(512) },
        (1, true) => Room { stations: trait_cells.max(1024), cohorts: trait_cells },
        _ => Room { stations: trait_cells, cohorts: trait_cells.div_ceil(2) },
    }
}

fn refuse_several_traits(graph: &Graph) -> Result<()> {
    for (state, name) in StateId::enumerate(&graph.states) {
        let traits: Vec<_> = graph.traits.iter().filter(|own| own.state == state).collect();
        if let [_, second, ..] = traits[..] {
            let names: Vec<&str> = traits.iter().map(|own| graph.trait_names[own.name].as_str()).collect();
            return Err(Error::run(format!(
                "{}: `solve` integrates over one trait for each state, but {name} has {} ({}); `gke` prints the equations, \
                 and `simulate` with a large `scale` comes close to their solution",
                graph.cite(second.line),
                names.len(),
                names.join(", ")
            )));
        }
    }
    Ok(())
}
