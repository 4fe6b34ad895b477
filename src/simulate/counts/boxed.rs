//! Thinning against rates bounded over a box around each count (Thanh, Priami and Zunino 2014).
//!
//! A rate is bounded again only when something that it reads leaves its box, and evaluated only for a candidate that
//! falls between its bounds.

use super::run::Verdict;
use super::{Network, Population};
use crate::error::Result;
use crate::expr::Interval;
use crate::graph::Symbol;
use crate::graph::{StateId, SumId};
use crate::simulate::Stream;
use crate::simulate::draws::exponential;
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{Window, proposal_rate, sure_rate};
use crate::space::PlaceId;
use rand::RngExt;

/// How far, as a share, a count that is summed over may stray before the sums hear of it.
const SOURCE_SLACK: f64 = 1.0 / 16.0;
/// How far a kernel sum may stray before its readers are bounded again.
const SUM_SLACK: f64 = 1.0 / 8.0;
/// Tracked sums are added up afresh after this many changes, so they are right to `DRIFT` of their peak.
const REFRESH: usize = 1 << 20;
const DRIFT: f64 = 1e-8;
const TOTAL_SLACK: f64 = 1.0 / 4.0;
/// The box of a count that nothing reads.
const UNREAD: [f64; 2] = [0.0, f64::INFINITY];

#[derive(Clone)]
pub struct Boxed<'n> {
    network: &'n Network<'n>,
    /// For each place and rule: the rate of candidates, and the level below which one is surely an event.
    tree: SumTree,
    sure: Vec<f64>,
    boxes: Vec<[f64; 2]>,
    total_boxes: Vec<[f64; 2]>,
    /// Each count as the kernel sums last heard it. Empty if there are none.
    reported: Vec<f64>,
    /// For each kernel sum and place: the terms from other places, by the reported counts.
    sums: Vec<TrackedSum>,
    changes_to_sums: usize,
    source_slack: f64,
    window: Window,
    strays: Vec<(PlaceId, StateId)>,
    stale: Vec<(PlaceId, &'n [usize])>,
    unbounded: bool,
}

#[derive(Clone, Copy, Default)]
struct TrackedSum {
    value: f64,
    /// Readers' bounds hold while the value stays in here.
    range: [f64; 2],
    /// The most that rounding can have moved the value.
    drift: f64,
}

impl TrackedSum {
    fn recentre(&mut self) {
        self.drift = self.drift.max(DRIFT * self.value);
        self.range = [self.value * (1.0 - SUM_SLACK) - self.drift, self.value * (1.0 + SUM_SLACK) + self.drift];
    }
}

/// A wider box is left less often but leaves more candidates in doubt; about √count balances the two.
fn box_around(count: f64, most_share: f64) -> [f64; 2] {
    let width = (0.7 * count.sqrt()).min(count * most_share) as u64 as f64;
    [count - width, count + width]
}

impl<'n> Boxed<'n> {
    pub fn new(network: &'n Network<'n>, population: &mut Population) -> Result<Self> {
        let (channels, sums) = (network.places * network.rules.len(), network.graph.sums.len());
        let always_exact = !network.sites.is_empty() && network.sites.iter().all(|sites| sites * SOURCE_SLACK < 1.0);
        let mut boxed = Self {
            network,
            tree: SumTree::new(channels),
            sure: vec![0.0; channels],
            boxes: Vec::new(),
            total_boxes: (population.totals.iter().zip(&network.readers.of_global))
                .map(|(&total, readers)| if readers.is_empty() { UNREAD } else { box_around(total, TOTAL_SLACK) })
                .collect(),
            reported: if sums == 0 { Vec::new() } else { population.counts.clone() },
            sums: vec![TrackedSum::default(); network.places * sums],
            changes_to_sums: 0,
            source_slack: if always_exact { 0.0 } else { SOURCE_SLACK },
            window: network.window(population.time),
            strays: Vec::new(),
            stale: Vec::new(),
            unbounded: false,
        };
        boxed.boxes = (population.counts.iter().zip(StateId::all(network.states).cycle()))
            .map(|(&count, state)| boxed.box_for(state, count))
            .collect();
        for (sum, place) in SumId::all(sums).flat_map(|sum| network.inside_places().map(move |place| (sum, place))) {
            let tracked = &mut boxed.sums[sum.index() * network.places + place.index()];
            tracked.value = network.sum_of_others(&population.counts, place, sum);
            tracked.recentre();
        }
        for place in network.inside_places() {
            (0..network.rules.len()).try_for_each(|rule| boxed.bound(population, place, rule))?;
        }
        Ok(boxed)
    }

    fn box_for(&self, state: StateId, count: f64) -> [f64; 2] {
        let readers = &self.network.readers;
        if readers.of_state[state].is_empty() {
            return UNREAD;
        }
        box_around(count, if readers.sums_over[state].is_empty() { 1.0 / 5.0 } else { SOURCE_SLACK })
    }

    pub fn run(&mut self, population: &mut Population, until: f64, budget: u64, rng: &mut Stream) -> Result<Verdict> {
        let (network, last, rules) = (self.network, population.events + budget, self.network.rules.len() as u32);
        let mut patience = 1000_i64;
        while population.time < until && population.events < last {
            if self.window.renew(population.time) {
                self.stale.extend(network.everywhere(&network.readers.of_time));
            }
            self.catch_up(population)?;
            let (total, end) = (self.tree.settle(), until.min(self.window.end()));
            if self.unbounded || total == f64::INFINITY || patience < 0 {
                return Ok(Verdict::Unfit);
            }
            // Until a count strays, nothing but the counts and the clock changes.
            let (mean_wait, start, span, mut elapsed) = (1.0 / total, population.time, end - population.time, 0.0);
            while self.strays.is_empty() && population.events < last {
                elapsed += mean_wait * exponential(rng);
                if total == 0.0 || elapsed >= span {
                    population.time = end;
                    break;
                }
                population.time = start + elapsed;
                let (channel, level) = self.tree.find(total * rng.random::<f64>());
                let (place, rule) = if network.places == 1 {
                    (0, channel)
                } else {
                    ((channel as u32 / rules) as usize, (channel as u32 % rules) as usize)
                };
                let place = PlaceId::new(place);
                if !self.accepts(population, channel, place, rule, level)? {
                    patience -= 1;
                    self.window.reject();
                    if patience < 0 || self.window.is_wasteful() {
                        break;
                    }
                    continue;
                }
                patience += 16;
                network.fire(population, place, rule, rng, |population, place, state, _| {
                    self.note(population, place, state)
                });
            }
            population.time = population.time.min(end);
        }
        self.catch_up(population)?;
        Ok(Verdict::Fit)
    }

    #[inline]
    fn accepts(
        &self,
        population: &mut Population,
        channel: usize,
        place: PlaceId,
        rule: usize,
        level: f64,
    ) -> Result<bool> {
        let Some(&sure) = self.sure.get(channel) else { return Ok(false) };
        if level < sure && !cfg!(debug_assertions) {
            return Ok(true);
        }
        let network = self.network;
        let rate = network.fresh_propensity(population, place, rule)? * network.outflow(&network.rules[rule], place);
        debug_assert!(Interval::new(sure, self.tree.get(channel)).admits(rate), "a rate is outside its bounds");
        Ok(level < sure || level < rate)
    }

    /// Notes a count that has just changed, if it has left its box.
    #[inline(always)]
    fn note(&mut self, population: &Population, place: PlaceId, state: StateId) {
        let outside = |value: f64, [low, high]: [f64; 2]| (value < low) | (value > high);
        let index = place.index() * self.network.states + state.index();
        if outside(population.counts[index], self.boxes[index])
            | outside(population.totals[state], self.total_boxes[state])
        {
            self.strays.push((place, state));
        }
    }

    /// Draws new boxes for the counts that have strayed, and bounds their readers again.
    fn catch_up(&mut self, population: &mut Population) -> Result<()> {
        let network = self.network;
        while let Some((place, state)) = self.strays.pop() {
            let (index, total) = (place.index() * network.states + state.index(), population.totals[state]);
            let count = population.counts[index];
            if !(self.boxes[index][0]..=self.boxes[index][1]).contains(&count) {
                self.boxes[index] = self.box_for(state, count);
                self.stale.push((place, &network.readers.of_state[state]));
                self.report(place, state, count);
            }
            if !(self.total_boxes[state][0]..=self.total_boxes[state][1]).contains(&total) {
                self.total_boxes[state] = box_around(total, TOTAL_SLACK);
                self.stale.extend(network.everywhere(&network.readers.of_global[state]));
            }
        }
        if self.changes_to_sums > REFRESH.max(network.places) {
            *self = Self::new(network, population)?;
        }
        while let Some((place, rules)) = self.stale.pop() {
            rules.iter().try_for_each(|&rule| self.bound(population, place, rule))?;
        }
        Ok(())
    }

    fn report(&mut self, source: PlaceId, state: StateId, count: f64) {
        let network = self.network;
        let Some(reported) = self.reported.get_mut(source.index() * network.states + state.index()) else { return };
        let change = (count - std::mem::replace(reported, count)) / network.unit(source);
        for &sum in &network.readers.sums_over[state] {
            self.changes_to_sums += 1;
            let sums = &mut self.sums[sum.index() * network.places..][..network.places];
            network.neighbours_in(sum).to_focal.row(source, |place, weight| {
                let tracked = &mut sums[place];
                tracked.value += if place == source { 0.0 } else { weight * change };
                if (tracked.value < tracked.range[0]) | (tracked.value > tracked.range[1]) {
                    tracked.recentre();
                    self.stale.push((place, &network.readers.of_sum[sum]));
                }
            });
        }
    }

    fn range_of(&self, place: PlaceId, index: usize, symbol: Symbol, times: impl Fn() -> Interval) -> Interval {
        let (network, rule) = (self.network, &self.network.rules[index]);
        // A rate is read only where its reactants are there.
        let counts = |state: StateId| {
            self.boxes[place.index() * network.states + state.index()].map(|count| count.max(rule.needs(state)))
        };
        let [low, high] = match symbol {
            Symbol::State(state) => counts(state).map(|count| count / network.unit(place)),
            Symbol::Global(state) => {
                self.total_boxes[state].map(|total| total.max(rule.needs(state)) / network.all_sites)
            }
            Symbol::Time => return times(),
            Symbol::Sum(sum) => {
                let own =
                    counts(network.graph.sums[sum].states[0]).map(|count| network.own_part(rule, place, sum, count));
                let TrackedSum { range: [low, high], drift, .. } =
                    self.sums[sum.index() * network.places + place.index()];
                [
                    own[0] + (low - drift).max(0.0) * (1.0 - self.source_slack),
                    own[1] + (high + drift) * (1.0 + self.source_slack),
                ]
            }
            _ => [network.graph.read_local(symbol, &network.graph.space.locate(place)); 2],
        };
        Interval::spanning(low, high)
    }

    fn bound(&mut self, population: &mut Population, place: PlaceId, index: usize) -> Result<()> {
        let (network, rule) = (self.network, &self.network.rules[index]);
        let outflow = network.outflow(rule, place);
        let [fewest, most] = [0, 1]
            .map(|end| outflow * rule.choices(|state| self.boxes[place.index() * network.states + state.index()][end]));
        let times = || self.window.times(population.time);
        let mut bound = if most == 0.0 {
            Interval::ZERO
        } else {
            population.rates[index].bound(|symbol| self.range_of(place, index, symbol, times))
        };
        if !bound.is_proper_rate() {
            bound = self.tighten(population, place, index)?;
        }
        let channel = place.index() * network.rules.len() + index;
        self.sure[channel] = fewest * sure_rate(bound);
        self.tree.set(channel, most * proposal_rate(bound));
        Ok(())
    }

    /// For a bound that may hide a bad rate: looks at the true one, and shrinks the place's boxes to their counts so
    /// that it is looked at again after each change. Other bounds over the old boxes stay good.
    #[cold]
    fn tighten(&mut self, population: &mut Population, place: PlaceId, index: usize) -> Result<Interval> {
        let (network, now) = (self.network, population.time);
        network.fresh_propensity(population, place, index)?;
        let read = population.rates[index].inputs().iter().filter_map(|&symbol| match symbol {
            Symbol::State(state) => Some(state),
            Symbol::Sum(sum) => Some(network.graph.sums[sum].states[0]),
            _ => None,
        });
        for state in read.chain(network.rules[index].reactants.iter().map(|reactant| reactant.state)) {
            self.boxes[place.index() * network.states + state.index()] = [population.count(place, state); 2];
        }
        if network.rules[index].choices(|state| population.count(place, state)) == 0.0 {
            return Ok(Interval::ZERO);
        }
        let mut window = self.window.clone();
        let mut over = |times| population.rates[index].bound(|symbol| self.range_of(place, index, symbol, || times));
        let bound = if network.rules[index].timed { window.fit(now, over) } else { over(window.times(now)) };
        self.window = window;
        self.unbounded |= bound.high == f64::INFINITY;
        Ok(if self.unbounded { Interval::ZERO } else { bound })
    }
}
