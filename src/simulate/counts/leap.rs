//! Exact leaping over blocks of events.
//!
//! Each reaction gets a quota of events, and a block ends when one reaction has used its own. So the counts surely
//! stay in a box, over which each rate lies between a low and a high bound. A reaction is then two Poisson processes:
//! *sure* events at the low rate, and *doubtful* candidates at the difference. The time of the last sure event of a
//! quota is a gamma draw, and the number before any earlier time a binomial one. Only a doubtful candidate needs the
//! true rate, and so the counts at its own time. A rare species has quotas of one, and a box of no width.

use super::model::CountModel;
use super::reactions::{Reaction, ReactionInput, ReactionList};
use super::state::CountState;
use crate::error::{Result, caps};
use crate::expr::{Interval, Program};
use crate::simulate::draws::{binomial, exponential, gamma};
use crate::simulate::engine::Stream;
use crate::simulate::selection::{CostBalance, EngineVerdict};
use rand::RngExt;

// Any quotas give the same law, so all of these bear only on speed. Costs are in events fired one at a time.

/// The cost of a block: a fixed part, each reaction's share, and each operation in bounding the rates.
const BLOCK_COST: f64 = 4.0;
const REACTION_COST: f64 = 5.0;
const OPERATION_COST: f64 = 0.3;
/// The cost of a doubtful candidate: a fixed part, and bringing each reaction that it depends on up to its time.
const CANDIDATE_COST: f64 = 3.0;
const CATCH_UP_COST: f64 = 2.5;
/// In costs of a block: the head start that a fresh try gets, and the greatest lead that is remembered.
const HEAD_START: f64 = 4.0;
const MOST_LEAD: f64 = 30.0;

/// The blocks after which the run gets control back, and those for which one set of quotas is kept.
const BLOCKS_PER_RUN: u32 = 1024;
const BLOCKS_PER_PLAN: u32 = 12;
/// The first block is planned to hold this many times its cost in events.
const FIRST_BLOCK: f64 = 2.0;
/// A block is planned for no more events than this, nor for more than half of those that it may fire.
const MOST_EVENTS: f64 = 1e13;
/// The planned span is at most this many times the mean of recent blocks, in which the last has the second weight.
const MOST_SPAN_RATIO: f64 = 6.0;
const LAST_BLOCK_WEIGHT: f64 = 0.25;
/// The limits on the factor by which the span changes at once. A block that fails changes it by the first.
const MOST_SHRINKING: f64 = 0.25;
const MOST_GROWTH: f64 = 3.0;
/// New quotas are made early if doubtful candidates are outside this range of the number wanted, or if a block lasts
/// less than the second share of its span.
const TOLERATED_EXCESS: std::ops::Range<f64> = 0.3..3.0;
const SHORT_BLOCK: f64 = 0.25;
/// A block is cut short after this many times the doubtful candidates wanted, and so many more.
const CANDIDATE_LIMIT_FACTOR: f64 = 4.0;
const CANDIDATE_LIMIT_EXTRA: f64 = 8.0;

/// Events added to each quota, and to the scatter of each count, for the sake of small numbers.
const EXTRA_EVENTS: u64 = 2;
/// A count is rare if it is below this many times what a block may change it by.
const RARE_COUNT: f64 = 3.0;
/// It is rare too if a box around it would bring its readers this many times more doubtful candidates than it has
/// changes.
const RARE_CANDIDATES: f64 = 4.0;
/// A reaction has a quota of one if it expects fewer events in a block than this, shared among all the reactions.
const RARE_EVENTS: f64 = 0.1;
/// A reaction gets one spare event, and one more for so many in its quota, up to the second number.
const QUOTA_PER_SPARE: u64 = 8;
const MOST_SPARE: u64 = 12;

#[derive(Clone)]
pub struct Leaper<'m> {
    model: &'m CountModel<'m>,
    reactions: &'m ReactionList,
    /// This replicate's copy of the reactions' rates.
    program: Program<ReactionInput>,
    /// By reaction.
    quotas: Vec<Quota>,
    /// By reaction: the running sum of the rates of doubtful candidates.
    doubtful_sums: Vec<f64>,
    /// By count.
    leeway: Vec<Leeway>,
    activity: Vec<CountActivity>,
    /// The length of block that the quotas are made for, and the mean length of recent ones.
    span: f64,
    recent_span: f64,
    /// The most events that a block can hold.
    capacity: f64,
    blocks_until_plan: u32,
    /// The number of doubtful candidates that costs as much as the rest of a block.
    wanted_candidates: f64,
    block_cost: f64,
    /// Against going one event at a time.
    balance: CostBalance,
    /// Blocks so far.
    pub blocks: u64,
}

/// One reaction within a block. Times are from the block's start.
#[derive(Clone, Copy, Default)]
struct Quota {
    /// The events expected over the planned span.
    expected: f64,
    /// The sure events that end a block.
    size: u64,
    /// The doubtful events that may fire without ending a block, and how many of them are left.
    spare: u64,
    spare_left: u64,
    sure_rate: f64,
    /// The time of the sure event that fills the quota.
    filled_at: f64,
    /// The time up to which its sure events have been fired.
    reached: f64,
    /// The sure events between `reached` and `filled_at`.
    pending: u64,
}

/// How far a count can move in a block.
#[derive(Clone, Copy, Default)]
struct Leeway {
    fall: f64,
    rise: f64,
}

/// What is expected to happen to a count in a block.
#[derive(Clone, Copy, Default)]
struct CountActivity {
    /// The sum of the sizes of its changes.
    changes: f64,
    /// The events of the reactions that read it. It is above 0 if there are any such reactions.
    readings: f64,
}

impl CountActivity {
    /// Whether each change of this count should end the block, so that it needs no box.
    fn is_rare(self, count: f64, margin: f64) -> bool {
        let Self { changes, readings } = self;
        let scatter = margin * changes.sqrt() + EXTRA_EVENTS as f64;
        readings > 0.0
            && (count < RARE_COUNT * (changes + scatter) || scatter * readings > RARE_CANDIDATES * count * changes)
    }
}

/// When a block ends, from its start, and the reaction whose event ends it, if one does.
struct BlockEnd {
    time: f64,
    reaction: Option<usize>,
}

impl<'m> Leaper<'m> {
    pub fn new(model: &'m CountModel<'m>, reactions: &'m ReactionList) -> Self {
        let reaction_count = reactions.list.len();
        let counts = reactions.changers.len();
        let depends_on = |reaction: &Reaction| {
            reaction.reads.iter().map(|&count| reactions.changers[count].len()).sum::<usize>().min(reaction_count)
        };
        let dependencies: usize = reactions.list.iter().map(depends_on).sum();
        let candidate_cost = CANDIDATE_COST + CATCH_UP_COST * dependencies as f64 / reaction_count.max(1) as f64;
        let block_cost =
            BLOCK_COST + REACTION_COST * reaction_count as f64 + OPERATION_COST * reactions.program.cost() as f64;
        Self {
            model,
            reactions,
            program: reactions.program.clone(),
            quotas: vec![Quota::default(); reaction_count],
            doubtful_sums: vec![0.0; reaction_count],
            leeway: vec![Leeway::default(); counts],
            activity: vec![CountActivity::default(); counts],
            span: 0.0,
            recent_span: 0.0,
            capacity: 0.0,
            blocks_until_plan: 0,
            wanted_candidates: block_cost / candidate_cost,
            block_cost,
            balance: CostBalance::default(),
            blocks: 0,
        }
    }

    pub fn block_cost(&self) -> f64 {
        self.block_cost
    }

    /// Forgets the last plan, for a fresh try.
    pub fn restart(&mut self) {
        self.span = 0.0;
        self.blocks_until_plan = 0;
        self.balance = CostBalance::with_head_start(HEAD_START * self.block_cost);
    }

    pub fn run(
        &mut self,
        population: &mut CountState,
        until: f64,
        budget: u64,
        rng: &mut Stream,
    ) -> Result<EngineVerdict> {
        let first_event = population.events;
        for block in 0..BLOCKS_PER_RUN {
            let events_left = (budget - (population.events - first_event)) as f64;
            if population.time >= until
                || (block > 0 && events_left < self.capacity)
                || population.totals.iter().any(|&total| total > caps::COUNT)
            {
                break;
            }
            if self.blocks_until_plan == 0 || events_left < self.capacity {
                self.plan_span(population, events_left);
                self.plan_quotas(population);
            }

            let events_before = population.events;
            let has_failed = events_left < self.capacity || !self.block(population, until, rng)?;
            if has_failed {
                self.span *= MOST_SHRINKING;
                self.blocks_until_plan = 0;
            }
            self.blocks += 1;

            self.balance.save((population.events - events_before) as f64);
            self.balance.spend(self.block_cost);
            self.balance.cap_lead(MOST_LEAD * self.block_cost);
            if self.balance.is_behind() {
                return Ok(EngineVerdict::Switch);
            }
        }
        Ok(EngineVerdict::Keep)
    }

    /// What a reaction's rate is multiplied by, at these counts.
    fn choices(&self, reaction: &Reaction, count: impl Fn(usize) -> f64) -> f64 {
        let rule = &self.model.rules[reaction.rule];
        reaction.weight * rule.choices(|state| count(self.model.count_index(reaction.place, state)))
    }

    /// Settles how long blocks should be, and what to expect of each reaction and count in that time.
    fn plan_span(&mut self, population: &CountState, most_events: f64) {
        let list = &self.reactions.list;
        let counts = &population.counts;
        self.program.run(|&input| match input {
            ReactionInput::Count(count) => counts[count],
            ReactionInput::Time => population.time,
        });
        for (index, reaction) in list.iter().enumerate() {
            let rate = self.program.output(reaction.rate) * self.choices(reaction, |count| counts[count]);
            self.quotas[index].expected = rate.max(0.0);
        }

        let total_rate: f64 = self.quotas.iter().map(|quota| quota.expected).sum();
        if self.span == 0.0 {
            self.span = FIRST_BLOCK * self.block_cost / total_rate;
            self.recent_span = self.span;
        }
        let within_budget = most_events.min(MOST_EVENTS) / 2.0 / total_rate;
        self.span =
            self.span.min(MOST_SPAN_RATIO * self.recent_span).min(within_budget).min(self.model.options.horizon);

        self.activity.fill(CountActivity::default());
        for (quota, reaction) in self.quotas.iter_mut().zip(list) {
            quota.expected *= self.span;
            for change in &reaction.changes {
                self.activity[change.count].changes += quota.expected * change.amount.abs();
            }
            for &count in &reaction.reads {
                self.activity[count].readings += quota.expected + f64::MIN_POSITIVE;
            }
        }
    }

    /// Sets the quotas, and with them how far each count can move.
    fn plan_quotas(&mut self, population: &CountState) {
        let list = &self.reactions.list;
        // So many standard deviations above its mean, the first of all the quotas fills at about the planned time.
        let margin = (2.0 * (list.len() as f64).ln()).sqrt();
        let is_rare = |count: usize| self.activity[count].is_rare(population.counts[count], margin);

        self.leeway.fill(Leeway::default());
        self.capacity = 1.0;
        for (quota, reaction) in self.quotas.iter_mut().zip(list) {
            let is_seldom = quota.expected * (list.len() as f64) < RARE_EVENTS;
            if is_seldom || reaction.changes.iter().any(|change| is_rare(change.count)) {
                quota.size = 1;
                quota.spare = 0;
            } else {
                // The last term allows for the skew of a Poisson law.
                quota.size = EXTRA_EVENTS + (quota.expected + margin * (quota.expected.sqrt() + margin / 3.0)) as u64;
                quota.spare = (quota.size / QUOTA_PER_SPARE + 1).min(MOST_SPARE);
            }

            // The event that ends a block comes after all the others, so no rate is read beyond it.
            let inner_events = (quota.size - 1 + quota.spare) as f64;
            for change in &reaction.changes {
                let leeway = &mut self.leeway[change.count];
                let side = if change.amount > 0.0 { &mut leeway.rise } else { &mut leeway.fall };
                *side += inner_events * change.amount.abs();
            }
            self.capacity += inner_events;
        }
        self.blocks_until_plan = BLOCKS_PER_PLAN;
    }

    /// Leaps over one block. False if some rate has no bound that will do, and then nothing has happened.
    fn block(&mut self, population: &mut CountState, until: f64, rng: &mut Stream) -> Result<bool> {
        let start = population.time;
        let latest = if self.model.is_timed() { until.min((start + self.span).max(start.next_up())) } else { until };
        if !self.open_block(population, latest, rng) {
            return Ok(false);
        }

        let mut end = BlockEnd { time: latest - start, reaction: None };
        for (index, quota) in self.quotas.iter().enumerate() {
            if quota.filled_at < end.time {
                end = BlockEnd { time: quota.filled_at, reaction: Some(index) };
            }
        }
        let end = self.try_doubtful_candidates(population, end, rng)?;

        for index in 0..self.quotas.len() {
            self.catch_up(population, index, end.time, rng);
        }
        if let Some(index) = end.reaction {
            self.reactions.list[index].fire(population, 1);
        }
        population.time = if end.time < latest - start { (start + end.time).min(latest) } else { latest };
        self.adapt_span(end.time, population.time < until);
        Ok(true)
    }

    /// Bounds each reaction over the box, and draws when it would fill its quota. False if a bound will not do.
    fn open_block(&mut self, population: &CountState, latest: f64, rng: &mut Stream) -> bool {
        let counts = &population.counts;
        let leeway = &self.leeway;
        let fewest = |count: usize| (counts[count] - leeway[count].fall).max(0.0);
        let most = |count: usize| counts[count] + leeway[count].rise;
        self.program.run_bounds(|&input| match input {
            ReactionInput::Count(count) => Interval::new(fewest(count), most(count)),
            ReactionInput::Time => Interval::new(population.time, latest.next_down().max(population.time)),
        });

        let mut doubtful_rate = 0.0;
        for (index, reaction) in self.reactions.list.iter().enumerate() {
            let bound = self.program.output_bound(reaction.rate);
            let most_choices = self.choices(reaction, most);
            let mut propensity = Interval::ZERO;
            if most_choices > 0.0 {
                if !bound.is_proper_rate() {
                    return false;
                }
                propensity = Interval::new(bound.low * self.choices(reaction, fewest), bound.high * most_choices);
            }

            let quota = &mut self.quotas[index];
            quota.sure_rate = propensity.low;
            quota.reached = 0.0;
            quota.spare_left = quota.spare;
            if quota.sure_rate > 0.0 {
                quota.filled_at = gamma(quota.size, rng) / quota.sure_rate;
                quota.pending = quota.size - 1;
            } else {
                quota.filled_at = f64::INFINITY;
                quota.pending = 0;
            }
            doubtful_rate += propensity.high - propensity.low;
            self.doubtful_sums[index] = doubtful_rate;
        }
        doubtful_rate.is_finite()
    }

    #[inline]
    fn doubtful_rate(&self) -> f64 {
        self.doubtful_sums.last().copied().unwrap_or(0.0)
    }

    /// Goes through the doubtful candidates that come before `end`, and gives that or an earlier end.
    #[inline]
    fn try_doubtful_candidates(
        &mut self,
        population: &mut CountState,
        end: BlockEnd,
        rng: &mut Stream,
    ) -> Result<BlockEnd> {
        let reactions = self.reactions;
        let start = population.time;
        let total = self.doubtful_rate();
        let mut elapsed = 0.0;
        let mut candidates_left = CANDIDATE_LIMIT_FACTOR * self.wanted_candidates + CANDIDATE_LIMIT_EXTRA;
        loop {
            elapsed += exponential(rng) / total;
            if total == 0.0 || elapsed >= end.time {
                return Ok(end);
            }
            let level = total * rng.random::<f64>();
            let index = self.doubtful_sums[..self.doubtful_sums.len() - 1].partition_point(|&sum| sum <= level);
            let before = if index == 0 { 0.0 } else { self.doubtful_sums[index - 1] };
            let reaction = &reactions.list[index];

            // Only the counts that this reaction reads have to be right at the candidate's time.
            for &count in &reaction.reads {
                for &changer in &reactions.changers[count] {
                    self.catch_up(population, changer, elapsed, rng);
                }
            }
            population.time = start + elapsed;
            let rate = reaction.weight * self.model.fresh_propensity(population, reaction.place, reaction.rule)?;

            let quota = &mut self.quotas[index];
            debug_assert!({
                let bounds = Interval::new(quota.sure_rate, quota.sure_rate + self.doubtful_sums[index] - before);
                bounds.widened(1e-12 * total).admits(rate)
            });
            let fires = quota.sure_rate + (level - before) < rate;
            candidates_left -= 1.0;
            self.balance.spend(self.block_cost / self.wanted_candidates);
            if candidates_left < 0.0 || (fires && quota.spare_left == 0) {
                return Ok(BlockEnd { time: elapsed, reaction: fires.then_some(index) });
            }
            if fires {
                quota.spare_left -= 1;
                reaction.fire(population, 1);
            }
        }
    }

    /// Fires a reaction's sure events up to a time.
    #[inline]
    fn catch_up(&mut self, population: &mut CountState, index: usize, time: f64, rng: &mut Stream) {
        let quota = &mut self.quotas[index];
        if quota.pending > 0 && time > quota.reached {
            let share = (time - quota.reached) / (quota.filled_at - quota.reached);
            let events = if share >= 1.0 { quota.pending } else { binomial(quota.pending, share, rng) };
            quota.pending -= events;
            quota.reached = time;
            self.reactions.list[index].fire(population, events);
        }
    }

    /// Doubtful candidates grow with the square of the span, which tells how to change it. A block that was cut off by
    /// a row of output has not run its course, and says nothing of how long blocks last.
    fn adapt_span(&mut self, length: f64, ran_its_course: bool) {
        let excess = self.doubtful_rate() * self.span / self.wanted_candidates;
        if ran_its_course {
            self.recent_span += LAST_BLOCK_WEIGHT * (length - self.recent_span);
        }
        self.blocks_until_plan -= 1;

        let was_short = ran_its_course && length < SHORT_BLOCK * self.span;
        if self.blocks_until_plan == 0 || !TOLERATED_EXCESS.contains(&excess) || was_short {
            self.span *= (1.0 / excess.sqrt()).clamp(MOST_SHRINKING, MOST_GROWTH);
            self.blocks_until_plan = 0;
        }
    }
}
