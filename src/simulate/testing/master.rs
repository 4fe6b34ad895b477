//! The master equation of a small model, written straight from the language's definition. It shares no code with the
//! engines: every sum runs over all places and images, and every rate walks its tree.

use crate::graph::{Graph, Per, Sites, Start, Symbol, Transition, Weigher};
use crate::results::Fields;
use crate::space::{Boundary, Location, Space};
use std::collections::HashMap;

/// The count of each state in each place; a site with its own position is a place.
type Counts = Vec<i64>;

pub struct Law {
    states: Vec<Counts>,
    chances: Vec<f64>,
    kinds: usize,
    units: Vec<f64>,
}

struct Naive<'g> {
    graph: &'g Graph,
    places: Vec<Location>,
    /// What a place's count is divided by, and what one site or individual there weighs in a sum.
    units: Vec<f64>,
    shares: Vec<f64>,
    /// By kernel and focal place: the weight of each place, then that beyond the edge.
    weights: Vec<Vec<Vec<f64>>>,
}

impl<'g> Naive<'g> {
    fn new(graph: &'g Graph) -> Self {
        let places: Vec<Location> = match &graph.sites {
            Some(Sites::Listed(points)) => points.iter().map(|&point| Location::at(point)).collect(),
            _ => (0..graph.space.places()).map(|place| graph.space.locate(place)).collect(),
        };
        let units: Vec<f64> = match &graph.sites {
            Some(Sites::InPlaces(sites)) => sites.iter().map(|&sites| sites as f64).collect(),
            _ => vec![1.0; places.len()],
        };
        let shares = match &graph.space {
            Space::Continuum(domain) => vec![domain.length(0) * domain.length(1) / places.len() as f64; places.len()],
            _ => units.iter().map(|unit| 1.0 / unit).collect(),
        };
        let rows = |kernel| places.iter().map(|focal| Self::row(graph, kernel, focal, &places)).collect();
        Self { graph, weights: (0..graph.kernels.len()).map(rows).collect(), places, units, shares }
    }

    fn row(graph: &Graph, kernel: usize, focal: &Location, places: &[Location]) -> Vec<f64> {
        let (mut weigher, mut row) = (Weigher::new(graph, kernel), vec![0.0; places.len() + 1]);
        let copies =
            |axis: usize| graph.space.domain().filter(|domain| axis < domain.dimensions).map_or(0..=0, |_| -16..=16);
        for (index, other) in places.iter().enumerate() {
            for copy in copies(0).flat_map(|along_x| copies(1).map(move |along_y| [along_x, along_y])) {
                let image = [0, 1].map(|axis| {
                    let Some(domain) = graph.space.domain() else { return other.point[axis] };
                    let mirrored = domain.boundary == Boundary::Reflecting && copy[axis] % 2 != 0;
                    let inside = if mirrored {
                        domain.low[axis] + domain.high[axis] - other.point[axis]
                    } else {
                        other.point[axis]
                    };
                    inside + f64::from(copy[axis]) * domain.length(axis)
                });
                let lost =
                    copy != [0, 0] && graph.space.domain().is_some_and(|domain| domain.boundary == Boundary::Open);
                let other = if lost { &Location::at(image) } else { other };
                let weight = weigher.weight(focal, other, [image[0] - focal.point[0], image[1] - focal.point[1]]);
                row[if lost { places.len() } else { index }] += weight;
            }
        }
        row
    }

    fn start(&self) -> Counts {
        let graph = self.graph;
        let in_place = |(index, place): (usize, &Location)| -> Vec<f64> {
            let value = |formula: &crate::graph::Formula| formula.value(|&symbol| graph.read_local(symbol, place));
            match &graph.start {
                Start::Counts(starts) => starts.iter().map(|start| value(&start.0)).collect(),
                Start::SiteStates(states) => {
                    (0..graph.states.len()).map(|state| f64::from(states[index] as usize == state)).collect()
                }
                Start::Probabilities { formulas, .. } => {
                    let mut shares: Vec<f64> = formulas.iter().map(value).collect();
                    graph.start_probabilities(place, &mut shares).unwrap();
                    shares.iter().map(|share| share * self.units[index]).collect()
                }
                Start::Points(_) => unreachable!(),
            }
        };
        let counts = self.places.iter().enumerate().flat_map(in_place);
        counts
            .inspect(|count| assert!((count - count.round()).abs() < 1e-9, "the start must be sure"))
            .map(|count| count.round() as i64)
            .collect()
    }

    fn rate(&self, counts: &Counts, place: usize, transition: &Transition, time: f64) -> f64 {
        let (graph, kinds) = (self.graph, self.graph.states.len());
        let count = |place: usize, state: usize| counts[place * kinds + state] as f64;
        if transition.reactants.iter().any(|&(state, needed)| count(place, state) < f64::from(needed)) {
            return 0.0;
        }
        let picks = transition
            .reactants
            .iter()
            .flat_map(|&(state, needed)| (0..needed).map(move |taken| count(place, state) - f64::from(taken)));
        let choices = if transition.per == Per::Choice { picks.product() } else { 1.0 };
        let everywhere = 0..self.places.len();
        let all_sites = if graph.sites.is_some() { self.units.iter().sum() } else { 1.0 };
        let rate = transition.rate.value(|&symbol| match symbol {
            Symbol::Time => time,
            Symbol::State(state) => count(place, state) / self.units[place],
            Symbol::Global(state) => everywhere.clone().map(|other| count(other, state)).sum::<f64>() / all_sites,
            Symbol::Sum(index) => {
                let sum = &graph.sums[index];
                let term = |other: usize, state: usize| {
                    let own = f64::from(other == place && !sum.all && transition.focal() == Some(state));
                    self.weights[sum.kernel][place][other] * self.shares[other] * (count(other, state) - own)
                };
                everywhere.clone().flat_map(|other| sum.states.iter().map(move |&state| term(other, state))).sum()
            }
            _ => graph.read_local(symbol, &self.places[place]),
        });
        assert!(rate >= 0.0 && rate.is_finite(), "{} is {rate}", transition.title());
        choices * rate
    }

    /// Each way out of a state: the place and transition, the weight of its destination, and where it leads.
    fn moves(&self, counts: &Counts) -> Vec<(usize, usize, f64, Counts)> {
        let (kinds, mut moves) = (self.graph.states.len(), Vec::new());
        for place in 0..self.places.len() {
            for (index, transition) in self.graph.transitions.iter().enumerate() {
                let mut next = counts.clone();
                transition
                    .reactants
                    .iter()
                    .for_each(|&(state, needed)| next[place * kinds + state] -= i64::from(needed));
                if next.iter().any(|&count| count < 0) {
                    continue;
                }
                let staying = transition.products.iter().filter(|product| product.via.is_none());
                staying.for_each(|product| next[place * kinds + product.state] += i64::from(product.count));
                let Some((kernel, state)) = transition.via() else {
                    moves.push((place, index, 1.0, next));
                    continue;
                };
                for (destination, &weight) in
                    self.weights[kernel][place].iter().enumerate().filter(|(_, weight)| **weight > 0.0)
                {
                    let mut next = next.clone();
                    next.get_mut(destination * kinds + state).into_iter().for_each(|count| *count += 1);
                    moves.push((place, index, weight, next));
                }
            }
        }
        moves
    }
}

impl Law {
    /// The law at `until`, by the classical Runge–Kutta method.
    pub fn at(graph: &Graph, until: f64) -> Self {
        let naive = Naive::new(graph);
        let timed = |index: usize| graph.transitions[index].rate.reads(|&symbol| symbol == Symbol::Time);
        let mut states = vec![naive.start()];
        let (mut numbers, mut edges, mut fastest) = (HashMap::from([(states[0].clone(), 0)]), Vec::new(), 1.0_f64);
        let mut from = 0;
        while from < states.len() {
            assert!(states.len() < 30_000, "the model is too large for its master equation");
            let mut leaving = 0.0;
            for (place, index, weight, next) in naive.moves(&states[from]) {
                let at = |time: f64| weight * naive.rate(&states[from], place, &graph.transitions[index], time);
                let rate = (0..if timed(index) { 9 } else { 1 })
                    .map(|step| at(until * f64::from(step) / 8.0))
                    .fold(0.0, f64::max);
                if rate > 0.0 {
                    leaving += rate;
                    let to = *numbers.entry(next).or_insert_with_key(|next| {
                        states.push(next.clone());
                        states.len() - 1
                    });
                    edges.push((from, to, if timed(index) { Err((place, index, weight)) } else { Ok(rate) }));
                }
            }
            (fastest, from) = (fastest.max(leaving), from + 1);
        }
        let slope = |chances: &[f64], time: f64| {
            let mut slope = vec![0.0; chances.len()];
            for &(from, to, rate) in edges.iter().filter(|edge| chances[edge.0].abs() > 1e-14) {
                let at = |(place, index, weight): (usize, usize, f64)| {
                    weight * naive.rate(&states[from], place, &graph.transitions[index], time)
                };
                let flow = chances[from] * rate.unwrap_or_else(at);
                slope[from] -= flow;
                slope[to] += flow;
            }
            slope
        };
        let steps = (fastest * until).ceil().max(40.0);
        let (step, mut chances) = (until / steps, vec![0.0; states.len()]);
        chances[0] = 1.0;
        for time in (0..steps as u32).map(|done| f64::from(done) * step) {
            let (mut stage, before) = (chances.clone(), chances.clone());
            for (at, next, weight) in [(1e-9, 0.5, 1.0), (0.5, 0.5, 2.0), (0.5, 1.0, 2.0), (1.0 - 1e-9, 0.0, 1.0)] {
                for (index, change) in slope(&stage, time + at * step).into_iter().enumerate() {
                    chances[index] += step * weight / 6.0 * change;
                    stage[index] = before[index] + next * step * change;
                }
            }
        }
        Self { states, chances, kinds: graph.states.len(), units: naive.units }
    }

    fn counts_in(&self, fields: &Fields) -> Counts {
        match fields {
            Fields::Individuals(sites) => sites
                .states
                .iter()
                .flat_map(|&own| (0..self.kinds).map(move |state| i64::from(own as usize == state)))
                .collect(),
            // Reversing the axes puts the state innermost and x before y.
            Fields::Grid(grid) => grid
                .values
                .t()
                .iter()
                .enumerate()
                .map(|(index, value)| (value * self.units[index / self.kinds]).round() as i64)
                .collect(),
        }
    }

    /// Pearson's test on the whole state, with unlikely states pooled, and a test of every count's mean. Each fails
    /// by chance less than once in a million times.
    pub fn check(&self, samples: impl Iterator<Item = Fields>, title: &str) {
        let mut seen: HashMap<Counts, f64> = HashMap::new();
        samples.for_each(|fields| *seen.entry(self.counts_in(&fields)).or_default() += 1.0);
        let total: f64 = seen.values().sum();
        let (mut pearson, mut bins, mut expected, mut observed, mut met) = (0.0, 0.0, 0.0, 0.0, 0.0);
        for (state, chance) in self.states.iter().zip(&self.chances) {
            let times = seen.get(state).copied().unwrap_or(0.0);
            (expected, observed, met) = (expected + chance * total, observed + times, met + times);
            if expected >= 25.0 {
                (pearson, bins) = (pearson + (observed - expected).powi(2) / expected, bins + 1.0);
                (expected, observed) = (0.0, 0.0);
            }
        }
        assert_eq!(met, total, "{title}: an impossible state was reached");
        // Wilson and Hilferty's normal approximation.
        let deviations = ((pearson / bins).cbrt() - 1.0 + 2.0 / (9.0 * bins)) / (2.0 / (9.0 * bins)).sqrt();
        assert!(deviations < 5.0, "{title}: χ² is {pearson} on {bins} bins");
        for index in 0..self.states[0].len() {
            let moment = |power: i32| {
                self.states
                    .iter()
                    .zip(&self.chances)
                    .map(|(state, chance)| chance * (state[index] as f64).powi(power))
                    .sum::<f64>()
            };
            let (mean, error) = (moment(1), ((moment(2) - moment(1).powi(2)).max(0.0) / total).sqrt());
            let found = seen.iter().map(|(state, times)| times * state[index] as f64).sum::<f64>() / total;
            assert!(
                (found - mean).abs() <= 5.0 * error + 4.0 / total,
                "{title}: count {index} has mean {found}, not {mean} ± {error}"
            );
        }
    }
}
