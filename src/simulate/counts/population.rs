//! One replicate's counts, and how they start.

use super::{Network, Rate};
use crate::error::{Error, Result, caps};
use crate::expr::brief;
use crate::graph::StateId;
use crate::graph::{Formula, Start};
use crate::simulate::Stream;
use crate::simulate::draws::binomial;
use crate::space::PlaceId;

/// Counts are doubles, which hold every whole number up to the limit exactly and which rates read without conversion.
#[derive(Clone)]
pub struct Population {
    pub time: f64,
    pub events: u64,
    /// Place by place, each state in turn.
    pub counts: Vec<f64>,
    pub totals: Vec<f64>,
    /// By rule.
    pub rates: Vec<Rate>,
}

impl Population {
    #[inline]
    pub fn count(&self, place: PlaceId, state: StateId) -> f64 {
        self.counts[place.index() * self.totals.len() + state.index()]
    }

    #[inline]
    pub fn add(&mut self, place: PlaceId, state: StateId, amount: f64) {
        self.counts[place.index() * self.totals.len() + state.index()] += amount;
        self.totals[state] += amount;
    }

    pub fn start(network: &Network, rng: &mut Stream) -> Result<Self> {
        let (graph, states) = (network.graph, network.states);
        let mut population = Self {
            time: 0.0,
            events: 0,
            counts: vec![0.0; network.places * states],
            totals: vec![0.0; states],
            rates: network.rates.clone(),
        };
        let mut values = vec![0.0; states];
        for place in network.inside_places() {
            let location = graph.space.locate(place);
            let mut sample = |formula: &Formula| formula.sample(rng, |&symbol| graph.read_local(symbol, &location));
            match &graph.start {
                Start::Counts(starts) => {
                    for (state, crate::graph::StartCount { formula, line }) in StateId::enumerate(starts) {
                        values[state] = sample(formula).round() + 0.0;
                        if !(0.0..=caps::COUNT).contains(&values[state]) {
                            let start = format!(
                                "{} starts at {} {}",
                                graph.states[state],
                                brief(values[state]),
                                graph.describe_location(&location)
                            );
                            let (origin, limit) = (graph.cite(*line), brief(caps::COUNT));
                            return Err(Error::model(format!(
                                "{origin}: {}; a count is not negative and at most {limit}",
                                start.trim_end()
                            )));
                        }
                    }
                }
                Start::Probabilities { formulas, rest, exactly, .. } => {
                    values.iter_mut().zip(formulas).for_each(|(value, formula)| *value = sample(formula));
                    graph.start_probabilities(&location, &mut values)?;
                    if *exactly {
                        apportion(&mut values, network.sites[place], *rest)
                    } else {
                        allot(&mut values, network.sites[place], rng)
                    }
                }
                Start::SiteStates(_) | Start::Points(_) => unreachable!("these families have engines of their own"),
            }
            StateId::enumerate(&values).for_each(|(state, &count)| population.add(place, state, count));
        }
        Ok(population)
    }
}

/// Turns probabilities into a multinomial draw.
fn allot(values: &mut [f64], sites: f64, rng: &mut Stream) {
    let (mut left, mut mass) = (sites as u64, values.iter().sum::<f64>());
    let last = values.iter().rposition(|&probability| probability > 0.0);
    for (state, value) in values.iter_mut().enumerate() {
        let taken = if Some(state) == last { left } else { binomial(left, *value / mass, rng) };
        (left, mass, *value) = (left - taken, mass - *value, taken as f64);
    }
}

/// Turns shares into whole numbers by largest remainders. A tie goes against the `rest`.
pub fn apportion(values: &mut [f64], sites: f64, rest: Option<StateId>) {
    let total: f64 = values.iter().sum();
    values.iter_mut().for_each(|share| *share *= sites / total);
    let remainder = |state: StateId| values[state].fract() - if Some(state) == rest { 1e-6 } else { 0.0 };
    let mut order: Vec<StateId> = StateId::all(values.len()).filter(|&state| values[state] > 0.0).collect();
    order.sort_by(|&a, &b| remainder(b).total_cmp(&remainder(a)));
    values.iter_mut().for_each(|count| *count = count.floor());
    let left = sites - values.iter().sum::<f64>();
    order.into_iter().cycle().take(left as usize).for_each(|state| values[state] += 1.0);
}
