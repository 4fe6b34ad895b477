//! Gillespie's (1977) direct method with every rate kept current: the reference.
//!
//! Between events, the tree holds the true rate of every rule in every place. The wait is exponential at their total,
//! and the event is picked in proportion to its rate. After it, just the rates that read a changed count are worked out
//! again. A rate that reads `t` is held as its bound over a window of time, and its candidates are thinned.

use super::model::{CountModel, StaleRules};
use super::state::CountState;
use crate::error::Result;
use crate::expr::Interval;
use crate::graph::{StateId, SumId, Symbol, TransitionId};
use crate::simulate::arrivals::next_arrival;
use crate::simulate::engine::Stream;
use crate::simulate::error::{infinite_total_rate, unbounded_rate};
use crate::simulate::running_sum::RunningSum;
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{Window, proposal_rate};
use crate::space::PlaceId;
use rand::RngExt;

#[derive(Clone)]
pub struct CountDirect<'m> {
    model: &'m CountModel<'m>,
    /// For each place and rule: the rate, or if that reads `t` its bound over the window.
    tree: SumTree,
    /// For each place and kernel sum: the terms from other places.
    others: Vec<RunningSum>,
    window: Window,
    stale: Vec<StaleRules<'m>>,
}

impl<'m> CountDirect<'m> {
    pub fn new(model: &'m CountModel<'m>, population: &mut CountState) -> Result<Self> {
        let mut direct = Self {
            model,
            tree: SumTree::new(model.channels()),
            others: vec![RunningSum::default(); model.places * model.graph.sums.len()],
            window: model.window(population.time),
            stale: Vec::new(),
        };
        for place in model.inside_places() {
            for state in model.graph.state_ids() {
                let count = population.count(place, state);
                if count > 0.0 {
                    direct.update_sums(place, state, count);
                    // Every rate is about to be worked out anyway.
                    direct.stale.clear();
                }
            }
        }
        for place in model.inside_places() {
            for rule in model.rule_ids() {
                direct.refresh(population, place, rule)?;
            }
        }
        Ok(direct)
    }

    pub fn run(&mut self, population: &mut CountState, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let model = self.model;
        let last_event = population.events + budget;
        while population.time < until && population.events < last_event {
            if self.window.renew(population.time) {
                self.stale.extend(model.everywhere(&model.readers.of_time));
                self.refresh_stale(population)?;
            }
            let total = self.tree.updated_total();
            if total == f64::INFINITY {
                return Err(infinite_total_rate(model.graph, population.time));
            }

            let end = until.min(self.window.end());
            let Some(time) = next_arrival(population.time, end, total, rng) else {
                population.time = end;
                continue;
            };
            population.time = time;

            let (channel, level) = self.tree.find(total * rng.random::<f64>());
            let place = PlaceId::new(channel / model.rules.len());
            let rule = TransitionId::new(channel % model.rules.len());
            let is_rejected = level >= self.tree.get(channel)
                || (model.rules[rule].timed && level >= self.rate(population, place, rule)?);
            if is_rejected {
                self.window.reject();
                continue;
            }

            model.fire(population, place, rule, rng, |_, place, change| {
                self.note_change(place, change.state, change.amount);
            });
            self.refresh_stale(population)?;
        }
        Ok(())
    }

    /// Marks every rate that reads a count which has just changed.
    #[inline]
    fn note_change(&mut self, place: PlaceId, state: StateId, amount: f64) {
        let model = self.model;
        self.update_sums(place, state, amount);
        self.stale.push(StaleRules { place, rules: &model.readers.of_state[state] });
        if !model.readers.of_global[state].is_empty() {
            self.stale.extend(model.everywhere(&model.readers.of_global[state]));
        }
    }

    /// Carries a change of one count into the kernel sums of other places, and marks their readers.
    fn update_sums(&mut self, source: PlaceId, state: StateId, amount: f64) {
        let model = self.model;
        for &sum in &model.readers.sums_over[state] {
            model.weights_in(sum).to_focal.row(source, |place, weight| {
                if place != source {
                    self.others[sum_index(model, place, sum)].add(amount, weight / model.unit(source));
                    self.stale.push(StaleRules { place, rules: &model.readers.of_sum[sum] });
                }
            });
        }
    }

    fn refresh_stale(&mut self, population: &mut CountState) -> Result<()> {
        while let Some(StaleRules { place, rules }) = self.stale.pop() {
            for &rule in rules {
                self.refresh(population, place, rule)?;
            }
        }
        Ok(())
    }

    /// A kernel sum's terms from other places. Rounding must not make it negative when no weight is.
    fn sum_of_others(&self, place: PlaceId, sum: SumId) -> f64 {
        let value = self.others[sum_index(self.model, place, sum)].value();
        if self.model.weights_in(sum).mass.low >= 0.0 { value.max(0.0) } else { value }
    }

    /// The true rate of a rule in a place.
    fn rate(&self, population: &mut CountState, place: PlaceId, rule: TransitionId) -> Result<f64> {
        let outflow = self.model.outflow(&self.model.rules[rule], place);
        let propensity = self.model.propensity(population, place, rule, |_, sum| self.sum_of_others(place, sum))?;
        Ok(outflow * propensity)
    }

    /// Brings one entry of the tree up to date.
    fn refresh(&mut self, population: &mut CountState, place: PlaceId, id: TransitionId) -> Result<()> {
        let model = self.model;
        let rule = &model.rules[id];
        // A timed rate is evaluated too, so that a bad value is seen.
        let mut rate = self.rate(population, place, id)?;
        if rule.timed {
            let factor = rule.choices(|state| population.count(place, state)) * model.outflow(rule, place);
            if factor > 0.0 {
                rate = factor * proposal_rate(self.bound_over_window(population, place, id)?);
            }
        }
        self.tree.set(model.channel_index(place, id), rate);
        Ok(())
    }

    /// Bounds a timed rate at the present counts, narrowing the window if that is needed.
    fn bound_over_window(
        &mut self,
        population: &mut CountState,
        place: PlaceId,
        rule: TransitionId,
    ) -> Result<Interval> {
        let model = self.model;
        let now = population.time;
        let mut window = self.window.clone();
        let bound = window.fit(now, |times| {
            let (rate, read) = model.rate_in(population, place, rule, |_, sum| self.sum_of_others(place, sum));
            rate.bound(|symbol| if symbol == Symbol::Time { times } else { Interval::point(read(symbol)) })
        });
        self.window = window;
        if bound.high == f64::INFINITY { Err(unbounded_rate(model.graph, rule, now)) } else { Ok(bound) }
    }
}

#[inline(always)]
fn sum_index(model: &CountModel, place: PlaceId, sum: SumId) -> usize {
    place.index() * model.graph.sums.len() + sum.index()
}
