//! Where the unknowns lie: the cells of the space, and each state's trait nodes.

use super::axis::{Axis, End};
use super::factors::Factors;
use super::values;
use crate::expr::{Interval, Program, brief};
use crate::graph::{Formula, Graph, KernelForm, Placement, Start, Symbol};
use crate::limit::Quantity;
use crate::limit::points::Balance;
use crate::solve::Options;
use crate::solve::grid::Grid;
use crate::solve::time::VECTORS;
use crate::space::{Boundary, Domain, Location};
use crate::{Error, Fields, GridAxis, GridFields, Result, limits};
use ndarray::{ArrayD, IxDyn};
use std::ops::Range;

/// Unknowns are stored by state, then node, then cell. Each is the number at a node for a unit of length or area of
/// the cell, its part outside an outline included, over the `scale`.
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
    /// Cells along the trait in the fields.
    pub shown_cells: usize,
    starts: Vec<usize>,
}

/// With a trait, the space grid that is chosen unasked has the first of these numbers of unknowns that is enough.
const BUDGETS: [f64; 3] = [1.3e5, 3e5, 1.2e6];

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
        let vectors = VECTORS * graph.states.len() as f64 + 2.0 * graph.transitions.len() as f64;
        limits::afford(8.0 * vectors * cells as f64 * nodes, "a solution on this grid")?;
        if let Some(grid) = grid.as_ref().filter(|_| options.fields) {
            let all = grid.cells[0] as f64 * grid.cells[1] as f64 * nodes * graph.states.len() as f64;
            limits::afford(8.0 * all, "the fields on this grid")?;
        }
        let axes = (0..graph.states.len()).map(|state| axis(graph, balance, state, trait_cells));
        let mut axes = axes.collect::<Result<Vec<Axis>>>()?;
        for (state, values) in values::reachable(graph, balance, &axes).into_iter().flatten().enumerate() {
            axes[state].list(values);
        }
        let inside = grid.as_ref().map_or_else(|| vec![(1.0, None)], |grid| grid.inside(graph).collect());
        Ok(Self {
            graph,
            uniform: uniform[..graph.space.dimensions()].iter().all(|&along| along),
            locations: inside.iter().map(|cell| Location::at(cell.1.unwrap_or_default())).collect(),
            shares: inside.iter().map(|cell| cell.0).collect(),
            area: graph.space.domain().map_or(1.0, |domain| domain.length(0) * domain.length(1)) / cells as f64,
            grid,
            starts: starts(&axes, cells),
            axes,
            shown_cells: trait_cells,
        })
    }

    /// The same with another number of cells along each trait.
    pub fn with_trait_cells(&self, cells: usize) -> Self {
        let changed =
            |axis: &Axis| axis.name.map_or_else(Axis::none, |name| Axis::new(name, axis.range, cells, axis.ends));
        let axes: Vec<Axis> = self.axes.iter().map(changed).collect();
        Self { starts: starts(&axes, self.cells()), axes, ..self.clone() }
    }

    #[inline]
    pub fn cells(&self) -> usize {
        self.locations.len()
    }

    pub fn unknowns(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// A state's unknowns.
    #[inline]
    pub fn of(&self, state: usize) -> Range<usize> {
        self.starts[state]..self.starts[state + 1]
    }

    pub fn total(&self, state: usize, unknowns: &[f64]) -> f64 {
        unknowns[self.of(state)].iter().sum::<f64>() * self.area
    }

    /// A phrase such as "at x = 2 with r = 0.3", for one of a state's unknowns or for arrivals in a cell.
    pub fn describe(&self, state: Option<usize>, index: usize) -> String {
        let place = if self.uniform {
            String::new()
        } else {
            self.graph.describe_location(&self.locations[index % self.cells()])
        };
        let own = state.map(|state| &self.axes[state]).and_then(|axis| {
            Some(format!(" with {} = {}", self.graph.trait_names[axis.name?], brief(axis.nodes[index / self.cells()])))
        });
        format!("{place}{}", own.unwrap_or_default()).trim_start().into()
    }

    /// Densities on one trait axis that spans every state's range. A state without a trait is spread evenly along it.
    pub fn fields(&self, unknowns: &[f64], scale: f64) -> Fields {
        let (traits, names) = (&self.graph.traits, &self.graph.trait_names);
        let whole = traits.iter().map(|own| Interval::new(own.range[0], own.range[1])).reduce(Interval::hull);
        let cells = self.shown_cells;
        let shown =
            whole.map_or_else(Axis::none, |whole| Axis::new(0, [whole.low, whole.high], cells, [End::Reflects; 2]));
        let mut axes = self.grid.as_ref().map(Grid::axes).unwrap_or_default();
        let (dimensions, shape) = (axes.len(), self.grid.as_ref().map_or([1; 2], |grid| grid.shape));
        axes.extend(whole.map(|_| GridAxis { name: names.join("/"), points: shown.nodes.clone() }));
        let densities: Vec<Vec<f64>> = (0..self.axes.len())
            .map(|state| self.rebinned(&self.axes[state], &unknowns[self.of(state)], &shown))
            .collect();
        let lengths: Vec<usize> =
            std::iter::once(densities.len()).chain(axes.iter().map(|axis| axis.points.len())).collect();
        let values = ArrayD::from_shape_fn(IxDyn(&lengths), |index| {
            let [x, y] = [0, 1].map(|axis| if shape[axis] > 1 { index[axis + 1] } else { 0 });
            let (cell, node) = (y * shape[0] + x, if whole.is_some() { index[dimensions + 1] } else { 0 });
            let share = self.shares[cell];
            if share > 0.0 { scale * densities[index[0]][node * self.cells() + cell] / share } else { f64::NAN }
        });
        Fields::Grid(GridFields { axes, values })
    }

    fn rebinned(&self, axis: &Axis, masses: &[f64], shown: &Axis) -> Vec<f64> {
        let mut densities = vec![0.0; shown.len() * self.cells()];
        for (node, masses) in masses.chunks(self.cells()).enumerate() {
            let extent =
                if axis.name.is_some() { axis.extent(node) } else { Interval::new(shown.range[0], shown.range[1]) };
            let [low, high] = [extent.low, extent.high].map(|end| (end - shown.range[0]) / shown.width());
            let [first, last] =
                [low + 1e-9, (high - 1e-9).max(low + 1e-9)].map(|at| (at as usize).min(shown.cells - 1));
            for bin in first..=last {
                let overlap = (high.min(bin as f64 + 1.0) - low.max(bin as f64)) / (high - low);
                let weight = if first == last { 1.0 } else { overlap } / shown.width();
                densities[bin * self.cells()..]
                    .iter_mut()
                    .zip(masses)
                    .for_each(|(density, mass)| *density += weight * mass);
            }
        }
        densities
    }
}

fn starts(axes: &[Axis], cells: usize) -> Vec<usize> {
    let mut starts = vec![0];
    axes.iter().for_each(|axis| starts.push(starts[starts.len() - 1] + axis.len() * cells));
    starts
}

fn axis(graph: &Graph, balance: &Balance, state: usize, cells: usize) -> Result<Axis> {
    let traits: Vec<_> = graph.traits.iter().zip(&balance.motions).filter(|own| own.0.state == state).collect();
    let (own, [drift, noise]) = match traits[..] {
        [] => return Ok(Axis::none()),
        [only] => only,
        _ => {
            let names: Vec<&str> = traits.iter().map(|own| graph.trait_names[own.0.name].as_str()).collect();
            return Err(Error::run(format!(
                "{}: `solve` integrates over one trait for each state, but {} has {} ({}); `gke` prints the equations, \
                 and `simulate` with a large `scale` comes close to their solution",
                graph.cite(traits[1].0.line),
                graph.states[state],
                names.len(),
                names.join(", ")
            )));
        }
    };
    let end = |side: usize| {
        // The drift away from the end and the noise, at a share of the range from it.
        let motion_at = |share: f64| {
            let value = own.range[side] + share * (own.range[1 - side] - own.range[side]);
            let away = if side == 0 { drift.clone() } else { -drift.clone() };
            [&away, noise].map(|motion| {
                Program::of(motion).bound(|&quantity| match quantity {
                    Quantity::Given(Symbol::Trait(..)) => value.into(),
                    Quantity::Given(symbol) if symbol != Symbol::Time => graph.range(symbol),
                    Quantity::Integral(_) => Interval::new(-1e30, 1e30),
                    _ => Interval::new(0.0, 1e30),
                })
            })
        };
        let [there, near] = [0.0, 1e-6].map(motion_at);
        let is_noisy = near[1] != Interval::ZERO;
        if there[1] != Interval::ZERO || there[0].maybe_nan || there[0].high > 0.0 {
            End::Reflects
        } else if is_noisy && graph.absorbs(own, side) {
            End::Absorbs
        } else if near[0].high > 0.0 || is_noisy {
            End::Repels
        } else {
            End::Holds
        }
    };
    Ok(Axis::new(own.name, own.range, cells, [end(0), end(1)]))
}

/// The axes along which nothing differs, so that one cell will do.
fn uniform_axes(graph: &Graph, fields: bool) -> [bool; 2] {
    let Some(domain) = graph.space.domain() else { return [true; 2] };
    let sent = || graph.transitions.iter().filter_map(|transition| transition.via().map(|via| via.0));
    let kernels = || sent().chain(graph.sums.iter().map(|sum| sum.kernel)).map(|kernel| &graph.kernels[kernel]);
    let same_at_edges = match domain.boundary {
        Boundary::Periodic => true,
        // A lopsided kernel piles up what it sends against a mirror.
        Boundary::Reflecting => sent().all(|kernel| graph.kernels[kernel].is_even()),
        Boundary::Open | Boundary::Wall => kernels().next().is_none(),
    };
    let cohorts = if let Start::Points(cohorts) = &graph.start { &cohorts[..] } else { &[] };
    // Where nobody meets anybody, the totals do not depend on where a table puts them.
    let is_listed = cohorts.iter().any(|cohort| matches!(cohort.placement, Placement::Listed(_)));
    let placed = is_listed && (fields || !graph.sums.is_empty());
    let mut formulas: Vec<&Formula> = graph.traits.iter().flat_map(|own| own.drift.iter().chain(&own.noise)).collect();
    for transition in &graph.transitions {
        formulas.push(&transition.rate);
        formulas.extend(transition.products.iter().flat_map(|product| &product.traits).map(|set| &set.1));
    }
    for cohort in cohorts {
        formulas.extend(cohort.traits.iter().map(|set| &set.1));
        formulas.extend(if let Placement::Intensity(formula) = &cohort.placement { Some(formula) } else { None });
    }
    let alike =
        same_at_edges && !placed && domain.outline.is_none() && kernels().all(|kernel| !kernel.reads(Symbol::is_local));
    [0, 1].map(|axis| {
        let varies = |symbol: &Symbol| {
            matches!(*symbol, Symbol::Map(..)) || matches!(*symbol, Symbol::Coordinate(own, _) if own == axis)
        };
        alike && !formulas.iter().any(|formula| formula.reads(varies))
    })
}

fn choose_grid(
    graph: &Graph,
    domain: &Domain,
    asked: Option<usize>,
    uniform: [bool; 2],
    nodes: f64,
    warnings: &mut Vec<String>,
) -> Result<Grid> {
    // A kernel's width is judged with its traits in the middle of their ranges.
    let mut typical = graph.clone();
    for (index, kernel) in typical.kernels.iter_mut().enumerate() {
        if let KernelForm::Formula { formula, .. } = &mut kernel.form {
            *formula = Factors::of(graph, index).spatial.substitute(&mut |&symbol| match symbol {
                Symbol::Trait(..) => graph.range(symbol).low.midpoint(graph.range(symbol).high).into(),
                _ => Formula::Var(symbol),
            });
        }
    }
    let varying: Vec<usize> = (0..domain.dimensions).filter(|&axis| !uniform[axis]).collect();
    let mut found = Vec::new();
    let mut grid = Grid::choose(&typical, domain, asked, uniform, &mut found)?;
    let fine = grid.clone();
    for budget in BUDGETS.into_iter().filter(|_| asked.is_none() && nodes > 1.0 && !varying.is_empty()) {
        let factor = (budget / nodes / fine.stored() as f64).powf(1.0 / varying.len() as f64).min(1.0);
        let coarser = |axis: usize| ((fine.cells[axis] as f64 * factor) as usize).next_multiple_of(4).max(4);
        let cells =
            [0, 1].map(|axis| if varying.contains(&axis) && factor < 1.0 { coarser(axis) } else { fine.cells[axis] });
        grid = Grid::new(domain, cells, uniform);
        found.clear();
        Grid::choose(&typical, domain, varying.iter().map(|&axis| cells[axis]).max(), uniform, &mut found)?;
        if found.is_empty() {
            break;
        }
    }
    warnings.extend(found);
    if fine.stored() == 1 && asked.is_none() {
        // The cells then serve only to show the fields.
        grid = Grid::new(domain, fine.cells.map(|cells| cells.min(16)), uniform);
    }
    Ok(grid)
}
