//! The values that each state's trait can take: single ones that stay, single ones that move, and a continuum.
//!
//! Single values get nodes of their own, and are then followed exactly. Only a continuum needs cells. The search starts
//! from the founders, follows their products generation by generation, and ends with the places where mass may pile up.

use super::factors::KernelFactors;
use super::law::Law;
use super::motion::{TraitMotion, bound_at};
use super::quantities::{is_local, is_trait, is_trait_symbol, resolved};
use super::range::{is_same, length, middle, reflect, sorted_once};
use super::samples;
use super::tuning::{MOST_GATES, MOST_SAMPLED_LAWS};
use crate::expr::{Interval, Program};
use crate::graph::{Cohort, Formula, Graph, KernelId, Placement, Start, StateId};
use crate::limit::Quantity;
use crate::limit::points::{Balance, Flow, Gain};
use std::collections::VecDeque;

/// The nodes that one state's trait needs.
#[derive(Clone, Debug, Default)]
pub struct Support {
    /// Whether it needs cells.
    pub is_spread: bool,
    /// Both in order.
    pub stations: Vec<f64>,
    pub cohorts: Vec<f64>,
    /// The laws of founders that are followed as samples, each a cohort.
    pub sampled: Vec<Formula>,
    /// The first state whose trait moves just as this one's does, and which so has the same cohorts.
    pub leader: StateId,
    /// How many positions a cohort has: 1, or one for each cell of the space.
    pub places: usize,
    /// Whether products reach more single values than can be stations.
    pub overflows: bool,
    /// The chance that two founders who had to be put in cells have exactly the same value.
    pub ties: f64,
}

impl Support {
    fn has_cohorts(&self) -> bool {
        !(self.cohorts.is_empty() && self.sampled.is_empty())
    }
}

/// The most nodes that single values may take.
#[derive(Clone, Copy)]
pub struct NodeBudget {
    pub stations: usize,
    pub cohorts: usize,
}

/// A product whose trait is a function of its parent's, and perhaps of draws.
struct Heir {
    state: StateId,
    law: Law,
    /// Of the transition that makes it.
    rate: Program<Quantity>,
}

/// One value of a state's trait.
#[derive(Clone, Copy)]
struct StateValue {
    state: StateId,
    value: f64,
}

/// The parents' values at which a law is tried.
#[derive(Clone, Copy)]
enum Parents<'a> {
    One(f64),
    /// Two different samples of a continuum.
    Samples(&'a [f64], &'a [f64]),
}

/// For a law that does not read its parent's trait.
const NO_PARENT: Parents = Parents::One(f64::NAN);

struct SupportSearch<'a> {
    graph: &'a Graph,
    balance: &'a Balance,
    motions: &'a [Option<TraitMotion<'a>>],
    /// Those of the space.
    cells: usize,
    budget: NodeBudget,
    found: Vec<Support>,
    /// Stations whose products have yet to be followed, the nearest to the founders first.
    fresh: VecDeque<StateValue>,
}

/// By state. `cells` are those of the space.
pub fn of(
    graph: &Graph,
    balance: &Balance,
    motions: &[Option<TraitMotion>],
    cells: usize,
    budget: NodeBudget,
) -> Vec<Support> {
    let mut found = Vec::new();
    for (state, motion) in StateId::enumerate(motions) {
        let mut support = Support { leader: state, places: 1, ..Support::default() };
        if let Some(motion) = motion {
            let is_like = |&other: &StateId| motions[other].as_ref().is_some_and(|other| motion.is_like(other));
            support.leader = graph.state_ids().find(is_like).unwrap_or(state);
            if motion.drift.reads(|quantity| is_local(quantity) || matches!(quantity, Quantity::Integral(_))) {
                support.places = cells;
            }
        }
        found.push(support);
    }
    let mut search = SupportSearch { graph, balance, motions, cells, budget, found, fresh: VecDeque::new() };
    search.add_founders();
    search.add_descendants();
    search.add_resting_places();
    search.found
}

impl SupportSearch<'_> {
    fn add_founders(&mut self) {
        let Start::Points(groups) = &self.graph.start else { return };
        // By leader, the values from which founders move away.
        let mut moving: Vec<Vec<StateValue>> = vec![Vec::new(); self.found.len()];
        for group in groups {
            let state = group.state;
            let Some(motion) = &self.motions[state] else { continue };
            let mut resting = Vec::new();
            for value in self.values_of_founders(group, motion) {
                if motion.rests_at(self.graph, value) {
                    resting.push(value);
                } else {
                    moving[self.found[state].leader].push(StateValue { state, value });
                }
            }
            if distinct(&resting, motion.declared.range).len() > self.budget.stations {
                self.put_in_cells(state, &resting);
            } else {
                for value in resting {
                    self.add(state, value);
                }
            }
        }
        for (leader, founders) in StateId::enumerate(&moving) {
            if !founders.is_empty() {
                self.add_moving_founders(leader, founders);
            }
        }
    }

    /// The single values that an `init` line gives. A continuous law is sampled instead, or else calls for cells.
    fn values_of_founders(&mut self, group: &Cohort, motion: &TraitMotion) -> Vec<f64> {
        let state = group.state;
        let mut values = Vec::new();
        if let Placement::Listed(stems) = &group.placement {
            values.extend(stems.traits.iter().flat_map(|column| &column.values));
        }
        for set in &group.traits {
            let mut law = Law::of(self.graph, &set.formula);
            let was_spread = self.found[state].is_spread;
            values.extend(self.single_values(state, &mut law, NO_PARENT));
            let is_plain = values.is_empty() && law.draws() == 1 && law.is_constant();
            if is_plain && self.can_sample(motion) {
                self.found[state].is_spread = was_spread;
                for alike in self.led_by(self.found[state].leader) {
                    alike.sampled.push(set.formula.clone());
                }
            }
        }
        values
    }

    /// They become cohorts if they can.
    fn add_moving_founders(&mut self, leader: StateId, founders: &[StateValue]) {
        let Some(motion) = &self.motions[leader] else { return };
        let values: Vec<f64> = founders.iter().map(|founder| founder.value).collect();
        let starts = distinct(&values, motion.declared.range);
        if motion.is_noisy() {
            self.found[leader].is_spread = true;
        } else if starts.len() <= self.budget.cohorts && self.stay_together(leader) {
            for alike in self.led_by(leader) {
                alike.cohorts = starts.clone();
            }
        } else {
            for founder in founders {
                self.found[founder.state].is_spread = true;
            }
            self.put_in_cells(founders[0].state, &values);
        }
    }

    fn led_by(&mut self, leader: StateId) -> impl Iterator<Item = &mut Support> {
        self.found.iter_mut().filter(move |support| support.leader == leader)
    }

    fn can_sample(&self, motion: &TraitMotion) -> bool {
        let support = &self.found[motion.declared.state];
        let alike = |state: StateId| self.found[state].leader == support.leader;
        let only_drifts = motion.moves() && !motion.is_noisy() && support.places == 1;
        only_drifts
            && support.sampled.len() < MOST_SAMPLED_LAWS
            && samples::suit(self.graph, self.balance, self.motions, &alike, self.cells)
    }

    fn put_in_cells(&mut self, state: StateId, values: &[f64]) {
        let mut values = values.to_vec();
        values.sort_by(f64::total_cmp);
        let shares = values.chunk_by(|a, b| a == b).map(|equal| equal.len() as f64 / values.len() as f64);
        self.found[state].ties = shares.map(|share| share * share).sum();
        self.found[state].is_spread = true;
    }

    /// Where the drift differs from place to place, a cohort has a value in each cell of the space. It is then lost if
    /// its members change cells, and too costly under a kernel that pairs traits or that sends by them.
    fn stay_together(&self, leader: StateId) -> bool {
        if self.found[leader].places == 1 {
            return true;
        }
        let is_alike = |state: StateId| self.found[state].leader == leader;
        let carries_value = |gain: &Gain| gain.sent && is_alike(gain.state) && self.law(gain).is_identity();
        let reads_trait = |kernel: KernelId| self.graph.kernels[kernel].reads(|symbol| is_trait_symbol(&symbol));
        let mixes = |flow: &Flow| {
            flow.source.is_some_and(is_alike)
                && (flow.gains.iter().any(carries_value) || flow.via.is_some_and(reads_trait))
        };
        let is_paired =
            self.balance.integrals.iter().any(|sum| KernelFactors::of(self.graph, sum.kernel).is_paired_in_space());
        !is_paired && !self.balance.flows.iter().any(mixes)
    }

    fn law(&self, gain: &Gain) -> Law {
        let name = self.motions[gain.state].as_ref().map(|motion| motion.declared.name);
        Law::of_gain(self.graph, gain, name)
    }

    fn add_descendants(&mut self) {
        let mut heirs = self.add_unrelated_products();
        // Each round spreads the trait of at least one more state, or changes nothing.
        for _ in 0..=self.found.len() {
            while let Some(parent) = self.fresh.pop_front() {
                for heir in &mut heirs[parent.state] {
                    if bound_at(self.graph, &mut heir.rate, parent.value.into()) != Interval::ZERO {
                        self.add_outcomes(heir.state, &mut heir.law, Parents::One(parent.value));
                    }
                }
            }
            let spread_before = self.which_are_spread();
            for source in self.graph.state_ids() {
                for heir in &mut heirs[source] {
                    self.add_from_any_value(source, heir);
                }
            }
            if self.fresh.is_empty() && self.which_are_spread() == spread_before {
                break;
            }
        }
    }

    fn which_are_spread(&self) -> Vec<bool> {
        self.found.iter().map(|support| support.is_spread).collect()
    }

    /// Adds the products whose trait is no function of their parent's alone. Gives the others, by the parent's state.
    fn add_unrelated_products(&mut self) -> Vec<Vec<Heir>> {
        let mut heirs: Vec<Vec<Heir>> = self.found.iter().map(|_| Vec::new()).collect();
        for flow in &self.balance.flows {
            for gain in flow.gains.iter().filter(|gain| self.motions[gain.state].is_some()) {
                let mut law = self.law(gain);
                let reads_only_trait = !law.is_constant() && !law.reads(|quantity| !is_trait(&quantity));
                match flow.source {
                    Some(source) if reads_only_trait => {
                        let rate = Program::of(&resolved(self.graph, &flow.rate));
                        heirs[source].push(Heir { state: gain.state, law, rate });
                    }
                    _ => self.add_outcomes(gain.state, &mut law, NO_PARENT),
                }
            }
        }
        heirs
    }

    /// Follows the products of parents that are in cells or cohorts.
    fn add_from_any_value(&mut self, source: StateId, heir: &mut Heir) {
        let Some(motion) = &self.motions[source] else { return };
        let parent = &self.found[source];
        if !parent.is_spread && !parent.has_cohorts() {
            return;
        }
        if heir.law.is_identity() {
            self.found[heir.state].is_spread |= parent.is_spread || parent.leader != self.found[heir.state].leader;
            return;
        }
        // A law with draws is worked out for cells, and a cohort borrows it from those about it.
        self.found[source].is_spread |= heir.law.draws() > 0;
        let range = motion.declared.range;
        let midpoints = |count: i32| -> Vec<f64> {
            (0..count).map(|step| range.low + length(range) * (f64::from(step) + 0.5) / f64::from(count)).collect()
        };
        // These two counts have no midpoint in common.
        self.add_outcomes(heir.state, &mut heir.law, Parents::Samples(&midpoints(16), &midpoints(22)));
        // A sample of parents cannot show that there is no other value.
        self.found[heir.state].is_spread = true;
    }

    fn add_outcomes(&mut self, state: StateId, law: &mut Law, parents: Parents) {
        for value in self.single_values(state, law, parents) {
            self.add(state, value);
        }
    }

    /// The values that a law gives with a chance above 0. They recur under two rules of quadrature, and for two samples
    /// of parents. Notes whether it gives others too.
    fn single_values(&mut self, state: StateId, law: &mut Law, parents: Parents) -> Vec<f64> {
        if law.reads(|quantity| !is_trait(&quantity)) || law.dimensions() > 2 {
            self.found[state].is_spread = true;
            return Vec::new();
        }
        match parents {
            Parents::One(parent) if law.is_discrete() => sorted_outcomes(law, &[parent], 1 << 14),
            Parents::One(parent) => {
                self.found[state].is_spread = true;
                recurring_outcomes(law, &[parent], &[parent])
            }
            Parents::Samples(some, others) => {
                self.found[state].is_spread = true;
                recurring_outcomes(law, some, others)
            }
        }
    }

    /// Individuals come to have just this value.
    fn add(&mut self, state: StateId, value: f64) {
        let Some(motion) = &self.motions[state] else { return };
        let range = motion.declared.range;
        let support = &mut self.found[state];
        let value = in_range(value, range);
        if !motion.rests_at(self.graph, value) {
            support.is_spread = true;
            if motion.is_quiet_at(self.graph, value) && support.stations.len() < MOST_GATES {
                insert(&mut support.stations, value, range);
            }
        } else if support.stations.len() >= self.budget.stations {
            support.is_spread = true;
            support.overflows = true;
        } else if insert(&mut support.stations, value, range) {
            self.fresh.push_back(StateValue { state, value });
        }
    }

    /// What is spread may pile up at an end of the range, or where the drift jumps.
    fn add_resting_places(&mut self) {
        for (support, motion) in self.found.iter_mut().zip(self.motions) {
            let Some(motion) = motion else { continue };
            let range = motion.declared.range;
            if support.is_spread {
                let mut values = vec![range.low, range.high];
                let stops = motion.stops(self.graph);
                if stops.len() <= MOST_GATES {
                    values.extend(stops);
                }
                for value in values {
                    if motion.is_quiet_at(self.graph, value) {
                        insert(&mut support.stations, value, range);
                    }
                }
            } else if support.stations.is_empty() && !support.has_cohorts() {
                // Nobody need ever be here, but every value has to have somewhere to go.
                support.stations.push(middle(range));
            }
        }
    }
}

fn sorted_outcomes(law: &mut Law, parents: &[f64], points: usize) -> Vec<f64> {
    let outcomes = parents.iter().flat_map(|&parent| law.outcomes(points, &|_| parent));
    let mut values: Vec<f64> = outcomes.map(|outcome| outcome.value).filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    values
}

/// The values that come more than twice for `some` parents, and again for `others` under another rule.
fn recurring_outcomes(law: &mut Law, some: &[f64], others: &[f64]) -> Vec<f64> {
    let first = sorted_outcomes(law, some, 64);
    let second = sorted_outcomes(law, others, 90);
    let repeated = first.chunk_by(|a, b| a == b).filter(|equal| equal.len() > 2).map(|equal| equal[0]);
    repeated.filter(|value| second.contains(value)).collect()
}

/// Adds a value to others that are in order, and tells whether it is new.
fn insert(values: &mut Vec<f64>, value: f64, range: Interval) -> bool {
    let place = values.partition_point(|&known| known < value);
    let neighbours = &values[place.saturating_sub(1)..(place + 1).min(values.len())];
    let is_new = !neighbours.iter().any(|&known| is_same(known, value, range));
    if is_new {
        values.insert(place, value);
    }
    is_new
}

fn in_range(value: f64, range: Interval) -> f64 {
    // Adding 0 turns −0 into 0, which is the same value.
    reflect(value, range) + 0.0
}

fn distinct(values: &[f64], range: Interval) -> Vec<f64> {
    sorted_once(values.iter().map(|&value| in_range(value, range)).collect(), range)
}
