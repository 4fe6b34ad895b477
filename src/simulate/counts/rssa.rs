//! The rejection-based stochastic simulation algorithm, RSSA (Thanh, Priami and Zunino 2014).
//!
//! Each count has a *box* around it, which that paper calls its fluctuation interval, and each rate a low and a high
//! bound that hold while all that it reads is in its box. Candidates come at the high bounds. One whose level is below
//! the low bound is surely an event, and only the others need the true rate. So an event costs little until a count
//! leaves its box, when a new box is drawn and its readers are bounded again.
//!
//! Totals and kernel sums have boxes too. A sum is tracked not from the true counts but from the centres of their
//! boxes, so it changes only when a box does, and its bounds are widened to cover the difference.

use super::model::{CountModel, StaleRules};
use super::state::CountState;
use crate::error::Result;
use crate::expr::Interval;
use crate::graph::{StateId, SumId, Symbol, TransitionId};
use crate::simulate::draws::exponential;
use crate::simulate::engine::Stream;
use crate::simulate::selection::{CostBalance, EngineVerdict};
use crate::simulate::sum_tree::SumTree;
use crate::simulate::symbols::{summed_state, unchanging_symbol};
use crate::simulate::window::{Window, proposal_rate, sure_rate};
use crate::space::PlaceId;
use rand::RngExt;

/// A box reaches this many times √count to each side. A wider one is left less often, but more of its candidates need
/// the true rate.
const BOX_WIDTH: f64 = 0.7;
/// The most that a box reaches to each side, as a share: for a count, for a count that is summed over, for a total, and
/// for a kernel sum.
const COUNT_SLACK: f64 = 1.0 / 5.0;
const SOURCE_SLACK: f64 = 1.0 / 16.0;
const TOTAL_SLACK: f64 = 1.0 / 4.0;
const SUM_SLACK: f64 = 1.0 / 8.0;
/// Tracked sums are added up afresh after this many changes, so they are right to `DRIFT` of their peak.
const REFRESH: usize = 1 << 20;
const DRIFT: f64 = 1e-8;
/// The engine gives up once it has rejected more than so many candidates, and so many more for each event.
const FREE_REJECTIONS: f64 = 1000.0;
const REJECTIONS_PER_EVENT: f64 = 16.0;

#[derive(Clone)]
pub struct Rssa<'m> {
    model: &'m CountModel<'m>,
    /// For each place and rule: the rate of candidates.
    tree: SumTree,
    /// For each place and rule: the level below which a candidate is surely an event.
    sure: Vec<f64>,
    /// For each place and state.
    boxes: Vec<FluctuationBox>,
    /// By state.
    total_boxes: Vec<FluctuationBox>,
    /// Each count as it stands in the tracked sums. Empty if there are none.
    summed_counts: Vec<f64>,
    /// For each kernel sum and place: the terms from other places.
    sums: Vec<TrackedSum>,
    changes_to_sums: usize,
    /// The share by which a true count may differ from the one in the tracked sums.
    source_slack: f64,
    window: Window,
    /// Counts that have left their box, or whose total has.
    escaped: Vec<EscapedCount>,
    stale: Vec<StaleRules<'m>>,
    /// Whether some rate has no finite bound.
    unbounded: bool,
}

#[derive(Clone, Copy)]
struct EscapedCount {
    place: PlaceId,
    state: StateId,
}

/// Both ends are inside. There is one for each count, so it is kept smaller than an [`Interval`].
#[derive(Clone, Copy, Default)]
struct FluctuationBox {
    low: f64,
    high: f64,
}

impl FluctuationBox {
    /// For a count that nothing reads.
    const UNREAD: Self = Self { low: 0.0, high: f64::INFINITY };

    fn around(count: f64, slack: f64) -> Self {
        let width = (BOX_WIDTH * count.sqrt()).min(count * slack) as u64 as f64;
        Self { low: count - width, high: count + width }
    }

    #[inline(always)]
    fn excludes(self, value: f64) -> bool {
        (value < self.low) | (value > self.high)
    }

    /// The range of a function that is monotone over the box.
    #[inline(always)]
    fn image(self, function: impl Fn(f64) -> f64) -> Interval {
        Interval::spanning(function(self.low), function(self.high))
    }
}

#[derive(Clone, Copy, Default)]
struct TrackedSum {
    value: f64,
    /// Readers' bounds hold while the value stays in here.
    range: FluctuationBox,
    /// The most that rounding can have moved the value.
    drift: f64,
}

impl TrackedSum {
    fn recentre(&mut self) {
        self.drift = self.drift.max(DRIFT * self.value);
        self.range.low = self.value * (1.0 - SUM_SLACK) - self.drift;
        self.range.high = self.value * (1.0 + SUM_SLACK) + self.drift;
    }
}

/// The box for a count of this state.
fn box_for(model: &CountModel, state: StateId, count: f64) -> FluctuationBox {
    if model.readers.of_state[state].is_empty() {
        return FluctuationBox::UNREAD;
    }
    let is_summed = !model.readers.sums_over[state].is_empty();
    FluctuationBox::around(count, if is_summed { SOURCE_SLACK } else { COUNT_SLACK })
}

fn box_for_total(model: &CountModel, state: StateId, total: f64) -> FluctuationBox {
    if model.readers.of_global[state].is_empty() {
        return FluctuationBox::UNREAD;
    }
    FluctuationBox::around(total, TOTAL_SLACK)
}

#[inline(always)]
fn sum_index(model: &CountModel, sum: SumId, place: PlaceId) -> usize {
    sum.index() * model.places + place.index()
}

impl<'m> Rssa<'m> {
    pub fn new(model: &'m CountModel<'m>, population: &mut CountState) -> Result<Self> {
        let sums = model.graph.sums.len();
        let counts = model.graph.state_ids().cycle().zip(&population.counts);
        let totals = StateId::enumerate(&population.totals);
        // With so few sites in every place, the box of a summed count is the count alone.
        let sums_are_exact = !model.sites.is_empty() && model.sites.iter().all(|sites| sites * SOURCE_SLACK < 1.0);
        let mut rssa = Self {
            model,
            tree: SumTree::new(model.channels()),
            sure: vec![0.0; model.channels()],
            boxes: counts.map(|(state, &count)| box_for(model, state, count)).collect(),
            total_boxes: totals.map(|(state, &total)| box_for_total(model, state, total)).collect(),
            summed_counts: if sums == 0 { Vec::new() } else { population.counts.clone() },
            sums: vec![TrackedSum::default(); model.places * sums],
            changes_to_sums: 0,
            source_slack: if sums_are_exact { 0.0 } else { SOURCE_SLACK },
            window: model.window(population.time),
            escaped: Vec::new(),
            stale: Vec::new(),
            unbounded: false,
        };

        for sum in SumId::all(sums) {
            for place in model.inside_places() {
                let tracked = &mut rssa.sums[sum_index(model, sum, place)];
                tracked.value = model.sum_of_others(&population.counts, place, sum);
                tracked.recentre();
            }
        }
        for place in model.inside_places() {
            for rule in model.rule_ids() {
                rssa.bound(population, place, rule)?;
            }
        }
        Ok(rssa)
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
        let mut balance = CostBalance::with_head_start(FREE_REJECTIONS);
        while population.time < until && population.events < last_event {
            if self.window.renew(population.time) {
                self.stale.extend(model.everywhere(&model.readers.of_time));
            }
            self.renew_boxes(population)?;
            let total = self.tree.updated_total();
            if self.unbounded || total == f64::INFINITY || balance.is_behind() {
                return Ok(EngineVerdict::Switch);
            }

            // Until a count leaves its box, nothing but the counts and the clock changes.
            let start = population.time;
            let end = until.min(self.window.end());
            let span = end - start;
            let mean_wait = 1.0 / total;
            let mut elapsed = 0.0;
            while self.escaped.is_empty() && population.events < last_event {
                elapsed += mean_wait * exponential(rng);
                if total == 0.0 || elapsed >= span {
                    population.time = end;
                    break;
                }
                population.time = start + elapsed;

                let (channel, level) = self.tree.find(total * rng.random::<f64>());
                let (place, rule) = self.place_and_rule(channel);
                if self.accepts(population, channel, level)? {
                    balance.save(REJECTIONS_PER_EVENT);
                    model.fire(population, place, rule, rng, |population, place, change| {
                        self.note_change(population, place, change.state);
                    });
                } else {
                    balance.spend(1.0);
                    self.window.reject();
                    if balance.is_behind() || self.window.is_wasteful() {
                        break;
                    }
                }
            }
            population.time = population.time.min(end);
        }
        self.renew_boxes(population)?;
        Ok(EngineVerdict::Keep)
    }

    /// Division is slow, so it is avoided or done in 32 bits.
    #[inline(always)]
    fn place_and_rule(&self, channel: usize) -> (PlaceId, TransitionId) {
        if self.model.places == 1 {
            return (PlaceId::new(0), TransitionId::new(channel));
        }
        let rules = self.model.rules.len() as u32;
        (PlaceId::new((channel as u32 / rules) as usize), TransitionId::new((channel as u32 % rules) as usize))
    }

    /// Whether a candidate at this level is an event. A debug build always looks at the true rate, to check the bounds.
    #[inline]
    fn accepts(&self, population: &mut CountState, channel: usize, level: f64) -> Result<bool> {
        // Rounding can pick a channel past the last.
        let Some(&sure) = self.sure.get(channel) else { return Ok(false) };
        if level < sure && !cfg!(debug_assertions) {
            return Ok(true);
        }
        let model = self.model;
        let (place, rule) = self.place_and_rule(channel);
        let rate = model.fresh_propensity(population, place, rule)? * model.outflow(&model.rules[rule], place);
        debug_assert!(Interval::new(sure, self.tree.get(channel)).admits(rate), "a rate is outside its bounds");
        Ok(level < sure || level < rate)
    }

    /// Notes a count that has just changed, if it or its total has left its box.
    #[inline(always)]
    fn note_change(&mut self, population: &CountState, place: PlaceId, state: StateId) {
        let index = self.model.count_index(place, state);
        let count_escaped = self.boxes[index].excludes(population.counts[index]);
        let total_escaped = self.total_boxes[state].excludes(population.totals[state]);
        if count_escaped | total_escaped {
            self.escaped.push(EscapedCount { place, state });
        }
    }

    /// Draws new boxes for the counts that have left theirs, and bounds their readers again.
    fn renew_boxes(&mut self, population: &mut CountState) -> Result<()> {
        let model = self.model;
        while let Some(EscapedCount { place, state }) = self.escaped.pop() {
            let index = model.count_index(place, state);
            let count = population.counts[index];
            if self.boxes[index].excludes(count) {
                self.boxes[index] = box_for(model, state, count);
                self.stale.push(StaleRules { place, rules: &model.readers.of_state[state] });
                self.update_sums(place, state, count);
            }
            let total = population.totals[state];
            if self.total_boxes[state].excludes(total) {
                self.total_boxes[state] = FluctuationBox::around(total, TOTAL_SLACK);
                self.stale.extend(model.everywhere(&model.readers.of_global[state]));
            }
        }

        if self.changes_to_sums > REFRESH.max(model.places) {
            *self = Self::new(model, population)?;
        }
        while let Some(StaleRules { place, rules }) = self.stale.pop() {
            for &rule in rules {
                self.bound(population, place, rule)?;
            }
        }
        Ok(())
    }

    /// Puts a new count into the tracked sums of other places, and marks the readers of any that leave their box.
    fn update_sums(&mut self, source: PlaceId, state: StateId, count: f64) {
        let model = self.model;
        let Some(summed) = self.summed_counts.get_mut(model.count_index(source, state)) else { return };
        let change = (count - *summed) / model.unit(source);
        *summed = count;

        for &sum in &model.readers.sums_over[state] {
            self.changes_to_sums += 1;
            let by_place = &mut self.sums[sum_index(model, sum, PlaceId::new(0))..][..model.places];
            model.weights_in(sum).to_focal.row(source, |place, weight| {
                let tracked = &mut by_place[place];
                tracked.value += if place == source { 0.0 } else { weight * change };
                if tracked.range.excludes(tracked.value) {
                    tracked.recentre();
                    self.stale.push(StaleRules { place, rules: &model.readers.of_sum[sum] });
                }
            });
        }
    }

    /// The range of a symbol over the boxes, as one rule in one place reads it.
    fn range_of(&self, place: PlaceId, rule: TransitionId, symbol: Symbol, times: impl Fn() -> Interval) -> Interval {
        let model = self.model;
        let rule = &model.rules[rule];
        // A rate is read only where its reactants are there.
        let with_reactants = |range: FluctuationBox, state: StateId| FluctuationBox {
            low: range.low.max(rule.needs(state)),
            high: range.high.max(rule.needs(state)),
        };
        let counts = |state: StateId| with_reactants(self.boxes[model.count_index(place, state)], state);

        match symbol {
            Symbol::State(state) => counts(state).image(|count| count / model.unit(place)),
            Symbol::Global(state) => {
                with_reactants(self.total_boxes[state], state).image(|total| total / model.all_sites)
            }
            Symbol::Time => times(),
            Symbol::Sum(sum) => {
                let here = counts(summed_state(model.graph, sum));
                let TrackedSum { range, drift, .. } = self.sums[sum_index(model, sum, place)];
                let least_others = (range.low - drift).max(0.0) * (1.0 - self.source_slack);
                let most_others = (range.high + drift) * (1.0 + self.source_slack);
                let least = model.focal_term(rule, place, sum, here.low) + least_others;
                let most = model.focal_term(rule, place, sum, here.high) + most_others;
                Interval::spanning(least, most)
            }
            unchanging_symbol!() => {
                let value = model.graph.read_local(symbol, &model.graph.space.locate(place));
                Interval::spanning(value, value)
            }
        }
    }

    /// Finds both bounds of one rule in one place.
    fn bound(&mut self, population: &mut CountState, place: PlaceId, id: TransitionId) -> Result<()> {
        let model = self.model;
        let rule = &model.rules[id];
        let outflow = model.outflow(rule, place);
        let fewest = outflow * rule.choices(|state| self.boxes[model.count_index(place, state)].low);
        let most = outflow * rule.choices(|state| self.boxes[model.count_index(place, state)].high);

        let times = || self.window.times(population.time);
        let mut bound = if most == 0.0 {
            Interval::ZERO
        } else {
            population.rates[id].bound(|symbol| self.range_of(place, id, symbol, times))
        };
        if !bound.is_proper_rate() {
            bound = self.tighten(population, place, id)?;
        }

        let channel = model.channel_index(place, id);
        self.sure[channel] = fewest * sure_rate(bound);
        self.tree.set(channel, most * proposal_rate(bound));
        Ok(())
    }

    /// For a bound that may hide a bad rate: looks at the true one, and shrinks the place's boxes to their counts so
    /// that it is looked at again after each change. Other bounds over the old boxes stay good.
    #[cold]
    fn tighten(&mut self, population: &mut CountState, place: PlaceId, id: TransitionId) -> Result<Interval> {
        let model = self.model;
        let rule = &model.rules[id];
        let now = population.time;
        model.fresh_propensity(population, place, id)?;

        let states_read = population.rates[id].inputs().iter().filter_map(|&symbol| match symbol {
            Symbol::State(state) => Some(state),
            Symbol::Sum(sum) => Some(summed_state(model.graph, sum)),
            Symbol::Global(_) | Symbol::Time | unchanging_symbol!() => None,
        });
        for state in states_read.chain(rule.reactants.iter().map(|reactant| reactant.state)) {
            let count = population.count(place, state);
            self.boxes[model.count_index(place, state)] = FluctuationBox { low: count, high: count };
        }
        if rule.choices(|state| population.count(place, state)) == 0.0 {
            return Ok(Interval::ZERO);
        }

        let mut window = self.window.clone();
        let mut over = |times| population.rates[id].bound(|symbol| self.range_of(place, id, symbol, || times));
        let bound = if rule.timed { window.fit(now, over) } else { over(window.times(now)) };
        self.window = window;
        self.unbounded |= bound.high == f64::INFINITY;
        Ok(if self.unbounded { Interval::ZERO } else { bound })
    }
}
