//! Exact leaping over blocks of events.
//!
//! Each reaction gets a quota of events, and a block ends when one reaction has used its own. So the counts surely
//! stay in a box, over which each rate lies between a low and a high bound. A reaction is then two Poisson processes:
//! *sure* events at the low rate, and *doubtful* candidates at the difference. The time of the last sure event of a
//! quota is a gamma draw, and the number before any earlier time a binomial one. Only a doubtful candidate needs the
//! true rate, and so the counts at its own time. A rare species has quotas of one, and a box of no width.

use super::reactions::{Input, Reaction, Reactions};
use super::run::Verdict;
use super::{Network, Population};
use crate::error::{Result, caps};
use crate::expr::{Interval, Program};
use crate::simulate::Stream;
use crate::simulate::draws::{binomial, exponential, gamma};
use rand::RngExt;

/// Costs, in events fired one at a time: a reaction's share of a block, and bringing it up to a candidate's time.
const PER_REACTION: f64 = 5.0;
const PER_DRAW: f64 = 2.5;

#[derive(Clone)]
pub struct Leaper<'n> {
    network: &'n Network<'n>,
    reactions: &'n Reactions,
    program: Program<Input>,
    lanes: Vec<Lane>,
    /// Running sums of the doubtful rates.
    doubts: Vec<f64>,
    /// By count: how far it can fall and rise in a block.
    leeway: Vec<[f64; 2]>,
    /// By count: the events expected to change it in a block, and those expected of its readers.
    traffic: Vec<[f64; 2]>,
    /// The length of block that the quotas are made for, and the mean length of recent ones.
    span: f64,
    recent_span: f64,
    /// The most events that a block can hold.
    capacity: f64,
    blocks_until_plan: u32,
    /// The number of doubtful candidates that costs as much as the rest of a block.
    wanted_doubts: f64,
    block_cost: f64,
    /// Work saved over going one event at a time. Leaping is given up when it turns negative.
    credit: f64,
    /// Blocks so far.
    pub blocks: u64,
}

/// One reaction within a block. Times are from the block's start.
#[derive(Clone, Copy, Default)]
struct Lane {
    expected: f64,
    quota: u64,
    /// The doubtful events that may fire without ending a block, and how many of them are left.
    spare: u64,
    spare_left: u64,
    low: f64,
    /// The time of the sure event that fills the quota.
    filled_at: f64,
    /// The sure events between `reached` and `filled_at`.
    pending: u64,
    reached: f64,
}

impl<'n> Leaper<'n> {
    pub fn new(network: &'n Network<'n>, reactions: &'n Reactions) -> Self {
        let (count, counts) = (reactions.list.len(), reactions.movers.len());
        let draws = |reaction: &Reaction| {
            reaction.reads.iter().map(|&read| reactions.movers[read].len()).sum::<usize>().min(count)
        };
        let doubt_cost = 3.0 + PER_DRAW * reactions.list.iter().map(draws).sum::<usize>() as f64 / count.max(1) as f64;
        let block_cost = 4.0 + PER_REACTION * count as f64 + 0.3 * reactions.program.cost() as f64;
        Self {
            network,
            reactions,
            program: reactions.program.clone(),
            lanes: vec![Lane::default(); count],
            doubts: vec![0.0; count],
            leeway: vec![[0.0; 2]; counts],
            traffic: vec![[0.0; 2]; counts],
            span: 0.0,
            recent_span: 0.0,
            capacity: 0.0,
            blocks_until_plan: 0,
            wanted_doubts: block_cost / doubt_cost,
            block_cost,
            credit: 0.0,
            blocks: 0,
        }
    }

    pub fn block_cost(&self) -> f64 {
        self.block_cost
    }

    /// Forgets the last plan, for a fresh try.
    pub fn restart(&mut self) {
        (self.span, self.blocks_until_plan, self.credit) = (0.0, 0, 4.0 * self.block_cost);
    }

    pub fn run(&mut self, population: &mut Population, until: f64, budget: u64, rng: &mut Stream) -> Result<Verdict> {
        let first = population.events;
        for block in 0..1024 {
            let left = (budget - (population.events - first)) as f64;
            if population.time >= until
                || (block > 0 && left < self.capacity)
                || population.totals.iter().any(|&total| total > caps::COUNT)
            {
                break;
            }
            if self.blocks_until_plan == 0 || left < self.capacity {
                self.plan(population, left);
            }
            let before = population.events;
            if left < self.capacity || !self.block(population, until, rng)? {
                (self.span, self.blocks_until_plan) = (self.span / 4.0, 0);
            }
            self.blocks += 1;
            self.credit =
                (self.credit + (population.events - before) as f64 - self.block_cost).min(30.0 * self.block_cost);
            if self.credit < 0.0 {
                return Ok(Verdict::Unfit);
            }
        }
        Ok(Verdict::Fit)
    }

    fn choices(&self, reaction: &Reaction, count: impl Fn(usize) -> f64) -> f64 {
        let first = reaction.place.index() * self.network.states;
        reaction.weight * self.network.rules[reaction.rule].choices(|state| count(first + state.index()))
    }

    /// Sets the quotas. They bear only on speed: any quotas give the same law.
    fn plan(&mut self, population: &Population, most_events: f64) {
        let (list, counts) = (&self.reactions.list, &population.counts);
        self.program.run(|&input| if let Input::Count(count) = input { counts[count] } else { population.time });
        for (index, reaction) in list.iter().enumerate() {
            self.lanes[index].expected =
                (self.program.output(reaction.rate) * self.choices(reaction, |count| counts[count])).max(0.0);
        }
        let total: f64 = self.lanes.iter().map(|lane| lane.expected).sum();
        if self.span == 0.0 {
            self.span = 2.0 * self.block_cost / total;
            self.recent_span = self.span;
        }
        self.span = self
            .span
            .min(6.0 * self.recent_span)
            .min(most_events.min(1e13) / 2.0 / total)
            .min(self.network.options.horizon);
        self.traffic.fill([0.0; 2]);
        for (lane, reaction) in self.lanes.iter_mut().zip(list) {
            lane.expected *= self.span;
            reaction
                .changes
                .iter()
                .for_each(|change| self.traffic[change.count][0] += lane.expected * change.amount.abs());
            reaction.reads.iter().for_each(|&count| self.traffic[count][1] += lane.expected + f64::MIN_POSITIVE);
        }
        // So many standard deviations above its mean, the first of all the quotas fills at about the planned time.
        let margin = (2.0 * (list.len() as f64).ln()).sqrt();
        let is_rare = |count: usize| {
            let [changes, readings] = self.traffic[count];
            let scatter = margin * changes.sqrt() + 2.0;
            readings > 0.0
                && (counts[count] < 3.0 * (changes + scatter) || scatter * readings > 4.0 * counts[count] * changes)
        };
        self.leeway.fill([0.0; 2]);
        self.capacity = 1.0;
        for (lane, reaction) in self.lanes.iter_mut().zip(list) {
            let single = lane.expected * (list.len() as f64) < 0.1
                || reaction.changes.iter().any(|change| is_rare(change.count));
            lane.quota =
                if single { 1 } else { 2 + (lane.expected + margin * (lane.expected.sqrt() + margin / 3.0)) as u64 };
            lane.spare = if single { 0 } else { (lane.quota / 8 + 1).min(12) };
            let inside = (lane.quota - 1 + lane.spare) as f64;
            reaction.changes.iter().for_each(|change| {
                self.leeway[change.count][usize::from(change.amount > 0.0)] += inside * change.amount.abs()
            });
            self.capacity += inside;
        }
        self.blocks_until_plan = 12;
    }

    /// Bounds each reaction over the box, and draws when it would fill its quota. False if a bound will not do.
    fn open(&mut self, population: &Population, latest: f64, rng: &mut Stream) -> bool {
        let (counts, leeway) = (&population.counts, &self.leeway);
        let (fewest, most) = (
            |count: usize| (counts[count] - leeway[count][0]).max(0.0),
            |count: usize| counts[count] + leeway[count][1],
        );
        self.program.run_bounds(|&input| match input {
            Input::Count(count) => Interval::new(fewest(count), most(count)),
            Input::Time => Interval::new(population.time, latest.next_down().max(population.time)),
        });
        let mut doubt = 0.0;
        for (index, reaction) in self.reactions.list.iter().enumerate() {
            let (bound, choices) = (self.program.output_bound(reaction.rate), self.choices(reaction, most));
            if choices > 0.0 && !bound.is_proper_rate() {
                return false;
            }
            let (low, high) = if choices > 0.0 {
                (bound.low * self.choices(reaction, fewest), bound.high * choices)
            } else {
                (0.0, 0.0)
            };
            let lane = &mut self.lanes[index];
            (lane.low, lane.reached, lane.spare_left) = (low, 0.0, lane.spare);
            (lane.filled_at, lane.pending) =
                if low > 0.0 { (gamma(lane.quota, rng) / low, lane.quota - 1) } else { (f64::INFINITY, 0) };
            doubt += high - low;
            self.doubts[index] = doubt;
        }
        doubt.is_finite()
    }

    fn block(&mut self, population: &mut Population, until: f64, rng: &mut Stream) -> Result<bool> {
        let (network, reactions, start) = (self.network, self.reactions, population.time);
        let latest = if network.readers.of_time.is_empty() {
            until
        } else {
            until.min((start + self.span).max(start.next_up()))
        };
        if !self.open(population, latest, rng) {
            return Ok(false);
        }
        let (mut end, mut last) = (latest - start, None);
        for (index, lane) in self.lanes.iter().enumerate() {
            if lane.filled_at < end {
                (end, last) = (lane.filled_at, Some(index));
            }
        }
        let (doubt, mut elapsed, mut allowed) =
            (self.doubts.last().copied().unwrap_or(0.0), 0.0, 4.0 * self.wanted_doubts + 8.0);
        loop {
            elapsed += exponential(rng) / doubt;
            if doubt == 0.0 || elapsed >= end {
                break;
            }
            let level = doubt * rng.random::<f64>();
            let index = self.doubts[..self.doubts.len() - 1].partition_point(|&sum| sum <= level);
            let (reaction, before) = (&reactions.list[index], if index == 0 { 0.0 } else { self.doubts[index - 1] });
            reaction
                .reads
                .iter()
                .flat_map(|&count| &reactions.movers[count])
                .for_each(|&mover| self.bring(population, mover, elapsed, rng));
            population.time = start + elapsed;
            let rate = reaction.weight * network.fresh_propensity(population, reaction.place, reaction.rule)?;
            let lane = &mut self.lanes[index];
            debug_assert!(
                Interval::new(lane.low, lane.low + self.doubts[index] - before).widened(1e-12 * doubt).admits(rate)
            );
            let fires = lane.low + (level - before) < rate;
            (allowed, self.credit) = (allowed - 1.0, self.credit - self.block_cost / self.wanted_doubts);
            if allowed < 0.0 || (fires && lane.spare_left == 0) {
                (end, last) = (elapsed, fires.then_some(index));
                break;
            }
            if fires {
                lane.spare_left -= 1;
                reaction.fire(population, 1);
            }
        }
        (0..self.lanes.len()).for_each(|index| self.bring(population, index, end, rng));
        last.into_iter().for_each(|index| reactions.list[index].fire(population, 1));
        population.time = if end < latest - start { (start + end).min(latest) } else { latest };
        self.adapt(end, doubt, population.time < until);
        Ok(true)
    }

    /// Fires a reaction's sure events up to a time.
    #[inline]
    fn bring(&mut self, population: &mut Population, index: usize, time: f64, rng: &mut Stream) {
        let lane = &mut self.lanes[index];
        if lane.pending > 0 && time > lane.reached {
            let share = (time - lane.reached) / (lane.filled_at - lane.reached);
            let events = if share >= 1.0 { lane.pending } else { binomial(lane.pending, share, rng) };
            (lane.pending, lane.reached) = (lane.pending - events, time);
            self.reactions.list[index].fire(population, events);
        }
    }

    /// Doubtful candidates grow with the square of the span, which tells how to change it.
    fn adapt(&mut self, length: f64, doubt: f64, ran_its_course: bool) {
        let excess = doubt * self.span / self.wanted_doubts;
        if ran_its_course {
            self.recent_span += 0.25 * (length - self.recent_span);
        }
        self.blocks_until_plan -= 1;
        if self.blocks_until_plan == 0 || !(0.3..3.0).contains(&excess) || (ran_its_course && length < 0.25 * self.span)
        {
            self.span *= (1.0 / excess.sqrt()).clamp(0.25, 3.0);
            self.blocks_until_plan = 0;
        }
    }
}
