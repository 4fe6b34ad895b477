//! The numbers that the equations need besides the unknowns: the places, the kernels between them, and the start.
//!
//! A spatial model has one place here, at which each kernel sum is the kernel's mass times what is summed.

use super::kernel_transform::KernelTransform;
use crate::analysis::linear_algebra::Matrix;
use crate::error::Result;
use crate::graph::{Family, Formula, Graph, KernelForm, Placement, Sites, Start, StateId};
use crate::limit::{Integral, Quantity, System};
use crate::solve::layout::Layout;
use crate::solve::{points, start};
use crate::space::{Domain, Location, Space};
use std::collections::{BTreeSet, HashMap};

#[derive(Clone, Default)]
pub struct PlaceData {
    pub locations: Vec<Location>,
    /// What each place counts for in a total: 0 for a patch without sites.
    pub weights: Vec<f64>,
    /// The weights between places of each of the system's integrals.
    pub matrices: Vec<Matrix>,
    /// Each kernel's outflow and own weight that the system reads, by place.
    pub given: HashMap<Quantity, Vec<f64>>,
    /// The unknowns at time 0.
    pub start: Vec<f64>,
    /// All that the kernels, and the start, were worked out from. While these stay the same, so do they.
    kernel_inputs: Vec<Formula>,
    start_inputs: Vec<Formula>,
}

/// The names of the unknowns: `A` for each state, or `A_1`, `A_2`, … if there are several places.
pub fn unknown_names(graph: &Graph, places: usize) -> Vec<String> {
    let name =
        |state: &String, place: usize| if places == 1 { state.clone() } else { format!("{state}_{}", place + 1) };
    graph.states.iter().flat_map(|state| (0..places).map(move |place| name(state, place))).collect()
}

/// The index among the unknowns of a state at one of so many `places`.
pub fn unknown_of(state: StateId, place: usize, places: usize) -> usize {
    state.index() * places + place
}

impl PlaceData {
    /// What has not changed since the data for `earlier` values of the parameters is taken from that.
    pub fn new(graph: &Graph, system: &System, earlier: Option<&Self>) -> Result<Self> {
        let geometry = geometry_inputs(graph);
        let kernel_inputs = kernel_inputs(graph, geometry.clone());
        let start_inputs = start_inputs(graph, system.scale, geometry);
        let has_kernels = earlier.is_some_and(|earlier| earlier.kernel_inputs == kernel_inputs);
        let has_start = earlier.is_some_and(|earlier| earlier.start_inputs == start_inputs);
        let mut data = Self { kernel_inputs, start_inputs, ..earlier.cloned().unwrap_or_default() };

        if let Some(domain) = graph.space.domain() {
            let weight = match graph.family {
                Family::Sites => 1.0,
                Family::Counts => graph.space.inside_places().count() as f64,
                Family::Points => domain.measure(),
            };
            data.locations = vec![Location::default()];
            data.weights = vec![weight];
            if !has_kernels {
                data.couple_uniformly(graph, domain, system)?;
            }
            if !has_start {
                data.start = starting_totals(graph, system.scale)?.iter().map(|total| total / weight).collect();
            }
        } else if !has_kernels || !has_start {
            let layout = Layout::new(graph, None, &mut Vec::new())?;
            if !has_kernels {
                data.couple_patches(&layout, system)?;
            }
            data.start = start::unknowns(&layout, system.scale)?;
            data.locations = layout.locations;
            data.weights = layout.weights;
        }
        Ok(data)
    }

    fn couple_patches(&mut self, layout: &Layout, system: &System) -> Result<()> {
        let matrix = |integral: &Integral| {
            let operator = layout.operator(integral.kernel, integral.direction, integral.without_own)?;
            let entries = operator.dense_matrix().expect("a sum over patches is kept as a matrix");
            Ok(Matrix { size: layout.places(), entries })
        };
        self.matrices = system.integrals.iter().map(matrix).collect::<Result<_>>()?;
        for quantity in quantities_read(system) {
            if let Quantity::Outflow(kernel) = quantity {
                self.given.insert(quantity, layout.outflow(kernel)?);
            } else if let Quantity::OwnWeight(kernel) = quantity {
                self.given.insert(quantity, layout.own_weight(kernel)?);
            }
        }
        Ok(())
    }

    fn couple_uniformly(&mut self, graph: &Graph, domain: &Domain, system: &System) -> Result<()> {
        const UNIFORM: [f64; 2] = [0.0; 2];
        let transforms = KernelTransform::of_each(graph, domain)?;
        let matrix = |integral: &Integral| {
            let mass = transforms[integral.kernel].of_integral(integral, UNIFORM).re;
            Matrix { size: 1, entries: vec![mass] }
        };
        self.matrices = system.integrals.iter().map(matrix).collect();
        for quantity in quantities_read(system) {
            if let Quantity::Outflow(kernel) = quantity {
                self.given.insert(quantity, vec![transforms[kernel].at(UNIFORM).re]);
            } else if let Quantity::OwnWeight(kernel) = quantity {
                self.given.insert(quantity, vec![transforms[kernel].own_weight]);
            }
        }
        Ok(())
    }
}

/// Each state's unknown over the whole of a spatial model, at the start.
fn starting_totals(graph: &Graph, scale: f64) -> Result<Vec<f64>> {
    if graph.family == Family::Points {
        return points::starting_totals(graph);
    }
    let layout = Layout::new(graph, None, &mut Vec::new())?;
    let unknowns = start::unknowns(&layout, scale)?;
    Ok(layout.totals(&unknowns).collect())
}

fn quantities_read(system: &System) -> BTreeSet<Quantity> {
    let rates = system.terms.iter().map(|term| &term.rate);
    let integrands = system.integrals.iter().map(|integral| &integral.integrand);
    let outflows = system.terms.iter().filter_map(|term| Some(Quantity::Outflow(term.via?.kernel)));
    rates.chain(integrands).flat_map(|expr| system.inputs(expr)).chain(outflows).collect()
}

/// The numbers that describe the places.
fn geometry_inputs(graph: &Graph) -> Vec<Formula> {
    let mut numbers = vec![graph.space.places() as f64];
    if let Some(domain) = graph.space.domain() {
        numbers.extend(domain.low);
        numbers.extend(domain.high);
    }
    for parameter in graph.parameters.iter().filter(|parameter| parameter.by_patch) {
        numbers.extend(&parameter.values);
    }
    if let Some(Sites::InPlaces(sites)) = &graph.sites {
        numbers.extend(sites.iter().map(|&sites| sites as f64));
    }
    if let Space::Patches(patches) = &graph.space {
        numbers.extend(patches.positions.iter().flatten());
    }
    numbers.into_iter().map(Formula::from).collect()
}

/// Adds to the `inputs` of the geometry those of the kernels.
fn kernel_inputs(graph: &Graph, mut inputs: Vec<Formula>) -> Vec<Formula> {
    for kernel in &graph.kernels {
        inputs.push(kernel.reach.into());
        match &kernel.form {
            KernelForm::BuiltIn { width: Some(formula), .. } | KernelForm::Formula { formula, .. } => {
                inputs.push(graph.resolve(formula))
            }
            KernelForm::BuiltIn { width: None, .. } => {}
            KernelForm::Matrix { values, .. } => inputs.extend(values.iter().map(|&value| Formula::from(value))),
        }
    }
    inputs
}

/// Adds to the `inputs` of the geometry those of the start.
fn start_inputs(graph: &Graph, scale: f64, mut inputs: Vec<Formula>) -> Vec<Formula> {
    inputs.push(scale.into());
    match &graph.start {
        Start::Probabilities { formulas, .. } => inputs.extend(formulas.iter().map(|formula| graph.resolve(formula))),
        Start::Counts(counts) => inputs.extend(counts.iter().map(|count| graph.resolve(&count.formula))),
        Start::Points(cohorts) => inputs.extend(cohorts.iter().map(|cohort| match &cohort.placement {
            Placement::Count(formula) | Placement::Intensity(formula) => graph.resolve(formula),
            Placement::Listed(stems) => (stems.positions.len() as f64).into(),
        })),
        Start::SiteStates(_) => {}
    }
    inputs
}
