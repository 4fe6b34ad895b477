//! Gillespie's (1977) direct method with every site's kernel sums and rates kept current: the reference.

use super::Landscape;
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::Symbol;
use crate::graph::{KernelId, StateId, SumId};
use crate::simulate::draws::exponential;
use crate::simulate::running_sum::RunningSum;
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{Window, proposal_rate};
use crate::simulate::{Stream, pace};
use rand::RngExt;

#[derive(Clone)]
pub struct Direct {
    rates: Vec<Program<Symbol>>,
    /// Each site's total rate of leaving its state. A rate that reads `t` counts with its bound over the window.
    tree: SumTree,
    /// For each site and kernel sum: the terms from other sites.
    others: Vec<RunningSum>,
    /// By kernel: whether a sum can be negative.
    signed: Vec<bool>,
    window: Window,
    /// Whether every event can change the rates of every site.
    global: bool,
    stale: Vec<usize>,
}

impl Direct {
    pub fn new(landscape: &mut Landscape) -> Result<Self> {
        let (terrain, sites) = (landscape.terrain, landscape.states.len());
        let mut direct = Self {
            rates: terrain.rates.clone(),
            tree: SumTree::new(sites),
            others: vec![RunningSum::default(); sites * terrain.graph.sums.len()],
            signed: terrain
                .kernels
                .iter()
                .map(|kernel| kernel.as_ref().is_some_and(|kernel| kernel.mass(1.0).low < 0.0))
                .collect(),
            window: Window::new(landscape.time, terrain.options.horizon, if terrain.is_timed() { sites } else { 0 }),
            global: terrain.reads_global(),
            stale: Vec::new(),
        };
        for (site, state) in landscape.sites().collect::<Vec<_>>() {
            direct.spread(landscape, site, None, state);
            direct.stale.clear();
        }
        direct.refresh(landscape, true)?;
        Ok(direct)
    }

    pub fn run(&mut self, landscape: &mut Landscape, until: f64, budget: u64, rng: &mut Stream) -> Result<()> {
        let (terrain, last) = (landscape.terrain, landscape.events + budget);
        while landscape.time < until && landscape.events < last {
            if self.window.renew(landscape.time) {
                self.refresh(landscape, true)?;
            }
            let (total, end) = (self.tree.settle(), until.min(self.window.end()));
            if total == f64::INFINITY {
                return Err(pace::overflow(terrain.graph, landscape.time));
            }
            let wait = exponential(rng) / total;
            if total == 0.0 || wait >= end - landscape.time {
                landscape.time = end;
                continue;
            }
            landscape.time = (landscape.time + wait).min(end.next_down());
            let (site, level) = self.tree.find(total * rng.random::<f64>());
            let Some(rule) = self.exit_at(landscape, site, level)? else {
                self.window.reject();
                continue;
            };
            landscape.change(site, terrain.rules[rule].to);
            self.spread(landscape, site, Some(terrain.rules[rule].from), terrain.rules[rule].to);
            self.stale.push(site);
            self.refresh(landscape, self.global)?;
        }
        Ok(())
    }

    /// The rule in whose true rate `level` falls, if it falls in any.
    fn exit_at(&mut self, landscape: &mut Landscape, site: usize, mut level: f64) -> Result<Option<usize>> {
        let exits = landscape.states.get(site).and_then(|&state| landscape.terrain.exits.get(state as usize));
        for &rule in exits.into_iter().flatten() {
            level -= landscape.rate(site, rule, &mut self.rates[rule], sum_reader(&self.others, &self.signed, site))?;
            if level < 0.0 {
                return Ok(Some(rule));
            }
        }
        Ok(None)
    }

    /// Moves a site's terms in other sites' sums from one state to another.
    fn spread(&mut self, landscape: &mut Landscape, site: usize, from: Option<StateId>, to: StateId) {
        let sums = &landscape.terrain.graph.sums;
        for kernel in KernelId::all(landscape.terrain.kernels.len()) {
            let change =
                |sum: SumId| f64::from(sums[sum].states[0] == to) - f64::from(Some(sums[sum].states[0]) == from);
            let changes: Vec<(SumId, f64)> = SumId::all(sums.len())
                .filter(|&sum| sums[sum].kernel == kernel && change(sum) != 0.0)
                .map(|sum| (sum, change(sum)))
                .collect();
            if !changes.is_empty() {
                landscape.readers(site, kernel, |focal, weight| {
                    changes
                        .iter()
                        .for_each(|&(sum, change)| self.others[focal * sums.len() + sum.index()].add(change, weight));
                    self.stale.push(focal);
                });
            }
        }
    }

    /// Works out the rates of the stale sites again, or of all.
    fn refresh(&mut self, landscape: &mut Landscape, all: bool) -> Result<()> {
        let (terrain, now) = (landscape.terrain, landscape.time);
        if all {
            self.stale = landscape.sites().map(|(site, _)| site).collect();
        }
        while let Some(site) = self.stale.pop() {
            let (sum, mut total) = (sum_reader(&self.others, &self.signed, site), 0.0);
            for &rule in terrain.exits.get(landscape.states[site] as usize).into_iter().flatten() {
                let mut rate = landscape.rate(site, rule, &mut self.rates[rule], sum)?;
                if terrain.rules[rule].timed {
                    let bound = self.window.fit(now, |times| {
                        self.rates[rule].bound(|&symbol| match symbol {
                            Symbol::Time => times,
                            Symbol::Sum(index) => Interval::point(sum(landscape, index)),
                            _ => Interval::point(landscape.read(site, symbol)),
                        })
                    });
                    if bound.high == f64::INFINITY {
                        return Err(pace::unbounded(terrain.graph, rule, now));
                    }
                    rate = proposal_rate(bound);
                }
                total += rate;
            }
            self.tree.set(site, total);
        }
        Ok(())
    }
}

fn sum_reader<'a>(
    others: &'a [RunningSum],
    signed: &'a [bool],
    site: usize,
) -> impl Fn(&mut Landscape, SumId) -> f64 + Copy + 'a {
    move |landscape, sum| {
        let sums = &landscape.terrain.graph.sums;
        let value = others[site * sums.len() + sum.index()].value();
        landscape.own_part(site, sum) + if value < 0.0 && !signed[sums[sum].kernel] { 0.0 } else { value }
    }
}
