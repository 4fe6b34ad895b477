//! The state of one replicate, and the true value of anything that a formula reads in it.

use super::motion::Motion;
use super::offspring::Brood;
use super::plan::Plan;
use super::population::{Individual, Key, Population};
use crate::error::{Error, Result, caps};
use crate::expr::{Program, brief};
use crate::graph::{KernelId, StateId, SumId, Symbol, TransitionId, Weigher, Who};
use crate::simulate::window::is_rate;
use crate::space::{Location, Point};

/// Whom or where a formula is read for. An arrival has a place and no individual.
#[derive(Clone, Copy, Debug)]
pub struct Focal {
    pub point: Point,
    pub key: Option<Key>,
}

#[derive(Clone)]
pub struct World<'e> {
    pub plan: &'e Plan<'e>,
    pub time: f64,
    pub events: u64,
    /// By state.
    pub populations: Vec<Population<'e>>,
    pub weighers: Vec<Weigher<'e>>,
    pub motion: Motion,
    pub brood: Brood,
    /// Effort so far, in candidates or what takes as long. It decides between the methods, where a clock would make
    /// runs unrepeatable.
    pub work: f64,
    ids: u64,
    /// How many more individuals memory allows.
    room: u64,
}

/// The work of looking at one neighbour.
const GLANCE: f64 = 0.15;

impl<'e> World<'e> {
    pub fn new(plan: &'e Plan<'e>) -> Self {
        let traits = plan.kinds.iter().map(|kind| kind.traits.len()).max().unwrap_or(0);
        let sums = plan.kinds.iter().map(|kind| kind.sums.len()).max().unwrap_or(0);
        // Generous, for tables double as they grow and several replicates run at once.
        let bytes = 400 + 80 * traits + 100 * sums.saturating_sub(1);
        Self {
            plan,
            time: 0.0,
            events: 0,
            populations: plan.kinds.iter().map(|kind| Population::new(&kind.traits, plan.grids.len())).collect(),
            weighers: KernelId::all(plan.graph.kernels.len()).map(|kernel| Weigher::new(plan.graph, kernel)).collect(),
            motion: Motion::new(plan),
            brood: Brood::default(),
            work: 0.0,
            ids: 0,
            room: (caps::MEMORY / bytes as f64) as u64,
        }
    }

    pub fn size(&self) -> usize {
        self.populations.iter().map(Population::len).sum()
    }

    pub fn totals(&self) -> Vec<f64> {
        self.populations.iter().map(|own| own.len() as f64).collect()
    }

    #[inline]
    pub fn focal(&self, key: Key) -> Focal {
        Focal { point: self.populations[key.state].individuals[key.index].point, key: Some(key) }
    }

    #[inline]
    pub fn new_id(&mut self) -> u64 {
        self.ids += 1;
        self.ids
    }

    /// Refuses so many more individuals if memory would not hold them.
    #[inline]
    pub fn afford(&self, state: StateId, more: f64) -> Result<()> {
        if more <= self.room as f64 { Ok(()) } else { Err(self.overflow(state, more)) }
    }

    #[cold]
    fn overflow(&self, state: StateId, more: f64) -> Error {
        let size = |own: StateId| self.populations[own].len() as f64 + if own == state { more } else { 0.0 };
        let largest =
            StateId::all(self.populations.len()).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(state);
        let (graph, limit) = (self.plan.graph, brief(self.size() as f64 + self.room as f64));
        let (file, name, size, time) = (&graph.file, &graph.states[largest], brief(size(largest)), brief(self.time));
        let verb = if self.events == 0 { "starts with" } else { "has exploded to" };
        Error::run(format!(
            "{file}: {name} {verb} {size} individuals at t = {time}, and memory limits a replicate to {limit}; \
             `solve` gives the large-population limit"
        ))
    }

    /// The room for it has been [afforded](Self::afford).
    #[inline]
    pub fn insert(&mut self, state: StateId, individual: Individual, traits: &[f64]) -> Key {
        self.room = self.room.saturating_sub(1);
        self.populations[state].push(individual, traits, self.time);
        Key { state, index: self.populations[state].len() - 1 }
    }

    #[inline]
    pub fn remove(&mut self, key: Key) {
        self.room += 1;
        self.populations[key.state].swap_remove(key.index);
    }

    /// K(focal, other) now, where `offset` leads to the other or to an image of it.
    #[inline]
    pub fn weight(&mut self, kernel: KernelId, focal: Focal, other: Key, offset: Point) -> f64 {
        weigh(&mut self.weighers[kernel], &self.populations, self.time, focal, other, offset)
    }

    /// A kernel sum, worked out afresh.
    pub fn sum(&mut self, sum: SumId, focal: Focal) -> f64 {
        let (kernel, state) = self.plan.summed(sum);
        let (grid, all) = (self.plan.search_grid[kernel], self.plan.graph.sums[sum].all);
        self.populations[state].file(&self.plan.grids, grid);
        let (rivals, weigher, mut total) = (&self.populations[state], &mut self.weighers[kernel], 0.0);
        let seen = rivals.beds(grid).around(focal.point, |index, offset, _| {
            let other = Key { state, index };
            if all || focal.key != Some(other) {
                total += weigh(weigher, &self.populations, self.time, focal, other, offset);
            }
        });
        self.work += GLANCE * seen as f64;
        total
    }

    #[inline]
    pub fn read(&mut self, symbol: Symbol, focal: Focal) -> f64 {
        if let Symbol::Sum(sum) = symbol { self.sum(sum, focal) } else { self.read_own(symbol, focal) }
    }

    /// Anything but a kernel sum.
    #[inline]
    pub fn read_own(&self, symbol: Symbol, focal: Focal) -> f64 {
        match (symbol, focal.key) {
            (Symbol::Time, _) => self.time,
            (Symbol::Global(state) | Symbol::State(state), _) => self.populations[state].len() as f64,
            (Symbol::Trait(name, _), Some(key)) => self.populations[key.state].trait_at(key.index, name, self.time),
            _ => self.plan.graph.read_local(symbol, &Location::at(focal.point)),
        }
    }

    /// The true value of a transition's rate, or of a term of it, which has to be one that a rate may take.
    #[inline]
    pub fn rate(&mut self, program: &mut Program<Symbol>, transition: TransitionId, focal: Focal) -> Result<f64> {
        let rate = program.value(|&symbol| self.read(symbol, focal));
        if is_rate(rate) { Ok(rate) } else { Err(self.bad_rate(transition, focal)) }
    }

    /// The error for a rate that is bad, or that is good here and now but could not be bounded.
    #[cold]
    pub fn bad_rate(&mut self, transition: TransitionId, focal: Focal) -> Error {
        let (graph, time) = (self.plan.graph, self.time);
        let (transition, place) = (&graph.transitions[transition], graph.describe_location(&Location::at(focal.point)));
        let rate = transition.rate.value(|&symbol| self.read(symbol, focal));
        if !is_rate(rate) {
            return graph.bad_rate(transition, rate, time, &place, |symbol| self.read(symbol, focal));
        }
        let (origin, title, when) =
            (graph.cite(transition.line), transition.title(), format!("{} {place}", brief(time)));
        Error::run(format!(
            "{origin}: the rate of `{title}` is infinite, or has no finite bound, near t = {}; cap it with `min`",
            when.trim_end()
        ))
    }
}

#[inline(always)]
pub fn weigh(
    weigher: &mut Weigher,
    populations: &[Population],
    time: f64,
    focal: Focal,
    other: Key,
    offset: Point,
) -> f64 {
    if let Some(weight) = weigher.built_in(offset) {
        return weight;
    }
    let there = Location::at(populations[other.state].individuals[other.index].point);
    weigher.weight_with_traits(&Location::at(focal.point), &there, offset, |name, who| {
        let key = if who == Who::Focal { focal.key } else { Some(other) };
        key.map_or(f64::NAN, |key| populations[key.state].trait_at(key.index, name, time))
    })
}
