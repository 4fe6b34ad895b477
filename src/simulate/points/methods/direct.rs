//! The direct method (Gillespie 1977): every individual's rates are kept current, and one is picked by its total.
//!
//! After an event, the kernel sums of the neighbours are updated and their rates found again. So an event costs as
//! much as an individual has neighbours. A rate that reads the time, a moving trait or a state's total would change
//! for everyone at once, so it is kept as a bound, and thinned.

use super::arrivals::ArrivalSampler;
use super::candidates::CandidateMethod;
use super::input_ranges::InputRanges;
use super::kernel_sums::NeighbourSums;
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::{StateId, Symbol, TransitionId};
use crate::simulate::engine::Stream;
use crate::simulate::points::fire::ChangeListener;
use crate::simulate::points::individual::IndividualKey;
use crate::simulate::points::model::{CompiledState, PointModel, sums_of};
use crate::simulate::points::state::PointState;
use crate::simulate::points::tuning::{SPARE_ROOM, WORK_TO_UPDATE_RATE};
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{is_rate, proposal_rate, sure_rate};

#[derive(Clone)]
pub struct PointDirect {
    ranges: InputRanges,
    sums: NeighbourSums,
    /// By state.
    states: Vec<StateRates>,
    /// One for each transition with no reactant.
    arrivals: Vec<ArrivalSampler>,
    /// By transition.
    rates: Vec<Program<Symbol>>,
    /// The bound of each transition of the individual last looked at.
    bounds: Vec<Interval>,
    /// The total for each state, and then for each kind of arrival.
    totals: Vec<f64>,
    /// Whether all bounds have to be found again.
    is_stale: bool,
}

/// The rates of the individuals of one state.
#[derive(Clone)]
struct StateRates {
    /// Has an output for each of the state's transitions.
    program: Program<Symbol>,
    /// For each of those, the multiple of its rate at which events are proposed.
    envelope_masses: Vec<f64>,
    /// Whether the rates change only when a neighbour comes or goes, and so need no bounds.
    is_steady: bool,
    /// Each individual's total rate.
    tree: SumTree,
    capacity: usize,
}

impl StateRates {
    fn new(model: &PointModel, state: &CompiledState) -> Self {
        let varies = |&symbol: &Symbol| model.changes_between_events(symbol) || matches!(symbol, Symbol::Global(_));
        Self {
            program: state.rates.clone(),
            envelope_masses: state.transitions.iter().map(|&id| model.rules[id].envelope_mass).collect(),
            is_steady: !state.rates.inputs().iter().any(varies),
            tree: SumTree::new(0),
            capacity: 0,
        }
    }
}

impl PointDirect {
    pub fn new(model: &PointModel) -> Self {
        let mut arrivals = Vec::new();
        let mut sums_of_arrivals = Vec::new();
        for (transition, rule) in TransitionId::enumerate(&model.rules) {
            if rule.transition.focal().is_none() {
                arrivals.push(ArrivalSampler::new(model.domain, transition, &rule.rate));
                sums_of_arrivals.extend(sums_of(&rule.rate));
            }
        }
        Self {
            ranges: InputRanges::new(model, sums_of_arrivals),
            sums: NeighbourSums::new(model),
            states: model.states.iter().map(|state| StateRates::new(model, state)).collect(),
            arrivals,
            rates: model.rules.iter().map(|rule| rule.rate.clone()).collect(),
            bounds: Vec::new(),
            totals: Vec::new(),
            is_stale: true,
        }
    }

    /// Puts the bound of each of an individual's transitions in `bounds`.
    #[inline]
    fn find_bounds(&mut self, replicate: &PointState, key: IndividualKey) {
        let program = &mut self.states[key.state].program;
        program.run_bounds(|&symbol| match symbol {
            Symbol::Sum(sum) => self.sums.range(replicate.model, key, sum),
            Symbol::Trait(name, _) => replicate.populations[key.state].trait_over(key.index, name, self.ranges.times),
            Symbol::Time | Symbol::Global(_) => self.ranges.range(symbol, Some(key.state), replicate),
            Symbol::Coordinate(..)
            | Symbol::Map(..)
            | Symbol::Param(_)
            | Symbol::ByPatch(..)
            | Symbol::Patch(_)
            | Symbol::State(_)
            | Symbol::Dist
            | Symbol::Offset(_) => replicate.read_without_search(symbol, replicate.focal(key)).into(),
        });
        let outputs = 0..replicate.model.states[key.state].transitions.len();
        self.bounds.clear();
        self.bounds.extend(outputs.map(|output| program.output_bound(output)));
    }

    /// The total of an individual's rates, if they need no bounds and are all sound.
    #[inline]
    fn steady_total(&mut self, replicate: &PointState, key: IndividualKey) -> Option<f64> {
        let state = &mut self.states[key.state];
        if !state.is_steady {
            return None;
        }
        state.program.run(|&symbol| {
            if let Symbol::Sum(sum) = symbol {
                self.sums.value(replicate.model, key, sum)
            } else {
                replicate.read_without_search(symbol, replicate.focal(key))
            }
        });
        let proposed_at = |(output, mass): (usize, &f64)| {
            let rate = state.program.output(output);
            is_rate(rate).then_some(rate * mass)
        };
        state.envelope_masses.iter().enumerate().map(proposed_at).sum()
    }

    /// Brings an individual's total rate up to date.
    #[inline]
    fn update(&mut self, replicate: &mut PointState, key: IndividualKey) -> Result<()> {
        replicate.work += WORK_TO_UPDATE_RATE;
        if let Some(total) = self.steady_total(replicate, key) {
            self.states[key.state].tree.set(key.index, total);
            return Ok(());
        }
        self.find_bounds(replicate, key);
        if !self.bounds.iter().all(|bound| bound.is_proper_rate()) {
            self.mend_improper_bounds(replicate, key)?;
        }
        let state = &mut self.states[key.state];
        let rates = self.bounds.iter().zip(&state.envelope_masses).map(|(&bound, mass)| proposal_rate(bound) * mass);
        state.tree.set(key.index, rates.sum());
        Ok(())
    }

    /// An improper bound comes from rounding in a running sum, from a bad rate, or from too wide a range. They are
    /// tried in that order.
    #[cold]
    fn mend_improper_bounds(&mut self, replicate: &mut PointState, key: IndividualKey) -> Result<()> {
        self.sums.recount(replicate, key);
        self.find_bounds(replicate, key);
        let focal = replicate.focal(key);
        for (&bound, &transition) in self.bounds.iter().zip(&replicate.model.states[key.state].transitions) {
            if bound.is_proper_rate() {
                continue;
            }
            replicate.rate(&mut self.rates[transition], transition, focal)?;
            self.is_stale = self.is_stale || self.ranges.narrow(replicate.time, bound);
            if !self.is_stale && proposal_rate(bound) == f64::INFINITY {
                return Err(replicate.bad_rate(transition, focal));
            }
        }
        Ok(())
    }

    /// Sets new ranges, and finds again every rate that depends on them. It leaves the bounds stale if the ranges turn
    /// out too wide.
    fn renew(&mut self, replicate: &mut PointState) -> Result<()> {
        self.is_stale = false;
        let tiles: usize = self.arrivals.iter().map(ArrivalSampler::tile_count).sum();
        self.ranges.renew(replicate, 1 + replicate.size() + tiles);
        self.sums.renew(replicate, self.ranges.times);

        for state in StateId::all(self.states.len()) {
            let rates = &mut self.states[state];
            let size = replicate.populations[state].len();
            if size > rates.capacity {
                rates.capacity = size + size / 2 + SPARE_ROOM;
                rates.tree = SumTree::new(rates.capacity);
            } else if rates.is_steady {
                continue;
            }
            for index in 0..size {
                self.update(replicate, IndividualKey { state, index })?;
            }
        }

        for arrivals in &mut self.arrivals {
            let bound = arrivals.renew(replicate, &self.ranges);
            if !bound.is_proper_rate() {
                self.is_stale = self.is_stale || self.ranges.narrow(replicate.time, bound);
                if !self.is_stale {
                    arrivals.check_rates(replicate)?;
                }
            }
        }
        Ok(())
    }

    /// Picks one of an individual's transitions by the level that has fallen into its total; none if it is rejected.
    fn pick_transition(
        &mut self,
        replicate: &mut PointState,
        key: IndividualKey,
        mut level: f64,
    ) -> Result<Option<TransitionId>> {
        self.find_bounds(replicate, key);
        for (&bound, &transition) in self.bounds.iter().zip(&replicate.model.states[key.state].transitions) {
            let mass = replicate.model.rules[transition].envelope_mass;
            if level < proposal_rate(bound) * mass {
                let is_accepted = level < sure_rate(bound) * mass
                    || level < replicate.rate(&mut self.rates[transition], transition, replicate.focal(key))? * mass;
                return Ok(is_accepted.then_some(transition));
            }
            level -= proposal_rate(bound) * mass;
        }
        Ok(None)
    }
}

impl<'m> ChangeListener<'m> for PointDirect {
    fn before_removal(&mut self, replicate: &mut PointState<'m>, key: IndividualKey) {
        self.sums.remove(replicate, key);
        let last = replicate.populations[key.state].len() - 1;
        let tree = &mut self.states[key.state].tree;
        tree.set(key.index, tree.get(last));
        tree.set(last, 0.0);
    }

    fn after_insertion(&mut self, replicate: &mut PointState<'m>, key: IndividualKey, _widens_extent: bool) {
        self.sums.insert(replicate, key);
        self.is_stale |= key.index >= self.states[key.state].capacity;
    }
}

impl<'m> CandidateMethod<'m> for PointDirect {
    fn ranges(&mut self) -> &mut InputRanges {
        &mut self.ranges
    }

    fn expire_bounds(&mut self) {
        self.is_stale = true;
    }

    fn total_rate(&mut self, replicate: &mut PointState<'m>) -> Result<Option<f64>> {
        self.is_stale = self.is_stale || !self.ranges.hold(replicate);
        while self.is_stale || !self.sums.changed.is_empty() {
            if self.is_stale {
                self.renew(replicate)?;
            }
            while let Some(key) = self.sums.changed.pop() {
                self.update(replicate, key)?;
            }
        }
        self.totals.clear();
        self.totals.extend(self.states.iter_mut().map(|state| state.tree.updated_total()));
        self.totals.extend(self.arrivals.iter().map(|arrivals| arrivals.total));
        Ok(Some(self.totals.iter().sum()))
    }

    fn try_candidate(&mut self, replicate: &mut PointState<'m>, mut level: f64, rng: &mut Stream) -> Result<()> {
        let mut source = 0;
        while source + 1 < self.totals.len() && level >= self.totals[source] {
            level -= self.totals[source];
            source += 1;
        }

        if source < self.states.len() {
            let state = StateId::new(source);
            let (index, level) = self.states[state].tree.find(level);
            if index >= replicate.populations[state].len() {
                // Rounding has put the level just past the last individual.
                return Ok(());
            }
            let key = IndividualKey { state, index };
            if let Some(transition) = self.pick_transition(replicate, key, level)? {
                return replicate.fire(transition, replicate.focal(key), self, rng);
            }
        } else {
            let kind = source - self.states.len();
            if let Some(focal) = self.arrivals[kind].propose(replicate, rng)? {
                return replicate.fire(self.arrivals[kind].transition, focal, self, rng);
            }
        }
        self.ranges.window.reject();
        Ok(())
    }
}
