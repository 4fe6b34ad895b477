//! How much the large-population limit has dropped from each rate, at given counts.
//!
//! Each rate and its limit are read at a few sample places. Their difference is weighed against the rate itself, and
//! against all the events that change the same states.

use super::rate_pair::RatePair;
use super::sample_places::{SamplePlace, space_size};
use crate::graph::{Family, Graph, StateId};
use crate::limit::quantity::Quantity;

/// The rates of a model from some of which the limit drops a term.
pub struct DroppedTerms<'g> {
    graph: &'g Graph,
    scale: f64,
    rates: Vec<RatePair<'g>>,
    places: Vec<SamplePlace>,
}

/// How far the limit of one rate is from the rate, at some counts.
#[derive(Clone)]
pub struct RateDifference {
    pub subject: String,
    pub line: usize,
    /// The two values, where they are furthest apart.
    pub exact: f64,
    pub limit: f64,
    /// The difference as a share of the rate itself.
    pub of_rate: f64,
    /// The events that it stands for, as a share of all that change the same state.
    pub of_turnover: f64,
    /// Whether any of the states that it changes is there.
    pub is_populated: bool,
}

/// One rate beside its limit, over all the sample places.
#[derive(Default)]
struct SampledRate {
    /// Events in a unit of time, by whichever form of the rate gives more.
    events: f64,
    /// Events in a unit of time by which the two forms differ.
    difference: f64,
    /// The two values, where they are furthest apart.
    exact: f64,
    limit: f64,
}

impl<'g> DroppedTerms<'g> {
    /// None if the limit drops nothing, or there is none.
    pub fn of(graph: &'g Graph) -> Option<Self> {
        let scale = match graph.family {
            Family::Sites => return None,
            Family::Counts | Family::Points => graph.scale?,
        };
        let rates = RatePair::all(graph, scale)?;
        if rates.iter().all(|rate| rate.limit.is_none()) {
            return None;
        }
        let places = SamplePlace::all(graph)?;
        Some(Self { graph, scale: graph.parameters[scale].values[0], rates, places })
    }

    /// The totals at which each state has as many as the scale in each place, or in each unit of length or area.
    pub fn nominal(&self) -> Vec<f64> {
        vec![self.scale * space_size(self.graph); self.graph.states.len()]
    }

    /// For each transition and place, how often an individual meets with it. An absent state is given its nominal total.
    pub fn turnover_rates(&mut self, totals: &[f64]) -> Vec<f64> {
        let or_nominal = |(&total, nominal): (&f64, f64)| if total > 0.0 { total } else { nominal };
        let totals: Vec<f64> = totals.iter().zip(self.nominal()).map(or_nominal).collect();

        let mut found = Vec::new();
        for rate in &mut self.rates {
            for place in &self.places {
                let read = |quantity: &Quantity| place.read(self.graph, *quantity, 0.0, &totals);
                let count = |state: StateId| read(&Quantity::Unknown(state));
                let events = rate.exact.value(read).abs() * rate.weight(place, count);
                let fastest = rate.turnovers().iter().map(|turnover| events / count(turnover.state)).reduce(f64::max);
                if let Some(fastest) = fastest
                    && fastest.is_normal()
                {
                    found.push(fastest);
                }
            }
        }
        found
    }

    /// One for each rate from which a term is dropped, with these totals spread evenly over the space.
    pub fn at(&mut self, time: f64, totals: &[f64]) -> Vec<RateDifference> {
        let sampled: Vec<SampledRate> = (0..self.rates.len()).map(|rate| self.sample(rate, time, totals)).collect();

        // How many of each state all events add, take or move in a unit of time.
        let mut all_turnover = vec![0.0; totals.len()];
        for (rate, sampled) in self.rates.iter().zip(&sampled) {
            for turnover in rate.turnovers() {
                all_turnover[turnover.state] += turnover.individuals * sampled.events;
            }
        }

        let share = |part: f64, whole: f64| if part > 0.0 { part / whole } else { 0.0 };
        let mut differences = Vec::new();
        for (rate, sampled) in self.rates.iter().zip(&sampled).filter(|(rate, _)| rate.limit.is_some()) {
            let turnovers = rate.turnovers();
            let of_rate = share(sampled.difference, sampled.events);
            let of_each_state = turnovers
                .iter()
                .map(|turnover| share(turnover.individuals * sampled.difference, all_turnover[turnover.state]));
            differences.push(RateDifference {
                subject: rate.subject.clone(),
                line: rate.line,
                exact: sampled.exact,
                limit: sampled.limit,
                of_rate,
                of_turnover: of_each_state.reduce(f64::max).unwrap_or(of_rate),
                is_populated: turnovers.is_empty() || turnovers.iter().any(|turnover| totals[turnover.state] >= 1.0),
            });
        }
        differences
    }

    /// Reads one of the rates, and its limit, at each sample place.
    fn sample(&mut self, index: usize, time: f64, totals: &[f64]) -> SampledRate {
        let rate = &mut self.rates[index];
        let mut sampled = SampledRate::default();
        for place in &self.places {
            let read = |quantity: &Quantity| place.read(self.graph, *quantity, time, totals);
            let with_counts_over = |divisor: f64| {
                move |quantity: &Quantity| read(quantity) / if quantity.is_population() { divisor } else { 1.0 }
            };
            let exact = rate.exact.value(read);
            let limit = rate.limit.as_mut().map_or(exact, |limit| limit.value(with_counts_over(self.scale)));
            let gap = (exact - limit).abs();
            let weight = rate.weight(place, |state| read(&Quantity::Unknown(state)));
            if !(weight > 0.0 && gap.is_finite()) {
                continue;
            }

            // A `net` rate is 0 where births balance deaths. Its size shows in what it would be at half the counts.
            let gross = if rate.is_net() { rate.exact.value(with_counts_over(2.0)).abs() } else { 0.0 };
            sampled.events += weight * exact.abs().max(limit.abs()).max(gross);
            sampled.difference += weight * gap;
            if gap > (sampled.exact - sampled.limit).abs() {
                sampled.exact = exact;
                sampled.limit = limit;
            }
        }
        sampled
    }
}
