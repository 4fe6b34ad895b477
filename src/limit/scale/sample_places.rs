//! What a rate reads at a few sample places, where each state is spread evenly over the space.

use super::tuning::{QUADRATURE_POINTS, SAMPLE_PLACES, TRIES_A_PLACE};
use crate::graph::{CompiledKernel, Coupling, Direction, Family, Graph, KernelForm, KernelId, Symbol, TraitId, Who};
use crate::limit::quantity::Quantity;
use crate::space::{Domain, Location, PlaceId, Space};

/// A place at which rates are read, with the traits of an individual there.
pub struct SamplePlace {
    location: Location,
    /// A value of each trait.
    traits: Vec<f64>,
    /// Each kernel's sum over the space.
    pub masses: Vec<f64>,
    space_size: f64,
}

/// The number of places, or the length or area, that a total is spread over.
pub fn space_size(graph: &Graph) -> f64 {
    match &graph.space {
        Space::Continuum(domain) => domain.measure(),
        Space::Mixed | Space::Patches(_) | Space::Lattice(_) => graph.space.inside_places().count() as f64,
    }
}

impl SamplePlace {
    /// Places all over the space, with traits all over their ranges. None if a kernel is faulty, which is for others
    /// to report.
    pub fn all(graph: &Graph) -> Option<Vec<Self>> {
        let locations = match &graph.space {
            Space::Continuum(domain) => scattered_points(domain),
            Space::Mixed | Space::Patches(_) | Space::Lattice(_) => spaced_places(&graph.space),
        };
        let count = if graph.traits.is_empty() { locations.len() } else { SAMPLE_PLACES };
        let space_size = space_size(graph);

        let mut samples = Vec::new();
        for (index, &location) in locations.iter().cycle().take(count).enumerate() {
            let ranges = TraitId::all(graph.trait_names.len()).map(|name| graph.range(Symbol::Trait(name, Who::Focal)));
            let share = (index as f64 + 0.5) / count as f64;
            let traits = ranges.map(|range| range.low + share * (range.high - range.low)).collect();
            samples.push(Self { location, traits, masses: Vec::new(), space_size });
        }

        for kernel in KernelId::all(graph.kernels.len()) {
            let coupling = match graph.family {
                Family::Counts => Some(Coupling::new(graph, kernel, Direction::FromFocal).ok()?),
                Family::Sites | Family::Points => None,
            };
            for sample in &mut samples {
                let mut mass = 0.0;
                match &coupling {
                    Some(coupling) => coupling.row(sample.location.place, |_, weight| mass += weight),
                    None => mass = sample.mass_among_points(graph, kernel),
                }
                sample.masses.push(mass);
            }
        }
        Some(samples)
    }

    /// A kernel's integral over others whose traits are the focal one's, by the midpoint rule.
    fn mass_among_points(&self, graph: &Graph, kernel: KernelId) -> f64 {
        if let KernelForm::BuiltIn { .. } = graph.kernels[kernel].form {
            return 1.0;
        }
        let mut compiled = CompiledKernel::new(graph, kernel);
        let mut weight = |offset| {
            let weight =
                compiled.weight_with_traits(&self.location, &self.location, offset, |name, _| self.traits[name]);
            if weight.is_finite() { weight } else { 0.0 }
        };
        let Some(domain) = graph.space.domain() else { return weight([0.0; 2]) };

        let points = QUADRATURE_POINTS as f64;
        let step = 2.0 * graph.kernels[kernel].reach.min(domain.length(0)) / points;
        let along: Vec<f64> = (0..QUADRATURE_POINTS).map(|index| (index as f64 + 0.5 - points / 2.0) * step).collect();
        let across = if domain.dimensions == 2 { &along[..] } else { &[0.0] };
        let mut sum = 0.0;
        for &dx in &along {
            for &dy in across {
                sum += weight([dx, dy]);
            }
        }
        sum * step.powi(domain.dimensions as i32)
    }

    /// A quantity's value, in counts. An integral is numbered as the graph's kernel sums are.
    pub fn read(&self, graph: &Graph, quantity: Quantity, time: f64, totals: &[f64]) -> f64 {
        match quantity {
            Quantity::Given(Symbol::Time) => time,
            Quantity::Given(Symbol::Trait(name, _)) => self.traits[name],
            Quantity::Given(symbol) => graph.read_local(symbol, &self.location),
            Quantity::Unknown(state) => totals[state] / self.space_size,
            Quantity::Total(state) => totals[state],
            Quantity::Integral(id) => {
                let sum = &graph.sums[id.index()];
                let summed: f64 = sum.states.iter().map(|&state| totals[state]).sum();
                self.masses[sum.kernel] * summed / self.space_size
            }
            Quantity::Outflow(kernel) => self.masses[kernel],
            Quantity::OwnWeight(_) | Quantity::Expectation(_) => f64::NAN,
        }
    }
}

/// Patches or nodes at even steps through their list.
fn spaced_places(space: &Space) -> Vec<Location> {
    let places: Vec<PlaceId> = space.inside_places().collect();
    let count = places.len().min(SAMPLE_PLACES);
    // An odd stride keeps the samples of a lattice out of one column.
    let stride = (places.len() / count.max(1)).saturating_sub(1) | 1;
    places.into_iter().step_by(stride).take(count).map(|place| space.locate(place)).collect()
}

/// Points all over a line or plane.
fn scattered_points(domain: &Domain) -> Vec<Location> {
    // Multiples of these irrational numbers fill a square evenly.
    let steps = [std::f64::consts::SQRT_2, std::f64::consts::E];
    let point = |index: usize| {
        std::array::from_fn(|axis| {
            if axis < domain.dimensions {
                domain.low[axis] + (index as f64 * steps[axis]).fract() * domain.length(axis)
            } else {
                0.0
            }
        })
    };
    let inside = (1..TRIES_A_PLACE * SAMPLE_PLACES).map(point).filter(|&point| domain.contains(point));
    inside.take(SAMPLE_PLACES).map(Location::at).collect()
}
