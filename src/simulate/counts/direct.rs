//! Gillespie's (1977) direct method with every rate kept current: the reference.

use super::{Network, Population};
use crate::error::Result;
use crate::expr::Interval;
use crate::graph::Symbol;
use crate::graph::{StateId, SumId};
use crate::simulate::draws::exponential;
use crate::simulate::running_sum::RunningSum;
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{Window, proposal_rate};
use crate::simulate::{Stream, pace};
use crate::space::PlaceId;
use rand::RngExt;

#[derive(Clone)]
pub struct Direct<'n> {
    network: &'n Network<'n>,
    /// For each place and rule: the rate, or if that reads `t` its bound over the window.
    tree: SumTree,
    /// For each place and kernel sum: the terms from other places.
    others: Vec<RunningSum>,
    window: Window,
    /// Places with the rules to look at again in them.
    stale: Vec<(PlaceId, &'n [usize])>,
}

impl<'n> Direct<'n> {
    pub fn new(network: &'n Network<'n>, population: &mut Population) -> Result<Self> {
        let mut direct = Self {
            network,
            tree: SumTree::new(network.places * network.rules.len()),
            others: vec![RunningSum::default(); network.places * network.graph.sums.len()],
            window: network.window(population.time),
            stale: Vec::new(),
        };
        for place in network.inside_places() {
            for state in StateId::all(network.states).filter(|&state| population.count(place, state) > 0.0) {
                direct.spread(place, state, population.count(place, state));
                direct.stale.clear();
            }
        }
        for place in network.inside_places() {
            (0..network.rules.len()).try_for_each(|rule| direct.refresh(population, place, rule))?;
        }
        Ok(direct)
    }

    pub fn run(&mut self, population: &mut Population, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let (network, last) = (self.network, population.events + budget);
        while population.time < until && population.events < last {
            if self.window.renew(population.time) {
                self.stale.extend(network.everywhere(&network.readers.of_time));
                self.refresh_stale(population)?;
            }
            let (total, end) = (self.tree.settle(), until.min(self.window.end()));
            if total == f64::INFINITY {
                return Err(pace::overflow(network.graph, population.time));
            }
            let wait = exponential(rng) / total;
            if total == 0.0 || wait >= end - population.time {
                population.time = end;
                continue;
            }
            population.time = (population.time + wait).min(end.next_down());
            let (channel, level) = self.tree.find(total * rng.random::<f64>());
            let (place, rule) = (PlaceId::new(channel / network.rules.len()), channel % network.rules.len());
            if level >= self.tree.get(channel)
                || (network.rules[rule].timed && level >= self.rate(population, place, rule)?)
            {
                self.window.reject();
                continue;
            }
            network.fire(population, place, rule, rng, |_, place, state, change| {
                self.spread(place, state, change);
                self.stale.push((place, &network.readers.of_state[state]));
                if !network.readers.of_global[state].is_empty() {
                    self.stale.extend(network.everywhere(&network.readers.of_global[state]));
                }
            });
            self.refresh_stale(population)?;
        }
        Ok(())
    }

    /// Carries a change of one count into the kernel sums of other places.
    fn spread(&mut self, source: PlaceId, state: StateId, change: f64) {
        let network = self.network;
        for &sum in &network.readers.sums_over[state] {
            network.neighbours_in(sum).to_focal.row(source, |place, weight| {
                if place != source {
                    self.others[place.index() * network.graph.sums.len() + sum.index()]
                        .add(change, weight / network.unit(source));
                    self.stale.push((place, &network.readers.of_sum[sum]));
                }
            });
        }
    }

    fn refresh_stale(&mut self, population: &mut Population) -> Result<()> {
        while let Some((place, rules)) = self.stale.pop() {
            rules.iter().try_for_each(|&rule| self.refresh(population, place, rule))?;
        }
        Ok(())
    }

    fn others(&self, place: PlaceId, sum: SumId) -> f64 {
        let value = self.others[place.index() * self.network.graph.sums.len() + sum.index()].value();
        if self.network.neighbours_in(sum).mass.low >= 0.0 { value.max(0.0) } else { value }
    }

    fn rate(&self, population: &mut Population, place: PlaceId, rule: usize) -> Result<f64> {
        let outflow = self.network.outflow(&self.network.rules[rule], place);
        Ok(outflow * self.network.propensity(population, place, rule, |_, sum| self.others(place, sum))?)
    }

    fn refresh(&mut self, population: &mut Population, place: PlaceId, index: usize) -> Result<()> {
        let (network, now) = (self.network, population.time);
        let (rule, mut rate) = (&network.rules[index], self.rate(population, place, index)?);
        let factor = if rule.timed {
            rule.choices(|state| population.count(place, state)) * network.outflow(rule, place)
        } else {
            0.0
        };
        if factor > 0.0 {
            let mut window = self.window.clone();
            let bound = window.fit(now, |times| {
                let (rate, read) = network.rate_in(population, place, index, |_, sum| self.others(place, sum));
                rate.bound(|symbol| if symbol == Symbol::Time { times } else { Interval::point(read(symbol)) })
            });
            self.window = window;
            if bound.high == f64::INFINITY {
                return Err(pace::unbounded(network.graph, index, now));
            }
            rate = factor * proposal_rate(bound);
        }
        self.tree.set(place.index() * network.rules.len() + index, rate);
        Ok(())
    }
}
