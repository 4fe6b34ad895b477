//! Where the unknowns lie: the cells of the space, and each state's trait nodes.

use super::axis::{Nodes, TraitAxis};
use super::error::DensityError;
use super::factors::{KernelFactors, SpatialPart};
use super::knots::KernelTable;
use super::motion::TraitMotion;
use super::routes::{Outflow, Routes};
use super::samples;
use super::space_cells::SpaceCells;
use super::space_grid::{choose_grid, uniform_axes};
use super::spacing::Spacing;
use super::support::{self, NodeBudget, Support};
use super::tuning::{MOST_COHORTS, MOST_PAIRED_STATIONS, MOST_STATIONS, TRAIT_CELLS, TRAIT_CELLS_IN_PLANE};
use crate::error::{Result, caps};
use crate::expr::brief;
use crate::graph::{Graph, KernelId, StateId, TraitId};
use crate::limit::points::Balance;
use crate::solve::grid::Grid;
use crate::solve::options::Options;
use crate::solve::time::VECTORS;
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
    pub space: SpaceCells<'g>,
    /// These three are by state.
    pub axes: Vec<TraitAxis>,
    pub motions: Vec<Option<TraitMotion<'g>>>,
    pub supports: Vec<Support>,
    /// By the trait's name.
    pub spacings: Vec<Spacing>,
    /// Cells along the trait in the fields.
    pub shown_cells: usize,
    /// The points at which a law of founders is sampled.
    pub samples: usize,
    pub tables: SharedCache<TableKey, KernelTable>,
    pub routes: SharedCache<RoutesKey, Routes>,
    /// The axis of arrivals.
    nowhere: TraitAxis,
    /// By state, its stretches of the unknowns.
    masses: Vec<Range<usize>>,
    positions: Vec<Range<usize>>,
}

/// What a kernel sum's table depends on.
#[derive(PartialEq, Eq, Hash)]
pub struct TableKey {
    pub kernel: KernelId,
    pub focal: Option<StateId>,
    pub other: StateId,
}

/// What a dispersal kernel's routes depend on.
#[derive(PartialEq, Eq, Hash)]
pub struct RoutesKey {
    pub kernel: KernelId,
    /// The state whose trait it reads.
    pub state: Option<StateId>,
    pub outflow: Outflow,
}

/// What is costly to make and does not depend on the cells along a trait, and so is shared by all copies of a mesh.
pub struct SharedCache<K, V>(Rc<RefCell<HashMap<K, Rc<RefCell<V>>>>>);

impl<K: Eq + Hash, V> SharedCache<K, V> {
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

    fn values(&self) -> Vec<Rc<RefCell<V>>> {
        self.0.borrow().values().cloned().collect()
    }
}

impl<K, V> Clone for SharedCache<K, V> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<'g> Mesh<'g> {
    pub fn new(graph: &'g Graph, balance: &Balance, options: &Options, warnings: &mut Vec<String>) -> Result<Self> {
        let uniform = uniform_axes(graph, options);
        let in_plane = graph.space.dimensions() == 2 && uniform == [false; 2];
        let trait_cells = options.trait_grid.unwrap_or(if in_plane { TRAIT_CELLS_IN_PLANE } else { TRAIT_CELLS });
        if trait_cells == 0 {
            return Err(DensityError::NoTraitCells.into());
        }
        let nodes = if graph.traits.is_empty() { 1.0 } else { trait_cells as f64 };

        let mut grid = None;
        if let Some(domain) = graph.space.domain() {
            let chosen = choose_grid(graph, domain, options.grid, uniform, nodes, warnings)?;
            warnings.extend(chosen.warning_about_rates(graph));
            grid = Some(chosen);
        }
        let cells = grid.as_ref().map_or(1, Grid::stored);
        afford(graph, cells as f64 * nodes)?;
        if let Some(grid) = &grid
            && options.fields
        {
            let values = grid.cells[0] as f64 * grid.cells[1] as f64 * nodes * graph.states.len() as f64;
            caps::afford(8.0 * values, "the fields on this grid")?;
        }
        refuse_several_traits(graph)?;

        let motions: Vec<_> = graph.state_ids().map(|state| TraitMotion::of(graph, balance, state)).collect();
        let budget = node_budget(graph, balance, cells, trait_cells);
        let supports = support::of(graph, balance, &motions, cells, budget);
        let names = TraitId::all(graph.trait_names.len());
        let mesh = Self {
            graph,
            space: SpaceCells::new(graph, grid, uniform),
            axes: Vec::new(),
            spacings: names.map(|name| Spacing::new(graph, balance, name, &motions, &supports)).collect(),
            motions,
            supports,
            shown_cells: trait_cells,
            samples: trait_cells,
            tables: SharedCache::new(),
            routes: SharedCache::new(),
            nowhere: TraitAxis::none(),
            masses: Vec::new(),
            positions: Vec::new(),
        };
        Ok(mesh.with_trait_cells(trait_cells, 1))
    }

    /// The same with about so many `cells` along each trait, each cut into `parts`.
    pub fn with_trait_cells(&self, cells: usize, parts: usize) -> Self {
        let samples = cells * parts;
        let faces: Vec<_> = self.spacings.iter().map(|spacing| spacing.faces(cells, parts)).collect();
        let mut axes = Vec::new();
        for (motion, support) in self.motions.iter().zip(&self.supports) {
            let Some(TraitMotion { declared, .. }) = motion else {
                axes.push(TraitAxis::none());
                continue;
            };
            let nodes = Nodes {
                has_cells: support.is_spread,
                stations: &support.stations,
                paths: samples::paths(self.graph, &support.cohorts, &support.sampled, declared.range, samples),
                places: support.places,
            };
            axes.push(TraitAxis::new(declared.name, declared.range, &faces[declared.name], parts, nodes));
        }

        let mut used = 0;
        let mut take = |length: usize| {
            used += length;
            used - length..used
        };
        let masses = axes.iter().map(|axis| take(axis.len() * self.cells())).collect();
        let mut positions = Vec::new();
        for (state, axis) in StateId::enumerate(&axes) {
            let leads = self.supports[state].leader == state;
            positions.push(take(if leads { axis.positions.len() } else { 0 }));
        }
        Self { axes, samples, masses, positions, ..self.clone() }
    }

    /// The cells of the space.
    #[inline]
    pub fn cells(&self) -> usize {
        self.space.count()
    }

    /// A state's axis, or that of arrivals.
    #[inline]
    pub fn axis(&self, state: Option<StateId>) -> &TraitAxis {
        state.map_or(&self.nowhere, |state| &self.axes[state])
    }

    /// A state's trait, if it has one that moves.
    pub fn moving(&self, state: StateId) -> Option<&TraitMotion<'g>> {
        self.motions[state].as_ref().filter(|motion| motion.moves())
    }

    /// Has the kernels keep values down to `depth` times the largest, and gives the share below which they cannot.
    pub fn keep_digits(&self, depth: f64) -> f64 {
        let mut noise = 0.0_f64;
        let mut keep = |operators: &mut [SpatialPart]| {
            for operator in operators {
                noise = noise.max(operator.keep_digits(depth));
            }
        };
        for table in self.tables.values() {
            keep(&mut table.borrow_mut().operators);
        }
        for routes in self.routes.values() {
            keep(&mut routes.borrow_mut().operators);
        }
        noise
    }

    /// Whether some trait has cells or samples, and so is not exact.
    pub fn is_approximate(&self) -> bool {
        self.supports.iter().any(|support| support.is_spread || !support.sampled.is_empty())
    }

    pub fn unknowns(&self) -> usize {
        self.positions.last().map_or(0, |last| last.end)
    }

    /// A state's masses.
    #[inline]
    pub fn of(&self, state: StateId) -> Range<usize> {
        self.masses[state].clone()
    }

    /// The positions of the cohorts that a state leads.
    pub fn positions_of(&self, state: StateId) -> Range<usize> {
        self.positions[state].clone()
    }

    pub fn total(&self, state: StateId, unknowns: &[f64]) -> f64 {
        unknowns[self.of(state)].iter().sum::<f64>() * self.space.area
    }

    /// A phrase such as "at x = 2 with r = 0.3", for one of a state's masses or for arrivals in a cell.
    pub fn describe(&self, state: Option<StateId>, index: usize) -> String {
        let node = index / self.cells();
        let cell = index % self.cells();
        let mut phrase = String::new();
        if !self.space.uniform {
            phrase = self.graph.describe_location(&self.space.locations[cell]);
        }
        let axis = self.axis(state);
        if let Some(name) = axis.name {
            phrase += &format!(" with {} = {}", self.graph.trait_names[name], brief(axis.value(node, cell)));
        }
        phrase.trim_start().into()
    }
}

/// Fails if a solution with so many unknowns for each state would not fit in memory.
pub fn afford(graph: &Graph, unknowns: f64) -> Result<()> {
    let vectors = VECTORS * graph.states.len() as f64 + 2.0 * graph.transitions.len() as f64;
    caps::afford(8.0 * vectors * unknowns, "a solution on this grid")
}

/// Single values may be as many as would cost what the finest cells do. A cohort costs more than a station: a step for
/// each threshold that it crosses, and new weights in every kernel.
fn node_budget(graph: &Graph, balance: &Balance, cells: usize, trait_cells: usize) -> NodeBudget {
    if cells != 1 {
        NodeBudget { stations: trait_cells, cohorts: trait_cells.div_ceil(2) }
    } else if balance.integrals.iter().any(|sum| KernelFactors::of(graph, sum.kernel).has_mutual()) {
        NodeBudget { stations: trait_cells.max(MOST_PAIRED_STATIONS), cohorts: trait_cells }
    } else {
        NodeBudget { stations: trait_cells.max(MOST_STATIONS), cohorts: trait_cells.max(MOST_COHORTS) }
    }
}

fn refuse_several_traits(graph: &Graph) -> Result<()> {
    for (state, name) in StateId::enumerate(&graph.states) {
        let traits: Vec<_> = graph.traits.iter().filter(|declared| declared.state == state).collect();
        if let [_, second, ..] = traits[..] {
            let origin = graph.cite(second.line);
            let traits = traits.iter().map(|declared| graph.trait_names[declared.name].clone()).collect();
            return Err(DensityError::SeveralTraits { origin, state: name.clone(), traits }.into());
        }
    }
    Ok(())
}
