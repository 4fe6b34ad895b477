//! The numbers that equations need besides the unknowns: places, kernels and the starting state. A spatial model is
//! reduced to one place, which stands for its uniform states.

use super::matrix::Matrix;
use crate::error::{Error, Result};
use crate::graph::{Direction, Family, Formula, Graph, KernelForm, KernelId, Placement, Sites, Start, Symbol, Tap};
use crate::limit::{Integral, Quantity, System};
use crate::solve::grid::Grid;
use crate::solve::layout::Layout;
use crate::solve::operator::{Extent, Operator, Stencil, is_used};
use crate::solve::{points, start};
use crate::space::{Domain, Location, Profile, Space};
use std::collections::{BTreeSet, HashMap};

/// The most unknowns of a dense Jacobian.
pub const UNKNOWNS: usize = 600;

#[derive(Clone, Default)]
pub struct Setting {
    pub locations: Vec<Location>,
    /// What each place counts for in a total: 0 for a patch without sites.
    pub weights: Vec<f64>,
    /// The weights between places of each of the system's integrals.
    pub matrices: Vec<Matrix>,
    /// Outflows and own weights, by place.
    pub given: HashMap<Quantity, Vec<f64>>,
    pub start: Vec<f64>,
    /// All that the kernels, and the start, were worked out from.
    origins: [Vec<Formula>; 2],
}

/// Says why a command that needs a finite set of unknowns does not apply, if it does not.
pub fn require_finite(graph: &Graph, command: &str, uniform_will_do: bool) -> Result<()> {
    let refuse =
        |reason: &str, advice: &str| Err(Error::run(format!("`{command}` does not apply: {reason}. {advice}")));
    if graph.family == Family::Points && !(uniform_will_do && graph.traits.is_empty()) {
        return refuse("this is a model of points, whose limit is a density", "Try `ecoc solve` with a long --until.");
    }
    if graph.space.domain().is_none() {
        let unknowns = graph.states.len() * graph.space.places();
        let reason = format!("the model has {unknowns} unknowns (states times patches), and the limit is {UNKNOWNS}");
        return if unknowns > UNKNOWNS {
            refuse(&reason, "Try fewer patches, or `ecoc solve` with a long --until.")
        } else {
            Ok(())
        };
    }
    if !uniform_will_do {
        let advice = "Try `ecoc simulate --replicates 100 --summary`, or a version of the model on patches.";
        return refuse("it is for well-mixed and patch models, and this one is spatial", advice);
    }
    let local = graph.transitions.iter().find(|transition| transition.rate.reads(|symbol| symbol.is_local()));
    let reason = match (local, graph.kernels.iter().find(|kernel| !kernel.is_stationary()), &graph.sites) {
        (Some(transition), ..) => format!("the rate of `{}` differs from place to place", transition.title()),
        (_, Some(kernel), _) => format!("kernel {} differs from place to place", kernel.name),
        (.., Some(Sites::Listed(_) | Sites::Drawn { density: Some(_), .. })) => "the sites are unevenly spread".into(),
        _ => return Ok(()),
    };
    refuse(&format!("{reason}, so there are no uniform states"), "Try `ecoc solve` with a long --until and --fields.")
}

/// Says why a command about the long run does not apply, if the rules change along the way.
pub fn require_steady(graph: &Graph, command: &str) -> Result<()> {
    let is_timed = |formula: &Formula| graph.resolve(formula).reads(|&symbol| symbol == Symbol::Time);
    let of_transitions = graph.transitions.iter().filter_map(|own| {
        let mut traits = own.products.iter().flat_map(|product| &product.traits);
        let part = if is_timed(&own.rate) {
            "the rate"
        } else {
            traits.find(|set| is_timed(&set.formula)).map(|_| "a product")?
        };
        Some((own.line, format!("{part} of `{}`", own.title())))
    });
    let moved = graph.traits.iter().filter(|own| own.drift.iter().chain(&own.noise).any(is_timed));
    let of_traits =
        moved.map(|own| (own.line, format!("the path of {}.{}", graph.states[own.state], graph.trait_names[own.name])));
    let (line, reason, remedy) = match (of_transitions.chain(of_traits).next(), graph.interventions.first()) {
        (Some((line, what)), _) => (line, format!("{what} depends on t"), "put a parameter in the place of t"),
        (_, Some(own)) => (own.line, "the model has an intervention".into(), "leave out the `when` lines"),
        _ => return Ok(()),
    };
    Err(Error::run(format!(
        "{}: `{command}` does not apply: {reason}. Try `ecoc solve` or `ecoc simulate` with a long --until, or {remedy}.",
        graph.cite(line)
    )))
}

/// `A` for each state, or `A_1`, `A_2`, … if there are several places.
pub fn names(graph: &Graph, places: usize) -> Vec<String> {
    let name =
        |state: &String, place: usize| if places == 1 { state.clone() } else { format!("{state}_{}", place + 1) };
    graph.states.iter().flat_map(|state| (0..places).map(move |place| name(state, place))).collect()
}

impl Setting {
    /// What has not changed since a setting for `other` values of the parameters is taken from that.
    pub fn new(graph: &Graph, system: &System, other: Option<&Self>) -> Result<Self> {
        let origins = origins(graph, system.scale);
        let known = [0, 1].map(|part| other.is_some_and(|other| other.origins[part] == origins[part]));
        let mut setting = Self { origins, ..other.cloned().unwrap_or_default() };
        if let Some(domain) = graph.space.domain() {
            let nodes = graph.space.inside_places();
            let weight = match graph.family {
                Family::Sites => 1.0,
                Family::Counts => nodes.count() as f64,
                Family::Points => domain.measure(),
            };
            (setting.locations, setting.weights) = (vec![Location::default()], vec![weight]);
            if !known[0] {
                setting.couple_uniformly(graph, domain, system)?;
            }
            if !known[1] && graph.family == Family::Points {
                setting.start = points::starting_totals(graph)?.iter().map(|total| total / weight).collect();
            } else if !known[1] {
                let layout = Layout::new(graph, None, &mut Vec::new())?;
                setting.start =
                    layout.totals(&start::unknowns(&layout, system.scale)?).map(|total| total / weight).collect();
            }
        } else if known != [true; 2] {
            let layout = Layout::new(graph, None, &mut Vec::new())?;
            if !known[0] {
                setting.couple_patches(&layout, system)?;
            }
            setting.start = start::unknowns(&layout, system.scale)?;
            (setting.locations, setting.weights) = (layout.locations, layout.weights);
        }
        Ok(setting)
    }

    fn couple_patches(&mut self, layout: &Layout, system: &System) -> Result<()> {
        let matrix = |integral: &Integral| {
            let mut operator = layout.operator(integral.kernel, integral.direction, integral.without_own)?;
            let mut columns = Matrix::zeros(layout.places());
            for place in 0..layout.places() {
                let unit: Vec<f64> = (0..layout.places()).map(|other| f64::from(other == place)).collect();
                operator.apply(&unit, &mut columns[place]);
            }
            Ok(columns.transposed())
        };
        self.matrices = system.integrals.iter().map(matrix).collect::<Result<_>>()?;
        for quantity in inputs(system) {
            match quantity {
                Quantity::Outflow(kernel) => self.given.insert(quantity, layout.outflow(kernel)?),
                Quantity::OwnWeight(kernel) => self.given.insert(quantity, layout.own_weight(kernel)?),
                _ => None,
            };
        }
        Ok(())
    }

    fn couple_uniformly(&mut self, graph: &Graph, domain: &Domain, system: &System) -> Result<()> {
        let transforms = Transform::of_each(graph, domain)?;
        let mass = |integral: &Integral| Matrix {
            size: 1,
            entries: vec![transforms[integral.kernel].of_integral(integral, [0.0; 2]).0],
        };
        self.matrices = system.integrals.iter().map(mass).collect();
        for quantity in inputs(system) {
            match quantity {
                Quantity::Outflow(kernel) => self.given.insert(quantity, vec![transforms[kernel].at([0.0; 2]).0]),
                Quantity::OwnWeight(kernel) => self.given.insert(quantity, vec![transforms[kernel].own]),
                _ => None,
            };
        }
        Ok(())
    }
}

/// All that the system reads.
fn inputs(system: &System) -> BTreeSet<Quantity> {
    let rates = system.terms.iter().map(|term| &term.rate).chain(system.integrals.iter().map(|own| &own.integrand));
    let outflows = system.terms.iter().filter_map(|term| Some(Quantity::Outflow(term.via?.kernel)));
    rates.flat_map(|expr| system.inputs(expr)).chain(outflows).collect()
}

fn origins(graph: &Graph, scale: f64) -> [Vec<Formula>; 2] {
    let mut numbers = vec![graph.space.places() as f64];
    numbers.extend(graph.space.domain().iter().flat_map(|domain| [domain.low, domain.high].concat()));
    numbers.extend(graph.parameters.iter().filter(|own| own.by_patch).flat_map(|own| &own.values));
    if let Some(Sites::InPlaces(sites)) = &graph.sites {
        numbers.extend(sites.iter().map(|&sites| sites as f64));
    }
    if let Space::Patches(patches) = &graph.space {
        numbers.extend(patches.positions.iter().flatten());
    }
    let mut kernels: Vec<Formula> = numbers.iter().map(|&number| number.into()).collect();
    let mut start = [&kernels[..], &[scale.into()]].concat();
    for kernel in &graph.kernels {
        kernels.push(kernel.reach.into());
        match &kernel.form {
            KernelForm::BuiltIn { width, .. } => kernels.extend(width.iter().map(|width| graph.resolve(width))),
            KernelForm::Formula { formula, .. } => kernels.push(graph.resolve(formula)),
            KernelForm::Matrix { values, .. } => kernels.extend(values.iter().map(|&value| Formula::from(value))),
        }
    }
    match &graph.start {
        Start::Probabilities { formulas, .. } => start.extend(formulas.iter().map(|formula| graph.resolve(formula))),
        Start::Counts(counts) => start.extend(counts.iter().map(|count| graph.resolve(&count.formula))),
        Start::Points(cohorts) => start.extend(cohorts.iter().map(|cohort| match &cohort.placement {
            Placement::Count(formula) | Placement::Intensity(formula) => graph.resolve(formula),
            Placement::Listed(stems) => (stems.positions.len() as f64).into(),
        })),
        Start::SiteStates(_) => {}
    }
    [kernels, start]
}

/// What a stationary kernel does to a wave.
pub struct Transform {
    /// A built-in kernel of a line or plane, whose transform has a closed form.
    profile: Option<Profile>,
    dimensions: usize,
    taps: Vec<Tap>,
    spacing: [f64; 2],
    /// The weight of a node on itself.
    own: f64,
}

impl Transform {
    pub fn of_each(graph: &Graph, domain: &Domain) -> Result<Vec<Self>> {
        KernelId::all(graph.kernels.len()).map(|kernel| Self::new(graph, domain, kernel)).collect()
    }

    fn new(graph: &Graph, domain: &Domain, kernel: KernelId) -> Result<Self> {
        let empty =
            Self { profile: None, dimensions: domain.dimensions, taps: Vec::new(), spacing: [1.0; 2], own: 0.0 };
        Ok(match (&graph.space, &graph.kernels[kernel].form) {
            _ if !is_used(graph, kernel) => empty,
            (Space::Lattice(_), _) => {
                let taps = graph.taps(kernel)?;
                Self { own: Stencil::from_taps(domain.nodes(), domain.boundary, &taps).at([0, 0]), taps, ..empty }
            }
            (_, KernelForm::BuiltIn { profile, .. }) => Self { profile: Some(*profile), ..empty },
            _ => {
                let spacing =
                    Extent::of(graph, kernel, domain).width / if domain.dimensions == 1 { 200.0 } else { 16.0 };
                let cells = [0, 1].map(|axis| {
                    if axis < domain.dimensions {
                        (domain.length(axis) / spacing).clamp(64.0, 1e12) as usize
                    } else {
                        1
                    }
                });
                let grid = Grid::new(domain, cells, [false; 2]);
                Self { taps: Operator::taps_on_cells(graph, kernel, &grid)?, spacing: grid.size(), ..empty }
            }
        })
    }

    /// The real and imaginary part of the factor by which the kernel multiplies exp(i `wave`·x).
    fn at(&self, wave: [f64; 2]) -> (f64, f64) {
        let (number, flat) = (wave[0].hypot(wave[1]), self.dimensions == 1);
        let real = match self.profile {
            Some(_) if number == 0.0 => 1.0,
            Some(Profile::Gaussian(sd)) => (-0.5 * (sd * number).powi(2)).exp(),
            Some(Profile::Exponential(scale)) => (1.0 + (scale * number).powi(2)).powf(if flat { -1.0 } else { -1.5 }),
            Some(Profile::Disc(radius)) if flat => (radius * number).sin() / (radius * number),
            Some(Profile::Disc(radius)) => 2.0 * libm::j1(radius * number) / (radius * number),
            _ => {
                let phase = |tap: &Tap| {
                    (0..2).map(|axis| wave[axis] * self.spacing[axis] * tap.offset[axis] as f64).sum::<f64>()
                };
                let terms = self.taps.iter().map(|tap| (tap.weight, phase(tap).sin_cos()));
                return terms.fold((0.0, 0.0), |(re, im), (weight, (sin, cos))| (re + weight * cos, im + weight * sin));
            }
        };
        (real, 0.0)
    }

    pub fn of_integral(&self, integral: &Integral, wave: [f64; 2]) -> (f64, f64) {
        let (re, im) = self.at(wave);
        (
            if integral.without_own { re - self.own } else { re },
            if integral.direction == Direction::ToFocal { -im } else { im },
        )
    }
}
