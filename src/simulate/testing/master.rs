//! The exact law of a small model at one time, from its master equation, and tests of samples against it.

use super::chain::{Configuration, NaiveChain, NaiveEvent};
use crate::graph::{Graph, Symbol};
use crate::results::Fields;
use std::collections::HashMap;

const MOST_CONFIGURATIONS: usize = 30_000;
/// A rate that reads `t` is sampled at the ends of so many equal parts of the run, to find its size.
const TIME_PARTS: u32 = 8;
const FEWEST_STEPS: f64 = 40.0;
/// No flow is worked out from a configuration with less chance than this.
const NO_CHANCE: f64 = 1e-14;
/// Unlikely configurations are pooled until so many samples are expected of them.
const LEAST_EXPECTED: f64 = 25.0;
/// Each test allows so many standard deviations, and so fails by chance less than once in a million times.
const DEVIATIONS: f64 = 5.0;

/// The stages of the classical Runge–Kutta method: when in the step each is taken, how far the next looks ahead along
/// it, and its weight in sixths. The first and last are just inside the step, in case a rate jumps at its end.
const STAGES: [(f64, f64, f64); 4] = [(1e-9, 0.5, 1.0), (0.5, 0.5, 2.0), (0.5, 1.0, 2.0), (1.0 - 1e-9, 0.0, 1.0)];

/// Every configuration that the start can lead to, and the ways between them.
struct MasterEquation<'g> {
    chain: NaiveChain<'g>,
    configurations: Vec<Configuration>,
    edges: Vec<MasterEdge>,
    /// The greatest rate of leaving a configuration, and at least 1.
    fastest: f64,
}

struct MasterEdge {
    from: usize,
    to: usize,
    event: NaiveEvent,
    /// None if it reads `t`.
    constant_rate: Option<f64>,
}

impl<'g> MasterEquation<'g> {
    fn new(graph: &'g Graph, until: f64) -> Self {
        let chain = NaiveChain::new(graph);
        let mut configurations = vec![chain.start()];
        let mut numbers = HashMap::from([(chain.start(), 0)]);
        let mut edges = Vec::new();
        let mut fastest = 1.0_f64;

        let mut from = 0;
        while from < configurations.len() {
            assert!(configurations.len() < MOST_CONFIGURATIONS, "the model is too large for its master equation");
            let mut leaving = 0.0;
            for (event, next) in chain.moves(&configurations[from]) {
                let is_timed = graph.transitions[event.transition].rate.reads(|&symbol| symbol == Symbol::Time);
                let last_part = if is_timed { TIME_PARTS } else { 0 };
                let times = (0..=last_part).map(|part| until * f64::from(part) / f64::from(TIME_PARTS));
                let rate = times.map(|time| chain.rate(&configurations[from], event, time)).fold(0.0, f64::max);
                if rate > 0.0 {
                    leaving += rate;
                    let to = *numbers.entry(next).or_insert_with_key(|next| {
                        configurations.push(next.clone());
                        configurations.len() - 1
                    });
                    edges.push(MasterEdge { from, to, event, constant_rate: if is_timed { None } else { Some(rate) } });
                }
            }
            fastest = fastest.max(leaving);
            from += 1;
        }
        Self { chain, configurations, edges, fastest }
    }

    fn slope(&self, chances: &[f64], time: f64) -> Vec<f64> {
        let mut slope = vec![0.0; chances.len()];
        for edge in self.edges.iter().filter(|edge| chances[edge.from].abs() > NO_CHANCE) {
            let timed_rate = || self.chain.rate(&self.configurations[edge.from], edge.event, time);
            let flow = chances[edge.from] * edge.constant_rate.unwrap_or_else(timed_rate);
            slope[edge.from] -= flow;
            slope[edge.to] += flow;
        }
        slope
    }

    /// The chance of each configuration at `until`.
    fn solve(&self, until: f64) -> Vec<f64> {
        let steps = (self.fastest * until).ceil().max(FEWEST_STEPS);
        let step = until / steps;
        let mut chances = vec![0.0; self.configurations.len()];
        chances[0] = 1.0;
        for done in 0..steps as u32 {
            let time = f64::from(done) * step;
            let before = chances.clone();
            let mut stage = chances.clone();
            for (at, ahead, weight) in STAGES {
                for (index, change) in self.slope(&stage, time + at * step).into_iter().enumerate() {
                    chances[index] += step * weight / 6.0 * change;
                    stage[index] = before[index] + ahead * step * change;
                }
            }
        }
        chances
    }
}

pub struct ExactLaw {
    configurations: Vec<Configuration>,
    chances: Vec<f64>,
    /// How many states the model has.
    states: usize,
    /// By place: what its count is divided by in the output.
    units: Vec<f64>,
}

/// How many samples there were of each configuration.
type Sightings = HashMap<Configuration, f64>;

impl ExactLaw {
    pub fn at(graph: &Graph, until: f64) -> Self {
        let equation = MasterEquation::new(graph, until);
        let chances = equation.solve(until);
        Self {
            configurations: equation.configurations,
            chances,
            states: graph.states.len(),
            units: equation.chain.units,
        }
    }

    /// Pearson's test on the whole configuration, and a test of every count's mean.
    pub fn check(&self, samples: impl Iterator<Item = Fields>, title: &str) {
        let mut seen = Sightings::new();
        for fields in samples {
            *seen.entry(self.configuration_in(&fields)).or_default() += 1.0;
        }
        self.check_frequencies(&seen, title);
        self.check_means(&seen, title);
    }

    fn configuration_in(&self, fields: &Fields) -> Configuration {
        let mut counts = Vec::new();
        match fields {
            Fields::Individuals(sites) => {
                for &occupant in &sites.states {
                    counts.extend((0..self.states).map(|state| i64::from(occupant as usize == state)));
                }
            }
            Fields::Grid(grid) => {
                // Reversing the axes puts the state innermost and x before y.
                for (index, value) in grid.values.t().iter().enumerate() {
                    counts.push((value * self.units[index / self.states]).round() as i64);
                }
            }
        }
        counts
    }

    fn check_frequencies(&self, seen: &Sightings, title: &str) {
        let samples: f64 = seen.values().sum();
        let mut possible_samples = 0.0;
        let mut pearson = 0.0;
        let mut bins = 0.0;
        let mut expected = 0.0;
        let mut observed = 0.0;
        for (configuration, chance) in self.configurations.iter().zip(&self.chances) {
            let times = seen.get(configuration).copied().unwrap_or(0.0);
            possible_samples += times;
            expected += chance * samples;
            observed += times;
            if expected >= LEAST_EXPECTED {
                pearson += (observed - expected).powi(2) / expected;
                bins += 1.0;
                expected = 0.0;
                observed = 0.0;
            }
        }
        assert_eq!(possible_samples, samples, "{title}: an impossible state was reached");

        // Wilson and Hilferty's normal approximation.
        let variance: f64 = 2.0 / (9.0 * bins);
        let deviations = ((pearson / bins).cbrt() - 1.0 + variance) / variance.sqrt();
        assert!(deviations < DEVIATIONS, "{title}: χ² is {pearson} on {bins} bins");
    }

    fn check_means(&self, seen: &Sightings, title: &str) {
        let samples: f64 = seen.values().sum();
        for index in 0..self.configurations[0].len() {
            let moment = |power: i32| {
                let law = self.configurations.iter().zip(&self.chances);
                law.map(|(counts, chance)| chance * (counts[index] as f64).powi(power)).sum::<f64>()
            };
            let mean = moment(1);
            let error = ((moment(2) - mean.powi(2)).max(0.0) / samples).sqrt();
            let found = seen.iter().map(|(counts, times)| times * counts[index] as f64).sum::<f64>() / samples;
            // A few samples more are allowed, for a count that is nearly always the same.
            let allowed = DEVIATIONS * error + 4.0 / samples;
            assert!((found - mean).abs() <= allowed, "{title}: count {index} has mean {found}, not {mean} ± {error}");
        }
    }
}
