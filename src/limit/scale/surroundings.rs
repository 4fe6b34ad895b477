//! What a rate reads at a few sample places, where each state is spread evenly over the space.

use crate::graph::{Coupling, Direction, Family, Graph, KernelForm, Symbol, Weigher, Who};
use crate::graph::{KernelId, TraitId};
use crate::limit::Quantity;
use crate::space::PlaceId;
use crate::space::{Location, Space};

/// The most places that are sampled.
const PLACES: usize = 16;
/// Points along each axis in the quadrature of a kernel, whose mass is wanted only roughly.
const OFFSETS: usize = 40;

pub struct Surroundings {
    location: Location,
    /// A value of each trait.
    traits: Vec<f64>,
    /// Each kernel's sum over the space.
    pub masses: Vec<f64>,
    room: f64,
}

impl Surroundings {
    /// The places, or the length or area, that a total is spread over.
    pub fn room(graph: &Graph) -> f64 {
        match &graph.space {
            Space::Continuum(domain) => domain.measure(),
            Space::Mixed | Space::Patches(_) | Space::Lattice(_) => graph.space.inside_places().count() as f64,
        }
    }

    /// None if a kernel is faulty, which is for others to report.
    pub fn sample(graph: &Graph) -> Option<Vec<Self>> {
        let locations = locations(graph);
        let count = if graph.traits.is_empty() { locations.len() } else { PLACES };
        let room = Self::room(graph);
        let mut all = Vec::new();
        for (index, &location) in locations.iter().cycle().take(count).enumerate() {
            let ranges = TraitId::all(graph.trait_names.len()).map(|name| graph.range(Symbol::Trait(name, Who::Focal)));
            let share = (index as f64 + 0.5) / count as f64;
            let traits = ranges.map(|range| range.low + share * (range.high - range.low)).collect();
            all.push(Self { location, traits, masses: Vec::new(), room });
        }
        for kernel in KernelId::all(graph.kernels.len()) {
            let is_on_places = graph.family == Family::Counts;
            let coupling = is_on_places.then(|| Coupling::new(graph, kernel, Direction::FromFocal)).transpose().ok()?;
            for own in &mut all {
                let mut mass = 0.0;
                match &coupling {
                    Some(coupling) => coupling.row(own.location.place, |_, weight| mass += weight),
                    None => mass = own.mass_among_points(graph, kernel),
                }
                own.masses.push(mass);
            }
        }
        Some(all)
    }

    /// A kernel's integral over others whose traits are the focal one's.
    fn mass_among_points(&self, graph: &Graph, kernel: KernelId) -> f64 {
        if let KernelForm::BuiltIn { .. } = graph.kernels[kernel].form {
            return 1.0;
        }
        let mut weigher = Weigher::new(graph, kernel);
        let mut weight = |offset| {
            let weight =
                weigher.weight_with_traits(&self.location, &self.location, offset, |name, _| self.traits[name]);
            if weight.is_finite() { weight } else { 0.0 }
        };
        let Some(domain) = graph.space.domain() else { return weight([0.0; 2]) };
        let step = 2.0 * graph.kernels[kernel].reach.min(domain.length(0)) / OFFSETS as f64;
        let along: Vec<f64> = (0..OFFSETS).map(|index| (index as f64 + 0.5 - OFFSETS as f64 / 2.0) * step).collect();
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
            Quantity::Unknown(state) => totals[state] / self.room,
            Quantity::Total(state) => totals[state],
            Quantity::Integral(index) => {
                let sum = &graph.sums[index.index()];
                self.masses[sum.kernel] * sum.states.iter().map(|&state| totals[state]).sum::<f64>() / self.room
            }
            Quantity::Outflow(kernel) => self.masses[kernel],
            Quantity::OwnWeight(_) | Quantity::Expectation(_) => f64::NAN,
        }
    }
}

/// Places all over the space.
fn locations(graph: &Graph) -> Vec<Location> {
    let Space::Continuum(domain) = &graph.space else {
        let places: Vec<PlaceId> = graph.space.inside_places().collect();
        let count = places.len().min(PLACES);
        // An odd stride keeps the samples of a lattice out of one column.
        let stride = (places.len() / count.max(1)).saturating_sub(1) | 1;
        return places.into_iter().step_by(stride).take(count).map(|place| graph.space.locate(place)).collect();
    };
    // Multiples of these irrational numbers fill a square evenly.
    let steps = [std::f64::consts::SQRT_2, std::f64::consts::E];
    let point = |index: usize| {
        [0, 1].map(|axis| match axis < domain.dimensions {
            true => domain.low[axis] + (index as f64 * steps[axis]).fract() * domain.length(axis),
            false => 0.0,
        })
    };
    (1..100 * PLACES).map(point).filter(|&point| domain.contains(point)).take(PLACES).map(Location::at).collect()
}
