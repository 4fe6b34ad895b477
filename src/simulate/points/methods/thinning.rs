//! Thinning under bounds that hold for a whole population, so that nothing is kept for an individual but its cell.
//!
//! Each rate is a *channel* of candidates, which come at its bound times the number of individuals. A candidate is an
//! individual picked uniformly, and is accepted by its true rate. That is read only where the lower bound does not
//! settle the matter.
//!
//! A rate that is linear in kernel sums is taken apart, with a channel for each term. Those with a sum propose pairs;
//! see `pairs`.

use super::arrivals::ArrivalSampler;
use super::candidates::CandidateMethod;
use super::input_ranges::InputRanges;
use super::lookahead::Lookahead;
use super::pairs::PairSampler;
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::{StateId, SumId, Symbol, TransitionId};
use crate::simulate::alias::scaled;
use crate::simulate::engine::Stream;
use crate::simulate::points::fire::ChangeListener;
use crate::simulate::points::individual::{Focal, IndividualKey};
use crate::simulate::points::model::sums_of;
use crate::simulate::points::state::PointState;
use crate::simulate::points::tuning::{FAULT_CHECKS_PER_RUN, SORT_ABOVE, WORK_TO_RENEW_BOUNDS};
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{proposal_rate, sure_rate};
use rand::Rng;
use std::ops::Range;

#[derive(Clone)]
pub struct PointThinning<'m> {
    ranges: InputRanges,
    channels: Vec<PointChannel<'m>>,
    /// By transition: the channel of its whole rate, followed by those of its terms. Either the first is open, or all
    /// the others are.
    channels_of: Vec<Range<usize>>,
    /// By channel, the rate of its candidates.
    tree: SumTree,
    /// By state: the open channels whose rate depends on who is in it.
    dependants: Vec<Vec<usize>>,
    /// The states that have changed since the rates were set.
    changed: Vec<StateId>,
    /// Whether all bounds have to be found again.
    is_stale: bool,
    /// Whether everyone's true rates have been looked at once, where their bounds may hide a fault.
    has_checked_everyone: bool,
    /// By state: how many have come or gone. It tells what the direct method would have cost.
    pub turnover: Vec<u64>,
}

/// The candidates for one rate, or for one term of it.
#[derive(Clone)]
struct PointChannel<'m> {
    transition: TransitionId,
    source: CandidateSource<'m>,
    /// The rate, the term, or for pairs the coefficient.
    program: Program<Symbol>,
    bound: Interval,
    /// The rate of candidates for each individual, or for each pair of weight 1.
    ceiling: f64,
    /// The share of candidates that need no look at the true value.
    sure_share: f64,
    /// The random words that pick individuals.
    picks: Lookahead<u64>,
}

#[derive(Clone)]
enum CandidateSource<'m> {
    Individuals(StateId),
    Pairs(PairSampler<'m>),
    Arrivals(Box<ArrivalSampler>),
}

enum CandidateFate {
    Accepted(Focal),
    /// The rate was below its bound. Many of these call for a shorter window of time.
    Rejected,
    /// No pair was there, or the kernel was below its ceiling. A shorter window would not help.
    NoPair,
}

impl<'m> PointThinning<'m> {
    pub fn new(replicate: &mut PointState<'m>) -> Self {
        let model = replicate.model;
        let mut channels = Vec::new();
        let mut channels_of = Vec::new();
        for (transition, rule) in TransitionId::enumerate(&model.rules) {
            let first = channels.len();
            channels.push(PointChannel::new(replicate, transition, None, &rule.rate));
            for term in &rule.terms {
                channels.push(PointChannel::new(replicate, transition, term.sum, &term.coefficient));
            }
            channels_of.push(first..channels.len());
        }
        Self {
            ranges: InputRanges::new(model, model.rules.iter().flat_map(|rule| sums_of(&rule.rate))),
            tree: SumTree::new(channels.len()),
            channels,
            channels_of,
            dependants: vec![Vec::new(); model.states.len()],
            changed: Vec::new(),
            is_stale: true,
            has_checked_everyone: false,
            turnover: vec![0; model.states.len()],
        }
    }

    /// Work in proportion to the population, to be done now and then: fitting the bounds to the traits that are left.
    pub fn refit(&mut self, replicate: &mut PointState) {
        let times = replicate.rest_of_step();
        let needs_sorting = replicate.model.has_motion() && replicate.size() > SORT_ABOVE;
        for population in &mut replicate.populations {
            population.measure_extent(times);
            if needs_sorting {
                population.sort_spatially();
            }
        }
        self.is_stale = true;
    }

    /// Sets new ranges, and bounds every channel over them. It leaves the bounds stale if the ranges turn out too wide.
    fn renew(&mut self, replicate: &mut PointState) -> Result<()> {
        let cost: usize = self.channels.iter().map(PointChannel::work_to_bound).sum();
        self.ranges.renew(replicate, WORK_TO_RENEW_BOUNDS + cost);
        self.is_stale = false;
        for dependants in &mut self.dependants {
            dependants.clear();
        }
        for transition in TransitionId::all(self.channels_of.len()) {
            for channel in self.bound_transition(replicate, transition) {
                self.open(replicate, channel)?;
            }
        }
        self.has_checked_everyone |= !self.is_stale;
        Ok(())
    }

    /// Closes a transition's channels and bounds them anew. Gives the ones to open.
    fn bound_transition(&mut self, replicate: &mut PointState, transition: TransitionId) -> Range<usize> {
        let Range { start: whole, end } = self.channels_of[transition];
        for channel in whole..end {
            self.tree.set(channel, 0.0);
        }
        // Terms are events in their own right only if none can be negative.
        let terms = whole + 1..end;
        let mut can_split = !terms.is_empty();
        for term in &mut self.channels[terms.clone()] {
            term.renew(replicate, &self.ranges);
            can_split &= term.is_proper();
        }
        if can_split {
            return terms;
        }
        self.channels[whole].renew(replicate, &self.ranges);
        whole..whole + 1
    }

    /// Lets a channel that has just been bounded propose candidates.
    fn open(&mut self, replicate: &mut PointState, index: usize) -> Result<()> {
        let channel = &mut self.channels[index];
        let focal = replicate.model.rules[channel.transition].transition.focal();
        if let Some(state) = focal {
            self.dependants[state].push(index);
        }
        if let CandidateSource::Pairs(pairs) = &channel.source
            && Some(pairs.rival_state) != focal
        {
            self.dependants[pairs.rival_state].push(index);
        }
        self.tree.set(index, channel.rate(replicate));

        let can_fire = focal.is_none_or(|state| !replicate.populations[state].is_empty());
        if can_fire && !channel.bound.is_proper_rate() {
            self.is_stale = self.is_stale || self.ranges.narrow(replicate.time, channel.bound);
            if !self.is_stale {
                let most = if self.has_checked_everyone { 1 } else { usize::MAX };
                channel.check_rates(replicate, most)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn note_change(&mut self, state: StateId) {
        self.turnover[state] += 1;
        if self.changed.last() != Some(&state) {
            self.changed.push(state);
        }
    }
}

impl<'m> PointChannel<'m> {
    /// With a `sum`, the program is its coefficient.
    fn new(
        replicate: &mut PointState<'m>,
        transition: TransitionId,
        sum: Option<SumId>,
        program: &Program<Symbol>,
    ) -> Self {
        let model = replicate.model;
        let source = match (sum, model.rules[transition].transition.focal()) {
            (Some(sum), focal) => CandidateSource::Pairs(PairSampler::new(replicate, focal, sum)),
            (None, Some(state)) => CandidateSource::Individuals(state),
            (None, None) => CandidateSource::Arrivals(Box::new(ArrivalSampler::new(model.domain, transition, program))),
        };
        Self {
            transition,
            source,
            program: program.clone(),
            bound: Interval::ZERO,
            ceiling: 0.0,
            sure_share: 0.0,
            picks: Lookahead::default(),
        }
    }

    fn work_to_bound(&self) -> usize {
        match &self.source {
            CandidateSource::Arrivals(arrivals) => arrivals.tile_count(),
            CandidateSource::Individuals(_) | CandidateSource::Pairs(_) => 1,
        }
    }

    /// Bounds the channel anew.
    fn renew(&mut self, replicate: &mut PointState, ranges: &InputRanges) {
        let focal = replicate.model.rules[self.transition].transition.focal();
        self.bound = match &mut self.source {
            CandidateSource::Arrivals(arrivals) => arrivals.renew(replicate, ranges),
            CandidateSource::Individuals(_) | CandidateSource::Pairs(_) => {
                self.program.bound(|&symbol| ranges.range(symbol, focal, replicate))
            }
        };
        let least = if self.bound.is_proper_rate() { 0.0 } else { FAULT_CHECKS_PER_RUN / replicate.model.horizon() };
        self.ceiling = proposal_rate(self.bound).max(least);
        self.sure_share = sure_rate(self.bound) / self.ceiling;
        replicate.work += 1.0;
    }

    /// Whether it is surely finite and not negative, with its kernel if it has one.
    fn is_proper(&self) -> bool {
        let has_proper_kernel = match &self.source {
            CandidateSource::Pairs(pairs) => pairs.stencil.total.is_proper_rate(),
            CandidateSource::Individuals(_) | CandidateSource::Arrivals(_) => true,
        };
        self.bound.is_proper_rate() && has_proper_kernel
    }

    /// The rate of its candidates, for the population as it now is.
    #[inline]
    fn rate(&mut self, replicate: &PointState) -> f64 {
        let each = self.ceiling * replicate.model.rules[self.transition].envelope_mass;
        match &mut self.source {
            // The ceiling may be infinite.
            CandidateSource::Individuals(state) if replicate.populations[*state].is_empty() => 0.0,
            CandidateSource::Individuals(state) => each * replicate.populations[*state].len() as f64,
            CandidateSource::Pairs(pairs) => each * pairs.rate(replicate),
            CandidateSource::Arrivals(arrivals) => arrivals.total,
        }
    }

    /// Looks at the true rate of up to `most` of the newest individuals, so that a fault need not wait for a candidate.
    fn check_rates(&mut self, replicate: &mut PointState, most: usize) -> Result<()> {
        match &mut self.source {
            &mut CandidateSource::Individuals(state) => {
                for index in (0..replicate.populations[state].len()).rev().take(most) {
                    let focal = replicate.focal(IndividualKey { state, index });
                    replicate.rate(&mut self.program, self.transition, focal)?;
                }
                Ok(())
            }
            CandidateSource::Arrivals(arrivals) => arrivals.check_rates(replicate),
            CandidateSource::Pairs(_) => Ok(()),
        }
    }

    /// Draws a candidate, and accepts it if its true rate is above this share of the ceiling.
    #[inline(always)]
    fn propose(&mut self, replicate: &mut PointState, share: f64, rng: &mut Stream) -> Result<CandidateFate> {
        let focal = match &mut self.source {
            &mut CandidateSource::Individuals(state) => {
                let population = &replicate.populations[state];
                let words = self.picks.advance(|| rng.next_u64());
                population.prefetch_individual(scaled(population.len(), *words.later));
                population.prefetch_buckets(scaled(population.len(), *words.next));
                replicate.focal(IndividualKey { state, index: scaled(population.len(), *words.due) })
            }
            CandidateSource::Pairs(pairs) => match pairs.propose(replicate, rng) {
                Some(focal) => focal,
                None => return Ok(CandidateFate::NoPair),
            },
            // The sampler looks at the true rate itself.
            CandidateSource::Arrivals(arrivals) => {
                return Ok(arrivals.propose(replicate, rng)?.map_or(CandidateFate::Rejected, CandidateFate::Accepted));
            }
        };
        if share < self.sure_share {
            return Ok(CandidateFate::Accepted(focal));
        }
        let rate = replicate.rate(&mut self.program, self.transition, focal)?;
        debug_assert!(self.bound.admits(rate), "a rate is {rate}, outside {:?}", self.bound);
        Ok(if share * self.ceiling < rate { CandidateFate::Accepted(focal) } else { CandidateFate::Rejected })
    }
}

impl<'m> ChangeListener<'m> for PointThinning<'m> {
    #[inline]
    fn before_removal(&mut self, _: &mut PointState<'m>, key: IndividualKey) {
        self.note_change(key.state);
    }

    #[inline]
    fn after_insertion(&mut self, _: &mut PointState<'m>, key: IndividualKey, widens_extent: bool) {
        self.note_change(key.state);
        self.is_stale |= widens_extent;
    }
}

impl<'m> CandidateMethod<'m> for PointThinning<'m> {
    #[inline]
    fn ranges(&mut self) -> &mut InputRanges {
        &mut self.ranges
    }

    #[inline]
    fn expire_bounds(&mut self) {
        self.is_stale = true;
    }

    #[inline]
    fn total_rate(&mut self, replicate: &mut PointState<'m>) -> Result<Option<f64>> {
        self.is_stale = self.is_stale || !self.ranges.hold(replicate);
        while self.is_stale {
            self.renew(replicate)?;
        }
        while let Some(state) = self.changed.pop() {
            for &channel in &self.dependants[state] {
                self.tree.set(channel, self.channels[channel].rate(replicate));
            }
        }
        let total = self.tree.updated_total();
        Ok(total.is_finite().then_some(total))
    }

    #[inline]
    fn try_candidate(&mut self, replicate: &mut PointState<'m>, level: f64, rng: &mut Stream) -> Result<()> {
        // What is left of the level is uniform within the channel, and so serves to accept or reject.
        let (index, level) = self.tree.scan(level);
        let share = level / self.tree.get(index);
        let channel = match self.channels.get_mut(index) {
            Some(channel) if share < 1.0 => channel,
            // Rounding has put the level just past the last weight.
            _ => return Ok(()),
        };
        let transition = channel.transition;
        match channel.propose(replicate, share, rng)? {
            CandidateFate::Accepted(focal) => replicate.fire(transition, focal, self, rng)?,
            CandidateFate::Rejected => self.ranges.window.reject(),
            CandidateFate::NoPair => {}
        }
        Ok(())
    }
}
