//! Places and kernels in a Python program, where each quantity is an array over the places.

use super::source::{Context, Item, Source};
use crate::error::{Error, Result};
use crate::expr::print::{Dialect, Spelling, literal};
use crate::expr::{Expr, Op};
use crate::graph::{Direction, Formula, Graph, KernelForm, Sites, Symbol, Who};
use crate::graph::{KernelId, Via};
use crate::limit::Quantity;
use crate::limit::derive::given;
use crate::limit::kernel::{mass, shape};
use crate::space::{Boundary, Domain, Profile, Raster, Space, allowing_rounding};

/// Patches or listed sites, whose kernels are dense matrices.
const LISTED: usize = 10_000;
/// Cells of a line or plane to the width of the narrowest kernel.
const CELLS_A_WIDTH: [f64; 2] = [20.0, 5.0];
/// The fewest and the most cells along an axis of a line, and of a plane.
const CELLS: [[f64; 2]; 2] = [[500.0, 10_000.0], [100.0, 500.0]];

fn number(value: f64) -> String {
    literal(value, Dialect::Python)
}

/// The domain that the places fill as a grid.
pub fn grid(graph: &Graph) -> Option<&Domain> {
    graph.space.domain().filter(|_| !matches!(graph.sites, Some(Sites::Listed(_))))
}

/// Refuses what the program has no way to do.
pub fn check(graph: &Graph) -> Result<()> {
    let places = if let Some(Sites::Listed(points)) = &graph.sites { points.len() } else { graph.space.places() };
    if grid(graph).is_none() && places > LISTED && !graph.kernels.is_empty() {
        return Err(Error::run(format!(
            "{}: a program for SciPy takes kernels on up to {LISTED} patches or listed sites",
            graph.file
        )));
    }
    let has_edge = graph.space.domain().is_some_and(|domain| !domain.boundary.has_images());
    for Via { kernel, .. } in graph.transitions.iter().filter_map(|transition| transition.via()).filter(|_| has_edge) {
        let (kernel, open) =
            (&graph.kernels[kernel], graph.space.domain().is_some_and(|domain| domain.boundary == Boundary::Open));
        if open && (kernel.reach.is_infinite() || kernel.reads(|symbol| symbol.who() == Who::Other)) {
            return Err(Error::run(format!(
                "{}: a program for SciPy cannot add up what kernel {} sends beyond the edge; it needs `within R`, and no primed names",
                graph.cite(kernel.line),
                kernel.name
            )));
        }
    }
    Ok(())
}

/// Cells along each axis.
fn cells(graph: &Graph, domain: &Domain) -> [usize; 2] {
    let widths = graph.kernels.iter().map(|kernel| match &kernel.form {
        KernelForm::BuiltIn { width: Some(width), .. } => graph.resolve(width).as_number().unwrap_or(kernel.reach),
        _ => kernel.reach / 2.0,
    });
    let (narrowest, [fewest, most]) = (widths.fold(f64::INFINITY, f64::min), CELLS[domain.dimensions - 1]);
    let along = |axis: usize| {
        ((CELLS_A_WIDTH[domain.dimensions - 1] * domain.length(axis) / narrowest / 100.0).ceil() * 100.0)
            .clamp(fewest, most)
    };
    [0, 1].map(|axis| if axis < domain.dimensions { along(axis) as usize } else { 1 })
}

impl Source<'_> {
    /// The lines that lay out the places: `space`, `x`, `y` and `ONES`.
    pub fn layout(&mut self) -> Vec<String> {
        let graph = self.graph;
        let points = match (&graph.space, &graph.sites) {
            (_, Some(Sites::Listed(points))) => &points[..],
            (Space::Patches(patches), _) => &patches.positions[..],
            _ => &[],
        };
        let mut lines = Vec::new();
        if let Some(domain) = grid(graph) {
            let on_lattice = matches!(graph.space, Space::Lattice(_));
            let cells = if on_lattice { domain.nodes() } else { cells(graph, domain) };
            let (low, high, cells) =
                (&domain.low[..domain.dimensions], &domain.high[..domain.dimensions], &cells[..domain.dimensions]);
            let samples = if on_lattice { 1 } else { [16, 4][domain.dimensions - 1] };
            let boundary = if domain.boundary == Boundary::Wall { "wall" } else { domain.boundary.word() };
            let outline =
                domain.outline.as_ref().map_or(String::new(), |raster| format!(", outline={}", self.raster(raster)));
            lines.push(format!(
                "space = Grid({low:?}, {high:?}, cells={cells:?}, boundary=\"{boundary}\", samples={samples}{outline})"
            ));
        } else {
            let axis = |axis: usize| match points {
                [] => format!("np.zeros({})", graph.space.places()),
                _ => self.numbers(points.iter().map(|point| point[axis])),
            };
            let edges =
                graph.space.domain().filter(|domain| domain.boundary.has_images()).map_or(String::new(), |domain| {
                    let sides = (0..domain.dimensions)
                        .map(|axis| format!("({}, {})", number(domain.low[axis]), number(domain.high[axis])));
                    format!(
                        ", sides=[{}], boundary=\"{}\"",
                        sides.collect::<Vec<_>>().join(", "),
                        domain.boundary.word()
                    )
                });
            lines.push(format!("space = Places({}, {}{edges})", axis(0), axis(1)));
        }
        lines.extend(["x, y = space.x, space.y".into(), "ONES = np.ones(x.size)".into()]);
        lines.extend(matches!(graph.space, Space::Patches(_)).then(|| "patch = ONES.cumsum()".into()));
        lines
    }

    /// The lines that give each place's `WEIGHT` in the output, and its `SHARE` in a kernel sum.
    pub fn weights(&mut self) -> Vec<String> {
        let (mut lines, sites) = match &self.graph.sites {
            None => return vec!["WEIGHT = ONES".into(), "SHARE = ONES".into()],
            Some(Sites::InPlaces(sites)) => (Vec::new(), self.numbers(sites.iter().map(|&count| count as f64))),
            Some(Sites::Drawn { density: Some(density), .. }) => {
                let (lines, density) = self.block(Context::EveryPlace, [&given(density)]);
                (lines, format!("ONES * ({})", density[0]))
            }
            Some(_) => (Vec::new(), "ONES".into()),
        };
        let share = match &self.graph.space {
            Space::Continuum(domain) => format!("{} * WEIGHT", number(domain.measure())),
            Space::Patches(_) => "1.0 * (SITES > 0)".into(),
            _ => "ONES".into(),
        };
        lines.extend([format!("SITES = {sites}"), "WEIGHT = SITES / SITES.sum()".into(), format!("SHARE = {share}")]);
        lines
    }

    fn raster(&self, raster: &Raster) -> String {
        let [low, cell] =
            [raster.origin, raster.cell].map(|pair| format!("({}, {})", number(pair[0]), number(pair[1])));
        let ascending = raster.ascending.map(|own| if own { "True" } else { "False" }).join(", ");
        format!(
            "raster({low}, {cell}, ({ascending}), {}, {})",
            raster.shape[0],
            self.numbers(raster.values.iter().copied())
        )
    }

    /// The code for a quantity that only a model with places has.
    pub fn placed(&mut self, quantity: Quantity) -> String {
        let (graph, item) = (self.graph, Item::Quantity(quantity));
        match quantity {
            Quantity::Given(symbol) => self.local(symbol),
            Quantity::Total(state) => {
                let total = format!("WEIGHT @ {}", self.unknown(state));
                let name = graph.states.get(state.index()).map_or("slope", String::as_str);
                self.define(item, false, &format!("all_{name}"), |_| total)
            }
            Quantity::Outflow(kernel) => format!("{}.outflow", self.kernel(kernel)),
            Quantity::OwnWeight(kernel) => format!("{}.own", self.kernel(kernel)),
            Quantity::Integral(index) => {
                let integral = &self.problem.system.integrals[index];
                let sum = if integral.direction == Direction::ToFocal {
                    "arriving"
                } else if integral.without_own {
                    "others"
                } else {
                    "around"
                };
                let of = integral.integrand.variables().into_iter().find_map(|read| {
                    if let Quantity::Unknown(state) = read {
                        graph.states.get(state.index()).map(String::as_str)
                    } else {
                        None
                    }
                });
                self.define(
                    item,
                    false,
                    &format!("{}_{}", graph.kernels[integral.kernel].name, of.unwrap_or("mass")),
                    |source| {
                        let integrand = source.code(&integral.integrand);
                        let integrand = if integrand.contains(' ') { format!("({integrand})") } else { integrand };
                        format!("{}.{sum}(SHARE * {integrand})", source.kernel(integral.kernel))
                    },
                )
            }
            _ => self.variable(&quantity),
        }
    }

    fn local(&mut self, symbol: Symbol) -> String {
        let context = self.inner.context;
        let array = match symbol {
            Symbol::Dist => return "np.hypot(dx, dy)".into(),
            Symbol::Offset(axis) => return ["dx", "dy"][axis].into(),
            Symbol::ByPatch(index, _) => self.parameter(index),
            Symbol::Coordinate(axis, _) => ["x", "y"][axis].into(),
            Symbol::Map(index, _) => {
                let (map, item) =
                    (&self.graph.maps[index], |who| Item::Quantity(Quantity::Given(Symbol::Map(index, who))));
                let lookup = self
                    .define(item(Who::Other), true, &format!("{}_at", map.name), |source| source.raster(&map.raster));
                if context == Context::Points {
                    return format!("{lookup}(x, y)");
                }
                self.define(item(Who::Focal), true, &map.name, |_| format!("{lookup}(x, y)"))
            }
            _ => "patch".into(),
        };
        match (context, symbol.who()) {
            (Context::Pairs, Who::Focal) => format!("{array}[here]"),
            (Context::Pairs, Who::Other) => format!("{array}[there]"),
            _ => array,
        }
    }

    fn kernel(&mut self, index: KernelId) -> String {
        let (graph, kernel) = (self.graph, &self.graph.kernels[index]);
        self.define(Item::Kernel(index), true, &kernel.name, |source| {
            let dimensions = graph.space.dimensions();
            // Places 0.1 apart are within 0.1 of each other, however their differences round.
            let allowing = |edge: &Formula| Expr::Number(allowing_rounding(1.0)) * edge.clone();
            let (weight, reach, unit_mass) = match &kernel.form {
                KernelForm::Matrix { values, entries } => {
                    let (_, entries) = source.block(
                        Context::EveryPlace,
                        &entries.iter().map(|entry| given(&entry.inlined())).collect::<Vec<_>>(),
                    );
                    let entries = if entries.is_empty() {
                        source.numbers(values.iter().copied())
                    } else {
                        source.vector(entries)
                    };
                    return format!("Matrix({entries}.reshape(x.size, x.size))");
                }
                KernelForm::BuiltIn { profile, width, .. } => {
                    let value = width.as_ref().and_then(|width| graph.resolve(width).as_number()).unwrap_or(1.0);
                    let width = width.clone().unwrap_or(1.0.into());
                    let has_edge = !matches!(profile, Profile::Gaussian(_) | Profile::Exponential(_));
                    let (weight, reach) = (
                        shape(*profile, &if has_edge { allowing(&width) } else { width.clone() }, dimensions),
                        Expr::Number((kernel.reach / value * 1e6).round() / 1e6) * width.clone(),
                    );
                    match (&graph.space, profile.is_normalised()) {
                        (Space::Lattice(_), unit_mass) => {
                            (weight, if value > 0.0 { reach } else { 0.0.into() }, unit_mass)
                        }
                        _ => (weight / mass(*profile, &width, dimensions), reach, false),
                    }
                }
                KernelForm::Formula { formula, within: None } => (formula.clone(), f64::INFINITY.into(), false),
                KernelForm::Formula { formula, within: Some(reach) } => {
                    let near = Expr::call(Op::LessEq, [Expr::Var(Symbol::Dist), allowing(reach)]);
                    (Expr::call(Op::If, [near, formula.clone(), 0.0.into()]), reach.clone(), false)
                }
            };
            let (lines, code) = source.block(Context::Pairs, &[given(&weight), given(&reach)]);
            let name = source.names.fresh(&format!("{}_weight", kernel.name));
            let signature = format!("{name}(dx: Any, dy: Any, here: Any, there: Any) -> Any");
            source.top.lines.push(super::python::function(&signature, lines, &code[0]));
            match (grid(graph), kernel.is_stationary()) {
                (Some(_), true) => {
                    format!("Stencil(space, {name}, {}{})", code[1], if unit_mass { ", unit_mass=True" } else { "" })
                }
                _ => format!("space.matrix({name}, {})", code[1]),
            }
        })
    }
}
