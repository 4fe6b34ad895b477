//! Places in a Python program, where each quantity is an array over the places.
//!
//! A lattice, a line or a plane is the program's `Grid`. Patches and listed sites are its `Places`.

use super::python_syntax::{boolean, number, pair};
use super::tuning::{CELL_MULTIPLE, GridResolution, LINE_GRID, PLANE_GRID};
use super::writer::{NamedThing, PlacesRead, ProgramWriter, Routine, Standing};
use crate::graph::{Graph, Kernel, KernelForm, MapId, Sites, StateId, Symbol, Who};
use crate::limit::quantity::{Quantity, given};
use crate::space::{AXIS_NAMES, Boundary, Domain, Point, Raster, Space};

/// The positions of the sites, if a table gives them.
pub fn listed_sites(graph: &Graph) -> Option<&[Point]> {
    if let Some(Sites::Listed(points)) = &graph.sites { Some(points) } else { None }
}

/// The domain that the places fill as a grid.
pub fn grid(graph: &Graph) -> Option<&Domain> {
    if listed_sites(graph).is_some() { None } else { graph.space.domain() }
}

fn resolution(domain: &Domain) -> GridResolution {
    if domain.dimensions == 1 { LINE_GRID } else { PLANE_GRID }
}

/// Cells along each axis of a line or plane.
fn cells(graph: &Graph, domain: &Domain) -> Vec<usize> {
    let width = |kernel: &Kernel| match &kernel.form {
        KernelForm::BuiltIn { width: Some(width), .. } => graph.resolve(width).as_number().unwrap_or(kernel.reach),
        KernelForm::BuiltIn { width: None, .. } | KernelForm::Formula { .. } | KernelForm::Matrix { .. } => {
            kernel.reach / 2.0
        }
    };
    let narrowest = graph.kernels.iter().map(width).fold(f64::INFINITY, f64::min);
    let resolution = resolution(domain);
    let along = |axis: usize| {
        let wanted = resolution.cells_a_width * domain.length(axis) / narrowest;
        let rounded = (wanted / CELL_MULTIPLE).ceil() * CELL_MULTIPLE;
        rounded.clamp(resolution.fewest_cells, resolution.most_cells) as usize
    };
    (0..domain.dimensions).map(along).collect()
}

impl ProgramWriter<'_> {
    /// The lines that lay out the places: `space`, `x`, `y` and `ONES`.
    pub fn layout(&mut self) -> Vec<String> {
        let space = match grid(self.graph) {
            Some(domain) => self.grid_space(domain),
            None => self.listed_space(),
        };
        let mut lines =
            vec![format!("space = {space}"), "x, y = space.x, space.y".into(), "ONES = np.ones(x.size)".into()];
        if let Space::Patches(_) = self.graph.space {
            lines.push("patch = ONES.cumsum()".into());
        }
        lines
    }

    fn grid_space(&mut self, domain: &Domain) -> String {
        let low = &domain.low[..domain.dimensions];
        let high = &domain.high[..domain.dimensions];
        let on_lattice = matches!(self.graph.space, Space::Lattice(_));
        let cells = if on_lattice { domain.nodes()[..domain.dimensions].to_vec() } else { cells(self.graph, domain) };
        let samples = if on_lattice { 1 } else { resolution(domain).samples };
        let boundary = match domain.boundary {
            Boundary::Wall => "wall",
            Boundary::Periodic | Boundary::Reflecting | Boundary::Open => domain.boundary.word(),
        };
        let outline =
            domain.outline.as_ref().map_or(String::new(), |raster| format!(", outline={}", self.raster(raster)));
        format!("Grid({low:?}, {high:?}, cells={cells:?}, boundary=\"{boundary}\", samples={samples}{outline})")
    }

    fn listed_space(&self) -> String {
        let graph = self.graph;
        let points = listed_sites(graph).unwrap_or(match &graph.space {
            Space::Patches(patches) => &patches.positions,
            Space::Mixed | Space::Lattice(_) | Space::Continuum(_) => &[],
        });
        let coordinates = |axis: usize| match points {
            [] => format!("np.zeros({})", graph.space.places()),
            _ => self.numbers(points.iter().map(|point| point[axis])),
        };
        let mut arguments = vec![coordinates(0), coordinates(1)];
        if let Some(domain) = graph.space.domain()
            && domain.boundary.has_images()
        {
            let sides: Vec<String> =
                (0..domain.dimensions).map(|axis| pair([domain.low[axis], domain.high[axis]])).collect();
            arguments.push(format!("sides=[{}]", sides.join(", ")));
            arguments.push(format!("boundary=\"{}\"", domain.boundary.word()));
        }
        format!("Places({})", arguments.join(", "))
    }

    /// The lines that give each place's `WEIGHT` in the output, and its `SHARE` in a kernel sum.
    pub fn weights(&mut self) -> Vec<String> {
        let mut lines = Vec::new();
        let sites = match &self.graph.sites {
            None => return vec!["WEIGHT = ONES".into(), "SHARE = ONES".into()],
            Some(Sites::InPlaces(sites)) => self.numbers(sites.iter().map(|&count| count as f64)),
            Some(Sites::Drawn { density: Some(density), .. }) => {
                let block = self.block(PlacesRead::EveryPlace, [&given(density)]);
                lines = block.definitions;
                format!("ONES * ({})", block.values[0])
            }
            Some(Sites::Drawn { density: None, .. } | Sites::OnNodes | Sites::Listed(_)) => "ONES".into(),
        };
        let share = match &self.graph.space {
            Space::Continuum(domain) => format!("{} * WEIGHT", number(domain.measure())),
            Space::Patches(_) => "1.0 * (SITES > 0)".into(),
            Space::Mixed | Space::Lattice(_) => "ONES".into(),
        };
        lines.extend([format!("SITES = {sites}"), "WEIGHT = SITES / SITES.sum()".into(), format!("SHARE = {share}")]);
        lines
    }

    fn raster(&mut self, raster: &Raster) -> String {
        self.used.routines.insert(Routine::Raster);
        let origin = pair(raster.origin);
        let cell = pair(raster.cell);
        let ascending = raster.ascending.map(boolean).join(", ");
        let values = self.numbers(raster.values.iter().copied());
        format!("raster({origin}, {cell}, ({ascending}), {}, {values})", raster.shape[0])
    }

    /// The code for a state over the whole space.
    pub fn total(&mut self, state: StateId) -> String {
        let total = format!("WEIGHT @ {}", self.unknown(state));
        // Beyond the states come their derivatives.
        let name = self.graph.states.get(state.index()).map_or("slope", String::as_str);
        self.define(NamedThing::Quantity(Quantity::Total(state)), Standing::InFunction, &format!("all_{name}"), |_| {
            total
        })
    }

    /// The code for a symbol that is not a population. A program in scalars reads only the time and parameters.
    pub fn given(&mut self, symbol: Symbol) -> String {
        let array = match symbol {
            Symbol::Time => return "t".into(),
            Symbol::Param(parameter) => return self.parameter(parameter),
            Symbol::Dist => return "np.hypot(dx, dy)".into(),
            Symbol::Offset(axis) => return format!("d{}", AXIS_NAMES[axis]),
            Symbol::ByPatch(parameter, _) => self.parameter(parameter),
            Symbol::Coordinate(axis, _) => AXIS_NAMES[axis].into(),
            Symbol::Map(map, _) => self.map(map),
            // The equations of sites and counts are given no trait and no population.
            Symbol::Patch(_) | Symbol::Trait(..) | Symbol::State(_) | Symbol::Global(_) | Symbol::Sum(_) => {
                "patch".into()
            }
        };
        match (self.places_read, symbol.who()) {
            (PlacesRead::Pairs, Who::Focal) => format!("{array}[here]"),
            (PlacesRead::Pairs, Who::Other) => format!("{array}[there]"),
            (PlacesRead::EveryPlace | PlacesRead::Points, _) => array,
        }
    }

    fn map(&mut self, id: MapId) -> String {
        let map = &self.graph.maps[id];
        let wanted = format!("{}_at", map.name);
        let lookup =
            self.define(NamedThing::MapLookup(id), Standing::TopLevel, &wanted, |writer| writer.raster(&map.raster));
        let values = format!("{lookup}(x, y)");
        if self.places_read == PlacesRead::Points {
            return values;
        }
        self.define(NamedThing::MapValues(id), Standing::TopLevel, &map.name, |_| values)
    }
}
