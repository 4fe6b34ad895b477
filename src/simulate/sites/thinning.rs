//! Thinning (Lewis and Shedler 1979): candidates come at a bound on each rate, and each is settled by the coarsest
//! bracket that can do it.
//!
//! A channel's candidates fall uniformly on the sites of one state, at a rate that bounds any one site's. Each has a
//! uniform level, and is an event if that is below its true rate. The true rate is seldom needed for this. It is enough
//! to have a *bracket*, a range that surely holds it, with the level outside; so the brackets on the kernel sums are
//! narrowed only until that is so. The answer is the one that the true rate would give, and the method is exact.
//!
//! Where a rate is a coefficient times a kernel sum, a candidate may fall on a source instead, which proposes a neighbour by
//! the kernel. The level is then compared with the coefficient alone; see `channels`.
//!
//! The bounds hold while each state's count stays in a range; `bounding` finds them. The loop over candidates is in
//! `simulate/batch.rs`.

use super::channels::SiteChannel;
use super::layout::SiteId;
use super::rate_table::RateTable;
use super::rule::SiteRule;
use super::state::SiteState;
use super::sum_bounds::{SumBounds, SumBracket};
use super::targets::pick_target;
use super::tuning::{self, WorkCounter};
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::{StateId, Symbol, TransitionId};
use crate::simulate::alias::below;
use crate::simulate::batch::{BatchEngine, CHUNK, Candidate, CandidateBatch, SHORTEST_CHUNK};
use crate::simulate::engine::Stream;
use crate::simulate::selection::EngineVerdict;
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{Window, is_rate};

#[derive(Clone)]
pub struct SiteThinning {
    pub(super) sum_bounds: SumBounds,
    pub(super) work: WorkCounter,
    /// By state: its sites, in no order.
    pub(super) members: Vec<Vec<u32>>,
    /// By site: its index among the members.
    ranks: Vec<u32>,
    /// By state: the counts that the bounds hold for.
    pub(super) count_ranges: Vec<SiteCountRange>,
    /// By channel: this replicate's copy, for its scratch space.
    pub(super) programs: Vec<Program<Symbol>>,
    /// By channel: the rate of candidates.
    pub(super) tree: SumTree,
    /// By channel.
    pub(super) levels: Vec<ChannelLevels>,
    /// By channel, for those that read just one kernel sum.
    pub(super) rate_tables: Vec<Option<RateTable>>,
    /// By kernel sum: what is known of it for the candidate in hand.
    brackets: Vec<SumBracket>,
    pub(super) window: Window,
    pub(super) bounds_expired: bool,
}

/// Candidates are drawn for `most` sites, so that their rate stays the same while the count moves. One that falls beyond
/// the present count is rejected, so each real site gets them at just the bound.
#[derive(Clone, Copy, Default)]
pub struct SiteCountRange {
    pub fewest: usize,
    pub most: usize,
}

#[derive(Clone, Copy, Default)]
pub struct ChannelLevels {
    /// Turns a candidate's level, which is uniform up to the whole channel's rate, into one that is uniform up to the
    /// bound for one site.
    pub level_to_rate: f64,
    /// Below this, such a level is surely an event.
    pub sure: f64,
}

/// A rate that is negative, infinite or NaN.
pub struct BadSiteRate {
    site: SiteId,
    rule: TransitionId,
    rate: f64,
}

impl SiteThinning {
    pub fn new(landscape: &SiteState) -> Self {
        let model = landscape.model;
        let mut members: Vec<Vec<u32>> = landscape.totals.iter().map(|&total| Vec::with_capacity(total)).collect();
        let mut ranks = vec![0; landscape.states.len()];
        for (site, state) in landscape.sites() {
            ranks[site] = members[state].len() as u32;
            members[state].push(site.index() as u32);
        }

        let sum_bounds = SumBounds::new(landscape);
        let rate_table = |program: &Program<Symbol>| match *program.inputs() {
            [Symbol::Sum(sum)] if model.sites >= tuning::LEAST_SITES_FOR_TABLE => {
                RateTable::new(sum_bounds.range(landscape, sum, model.sites))
            }
            _ => None,
        };
        let rate_tables = model.channels.programs.iter().map(rate_table).collect();

        let channels = model.channels.list.len();
        let bounding_cost = if model.is_timed() { tuning::CHANNEL_BOUND_CANDIDATES * channels } else { 0 };
        Self {
            sum_bounds,
            work: WorkCounter::default(),
            count_ranges: vec![SiteCountRange::default(); members.len()],
            members,
            ranks,
            programs: model.channels.programs.clone(),
            tree: SumTree::new(channels),
            levels: vec![ChannelLevels::default(); channels],
            rate_tables,
            brackets: vec![SumBracket::exact(0.0); model.graph.sums.len()],
            window: Window::new(landscape.time, model.options.horizon, bounding_cost),
            bounds_expired: true,
        }
    }

    /// Works through one batch of candidates, unless some rate has no bound that will do.
    pub fn run(
        &mut self,
        landscape: &mut SiteState,
        until: f64,
        budget: u64,
        rng: &mut Stream,
    ) -> Result<EngineVerdict> {
        let is_new_window = self.window.renew(landscape.time);
        if (is_new_window || self.bounds_expired) && !self.bound_rates(landscape) {
            return Ok(EngineVerdict::Switch);
        }

        let sites = landscape.states.len();
        let events_before = landscape.events;
        let batch = CandidateBatch {
            until: until.min(self.window.end()),
            total_rate: self.tree.updated_total(),
            most_candidates: budget.min(tuning::BATCH_CANDIDATES + sites as u64 / tuning::SITES_PER_BATCH_CANDIDATE),
            is_timed: self.window.end().is_finite(),
            first_chunk: SHORTEST_CHUNK,
            chunk_growth: tuning::CHUNK_GROWTH,
            prefetch: sites > tuning::PREFETCH_SITES,
        };
        let end = batch.run(self, landscape, rng);

        self.work.add(tuning::CANDIDATE_COST * end.tried as f64 + tuning::BATCH_COST);
        if landscape.events - events_before < end.tried {
            self.window.reject();
        }
        match end.bad_rate {
            Some(BadSiteRate { site, rule, rate }) => Err(landscape.bad_rate(site, rule, rate)),
            None => Ok(EngineVerdict::Keep),
        }
    }

    /// Looks over the sites for the densest neighbourhood, which narrows the ranges of the kernel sums and with them the bounds on the rates.
    pub fn survey(&mut self, landscape: &mut SiteState) {
        self.sum_bounds.survey(landscape);
        self.bounds_expired = true;
    }

    /// The site that a candidate falls on, if its index is among the state's members.
    #[inline(always)]
    fn member(&self, state: StateId, candidate: &Candidate) -> Option<SiteId> {
        self.members[state].get(candidate.member as usize).map(|&site| SiteId::new(site as usize))
    }

    #[inline(always)]
    fn fire(&mut self, landscape: &mut SiteState, site: SiteId, from: StateId, to: StateId) {
        landscape.change(site, to);
        self.sum_bounds.note_change(landscape, site, from, to);

        // The last member of the old state takes the site's place there.
        let rank = self.ranks[site];
        let left_behind = &mut self.members[from];
        self.ranks[left_behind[left_behind.len() - 1] as usize] = rank;
        left_behind.swap_remove(rank as usize);
        self.ranks[site] = self.members[to].len() as u32;
        self.members[to].push(site.index() as u32);

        self.bounds_expired = landscape.totals[from] < self.count_ranges[from].fewest
            || landscape.totals[to] > self.count_ranges[to].most;
    }

    /// Whether `level` is below the channel's true rate at a site. The error is that rate, if it is a bad one.
    #[inline]
    fn is_below_rate(
        &mut self,
        landscape: &mut SiteState,
        site: SiteId,
        channel: usize,
        level: f64,
    ) -> std::result::Result<bool, f64> {
        let program = &mut self.programs[channel];
        let brackets = &mut self.brackets;
        let mut is_first_look = true;
        loop {
            // Bracket each sum, more narrowly at each look.
            let mut all_exact = true;
            for &symbol in program.inputs() {
                let Symbol::Sum(sum) = symbol else { continue };
                if is_first_look {
                    brackets[sum] = self.sum_bounds.first_bracket(landscape, site, sum, &mut self.work);
                } else if !brackets[sum].is_exact {
                    brackets[sum].narrow(landscape, site, sum, &mut self.work);
                }
                all_exact &= brackets[sum].is_exact;
            }
            is_first_look = false;
            self.work.add(tuning::LOOK_COST);

            if let Some(table) = &mut self.rate_tables[channel]
                && let &[Symbol::Sum(sum)] = program.inputs()
                && let Some(bound) = table.bound(brackets[sum].range, program)
                && let Some(is_below) = is_below_bracket(level, bound)
            {
                return Ok(is_below);
            }

            self.work.add(tuning::PROGRAM_COST);
            if all_exact {
                let rate = program.value(|&symbol| {
                    if let Symbol::Sum(sum) = symbol { brackets[sum].value() } else { landscape.read(site, symbol) }
                });
                return if is_rate(rate) { Ok(level < rate) } else { Err(rate) };
            }
            let bound = program.bound(|&symbol| {
                if let Symbol::Sum(sum) = symbol { brackets[sum].range } else { landscape.read(site, symbol).into() }
            });
            if let Some(is_below) = is_below_bracket(level, bound) {
                return Ok(is_below);
            }
        }
    }

    /// Checks that every bracket holds the true value: for fewer candidates the more a sum costs, and without counting
    /// the work, so that a debug build gives the same run.
    #[cfg(debug_assertions)]
    fn audit(&mut self, landscape: &mut SiteState, site: SiteId, channel: usize) {
        let one_in = 1 + landscape.model.neighbours() as u64 / 8;
        if !(landscape.events + site.index() as u64).is_multiple_of(one_in) {
            return;
        }

        let mut uncounted = WorkCounter::default();
        let rate = self.programs[channel].value(|&symbol| {
            let Symbol::Sum(sum) = symbol else { return landscape.read(site, symbol) };
            let truth = landscape.true_sum(site, sum);
            let mut bracket = self.sum_bounds.first_bracket(landscape, site, sum, &mut uncounted);
            while !bracket.is_exact {
                let range = bracket.range;
                assert!(range.widened(1e-12).admits(truth), "{truth} is outside its bracket {range:?}");
                bracket.narrow(landscape, site, sum, &mut uncounted);
            }
            assert!((bracket.value() - truth).abs() <= 1e-9 * (1.0 + truth.abs()) || !truth.is_finite());
            truth
        });

        let ChannelLevels { level_to_rate, sure } = self.levels[channel];
        let bound = Interval::new(sure, self.tree.get(channel) * level_to_rate);
        assert!(!is_rate(rate) || bound.widened(1e-12).admits(rate), "the rate {rate} is outside its bound {bound:?}");
    }
}

/// Whether a level is below a rate, if this bracket on the rate can tell.
#[inline(always)]
fn is_below_bracket(level: f64, bracket: Interval) -> Option<bool> {
    let can_tell = bracket.is_proper_rate() & ((level < bracket.low) | (level >= bracket.high));
    can_tell.then_some(level < bracket.low)
}

impl<'m> BatchEngine<SiteState<'m>> for SiteThinning {
    type BadRate = BadSiteRate;

    #[inline(always)]
    fn clock<'s>(landscape: &'s mut SiteState<'m>) -> &'s mut f64 {
        &mut landscape.time
    }

    #[inline(always)]
    fn propose(&self, landscape: &SiteState<'m>, mass: f64, rng: &mut Stream) -> Candidate {
        let channels = &landscape.model.channels.list;
        let (channel, level) = self.tree.find(mass);
        // Rounding can pick a channel past the last.
        let channel = channel.min(channels.len() - 1);
        let member = below(self.count_ranges[channels[channel].proposers].most, rng);
        Candidate { channel: channel as u32, member: member as u32, level }
    }

    #[inline]
    fn prefetch(&self, landscape: &SiteState<'m>, chunk: &[Candidate]) {
        let mut sites = [SiteId::default(); CHUNK];
        for (site, candidate) in sites.iter_mut().zip(chunk) {
            let proposers = landscape.model.channels.list[candidate.channel as usize].proposers;
            *site = self.member(proposers, candidate).unwrap_or_default();
        }
        let mut bits = 0;
        for &site in &sites[..chunk.len()] {
            bits ^= landscape.sorted.points.get(site.index()).map_or(0, |point| point[0].to_bits());
            bits ^= u64::from(landscape.states[site]);
            bits ^= self.sum_bounds.prefetch(site);
        }
        std::hint::black_box(bits);
    }

    #[inline(always)]
    fn try_candidate(
        &mut self,
        landscape: &mut SiteState<'m>,
        candidate: &Candidate,
        rng: &mut Stream,
    ) -> std::result::Result<(), BadSiteRate> {
        let model = landscape.model;
        let channel = candidate.channel as usize;
        let SiteChannel { rule, source, proposers } = model.channels.list[channel];
        let Some(proposer) = self.member(proposers, candidate) else { return Ok(()) };
        let SiteRule { from, to, .. } = model.rules[rule];

        let site = match source {
            None => proposer,
            Some(sum) => {
                self.work.add(tuning::CANDIDATE_COST);
                let Some(target) = pick_target(landscape, proposer, model.graph.sums[sum].kernel, from, rng) else {
                    return Ok(());
                };
                target
            }
        };
        #[cfg(debug_assertions)]
        self.audit(landscape, site, channel);

        let ChannelLevels { level_to_rate, sure } = self.levels[channel];
        let level = candidate.level * level_to_rate;
        let is_event = level < sure
            || self.is_below_rate(landscape, site, channel, level).map_err(|rate| BadSiteRate { site, rule, rate })?;
        if is_event {
            self.fire(landscape, site, from, to);
        }
        Ok(())
    }

    #[inline(always)]
    fn bounds_expired(&self) -> bool {
        self.bounds_expired
    }
}
