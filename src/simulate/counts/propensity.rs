//! True rates, and the firing of an event: what the model means, for every engine of this family.
//!
//! A rule's *propensity* in a place is its rate times the choices of reactants there. A kernel sum is the focal place's
//! term plus the terms from other places. Some engines keep the latter current and some add them up afresh, so they
//! are passed in as `others`, a function of the counts and the sum.

use super::model::CountModel;
use super::rule::{CountRule, LocalChange, RuleRate};
use super::state::CountState;
use crate::error::{Error, Result};
use crate::graph::{SumId, Symbol, TransitionId};
use crate::simulate::engine::Stream;
use crate::simulate::symbols::{summed_state, unchanging_symbol};
use crate::simulate::window::is_rate;
use crate::space::PlaceId;

impl CountModel<'_> {
    /// A kernel sum's terms from other places, added up afresh.
    pub fn sum_of_others(&self, counts: &[f64], place: PlaceId, sum: SumId) -> f64 {
        let state = summed_state(self.graph, sum);
        let weights = &self.weights_in(sum).from_focal;
        let count = |other: PlaceId| if other == place { 0.0 } else { counts[self.count_index(other, state)] };

        let mut total = 0.0;
        if self.sites.is_empty() {
            weights.row(place, |other, weight| total += weight * count(other));
        } else {
            weights.row(place, |other, weight| total += weight * count(other) / self.unit(other));
        }
        total
    }

    /// A kernel sum's term from the focal place, when that holds `count` of the summed state.
    #[inline]
    pub fn focal_term(&self, rule: &CountRule, place: PlaceId, sum: SumId, count: f64) -> f64 {
        let left_out = f64::from(self.graph.sums[sum].leaves_out(rule.focal));
        self.weights_in(sum).on_self[place] * (count - left_out) / self.unit(place)
    }

    /// A rule's rate, and a function that gives the values of what it reads in a place.
    #[inline(always)]
    pub fn rate_in<'p>(
        &self,
        population: &'p mut CountState,
        place: PlaceId,
        rule: TransitionId,
        others: impl Fn(&[f64], SumId) -> f64,
    ) -> (&'p mut RuleRate, impl Fn(Symbol) -> f64) {
        let time = population.time;
        let counts = &population.counts;
        let totals = &population.totals;
        let read = move |symbol| match symbol {
            Symbol::State(state) if self.sites.is_empty() => counts[self.count_index(place, state)],
            Symbol::State(state) => counts[self.count_index(place, state)] / self.unit(place),
            Symbol::Global(state) => totals[state] / self.all_sites,
            Symbol::Time => time,
            Symbol::Sum(sum) => {
                let here = counts[self.count_index(place, summed_state(self.graph, sum))];
                others(counts, sum) + self.focal_term(&self.rules[rule], place, sum, here)
            }
            unchanging_symbol!() => self.graph.read_local(symbol, &self.graph.space.locate(place)),
        };
        (&mut population.rates[rule], read)
    }

    /// The true rate of a rule in a place, over all its choices of reactants but without its outflow.
    #[inline]
    pub fn propensity(
        &self,
        population: &mut CountState,
        place: PlaceId,
        rule: TransitionId,
        others: impl Fn(&[f64], SumId) -> f64,
    ) -> Result<f64> {
        let choices = self.rules[rule].choices(|state| population.count(place, state));
        if choices == 0.0 {
            return Ok(0.0);
        }
        let rate = match self.rate_in(population, place, rule, &others) {
            (RuleRate::Constant(rate), _) => return Ok(*rate * choices),
            (RuleRate::Varying(program), read) => program.value(|&symbol| read(symbol)),
        };
        if is_rate(rate) { Ok(rate * choices) } else { Err(self.bad_rate(population, place, rule, rate, &others)) }
    }

    /// The same, with kernel sums added up afresh.
    #[inline]
    pub fn fresh_propensity(&self, population: &mut CountState, place: PlaceId, rule: TransitionId) -> Result<f64> {
        self.propensity(population, place, rule, |counts, sum| self.sum_of_others(counts, place, sum))
    }

    #[cold]
    fn bad_rate(
        &self,
        population: &mut CountState,
        place: PlaceId,
        rule: TransitionId,
        rate: f64,
        others: &impl Fn(&[f64], SumId) -> f64,
    ) -> Error {
        let time = population.time;
        let described = self.graph.describe_location(&self.graph.space.locate(place));
        let (_, read) = self.rate_in(population, place, rule, others);
        self.graph.bad_rate(&self.graph.transitions[rule], rate, time, &described, read)
    }

    /// Fires a rule in a place, and tells `changed` of each change once it is made.
    #[inline]
    pub fn fire(
        &self,
        population: &mut CountState,
        place: PlaceId,
        rule: TransitionId,
        rng: &mut Stream,
        mut changed: impl FnMut(&CountState, PlaceId, LocalChange),
    ) {
        let rule = &self.rules[rule];
        population.events += 1;
        for &change in &rule.changes {
            population.add(place, change.state, change.amount);
            changed(population, place, change);
        }
        if let Some(via) = rule.via
            && let Some(destination) = self.dispersal_by(via.kernel).land(place, rng)
        {
            population.add(destination, via.state, 1.0);
            changed(population, destination, LocalChange { state: via.state, amount: 1.0 });
        }
    }
}
