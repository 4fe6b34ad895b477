//! The Markov chain of a small model, written straight from the language's definition. It shares no code with the
//! engines: every sum runs over all places and images, and every rate walks its tree.

use crate::graph::{CompiledKernel, Formula, Graph, KernelId, Per, Sites, Start, StateId, Symbol, TransitionId};
use crate::simulate::symbols::unchanging_symbol;
use crate::space::{Boundary, Location, PlaceId, Point, Space};

/// The copies of the space to each side that a kernel is summed over.
const COPIES: i32 = 16;

/// The count of each state in each place; a site with its own position is a place.
pub type Configuration = Vec<i64>;

pub struct NaiveChain<'g> {
    graph: &'g Graph,
    places: Vec<Location>,
    /// By place: what its count is divided by.
    pub units: Vec<f64>,
    /// By place: what one site or individual there weighs in a sum.
    shares: Vec<f64>,
    /// By kernel and focal place: the weight of each place, then that beyond the edge.
    weights: Vec<Vec<Vec<f64>>>,
}

/// One transition in one place, with one destination.
#[derive(Clone, Copy)]
pub struct NaiveEvent {
    place: usize,
    pub transition: TransitionId,
    /// The weight of its destination, or 1.
    weight: f64,
}

impl<'g> NaiveChain<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let places: Vec<Location> = if let Some(Sites::Listed(points)) = &graph.sites {
            points.iter().map(|&point| Location::at(point)).collect()
        } else {
            PlaceId::all(graph.space.places()).map(|place| graph.space.locate(place)).collect()
        };
        let units: Vec<f64> = if let Some(Sites::InPlaces(sites)) = &graph.sites {
            sites.iter().map(|&sites| sites as f64).collect()
        } else {
            vec![1.0; places.len()]
        };
        let shares = match &graph.space {
            Space::Continuum(domain) => vec![domain.length(0) * domain.length(1) / places.len() as f64; places.len()],
            Space::Mixed | Space::Patches(_) | Space::Lattice(_) => units.iter().map(|unit| 1.0 / unit).collect(),
        };
        let rows = |kernel| places.iter().map(|focal| row_of_weights(graph, kernel, focal, &places)).collect();
        let weights = KernelId::all(graph.kernels.len()).map(rows).collect();
        Self { graph, places, units, shares, weights }
    }

    fn index(&self, place: usize, state: StateId) -> usize {
        place * self.graph.states.len() + state.index()
    }

    pub fn start(&self) -> Configuration {
        let mut counts = Vec::new();
        for place in 0..self.places.len() {
            for count in self.start_in(place) {
                assert!((count - count.round()).abs() < 1e-9, "the start must be sure");
                counts.push(count.round() as i64);
            }
        }
        counts
    }

    fn start_in(&self, place: usize) -> Vec<f64> {
        let graph = self.graph;
        let location = &self.places[place];
        let value = |formula: &Formula| formula.value(|&symbol| graph.read_local(symbol, location));
        match &graph.start {
            Start::Counts(starts) => starts.iter().map(|start| value(&start.formula)).collect(),
            Start::SiteStates(states) => {
                (0..graph.states.len()).map(|state| f64::from(states[place] as usize == state)).collect()
            }
            Start::Probabilities { formulas, .. } => {
                let mut shares: Vec<f64> = formulas.iter().map(value).collect();
                graph.start_probabilities(location, &mut shares).unwrap();
                shares.iter().map(|share| share * self.units[place]).collect()
            }
            Start::Points(_) => unreachable!("points have no finite chain"),
        }
    }

    pub fn rate(&self, counts: &Configuration, event: NaiveEvent, time: f64) -> f64 {
        let transition = &self.graph.transitions[event.transition];
        let mut choices = 1.0;
        for reactant in &transition.reactants {
            let present = counts[self.index(event.place, reactant.state)] as f64;
            if present < f64::from(reactant.count) {
                return 0.0;
            }
            if transition.per == Per::Choice {
                choices *= (0..reactant.count).map(|taken| present - f64::from(taken)).product::<f64>();
            }
        }

        let rate = transition.rate.value(|&symbol| self.read(counts, event, symbol, time));
        assert!(rate >= 0.0 && rate.is_finite(), "{} is {rate}", transition.title());
        event.weight * (choices * rate)
    }

    fn read(&self, counts: &Configuration, event: NaiveEvent, symbol: Symbol, time: f64) -> f64 {
        let graph = self.graph;
        let place = event.place;
        let count = |place: usize, state: StateId| counts[self.index(place, state)] as f64;
        match symbol {
            Symbol::Time => time,
            Symbol::State(state) => count(place, state) / self.units[place],
            Symbol::Global(state) => {
                let all_sites = if graph.sites.is_some() { self.units.iter().sum() } else { 1.0 };
                (0..self.places.len()).map(|other| count(other, state)).sum::<f64>() / all_sites
            }
            Symbol::Sum(sum) => {
                let sum = &graph.sums[sum];
                let focal = graph.transitions[event.transition].focal();
                let mut total = 0.0;
                for other in 0..self.places.len() {
                    for &state in &sum.states {
                        let left_out = f64::from(other == place && !sum.all && focal == Some(state));
                        let weight = self.weights[sum.kernel][place][other] * self.shares[other];
                        total += weight * (count(other, state) - left_out);
                    }
                }
                total
            }
            unchanging_symbol!() => graph.read_local(symbol, &self.places[place]),
        }
    }

    /// Each way out of a configuration, and where it leads.
    pub fn moves(&self, counts: &Configuration) -> Vec<(NaiveEvent, Configuration)> {
        let mut moves = Vec::new();
        for place in 0..self.places.len() {
            for (id, transition) in TransitionId::enumerate(&self.graph.transitions) {
                let mut next = counts.clone();
                for reactant in &transition.reactants {
                    next[self.index(place, reactant.state)] -= i64::from(reactant.count);
                }
                if next.iter().any(|&count| count < 0) {
                    continue;
                }
                for product in transition.products.iter().filter(|product| product.via.is_none()) {
                    next[self.index(place, product.state)] += i64::from(product.count);
                }

                let Some(via) = transition.via() else {
                    moves.push((NaiveEvent { place, transition: id, weight: 1.0 }, next));
                    continue;
                };
                for (destination, &weight) in self.weights[via.kernel][place].iter().enumerate() {
                    if weight > 0.0 {
                        let mut next = next.clone();
                        // The last destination is beyond the edge, and has no count.
                        if let Some(count) = next.get_mut(self.index(destination, via.state)) {
                            *count += 1;
                        }
                        moves.push((NaiveEvent { place, transition: id, weight }, next));
                    }
                }
            }
        }
        moves
    }
}

/// A kernel's weight from one place on each place with all its images, and then on all that is beyond the edge.
fn row_of_weights(graph: &Graph, kernel: KernelId, focal: &Location, places: &[Location]) -> Vec<f64> {
    let domain = graph.space.domain();
    let is_open = domain.is_some_and(|domain| domain.boundary == Boundary::Open);
    let copies =
        |axis: usize| if domain.is_some_and(|domain| axis < domain.dimensions) { -COPIES..=COPIES } else { 0..=0 };

    let mut kernel = CompiledKernel::new(graph, kernel);
    let mut row = vec![0.0; places.len() + 1];
    for (index, other) in places.iter().enumerate() {
        for along_x in copies(0) {
            for along_y in copies(1) {
                let copy = [along_x, along_y];
                let image = image_in_copy(graph, other.point, copy);
                let offset = [image[0] - focal.point[0], image[1] - focal.point[1]];
                if is_open && copy != [0, 0] {
                    row[places.len()] += kernel.weight(focal, &Location::at(image), offset);
                } else {
                    row[index] += kernel.weight(focal, other, offset);
                }
            }
        }
    }
    row
}

/// Where a point is in the copy of the space that is so many lengths away along each axis.
fn image_in_copy(graph: &Graph, point: Point, copy: [i32; 2]) -> Point {
    let Some(domain) = graph.space.domain() else { return point };
    std::array::from_fn(|axis| {
        let is_mirrored = domain.boundary == Boundary::Reflecting && copy[axis] % 2 != 0;
        let inside = if is_mirrored { domain.low[axis] + domain.high[axis] - point[axis] } else { point[axis] };
        inside + f64::from(copy[axis]) * domain.length(axis)
    })
}
