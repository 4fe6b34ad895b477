//! Counts on a lattice, at constant cost an event: pick an individual uniformly, and thin its rate against the bound
//! for the fullest node.
//!
//! Each state has a list with an entry for each individual, which holds its node. A rule's candidates fall uniformly on
//! the list of its first reactant, at a rate that bounds any one individual's share of the propensity. The bound holds
//! while no node is fuller than the fullest so far, and each list and total stays within some slack; when one does not,
//! all bounds are found again. The loop over candidates is in `simulate/batch.rs`.
//!
//! An individual that goes without having been picked, as a prey does, cannot be found in its list. Its entry stays,
//! and is counted as *stale* for that node. A candidate that falls there is stale with just that share of the entries.

use super::model::CountModel;
use super::rule::{CountRule, LocalChange};
use super::state::CountState;
use super::walker_lists::{WalkerList, choices_per_entry, entries_of, fullest_of, node_of, range_of};
use crate::error::Result;
use crate::expr::Interval;
use crate::graph::{StateId, Symbol, TransitionId};
use crate::simulate::alias::below;
use crate::simulate::batch::{BatchEngine, CHUNK, Candidate, CandidateBatch, SHORTEST_CHUNK};
use crate::simulate::engine::Stream;
use crate::simulate::selection::{CostBalance, EngineVerdict};
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{Window, can_thin, proposal_rate, sure_rate};
use crate::space::PlaceId;

/// The lists are not worth their memory with more individuals than this to a node, or than the second number in all,
/// which keeps an index within 32 bits.
const MOST_PER_NODE: f64 = 64.0;
const MOST_INDIVIDUALS: f64 = 2e9;
/// A total may move by this share, or by its square root if that is more, before the bounds expire.
const TOTAL_SLACK: f64 = 1.0 / 64.0;
/// What bounding a timed rule costs, counted in candidates.
const BOUND_COST: usize = 4;
/// Counts below this have their propensity remembered, for a rule that reads only one.
const MEMO_COUNTS: usize = 128;
/// A chunk has one more candidate for so many individuals, since the bounds of a larger population last longer.
const INDIVIDUALS_PER_CANDIDATE: usize = 16;
/// With more individuals than this, their entries and counts are unlikely to be in the cache.
const PREFETCH_INDIVIDUALS: usize = 5000;
/// The lists are reviewed after so many events for each individual, and from the second time on so many more.
const REVIEW_EVENTS_PER_INDIVIDUAL: i64 = 16;
const REVIEW_EVENTS: i64 = 100;
/// A review rebuilds a list that has more entries than this for each individual, and one for each node besides.
const MOST_ENTRIES_PER_INDIVIDUAL: usize = 4;
/// The engine gives up once it has tried more than so many candidates, one more for so many nodes, and so many more
/// for each event.
const FREE_CANDIDATES: usize = 2000;
const NODES_PER_FREE_CANDIDATE: usize = 4;
const CANDIDATES_PER_EVENT: u64 = 24;

#[derive(Clone)]
pub struct Walkers<'m> {
    model: &'m CountModel<'m>,
    /// One for each state, then one with an entry for each node, for rules without reactants.
    lists: Vec<WalkerList>,
    /// For each place and state: the stale entries. Empty if no rule leaves any.
    stale_entries: Vec<u32>,
    /// By rule.
    proposals: Vec<WalkerProposal>,
    /// For a rule that reads only one count: its propensity at each small count, NaN until it is first wanted.
    memos: Vec<Vec<f64>>,
    /// By rule: the rate of candidates.
    tree: SumTree,
    window: Window,
    bounds_expired: bool,
    events_until_review: i64,
}

/// How one rule's candidates are drawn.
#[derive(Clone, Copy)]
struct WalkerProposal {
    /// The state whose list they fall on. The id after the last state stands for the list of nodes.
    list: StateId,
    /// The level below which a candidate is surely an event, times the list's capacity.
    sure: f64,
    /// Whether all that the rule does is move the individual.
    only_moves: bool,
}

/// Where a rate was negative, infinite or NaN.
pub struct BadWalkerRate {
    place: PlaceId,
    rule: TransitionId,
}

impl WalkerProposal {
    fn new(model: &CountModel, rule: &CountRule) -> Self {
        let list = rule.reactants.first().map_or(StateId::new(model.states), |reactant| reactant.state);
        let only_leaves = rule.changes == [LocalChange { state: list, amount: -1.0 }];
        Self { list, sure: 0.0, only_moves: only_leaves && rule.via.is_some_and(|via| via.state == list) }
    }

    /// Whether the rule removes anyone but the individual that was picked.
    fn leaves_stale_entries(&self, rule: &CountRule) -> bool {
        rule.changes.iter().any(|change| change.amount < if change.state == self.list { -1.0 } else { 0.0 })
    }
}

/// An empty memo, with room only if the rule reads nothing but the count of its one reactant.
fn memo_for(model: &CountModel, rule: TransitionId) -> Vec<f64> {
    if let [reactant] = model.rules[rule].reactants[..]
        && model.rates[rule].inputs().iter().all(|&symbol| symbol == Symbol::State(reactant.state))
    {
        return vec![f64::NAN; MEMO_COUNTS];
    }
    Vec::new()
}

impl<'m> Walkers<'m> {
    /// Whether a list of all individuals is worth keeping.
    pub fn suits(model: &CountModel, population: &CountState) -> bool {
        population.individuals() < (MOST_PER_NODE * model.places as f64).min(MOST_INDIVIDUALS)
    }

    pub fn new(model: &'m CountModel<'m>, population: &CountState) -> Self {
        let mut lists = Vec::new();
        for state in model.graph.state_ids() {
            let fullest = fullest_of(PlaceId::all(model.places), population, state);
            lists.push(WalkerList::new(entries_of(model, population, state), fullest));
        }
        let mut nodes = Vec::new();
        if model.rules.iter().any(|rule| rule.reactants.is_empty()) {
            nodes.extend(model.inside_places().map(|place| place.index() as u32));
        }
        lists.push(WalkerList::new(nodes, 0.0));

        let proposals: Vec<WalkerProposal> = model.rules.iter().map(|rule| WalkerProposal::new(model, rule)).collect();
        let may_go_stale =
            proposals.iter().zip(&model.rules).any(|(proposal, rule)| proposal.leaves_stale_entries(rule));
        Self {
            model,
            lists,
            stale_entries: if may_go_stale { vec![0; population.counts.len()] } else { Vec::new() },
            proposals,
            memos: model.rule_ids().map(|rule| memo_for(model, rule)).collect(),
            tree: SumTree::new(model.rules.len()),
            window: Window::new(population.time, model.options.horizon, BOUND_COST * model.readers.of_time.len()),
            bounds_expired: true,
            events_until_review: REVIEW_EVENTS_PER_INDIVIDUAL * population.individuals() as i64,
        }
    }

    pub fn run(
        &mut self,
        population: &mut CountState,
        until: f64,
        budget: u64,
        rng: &mut Stream,
    ) -> Result<EngineVerdict> {
        let model = self.model;
        let last_event = population.events + budget;
        let mut balance =
            CostBalance::with_head_start((FREE_CANDIDATES + model.places / NODES_PER_FREE_CANDIDATE) as f64);
        while population.time < until && population.events < last_event {
            if !self.prepare(population) || balance.is_behind() {
                return Ok(EngineVerdict::Switch);
            }

            let events_before = population.events;
            let individuals = population.individuals() as usize;
            let batch = CandidateBatch {
                until: until.min(self.window.end()),
                total_rate: self.tree.updated_total(),
                most_candidates: last_event - events_before,
                is_timed: model.is_timed(),
                first_chunk: SHORTEST_CHUNK + individuals / INDIVIDUALS_PER_CANDIDATE,
                chunk_growth: 0,
                prefetch: individuals > PREFETCH_INDIVIDUALS,
            };
            let end = batch.run(self, population, rng);
            if let Some(BadWalkerRate { place, rule }) = end.bad_rate {
                // The rate is looked at again now that its time is known, for the message.
                model.fresh_propensity(population, place, rule)?;
            }

            let events = population.events - events_before;
            balance.save((CANDIDATES_PER_EVENT * events) as f64);
            balance.spend(end.tried as f64);
            self.events_until_review -= events as i64;
            if events < end.tried {
                self.window.reject();
            }
        }
        Ok(if Self::suits(model, population) { EngineVerdict::Keep } else { EngineVerdict::Switch })
    }

    /// Makes the bounds hold for the next batch. False if the engine cannot go on.
    #[inline]
    fn prepare(&mut self, population: &mut CountState) -> bool {
        if self.events_until_review < 0 {
            self.review_lists(population);
        }
        // A few large broods are enough to make the lists too long.
        if self.bounds_expired && !Self::suits(self.model, population) {
            return false;
        }
        let is_new_window = self.window.renew(population.time);
        if is_new_window || self.bounds_expired { self.bound_rates(population) } else { true }
    }

    /// Whether a candidate that fell on this place's entries fell on a stale one, which is then removed.
    #[inline(always)]
    fn removes_stale(
        &mut self,
        population: &CountState,
        place: PlaceId,
        state: StateId,
        entry: usize,
        rng: &mut Stream,
    ) -> bool {
        let stale = &mut self.stale_entries[self.model.count_index(place, state)];
        let is_stale =
            *stale > 0 && below(*stale as usize + population.count(place, state) as usize, rng) < *stale as usize;
        if is_stale {
            *stale -= 1;
            self.lists[state].entries.swap_remove(entry);
        }
        is_stale
    }

    /// Moves an individual, which changes neither its list's length nor its total.
    #[inline(always)]
    fn relocate(&mut self, population: &mut CountState, state: StateId, entry: usize, from: PlaceId, to: PlaceId) {
        let list = &mut self.lists[state];
        list.entries[entry] = to.index() as u32;
        population.counts[self.model.count_index(from, state)] -= 1.0;
        let count = &mut population.counts[self.model.count_index(to, state)];
        *count += 1.0;
        if *count > list.fullest {
            list.fullest = *count;
            self.bounds_expired = true;
        }
    }

    /// Changes a count, and its list with it. If `entry_removed`, one of those that go has lost its entry already.
    #[inline(always)]
    fn apply(&mut self, population: &mut CountState, place: PlaceId, change: LocalChange, entry_removed: bool) {
        let LocalChange { state, amount } = change;
        population.add(place, state, amount);
        let list = &mut self.lists[state];
        let total = population.totals[state];

        if amount > 0.0 {
            for _ in 0..amount as u32 {
                list.entries.push(place.index() as u32);
            }
            if population.count(place, state) > list.fullest {
                list.fullest = population.count(place, state);
                self.bounds_expired = true;
            }
        } else if amount < -f64::from(entry_removed) {
            self.stale_entries[self.model.count_index(place, state)] += (-amount) as u32 - u32::from(entry_removed);
        }
        self.bounds_expired |=
            (list.entries.len() > list.capacity) | (total < list.totals.low) | (total > list.totals.high);
    }

    /// Lets `fullest` come down again, and clears the stale entries of a state that candidates seldom or never pick.
    fn review_lists(&mut self, population: &CountState) {
        let model = self.model;
        for state in model.graph.state_ids() {
            let list = &mut self.lists[state];
            if list.entries.len() > MOST_ENTRIES_PER_INDIVIDUAL * population.totals[state] as usize + model.places {
                list.entries = entries_of(model, population, state);
                for stale in self.stale_entries.iter_mut().skip(state.index()).step_by(model.states) {
                    *stale = 0;
                }
            }
            list.fullest = if list.entries.len() < model.places {
                fullest_of(list.entries.iter().copied().map(node_of), population, state)
            } else {
                fullest_of(PlaceId::all(model.places), population, state)
            };
        }
        self.events_until_review = REVIEW_EVENTS + REVIEW_EVENTS_PER_INDIVIDUAL * population.individuals() as i64;
        self.bounds_expired = true;
    }

    /// Finds every rule's rate of candidates. False if some rate has no bound that will do.
    fn bound_rates(&mut self, population: &mut CountState) -> bool {
        let model = self.model;
        let now = population.time;
        for (list, &total) in self.lists.iter_mut().zip(&population.totals) {
            let slack = if total == 0.0 { 0.0 } else { (total * TOTAL_SLACK).max(total.sqrt()).floor() };
            list.capacity = list.entries.len() + slack as usize;
            list.totals = Interval::new(total - slack, total + slack);
        }
        let nodes = &mut self.lists[model.states];
        nodes.capacity = nodes.entries.len();
        self.bounds_expired = false;

        for (id, rule) in TransitionId::enumerate(&model.rules) {
            let list = &self.lists[self.proposals[id].list];
            let capacity = list.capacity as f64;
            let choices = choices_per_entry(rule, list, &self.lists);
            let mut over =
                |times| population.rates[id].bound(|symbol| range_of(model, &self.lists, rule, symbol, times));
            let bound = if choices.high * capacity == 0.0 {
                Interval::ZERO
            } else if rule.timed {
                self.window.fit(now, over)
            } else {
                over(self.window.times(now))
            };
            if !can_thin(bound) {
                return false;
            }

            let outflows = rule.via.map_or(Interval::point(1.0), |via| model.dispersal_by(via.kernel).outflows);
            self.proposals[id].sure = sure_rate(bound) * choices.low * outflows.low * capacity;
            self.tree.set(id.index(), proposal_rate(bound) * choices.high * outflows.high * capacity);
        }
        self.tree.updated_total().is_finite()
    }
}

/// A candidate's channel is its rule. Rounding can pick one past the last, which is rejected.
impl BatchEngine<CountState> for Walkers<'_> {
    type BadRate = BadWalkerRate;

    #[inline(always)]
    fn clock(population: &mut CountState) -> &mut f64 {
        &mut population.time
    }

    #[inline(always)]
    fn propose(&self, _: &CountState, mass: f64, rng: &mut Stream) -> Candidate {
        let (rule, level) = self.tree.find(mass);
        let capacity = self.proposals.get(rule).map_or(0, |proposal| self.lists[proposal.list].capacity);
        Candidate { channel: rule as u32, member: below(capacity, rng) as u32, level }
    }

    #[inline]
    fn prefetch(&self, population: &CountState, chunk: &[Candidate]) {
        let mut nodes = [0; CHUNK];
        for (node, candidate) in nodes.iter_mut().zip(chunk) {
            let proposal = self.proposals.get(candidate.channel as usize);
            let entries = proposal.map_or(&[][..], |proposal| &self.lists[proposal.list].entries);
            *node = entries.get(candidate.member as usize).copied().unwrap_or(0);
        }
        let mut bits = 0;
        for &node in &nodes[..chunk.len()] {
            bits ^= population.count(node_of(node), StateId::new(0)).to_bits();
        }
        std::hint::black_box(bits);
    }

    #[inline(always)]
    fn try_candidate(
        &mut self,
        population: &mut CountState,
        candidate: &Candidate,
        rng: &mut Stream,
    ) -> std::result::Result<(), BadWalkerRate> {
        let model = self.model;
        let id = TransitionId::new(candidate.channel as usize);
        let entry = candidate.member as usize;
        let Some(&WalkerProposal { list, sure, only_moves }) = self.proposals.get(id.index()) else { return Ok(()) };
        let Some(place) = self.lists[list].entries.get(entry).copied().map(node_of) else { return Ok(()) };
        let rule = &model.rules[id];
        let is_node = list.index() == model.states;
        if !self.stale_entries.is_empty() && !is_node && self.removes_stale(population, place, list, entry, rng) {
            return Ok(());
        }

        // A debug build always looks at the true rate, to check the bounds.
        if candidate.level >= sure || cfg!(debug_assertions) {
            // The propensity is shared among the node's entries.
            let sharing = if is_node { 1.0 } else { population.count(place, list) };
            let mut not_remembered = f64::NAN;
            let propensity = self.memos[id].get_mut(sharing as u32 as usize).unwrap_or(&mut not_remembered);
            if propensity.is_nan() {
                let fresh = model.fresh_propensity(population, place, id);
                *propensity = fresh.map_err(|_| BadWalkerRate { place, rule: id })?;
            }
            let scaled = *propensity * model.outflow(rule, place) * self.lists[list].capacity as f64;
            debug_assert!(
                Interval::new(sure, self.tree.get(id.index())).admits(scaled / sharing),
                "a rate is outside its bounds"
            );
            if candidate.level >= sure && candidate.level * sharing >= scaled {
                return Ok(());
            }
        }

        population.events += 1;
        let destination = rule.via.and_then(|via| model.dispersal_by(via.kernel).land(place, rng));
        if only_moves && let Some(destination) = destination {
            self.relocate(population, list, entry, place, destination);
            return Ok(());
        }
        for &change in &rule.changes {
            let removes_picked = change.state == list && change.amount < 0.0;
            if removes_picked {
                self.lists[list].entries.swap_remove(entry);
            }
            self.apply(population, place, change, removes_picked);
        }
        if let Some(destination) = destination
            && let Some(via) = rule.via
        {
            let entry_removed = false;
            self.apply(population, destination, LocalChange { state: via.state, amount: 1.0 }, entry_removed);
        }
        Ok(())
    }

    #[inline(always)]
    fn bounds_expired(&self) -> bool {
        self.bounds_expired
    }
}

#[cfg(test)]
impl Walkers<'_> {
    /// The length of all the lists.
    pub fn entries(&self) -> usize {
        self.lists.iter().map(|list| list.entries.len()).sum()
    }
}
