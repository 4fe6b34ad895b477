//! The bounds under which thinning draws its candidates, and the choice for each rule between its whole rate and its
//! parts.
//!
//! A channel's bound holds at every site, for as long as each state's count stays in its range and the time in its
//! window. Either choice of channels gives the same law, so the one that looks cheaper is taken.

use super::channels::SiteChannel;
use super::state::SiteState;
use super::targets::proposal_mass;
use super::thinning::{ChannelLevels, SiteCountRange, SiteThinning};
use super::tuning;
use crate::expr::Interval;
use crate::graph::Symbol;
use crate::simulate::symbols::{summed_state, unchanging_symbol};
use crate::simulate::window::{can_thin, proposal_rate, sure_rate};
use std::ops::Range;

#[derive(Clone, Copy)]
struct ChannelBound {
    /// The range of the channel's program.
    rate: Interval,
    /// The candidates that it needs for each unit of that.
    tries: f64,
}

impl SiteThinning {
    /// Finds every channel's rate of candidates. False if some rule has no bound that will do.
    pub(super) fn bound_rates(&mut self, landscape: &SiteState) -> bool {
        let model = landscape.model;
        for (range, &total) in self.count_ranges.iter_mut().zip(&landscape.totals) {
            let slack = (total / tuning::COUNT_SLACK_PARTS).max(total.isqrt()).min(total);
            *range = SiteCountRange { fewest: total - slack, most: (total + slack).min(model.sites) };
        }
        self.bounds_expired = false;
        self.work.add(tuning::CHANNEL_BOUND_COST * self.levels.len() as f64);

        for channels in &model.channels.of_rule {
            if !self.choose_channels(landscape, channels.clone()) {
                return false;
            }
        }
        self.tree.updated_total().is_finite()
    }

    /// Opens either the first of a rule's channels, which is its whole rate, or the others. False if neither will do.
    fn choose_channels(&mut self, landscape: &SiteState, channels: Range<usize>) -> bool {
        let whole = channels.start;
        let parts = whole + 1..channels.end;

        let whole_bound = self.bound_channel(landscape, whole);
        let can_thin_whole = can_thin(whole_bound.rate);
        let whole_cost = if can_thin_whole { self.open(landscape, whole, whole_bound) } else { f64::INFINITY };

        let mut parts_cost = if parts.is_empty() { f64::INFINITY } else { 0.0 };
        for part in parts.clone() {
            let bound = self.bound_channel(landscape, part);
            // A part may be negative where the whole is not, and so needs a bound that rules that out.
            parts_cost += if bound.rate.is_proper_rate() { self.open(landscape, part, bound) } else { f64::INFINITY };
        }

        if parts_cost < whole_cost {
            self.close(whole);
            return true;
        }
        for part in parts {
            self.close(part);
        }
        can_thin_whole
    }

    /// Lets a channel's candidates come, and gives what they will cost in a unit of time.
    fn open(&mut self, landscape: &SiteState, channel: usize, bound: ChannelBound) -> f64 {
        let rate = proposal_rate(bound.rate);
        let sure = sure_rate(bound.rate);
        self.tree.set(channel, bound.tries * rate);
        self.levels[channel] = ChannelLevels { level_to_rate: 1.0 / bound.tries, sure };

        let has_source = landscape.model.channels.list[channel].source.is_some();
        let candidate_cost = if has_source { 2.0 * tuning::CANDIDATE_COST } else { tuning::CANDIDATE_COST };
        bound.tries * (rate * candidate_cost + (rate - sure) * self.look_cost(landscape, channel))
    }

    /// Stops a channel's candidates. One that rounding sends its way has a level that is never an event.
    fn close(&mut self, channel: usize) {
        self.tree.set(channel, 0.0);
        self.levels[channel] = ChannelLevels { level_to_rate: f64::INFINITY, sure: 0.0 };
    }

    /// What the first look at a candidate's rate costs, on average.
    fn look_cost(&self, landscape: &SiteState, channel: usize) -> f64 {
        let model = landscape.model;
        let focal_sites = &self.members[model.rules[model.channels.list[channel].rule].from];
        let sum_costs = self.programs[channel].inputs().iter().map(|&symbol| {
            let Symbol::Sum(sum) = symbol else { return 0.0 };
            self.sum_bounds.bracket_cost(landscape, sum) * self.sum_bounds.share_in_reach(landscape, sum, focal_sites)
        });
        let program_cost = if self.rate_tables[channel].is_some() { 0.0 } else { tuning::PROGRAM_COST };
        tuning::LOOK_COST + program_cost + sum_costs.sum::<f64>()
    }

    fn bound_channel(&mut self, landscape: &SiteState, channel: usize) -> ChannelBound {
        let model = landscape.model;
        let graph = model.graph;
        let SiteChannel { rule, source, proposers } = model.channels.list[channel];
        let from = model.rules[rule].from;
        let counts = &self.count_ranges;
        if counts[from].most == 0 {
            return ChannelBound { rate: Interval::ZERO, tries: 0.0 };
        }

        let mut over = |times: Interval| {
            self.programs[channel].bound(|&symbol| match symbol {
                Symbol::Time => times,
                Symbol::Global(state) => {
                    // The rate is read only if there is a site to change.
                    let fraction = |count: usize| count.max(usize::from(state == from)) as f64 / model.sites as f64;
                    Interval::new(fraction(counts[state].fewest), fraction(counts[state].most))
                }
                Symbol::Sum(sum) => self.sum_bounds.range(landscape, sum, counts[summed_state(graph, sum)].most),
                Symbol::State(_) | unchanging_symbol!() => graph.range(symbol),
            })
        };
        // Only the whole rate narrows the window: if a part has no good bound, the whole is used.
        let may_narrow = model.rules[rule].timed && channel == model.channels.of_rule[rule].start;
        let rate =
            if may_narrow { self.window.fit(landscape.time, over) } else { over(self.window.times(landscape.time)) };

        let tries_per_proposer = source.map_or(1.0, |sum| proposal_mass(landscape, graph.sums[sum].kernel));
        ChannelBound { rate, tries: tries_per_proposer * counts[proposers].most as f64 }
    }
}
