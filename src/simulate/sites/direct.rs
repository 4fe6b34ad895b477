//! Gillespie's (1977) direct method with every site's kernel sums and rates kept current: the reference.
//!
//! Between events, the tree holds each site's true rate of leaving its state. A site is picked in proportion to that,
//! and then one of the rules that lead out. After the event, the sums and rates of the sites in its reach are brought
//! up to date. A rate that reads `t` counts with its bound over a window of time, and its candidates are thinned.

use super::layout::SiteId;
use super::state::{SiteState, unpacked};
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::{KernelId, StateId, SumId, Symbol, TransitionId};
use crate::simulate::arrivals::next_arrival;
use crate::simulate::engine::Stream;
use crate::simulate::error::{infinite_total_rate, unbounded_rate};
use crate::simulate::running_sum::RunningSum;
use crate::simulate::sum_tree::SumTree;
use crate::simulate::symbols::{summed_state, unchanging_symbol};
use crate::simulate::window::{Window, proposal_rate};
use rand::RngExt;

#[derive(Clone)]
pub struct SiteDirect {
    /// By rule: this replicate's copy, for its scratch space.
    rates: Vec<Program<Symbol>>,
    /// By site: its total rate of leaving its state.
    tree: SumTree,
    sums: CurrentSums,
    window: Window,
    /// Whether every event can change the rates of every site.
    reads_global: bool,
    /// Sites whose rates are out of date.
    stale: Vec<SiteId>,
}

/// Every kernel sum at every site.
#[derive(Clone)]
struct CurrentSums {
    /// For each site and kernel sum: the terms from other sites.
    others: Vec<RunningSum>,
    /// By kernel: whether a sum can be negative.
    signed: Vec<bool>,
}

impl CurrentSums {
    #[inline]
    fn value(&self, landscape: &mut SiteState, site: SiteId, sum: SumId) -> f64 {
        let sums = &landscape.model.graph.sums;
        let others = self.others[site.index() * sums.len() + sum.index()].value();
        // Rounding must not make it negative when no weight is.
        let others = if others < 0.0 && !self.signed[sums[sum].kernel] { 0.0 } else { others };
        landscape.focal_term(site, sum) + others
    }
}

/// A kernel sum that has gained a term (+1) or lost one (−1).
struct SumChange {
    sum: SumId,
    terms: f64,
}

impl SiteDirect {
    pub fn new(landscape: &mut SiteState) -> Result<Self> {
        let model = landscape.model;
        let sites = landscape.states.len();
        let kernels = model.kernels.iter();
        let signed = kernels.map(|kernel| kernel.as_ref().is_some_and(|kernel| kernel.sum_range(1.0).low < 0.0));
        let others = vec![RunningSum::default(); sites * model.graph.sums.len()];
        let timed_bounds = if model.is_timed() { sites } else { 0 };
        let mut direct = Self {
            rates: model.rates.clone(),
            tree: SumTree::new(sites),
            sums: CurrentSums { others, signed: signed.collect() },
            window: Window::new(landscape.time, model.options.horizon, timed_bounds),
            reads_global: model.reads_global(),
            stale: Vec::new(),
        };

        for (site, state) in landscape.sites().collect::<Vec<_>>() {
            direct.update_sums(landscape, site, None, state);
            // Every rate is about to be worked out anyway.
            direct.stale.clear();
        }
        direct.mark_all_stale(landscape);
        direct.refresh_stale(landscape)?;
        Ok(direct)
    }

    pub fn run(&mut self, landscape: &mut SiteState, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let model = landscape.model;
        let last_event = landscape.events + budget;
        while landscape.time < until && landscape.events < last_event {
            if self.window.renew(landscape.time) {
                self.mark_all_stale(landscape);
                self.refresh_stale(landscape)?;
            }
            let total = self.tree.updated_total();
            if total == f64::INFINITY {
                return Err(infinite_total_rate(model.graph, landscape.time));
            }

            let end = until.min(self.window.end());
            let Some(time) = next_arrival(landscape.time, end, total, rng) else {
                landscape.time = end;
                continue;
            };
            landscape.time = time;

            let (site, level) = self.tree.find(total * rng.random::<f64>());
            let site = SiteId::new(site);
            let Some(rule) = self.pick_exit(landscape, site, level)? else {
                self.window.reject();
                continue;
            };

            let rule = model.rules[rule];
            landscape.change(site, rule.to);
            self.update_sums(landscape, site, Some(rule.from), rule.to);
            self.stale.push(site);
            if self.reads_global {
                self.mark_all_stale(landscape);
            }
            self.refresh_stale(landscape)?;
        }
        Ok(())
    }

    /// The rule in whose true rate `level` falls, if it falls in any.
    fn pick_exit(&mut self, landscape: &mut SiteState, site: SiteId, mut level: f64) -> Result<Option<TransitionId>> {
        for &rule in exits_of(landscape, site) {
            level -= self.rate(landscape, site, rule)?;
            if level < 0.0 {
                return Ok(Some(rule));
            }
        }
        Ok(None)
    }

    #[inline]
    fn rate(&mut self, landscape: &mut SiteState, site: SiteId, rule: TransitionId) -> Result<f64> {
        landscape.rate(site, rule, &mut self.rates[rule], |landscape, sum| self.sums.value(landscape, site, sum))
    }

    /// Moves a site's terms in other sites' sums from one state, if it had one, to another, and marks those sites.
    fn update_sums(&mut self, landscape: &mut SiteState, site: SiteId, from: Option<StateId>, to: StateId) {
        let graph = landscape.model.graph;
        let sums = graph.sums.len();
        for kernel in KernelId::all(graph.kernels.len()) {
            let mut changes = Vec::new();
            for sum in SumId::all(sums).filter(|&sum| graph.sums[sum].kernel == kernel) {
                let state = summed_state(graph, sum);
                let terms = f64::from(state == to) - f64::from(Some(state) == from);
                if terms != 0.0 {
                    changes.push(SumChange { sum, terms });
                }
            }
            if changes.is_empty() {
                continue;
            }

            landscape.visit_readers(site, kernel, |focal, weight| {
                for change in &changes {
                    self.sums.others[focal.index() * sums + change.sum.index()].add(change.terms, weight);
                }
                self.stale.push(focal);
            });
        }
    }

    fn mark_all_stale(&mut self, landscape: &SiteState) {
        self.stale = landscape.sites().map(|(site, _)| site).collect();
    }

    fn refresh_stale(&mut self, landscape: &mut SiteState) -> Result<()> {
        while let Some(site) = self.stale.pop() {
            let mut total = 0.0;
            for &rule in exits_of(landscape, site) {
                // A timed rate is evaluated too, so that a bad value is seen.
                let mut rate = self.rate(landscape, site, rule)?;
                if landscape.model.rules[rule].timed {
                    rate = proposal_rate(self.bound_over_window(landscape, site, rule)?);
                }
                total += rate;
            }
            self.tree.set(site.index(), total);
        }
        Ok(())
    }

    /// Bounds a timed rate at the present states, narrowing the window if that is needed.
    fn bound_over_window(&mut self, landscape: &mut SiteState, site: SiteId, rule: TransitionId) -> Result<Interval> {
        let now = landscape.time;
        let bound = self.window.fit(now, |times| {
            self.rates[rule].bound(|&symbol| match symbol {
                Symbol::Time => times,
                Symbol::Sum(sum) => Interval::point(self.sums.value(landscape, site, sum)),
                Symbol::State(_) | Symbol::Global(_) | unchanging_symbol!() => {
                    Interval::point(landscape.read(site, symbol))
                }
            })
        });
        if bound.high == f64::INFINITY { Err(unbounded_rate(landscape.model.graph, rule, now)) } else { Ok(bound) }
    }
}

/// The rules that lead out of a site's state. There are none for a node outside the space, nor for a site past the
/// last, which rounding can pick.
#[inline]
fn exits_of<'m>(landscape: &SiteState<'m>, site: SiteId) -> &'m [TransitionId] {
    let Some(&state) = landscape.states.get(site.index()) else { return &[] };
    landscape.model.exits.get(unpacked(state).index()).map_or(&[], Vec::as_slice)
}
