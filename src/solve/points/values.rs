//! The values that each state's trait can take: single ones that stay, single ones that move, and a continuum.
//!
//! Single values get nodes of their own, and are then followed exactly. Only a continuum needs cells.

use super::axis::{is_same, reflect};
use super::factors::Factors;
use super::jumps::{switches, thresholds};
use super::law::Law;
use super::samples;
use super::view::{is_trait, resolved};
use crate::expr::{Expr, Interval, Program};
use crate::graph::{Formula, Graph, Placement, Start, Symbol, Trait};
use crate::graph::{KernelId, StateId};
use crate::limit::Quantity;
use crate::limit::points::{Balance, Flow, Gain};
use std::collections::VecDeque;

/// The most stations at which individuals enter or leave a moving trait's cells. Each takes a face.
const GATES: usize = 16;
/// The most laws that are sampled. Each takes as many nodes as there would be cells.
const SAMPLED_LAWS: usize = 4;

/// What one state's trait needs.
#[derive(Clone, Debug, Default)]
pub struct Values {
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

impl Values {
    fn has_cohorts(&self) -> bool {
        !(self.cohorts.is_empty() && self.sampled.is_empty())
    }
}

/// The most nodes that single values may take.
#[derive(Clone, Copy)]
pub struct Room {
    pub stations: usize,
    pub cohorts: usize,
}

/// A state's trait, with the parameters' values in its drift and noise.
#[derive(Clone)]
pub struct Motion<'g> {
    pub own: &'g Trait,
    pub drift: Expr<Quantity>,
    pub noise: Expr<Quantity>,
}

/// The bound of a formula where the trait has one value, at any time and place and in any population.
pub fn bound_at(graph: &Graph, formula: &mut Program<Quantity>, value: Interval) -> Interval {
    formula.bound(|&quantity| match quantity {
        Quantity::Given(Symbol::Trait(..)) => value,
        Quantity::Given(symbol) if symbol != Symbol::Time => graph.range(symbol),
        Quantity::Integral(_) => Interval::new(-1e30, 1e30),
        _ => Interval::new(0.0, 1e30),
    })
}

impl<'g> Motion<'g> {
    pub fn of(graph: &'g Graph, balance: &Balance, state: StateId) -> Option<Self> {
        let (own, motion) = graph.traits.iter().zip(&balance.motions).find(|own| own.0.state == state)?;
        let [drift, noise] = [&motion.drift, &motion.noise].map(|formula| {
            let formula = resolved(graph, formula).inlined();
            let bound = bound_at(
                graph,
                &mut Program::of(&formula),
                Interval::new([own.range.low, own.range.high][0], [own.range.low, own.range.high][1]),
            );
            if bound == Interval::ZERO { 0.0.into() } else { formula }
        });
        Some(Self { own, drift, noise })
    }

    pub fn moves(&self) -> bool {
        !self.drift.is_zero() || self.is_noisy()
    }

    pub fn is_noisy(&self) -> bool {
        !self.noise.is_zero()
    }

    fn is_quiet_at(&self, graph: &Graph, value: f64) -> bool {
        !self.is_noisy() || bound_at(graph, &mut Program::of(&self.noise), value.into()) == Interval::ZERO
    }

    fn rests_at(&self, graph: &Graph, value: f64) -> bool {
        let is_still = || bound_at(graph, &mut Program::of(&self.drift), value.into()) == Interval::ZERO;
        self.is_quiet_at(graph, value) && (self.drift.is_zero() || is_still())
    }

    /// Whether an individual that passes from one state to the other goes on along the same path.
    fn is_like(&self, other: &Self) -> bool {
        let is_same_trait = self.own.name == other.own.name
            && [self.own.range.low, self.own.range.high] == [other.own.range.low, other.own.range.high];
        is_same_trait && self.drift == other.drift && !self.is_noisy() && !other.is_noisy()
    }

    /// The values at which the drift jumps, each on the side where it is slower: paths may stop there.
    fn stops(&self, graph: &Graph) -> Vec<f64> {
        let mut drift = Program::of(&self.drift);
        let mut speed = |value: f64| {
            let bound = bound_at(graph, &mut drift, value.into());
            bound.high.max(-bound.low)
        };
        let mut switches = switches(&self.drift, is_trait);
        let jumps =
            switches.iter_mut().flat_map(|switch| thresholds(switch, [self.own.range.low, self.own.range.high]));
        jumps.map(|above| if speed(above.next_down()) < speed(above) { above.next_down() } else { above }).collect()
    }
}

/// A product whose trait is a function of its parent's, and perhaps of draws.
struct Heir {
    state: StateId,
    law: Law,
    rate: Program<Quantity>,
}

struct Search<'a> {
    graph: &'a Graph,
    motions: &'a [Option<Motion<'a>>],
    room: Room,
    found: Vec<Values>,
    /// States and stations whose products have yet to be followed, the nearest to the founders first.
    fresh: VecDeque<(StateId, f64)>,
}

/// By state. `cells` are those of the space.
pub fn of(graph: &Graph, balance: &Balance, motions: &[Option<Motion>], cells: usize, room: Room) -> Vec<Values> {
    let found = graph.state_ids().map(|state| {
        let is_like = |other: &Option<Motion>| motions[state].iter().zip(other).any(|(own, other)| own.is_like(other));
        let is_local = |quantity: &Quantity| match *quantity {
            Quantity::Given(symbol) => symbol.is_local(),
            _ => matches!(quantity, Quantity::Integral(_)),
        };
        let places = if motions[state].iter().any(|motion| motion.drift.reads(is_local)) { cells } else { 1 };
        Values { leader: motions.iter().position(is_like).map_or(state, StateId::new), places, ..Values::default() }
    });
    let mut search = Search { graph, motions, room, found: found.collect(), fresh: VecDeque::new() };
    search.add_founders(balance, cells);
    search.add_descendants(balance);
    search.add_resting_places();
    search.found
}

impl Search<'_> {
    fn add_founders(&mut self, balance: &Balance, cells: usize) {
        let Start::Points(groups) = &self.graph.start else { return };
        // By leader, the values from which founders move away, each with its state.
        let mut moving: Vec<Vec<(f64, StateId)>> = vec![Vec::new(); self.found.len()];
        for group in groups {
            let (state, mut singles) = (group.state, Vec::new());
            let Some(motion) = &self.motions[state] else { continue };
            if let Placement::Listed(stems) = &group.placement {
                singles.extend(stems.traits.iter().flat_map(|own| &own.values));
            }
            for crate::graph::TraitFormula { formula, .. } in &group.traits {
                let mut law = Law::of(self.graph, formula);
                let was_spread = self.found[state].is_spread;
                singles.extend(self.singles(state, &mut law, [&[f64::NAN]; 2]));
                let is_plain = singles.is_empty() && law.draws() == 1 && !law.reads(|_| true);
                if is_plain && self.can_sample(balance, motion, cells) {
                    self.found[state].is_spread = was_spread;
                    let leader = self.found[state].leader;
                    for alike in self.found.iter_mut().filter(|own| own.leader == leader) {
                        alike.sampled.push(formula.clone());
                    }
                }
            }
            let (resting, others): (Vec<f64>, Vec<f64>) =
                singles.iter().partition(|&&value| motion.rests_at(self.graph, value));
            moving[self.found[state].leader].extend(others.into_iter().map(|value| (value, state)));
            if distinct(&resting, [motion.own.range.low, motion.own.range.high]).len() > self.room.stations {
                self.put_in_cells(state, &resting);
            } else {
                resting.into_iter().for_each(|value| self.add(state, value));
            }
        }
        for (leader, founders) in StateId::enumerate(&moving).filter(|own| !own.1.is_empty()) {
            let Some(motion) = &self.motions[leader] else { continue };
            let values: Vec<f64> = founders.iter().map(|founder| founder.0).collect();
            let starts = distinct(&values, [motion.own.range.low, motion.own.range.high]);
            if motion.is_noisy() {
                self.found[leader].is_spread = true;
            } else if starts.len() <= self.room.cohorts && self.stay_together(balance, leader) {
                let alike = self.found.iter_mut().filter(|own| own.leader == leader);
                alike.for_each(|own| own.cohorts = starts.clone());
            } else {
                founders.iter().for_each(|founder| self.found[founder.1].is_spread = true);
                self.put_in_cells(founders[0].1, &values);
            }
        }
    }

    fn can_sample(&self, balance: &Balance, motion: &Motion, cells: usize) -> bool {
        let own = &self.found[motion.own.state];
        let alike = |state: StateId| self.found[state].leader == own.leader;
        let only_drifts = motion.moves() && !motion.is_noisy() && own.places == 1;
        only_drifts
            && own.sampled.len() < SAMPLED_LAWS
            && samples::suit(self.graph, balance, self.motions, &alike, cells)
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
    fn stay_together(&self, balance: &Balance, leader: StateId) -> bool {
        let is_alike = |state: StateId| self.found[state].leader == leader;
        let mixes = |flow: &Flow| {
            let keeps = |gain: &Gain| gain.sent && is_alike(gain.state) && self.law(gain).is_identity();
            let reads_trait =
                |kernel: KernelId| self.graph.kernels[kernel].reads(|own| matches!(own, Symbol::Trait(..)));
            flow.source.is_some_and(is_alike) && (flow.gains.iter().any(keeps) || flow.via.is_some_and(reads_trait))
        };
        let pairs = balance.integrals.iter().any(|sum| Factors::of(self.graph, sum.kernel).is_paired(false));
        self.found[leader].places == 1 || !(pairs || balance.flows.iter().any(mixes))
    }

    fn law(&self, gain: &Gain) -> Law {
        Law::of_gain(self.graph, gain, self.motions[gain.state].as_ref().map(|motion| motion.own.name))
    }

    fn add_descendants(&mut self, balance: &Balance) {
        // By the parent's state.
        let mut heirs: Vec<Vec<Heir>> = self.found.iter().map(|_| Vec::new()).collect();
        for flow in &balance.flows {
            for gain in flow.gains.iter().filter(|gain| self.motions[gain.state].is_some()) {
                let mut law = self.law(gain);
                match flow.source.filter(|_| law.reads(|_| true) && !law.reads(|quantity| !is_trait(&quantity))) {
                    Some(source) => {
                        let rate = Program::of(&resolved(self.graph, &flow.rate));
                        heirs[source].push(Heir { state: gain.state, law, rate });
                    }
                    None => self.add_outcomes(gain.state, &mut law, [&[f64::NAN]; 2]),
                }
            }
        }
        // Each round spreads the trait of at least one more state, or changes nothing.
        for _ in 0..=self.found.len() {
            while let Some((source, value)) = self.fresh.pop_front() {
                for heir in &mut heirs[source] {
                    if bound_at(self.graph, &mut heir.rate, value.into()) != Interval::ZERO {
                        self.add_outcomes(heir.state, &mut heir.law, [&[value]; 2]);
                    }
                }
            }
            let before: Vec<bool> = self.found.iter().map(|own| own.is_spread).collect();
            for (source, heirs) in self.graph.state_ids().zip(&mut heirs) {
                heirs.iter_mut().for_each(|heir| self.add_from_any_value(source, heir));
            }
            if self.fresh.is_empty() && self.found.iter().map(|own| own.is_spread).eq(before) {
                break;
            }
        }
    }

    /// Follows the products of parents that are in cells or cohorts.
    fn add_from_any_value(&mut self, source: StateId, heir: &mut Heir) {
        let (parent, Some(motion)) = (&self.found[source], &self.motions[source]) else { return };
        if !parent.is_spread && !parent.has_cohorts() {
            return;
        }
        if heir.law.is_identity() {
            self.found[heir.state].is_spread |= parent.is_spread || parent.leader != self.found[heir.state].leader;
            return;
        }
        // A law with draws is worked out for cells, and a cohort borrows it from those about it.
        self.found[source].is_spread |= heir.law.draws() > 0;
        let [low, high] = [motion.own.range.low, motion.own.range.high];
        let [some, others] = [16, 22].map(|count| {
            let value = |step: i32| low + (high - low) * (f64::from(step) + 0.5) / f64::from(count);
            (0..count).map(value).collect::<Vec<f64>>()
        });
        self.add_outcomes(heir.state, &mut heir.law, [&some, &others]);
        // A sample of parents cannot show that there is no other value.
        self.found[heir.state].is_spread = true;
    }

    fn add_outcomes(&mut self, state: StateId, law: &mut Law, parents: [&[f64]; 2]) {
        for value in self.singles(state, law, parents) {
            self.add(state, value);
        }
    }

    /// The values that a law gives with a chance above 0. They recur under two rules of quadrature, and for two samples
    /// of parents. Notes whether it gives others too.
    fn singles(&mut self, state: StateId, law: &mut Law, parents: [&[f64]; 2]) -> Vec<f64> {
        if law.reads(|quantity| !is_trait(&quantity)) || law.dimensions() > 2 {
            self.found[state].is_spread = true;
            return Vec::new();
        }
        let is_discrete = law.is_discrete() && parents[0].len() == 1;
        let mut outcomes = |parents: &[f64], points: usize| {
            let outcomes = parents.iter().flat_map(|&parent| law.outcomes(points, &|_| parent));
            let mut values: Vec<f64> = outcomes.map(|outcome| outcome.0).filter(|value| value.is_finite()).collect();
            values.sort_by(f64::total_cmp);
            values
        };
        if is_discrete {
            return outcomes(parents[0], 1 << 14);
        }
        let [some, others] = [outcomes(parents[0], 64), outcomes(parents[1], 90)];
        let recurring = some.chunk_by(|a, b| a == b).filter(|equal| equal.len() > 2).map(|equal| equal[0]);
        self.found[state].is_spread = true;
        recurring.filter(|value| others.contains(value)).collect()
    }

    /// Individuals come to have just this value.
    fn add(&mut self, state: StateId, value: f64) {
        let (found, Some(motion)) = (&mut self.found[state], &self.motions[state]) else { return };
        // Adding 0 turns −0 into 0, which is the same value.
        let value = reflect(value, [motion.own.range.low, motion.own.range.high]) + 0.0;
        if motion.rests_at(self.graph, value) {
            if found.stations.len() >= self.room.stations {
                found.is_spread = true;
                found.overflows = true;
            } else if insert(&mut found.stations, value, [motion.own.range.low, motion.own.range.high]) {
                self.fresh.push_back((state, value));
            }
            return;
        }
        found.is_spread = true;
        if motion.is_quiet_at(self.graph, value) && found.stations.len() < GATES {
            insert(&mut found.stations, value, [motion.own.range.low, motion.own.range.high]);
        }
    }

    /// What is spread may pile up at an end of the range, or where the drift jumps.
    fn add_resting_places(&mut self) {
        for (found, motion) in self.found.iter_mut().zip(self.motions) {
            let Some(motion) = motion else { continue };
            let range = [motion.own.range.low, motion.own.range.high];
            if found.is_spread {
                let stops = Some(motion.stops(self.graph)).filter(|stops| stops.len() <= GATES).unwrap_or_default();
                for value in range.into_iter().chain(stops).filter(|&value| motion.is_quiet_at(self.graph, value)) {
                    insert(&mut found.stations, value, range);
                }
            } else if found.stations.is_empty() && !found.has_cohorts() {
                // Nobody need ever be here, but every value has to have somewhere to go.
                found.stations.push(range[0].midpoint(range[1]));
            }
        }
    }
}

/// Adds a value to others that are in order, and tells whether it is new.
fn insert(values: &mut Vec<f64>, value: f64, range: [f64; 2]) -> bool {
    let place = values.partition_point(|&known| known < value);
    let neighbours = &values[place.saturating_sub(1)..(place + 1).min(values.len())];
    let is_new = !neighbours.iter().any(|&known| is_same(known, value, range));
    if is_new {
        values.insert(place, value);
    }
    is_new
}

fn distinct(values: &[f64], range: [f64; 2]) -> Vec<f64> {
    let mut values: Vec<f64> = values.iter().map(|&value| reflect(value, range) + 0.0).collect();
    values.sort_by(f64::total_cmp);
    values.dedup_by(|a, b| is_same(*a, *b, range));
    values
}
