//! Gillespie's (1977) direct method for a few mass-action reactions, without a branch that depends on the event.
//!
//! A *channel* here is one term of one reaction's propensity: a constant times two factors, each a count less a whole
//! number, or else 1. The factors of all channels sit side by side, in rows of four. An event adds one precomputed row
//! of changes to them, and vector instructions multiply out every rate afresh, so the rates are always the true ones.
//! The counts themselves are brought up to date only at the end, from how often each channel has fired.

use super::model::CountModel;
use super::monomial::{MOST_FACTORS, MOST_TERMS, MassActionTerm, propensity_terms};
use super::reactions::ReactionList;
use super::state::CountState;
use crate::simulate::draws::exponential;
use crate::simulate::engine::Stream;
use crate::simulate::quads::{QuadJob, Quads, with_quads};
use crate::simulate::selection::EngineVerdict;
use rand::RngExt;

/// The doubles in one vector.
const LANES: usize = 4;
/// The numbers of rows for which the loop is compiled.
const ROW_COUNTS: [usize; 7] = [1, 2, 3, 4, 6, 8, 12];
/// Events are drawn ahead of their times in chains. Those past the end are wasted, so a chain is only a little longer
/// than what has been fired so far.
const SHORTEST_CHAIN: u64 = 8;
const LONGEST_CHAIN: usize = 64;

pub struct MassActionTable {
    channels: Vec<TableChannel>,
    /// Channel c sits in lane c / rows of row c % rows.
    rows: usize,
    /// For each channel, what its event adds to the first factors, row by row, and then to the second.
    changes: Vec<[f64; LANES]>,
}

struct TableChannel {
    /// An index into the list of reactions.
    reaction: usize,
    term: MassActionTerm,
}

impl MassActionTable {
    /// A quick test, which spares a large model the writing out of its reactions.
    pub fn may_suit(model: &CountModel) -> bool {
        model.channels() <= MOST_TERMS
    }

    /// None unless every reaction is mass action, and there are few.
    pub fn new(reactions: &ReactionList) -> Option<Self> {
        let mut channels = Vec::new();
        for (index, reaction) in reactions.list.iter().enumerate() {
            for term in propensity_terms(reaction, &reactions.rates[reaction.rate])? {
                if !term.is_sound(reaction) || channels.len() == MOST_TERMS {
                    return None;
                }
                channels.push(TableChannel { reaction: index, term });
            }
        }

        let rows = ROW_COUNTS.into_iter().find(|rows| rows * LANES >= channels.len())?;
        let mut changes = vec![[0.0; LANES]; rows * LANES * MOST_FACTORS * rows];
        for (fired, fired_channel) in channels.iter().enumerate() {
            let made = &reactions.list[fired_channel.reaction].changes;
            for (affected, affected_channel) in channels.iter().enumerate() {
                for (side, factor) in affected_channel.term.factors.iter().enumerate() {
                    if let Some(change) = made.iter().find(|change| change.count == factor.count) {
                        let row = (MOST_FACTORS * fired + side) * rows + affected % rows;
                        changes[row][affected / rows] = change.amount;
                    }
                }
            }
        }
        Some(Self { channels, rows, changes })
    }

    pub fn run(
        &self,
        reactions: &ReactionList,
        population: &mut CountState,
        until: f64,
        budget: u64,
        rng: &mut Stream,
    ) -> EngineVerdict {
        let mut fired = [0; MOST_TERMS];
        let span = until - population.time;
        let job = TableJob { table: self, counts: &population.counts, fired: &mut fired, span, budget, stream: rng };
        let elapsed = with_quads(job);

        for (channel, times) in self.channels.iter().zip(fired) {
            reactions.list[channel.reaction].fire(population, times);
        }
        population.time = if elapsed < span { (population.time + elapsed).min(until) } else { until };
        // No time passes only when the total rate has overflowed.
        if elapsed > 0.0 { EngineVerdict::Keep } else { EngineVerdict::Switch }
    }
}

/// Events up to a time or a number. Running it gives the time that has passed, which is at least `span` unless the
/// budget ran out.
struct TableJob<'a> {
    table: &'a MassActionTable,
    counts: &'a [f64],
    /// By channel: its events so far.
    fired: &'a mut [u64; MOST_TERMS],
    span: f64,
    budget: u64,
    stream: &'a mut Stream,
}

/// An event that has been drawn, but not yet given a time.
#[derive(Clone, Copy, Default)]
struct ChainedEvent {
    channel: usize,
    /// The total rate just before it.
    total_rate: f64,
}

impl QuadJob for TableJob<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<Q: Quads>(self, quads: Q) -> f64 {
        match self.table.rows {
            1 => self.run_rows::<Q, 1>(quads),
            2 => self.run_rows::<Q, 2>(quads),
            3 => self.run_rows::<Q, 3>(quads),
            4 => self.run_rows::<Q, 4>(quads),
            6 => self.run_rows::<Q, 6>(quads),
            8 => self.run_rows::<Q, 8>(quads),
            _ => self.run_rows::<Q, 12>(quads),
        }
    }
}

impl TableJob<'_> {
    // A closure is not compiled with the vector instructions, so this and `pick_event` use plain loops alone.
    #[inline(always)]
    fn run_rows<Q: Quads, const ROWS: usize>(self, quads: Q) -> f64 {
        // A lane with no channel has the constant 0, and a missing factor is 1.
        let mut constants = [[0.0; LANES]; ROWS];
        let mut factors = [[[1.0; LANES]; ROWS]; MOST_FACTORS];
        for (index, TableChannel { term, .. }) in self.table.channels.iter().enumerate() {
            let row = index % ROWS;
            let lane = index / ROWS;
            constants[row][lane] = term.constant;
            for (side, factor) in term.factors.iter().enumerate() {
                factors[side][row][lane] = self.counts[factor.count] - factor.less;
            }
        }
        let mut first = [quads.load([0.0; LANES]); ROWS];
        let mut second = [quads.load([0.0; LANES]); ROWS];
        for row in 0..ROWS {
            first[row] = quads.load(factors[0][row]);
            second[row] = quads.load(factors[1][row]);
        }

        // By channel, then by side, then by row.
        let (changes, _) = self.table.changes.as_chunks::<ROWS>();
        let (changes, _) = changes.as_chunks::<MOST_FACTORS>();
        let changes = &changes[..ROWS * LANES];

        let mut chain = [ChainedEvent::default(); LONGEST_CHAIN];
        let mut elapsed = 0.0;
        let mut left = self.budget;
        while left > 0 {
            let length = left.min(LONGEST_CHAIN as u64).min(SHORTEST_CHAIN + self.budget - left) as usize;

            // The chain of events comes first and its clock after, so that nothing calls out of the tight loop. A local
            // copy of the generator can stay in registers.
            let mut rng = self.stream.clone();
            for event in &mut chain[..length] {
                *event = pick_event(quads, &constants, &first, &second, &mut rng);
                let [to_first, to_second] = &changes[event.channel];
                for row in 0..ROWS {
                    first[row] = quads.add(first[row], quads.load(to_first[row]));
                    second[row] = quads.add(second[row], quads.load(to_second[row]));
                }
            }
            *self.stream = rng;

            for &ChainedEvent { channel, total_rate } in &chain[..length] {
                if !total_rate.is_finite() {
                    return elapsed;
                }
                elapsed += exponential(self.stream) / total_rate;
                if total_rate == 0.0 || elapsed >= self.span {
                    return self.span;
                }
                self.fired[channel] += 1;
            }
            left -= length as u64;
        }
        elapsed
    }
}

/// Picks a channel in proportion to its rate, which is its constant times its first and second factors.
#[inline(always)]
fn pick_event<Q: Quads, const ROWS: usize>(
    quads: Q,
    constants: &[[f64; LANES]; ROWS],
    first: &[Q::Quad; ROWS],
    second: &[Q::Quad; ROWS],
    rng: &mut Stream,
) -> ChainedEvent {
    // Running sums of the rates down each lane.
    let mut sums = *first;
    for row in 0..ROWS {
        let rates = quads.mul(quads.mul(quads.load(constants[row]), first[row]), second[row]);
        sums[row] = if row == 0 { rates } else { quads.add(sums[row - 1], rates) };
    }
    let [a, b, c, d] = quads.store(sums[ROWS - 1]);
    let earlier_lanes = quads.load([0.0, a, a + b, a + b + c]);
    let total_rate = a + b + c + d;

    // The channel's number is how many of the running sums over all channels the level has passed.
    let level = quads.load([rng.random::<f64>() * total_rate; LANES]);
    let mut passed = 0;
    for row in sums {
        passed += quads.count_at_most(quads.add(earlier_lanes, row), level);
    }
    ChainedEvent { channel: passed.min(ROWS * LANES - 1), total_rate }
}
