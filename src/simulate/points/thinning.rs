//! The fast method, which keeps nothing for an individual but its cell.
//!
//! Each rate, or each term of one that is linear in kernel sums, is a channel of candidates. They come at its bound
//! over the whole population, and the true value is read only for those that the bound cannot settle.

use super::ahead::Ahead;
use super::influx::Influx;
use super::offspring::Ledger;
use super::outlook::Outlook;
use super::pairs::Pairs;
use super::plan::sums_of;
use super::population::Key;
use super::world::World;
use super::{Method, Verdict};
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::{StateId, Symbol, TransitionId};
use crate::simulate::Stream;
use crate::simulate::alias::scaled;
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{proposal_rate, sure_rate};

use rand::Rng;
use std::ops::Range;

#[derive(Clone)]
pub struct Thinning<'e> {
    outlook: Outlook,
    channels: Vec<Channel<'e>>,
    /// By transition: the channel of its whole rate, followed by those of its terms.
    groups: Vec<Range<usize>>,
    tree: SumTree,
    /// By state: the open channels whose rate depends on who is in it.
    readers: Vec<Vec<usize>>,
    /// The states that have changed since the rates were set.
    changed: Vec<StateId>,
    stale: bool,
    /// Whether everyone's true rates have been looked at once.
    audited: bool,
    /// By state: how many have come or gone. It tells what the direct method would have cost.
    pub turnover: Vec<u64>,
}

#[derive(Clone)]
struct Channel<'e> {
    transition: TransitionId,
    source: Source<'e>,
    /// The rate, the term, or for pairs the coefficient.
    program: Program<Symbol>,
    bound: Interval,
    /// Candidates for each individual, or for each pair of weight 1.
    ceiling: f64,
    /// The share of candidates that need no look at the true value.
    sure: f64,
    /// The words that pick individuals.
    picks: Ahead<u64>,
}

#[derive(Clone)]
enum Source<'e> {
    Individuals(StateId),
    Pairs(Pairs<'e>),
    Arrivals(Box<Influx>),
}

/// A rate whose bound hides a fault is looked at this often for each individual over the run, however low the bound.
const LOOKS: f64 = 8.0;

/// Beyond so many individuals, a step's pass over them is slow unless they are stored in order.
const CACHED: usize = 2000;

impl<'e> Thinning<'e> {
    pub fn new(world: &mut World<'e>) -> Self {
        let plan = world.plan;
        let (mut channels, mut groups) = (Vec::new(), Vec::new());
        for (transition, rule) in TransitionId::enumerate(&plan.rules) {
            let first = channels.len();
            let terms = rule.terms.iter().map(|(sum, program)| (*sum, program));
            for (sum, program) in std::iter::once((None, &rule.rate)).chain(terms) {
                let source = match (sum, rule.transition.focal()) {
                    (Some(sum), focal) => Source::Pairs(Pairs::new(world, focal, sum)),
                    (None, Some(state)) => Source::Individuals(state),
                    (None, None) => Source::Arrivals(Box::new(Influx::new(world, transition, program))),
                };
                let program = program.clone();
                channels.push(Channel {
                    transition,
                    source,
                    program,
                    bound: Interval::ZERO,
                    ceiling: 0.0,
                    sure: 0.0,
                    picks: Ahead::default(),
                });
            }
            groups.push(first..channels.len());
        }
        Self {
            outlook: Outlook::new(plan, plan.rules.iter().flat_map(|rule| sums_of(&rule.rate))),
            tree: SumTree::new(channels.len()),
            channels,
            groups,
            readers: vec![Vec::new(); plan.kinds.len()],
            changed: Vec::new(),
            stale: true,
            audited: false,
            turnover: vec![0; plan.kinds.len()],
        }
    }

    /// Work in proportion to the population, to be done now and then: fitting the bounds to the traits that are left.
    pub fn review(&mut self, world: &mut World) {
        let times = world.step_times();
        world.populations.iter_mut().for_each(|population| population.measure_extent(times));
        if world.plan.has_motion() && world.size() > CACHED {
            world.populations.iter_mut().for_each(|population| population.sort());
        }
        self.stale = true;
    }

    fn renew(&mut self, world: &mut World) -> Result<()> {
        let cost =
            self.channels.iter().map(|own| if let Source::Arrivals(influx) = &own.source { influx.cost() } else { 1 });
        self.outlook.renew(world, 8 + cost.sum::<usize>());
        self.stale = false;
        self.readers.iter_mut().for_each(Vec::clear);
        for group in 0..self.groups.len() {
            let Range { start: whole, end } = self.groups[group];
            // Terms are events in their own right only if none can be negative.
            let mut split = whole + 1 < end;
            for term in &mut self.channels[whole + 1..end] {
                split &= term.renew(world, &self.outlook);
            }
            if !split {
                self.channels[whole].renew(world, &self.outlook);
            }
            (whole..end).for_each(|channel| self.tree.set(channel, 0.0));
            for index in if split { whole + 1..end } else { whole..whole + 1 } {
                let channel = &mut self.channels[index];
                let focal = world.plan.rules[channel.transition].transition.focal();
                let rival = if let Source::Pairs(pairs) = &channel.source { Some(pairs.rival) } else { None };
                let states = focal.into_iter().chain(rival.filter(|&rival| Some(rival) != focal));
                states.for_each(|state| self.readers[state].push(index));
                self.tree.set(index, channel.rate(world));
                if !channel.bound.is_proper_rate() && focal.is_none_or(|state| world.populations[state].len() > 0) {
                    self.stale = self.stale || self.outlook.narrow(world.time, channel.bound);
                    if !self.stale {
                        channel.audit(world, if self.audited { 1 } else { usize::MAX })?;
                    }
                }
            }
        }
        self.audited |= !self.stale;
        Ok(())
    }
}

impl Channel<'_> {
    /// Bounds the channel anew, and says whether the bound is proper.
    fn renew(&mut self, world: &mut World, outlook: &Outlook) -> bool {
        let rule = &world.plan.rules[self.transition];
        self.bound = match &mut self.source {
            Source::Arrivals(influx) => influx.renew(world, outlook),
            _ => self.program.bound(|&symbol| outlook.range(symbol, rule.transition.focal(), world)),
        };
        let least = if self.bound.is_proper_rate() { 0.0 } else { LOOKS / world.plan.horizon() };
        self.ceiling = proposal_rate(self.bound).max(least);
        self.sure = sure_rate(self.bound) / self.ceiling;
        world.work += 1.0;
        self.bound.is_proper_rate()
            && !matches!(&self.source, Source::Pairs(own) if !own.stencil.total.is_proper_rate())
    }

    #[inline]
    fn rate(&mut self, world: &World) -> f64 {
        let each = self.ceiling * world.plan.rules[self.transition].boost;
        match &mut self.source {
            Source::Individuals(state) if world.populations[*state].len() == 0 => 0.0,
            Source::Individuals(state) => each * world.populations[*state].len() as f64,
            Source::Pairs(pairs) => each * pairs.rate(world),
            Source::Arrivals(influx) => influx.total,
        }
    }

    /// Looks at the true rate of the newest individuals, so that a fault need not wait for a candidate.
    fn audit(&mut self, world: &mut World, most: usize) -> Result<()> {
        match &mut self.source {
            Source::Individuals(state) => (0..world.populations[*state].len()).rev().take(most).try_for_each(|index| {
                world.rate(&mut self.program, self.transition, world.focal(Key { state: *state, index })).map(drop)
            }),
            Source::Arrivals(influx) => influx.audit(world),
            Source::Pairs(_) => Ok(()),
        }
    }
}

impl<'e> Ledger<'e> for Thinning<'e> {
    #[inline]
    fn leaving(&mut self, _: &mut World<'e>, key: Key) {
        self.turnover[key.state] += 1;
        if self.changed.last() != Some(&key.state) {
            self.changed.push(key.state);
        }
    }

    #[inline]
    fn entered(&mut self, world: &mut World<'e>, key: Key, unusual: bool) {
        self.leaving(world, key);
        self.stale |= unusual;
    }
}

impl<'e> Method<'e> for Thinning<'e> {
    #[inline]
    fn outlook(&mut self) -> &mut Outlook {
        &mut self.outlook
    }

    #[inline]
    fn prepare(&mut self, world: &mut World<'e>, expired: bool) -> Result<Verdict> {
        self.stale = self.stale || expired || !self.outlook.holds(world);
        while self.stale {
            self.renew(world)?;
        }
        while let Some(state) = self.changed.pop() {
            for &channel in &self.readers[state] {
                self.tree.set(channel, self.channels[channel].rate(world));
            }
        }
        let total = self.tree.settle();
        Ok(if total.is_finite() { Verdict::Rate(total) } else { Verdict::Unbounded })
    }

    #[inline]
    fn try_candidate(&mut self, world: &mut World<'e>, level: f64, rng: &mut Stream) -> Result<()> {
        let (index, level) = self.tree.scan(level);
        let share = level / self.tree.get(index);
        // Rounding can put the level just past the last weight.
        let Some(channel) = self.channels.get_mut(index).filter(|_| share < 1.0) else { return Ok(()) };
        let (transition, mut settled) = (channel.transition, share < channel.sure);
        let focal = match &mut channel.source {
            Source::Individuals(state) => {
                let (population, [&due, &next, &later]) =
                    (&world.populations[*state], channel.picks.next(|| rng.next_u64()));
                population.expect(scaled(population.len(), later));
                population.expect_beds(scaled(population.len(), next));
                let index = scaled(population.len(), due);
                Some(world.focal(Key { state: *state, index }))
            }
            Source::Pairs(pairs) => match pairs.propose(world, rng) {
                None => return Ok(()),
                focal => focal,
            },
            Source::Arrivals(influx) => {
                settled = true;
                influx.propose(world, rng)?
            }
        };
        if let Some(focal) = focal.filter(|_| !settled) {
            let rate = world.rate(&mut channel.program, transition, focal)?;
            debug_assert!(channel.bound.admits(rate), "a rate is {rate}, outside {:?}", channel.bound);
            settled = share * channel.ceiling < rate;
        }
        match focal.filter(|_| settled) {
            Some(focal) => world.fire(transition, focal, self, rng)?,
            None => self.outlook.window.reject(),
        }
        Ok(())
    }
}
