//! Thinning: candidates come at a bound on each rate, and are settled by the coarsest bracket that can do it.

use super::channels::Channel;
use super::lookup::Lookup;
use super::meter::{Estimate, Meter};
use super::{Form, Landscape};
use crate::error::Result;
use crate::expr::{Interval, Program};
use crate::graph::Symbol;
use crate::graph::{KernelId, StateId};
use crate::simulate::Stream;
use crate::simulate::alias::below;
use crate::simulate::arrivals::Arrivals;
use crate::simulate::sum_tree::SumTree;
use crate::simulate::window::{Window, can_thin, is_rate, proposal_rate, sure_rate};
use crate::space::Location;
use crate::space::PlaceId;
use rand::RngExt;

/// Candidates are drawn this many at a time, so that their reads of memory overlap.
const CHUNK: usize = 64;
/// The rough cost of a candidate, of a look at its rate, and of running a program for that, in the meter's units.
const CANDIDATE_COST: f64 = 12.0;
const LOOK_COST: f64 = 8.0;
const PROGRAM_COST: f64 = 20.0;

#[derive(Clone)]
pub struct Thinning {
    pub meter: Meter,
    programs: Vec<Program<Symbol>>,
    /// By state: its sites, in no order.
    members: Vec<Vec<u32>>,
    /// By site: its index among the members.
    ranks: Vec<u32>,
    /// By state: the range of its count that the bounds hold for. Candidates are drawn for the upper end, so that
    /// their rate stays the same while the count moves.
    counts: Vec<[usize; 2]>,
    /// By channel: the rate of candidates.
    tree: SumTree,
    /// By channel: what turns a candidate's level into one for the channel's program, and below which it is sure.
    levels: Vec<[f64; 2]>,
    /// By channel.
    lookups: Vec<Option<Lookup>>,
    estimates: Vec<Estimate>,
    window: Window,
    pub outgrown: bool,
}

#[derive(Clone, Copy, Default)]
struct Candidate {
    channel: u32,
    member: u32,
    level: f64,
}

/// A rate that is negative, infinite or NaN.
struct Fault {
    site: usize,
    rule: usize,
    rate: f64,
}

impl Thinning {
    pub fn new(landscape: &Landscape) -> Self {
        let terrain = landscape.terrain;
        let mut members: Vec<Vec<u32>> = landscape.totals.iter().map(|&total| Vec::with_capacity(total)).collect();
        let mut ranks = vec![0; landscape.states.len()];
        for (site, state) in landscape.sites() {
            ranks[site] = members[state].len() as u32;
            members[state].push(site as u32);
        }
        let (channels, timed) = (terrain.channels.list.len(), terrain.is_timed());
        let meter = Meter::new(landscape);
        let lookup = |program: &Program<Symbol>| match *program.inputs() {
            [Symbol::Sum(sum)] if terrain.count >= 500 => Lookup::new(meter.range(landscape, sum, terrain.count)),
            _ => None,
        };
        Self {
            lookups: terrain.channels.programs.iter().map(lookup).collect(),
            meter,
            programs: terrain.channels.programs.clone(),
            counts: vec![[0; 2]; members.len()],
            members,
            ranks,
            tree: SumTree::new(channels),
            levels: vec![[0.0; 2]; channels],
            estimates: vec![Estimate::exact(0.0); terrain.graph.sums.len()],
            window: Window::new(landscape.time, terrain.options.horizon, if timed { 8 * channels } else { 0 }),
            outgrown: true,
        }
    }

    /// Works through one batch of candidates. False if some rate has no bound that will do.
    pub fn run(&mut self, landscape: &mut Landscape, until: f64, budget: u64, rng: &mut Stream) -> Result<bool> {
        if (self.window.renew(landscape.time) || self.outgrown) && !self.plan(landscape) {
            return Ok(false);
        }
        let (total, timed, before) = (self.tree.settle(), self.window.end().is_finite(), landscape.events);
        let most = if timed { 1 } else { budget.min(16 + landscape.states.len() as u64 / 4).min(4096) };
        let arrivals = Arrivals::draw(landscape.time, until.min(self.window.end()), total, most, rng);
        landscape.time = if timed { arrivals.end() } else { landscape.time };
        let (used, fault) = self.work_through(landscape, arrivals.count, total, rng);
        landscape.time = if self.outgrown || fault.is_some() { arrivals.time_of(used, rng) } else { arrivals.end() };
        self.meter.work += CANDIDATE_COST * used as f64 + 40.0;
        if landscape.events - before < used {
            self.window.reject();
        }
        fault.map_or(Ok(true), |Fault { site, rule, rate }| Err(landscape.bad_rate(site, rule, rate)))
    }

    fn work_through(
        &mut self,
        landscape: &mut Landscape,
        count: u64,
        total: f64,
        rng: &mut Stream,
    ) -> (u64, Option<Fault>) {
        let (channels, sites) = (&landscape.terrain.channels.list, landscape.states.len());
        let (mut chunk, mut used) = ([Candidate::default(); CHUNK], 0);
        while used < count {
            let chunk = &mut chunk[..((count - used) as usize).min(CHUNK).min(4 + 2 * used as usize)];
            for candidate in chunk.iter_mut() {
                let (channel, level) = self.tree.find(total * rng.random::<f64>());
                let channel = channel.min(channels.len() - 1);
                *candidate = Candidate {
                    channel: channel as u32,
                    member: below(self.counts[channels[channel].class][1], rng) as u32,
                    level,
                };
            }
            if sites > 10_000 {
                self.warm(landscape, chunk);
            }
            for candidate in chunk {
                used += 1;
                let fault = self.settle(landscape, candidate, rng).err();
                if self.outgrown || fault.is_some() {
                    return (used, fault);
                }
            }
        }
        (used, None)
    }

    /// Reads what the candidates will need. No read waits on a branch, so the cache misses overlap.
    fn warm(&self, landscape: &Landscape, chunk: &[Candidate]) {
        let mut sites = [0; CHUNK];
        for (site, candidate) in sites.iter_mut().zip(chunk) {
            let class = landscape.terrain.channels.list[candidate.channel as usize].class;
            *site = self.members[class].get(candidate.member as usize).map_or(0, |&site| site as usize);
        }
        let read = |site: usize| {
            landscape.sorted.points.get(site).map_or(0, |point| point[0].to_bits())
                ^ u64::from(landscape.states[site])
                ^ self.meter.warm(site)
        };
        std::hint::black_box(sites[..chunk.len()].iter().fold(0, |bits, &site| bits ^ read(site)));
    }

    #[inline(always)]
    fn settle(
        &mut self,
        landscape: &mut Landscape,
        candidate: &Candidate,
        rng: &mut Stream,
    ) -> std::result::Result<(), Fault> {
        let (terrain, index) = (landscape.terrain, candidate.channel as usize);
        let Channel { rule, source, class } = terrain.channels.list[index];
        let Some(proposer) = self.members[class].get(candidate.member as usize).map(|&site| site as usize) else {
            return Ok(());
        };
        let (from, to) = (terrain.rules[rule].from, terrain.rules[rule].to);
        self.meter.work += if source.is_some() { CANDIDATE_COST } else { 0.0 };
        let site =
            source.map_or(Some(proposer), |sum| target(landscape, proposer, terrain.graph.sums[sum].kernel, from, rng));
        let (Some(site), [scale, sure]) = (site, self.levels[index]) else { return Ok(()) };
        let level = candidate.level * scale;
        #[cfg(debug_assertions)]
        self.audit(landscape, site, index);
        if level < sure || self.look(landscape, site, index, level).map_err(|rate| Fault { site, rule, rate })? {
            landscape.change(site, to);
            self.meter.note(landscape, site, from, to);
            let (rank, leavers) = (self.ranks[site] as usize, &mut self.members[from]);
            self.ranks[leavers[leavers.len() - 1] as usize] = rank as u32;
            leavers.swap_remove(rank);
            self.ranks[site] = self.members[to].len() as u32;
            self.members[to].push(site as u32);
            self.outgrown = landscape.totals[from] < self.counts[from][0] || landscape.totals[to] > self.counts[to][1];
        }
        Ok(())
    }

    /// Whether `level` is below the channel's true rate at a site. The error is that rate, if it is a bad one.
    #[inline]
    fn look(
        &mut self,
        landscape: &mut Landscape,
        site: usize,
        channel: usize,
        level: f64,
    ) -> std::result::Result<bool, f64> {
        let (program, estimates, mut first) = (&mut self.programs[channel], &mut self.estimates, true);
        loop {
            let mut exact = true;
            for &symbol in program.inputs() {
                let Symbol::Sum(sum) = symbol else { continue };
                if first {
                    estimates[sum] = self.meter.estimate(landscape, site, sum);
                } else if !estimates[sum].is_exact {
                    self.meter.refine(landscape, site, sum, &mut estimates[sum]);
                }
                exact &= estimates[sum].is_exact;
            }
            (first, self.meter.work) = (false, self.meter.work + LOOK_COST);
            if let (Some(lookup), &[Symbol::Sum(sum)]) = (&mut self.lookups[channel], program.inputs())
                && let Some(fires) = lookup.bound(estimates[sum].range, program).and_then(|bound| settles(bound, level))
            {
                return Ok(fires);
            }
            self.meter.work += PROGRAM_COST;
            if exact {
                let rate = program.value(|&symbol| {
                    if let Symbol::Sum(sum) = symbol { estimates[sum].value() } else { landscape.read(site, symbol) }
                });
                return if is_rate(rate) { Ok(level < rate) } else { Err(rate) };
            }
            let bound = program.bound(|&symbol| {
                if let Symbol::Sum(sum) = symbol { estimates[sum].range } else { landscape.read(site, symbol).into() }
            });
            if let Some(fires) = settles(bound, level) {
                return Ok(fires);
            }
        }
    }

    /// Checks, for some candidates, that every bracket holds the true value.
    #[cfg(debug_assertions)]
    fn audit(&mut self, landscape: &mut Landscape, site: usize, channel: usize) {
        let cost = landscape.terrain.neighbours() as u64;
        if !(landscape.events + site as u64).is_multiple_of(1 + cost / 8) {
            return;
        }
        let work = self.meter.work;
        let rate = self.programs[channel].value(|&symbol| {
            let Symbol::Sum(sum) = symbol else { return landscape.read(site, symbol) };
            let (truth, mut estimate) = (landscape.true_sum(site, sum), self.meter.estimate(landscape, site, sum));
            while !estimate.is_exact {
                assert!(
                    estimate.range.widened(1e-12).admits(truth),
                    "{truth} is outside its bracket {:?}",
                    estimate.range
                );
                self.meter.refine(landscape, site, sum, &mut estimate);
            }
            assert!((estimate.value() - truth).abs() <= 1e-9 * (1.0 + truth.abs()) || !truth.is_finite());
            truth
        });
        let bound = Interval::new(self.levels[channel][1], self.tree.get(channel) * self.levels[channel][0]);
        assert!(!is_rate(rate) || bound.widened(1e-12).admits(rate), "the rate {rate} is outside its bound {bound:?}");
        self.meter.work = work;
    }

    /// A channel's bound, and how many candidates it needs for each unit of that bound.
    fn bound(&mut self, landscape: &Landscape, index: usize) -> (Interval, f64) {
        let terrain = landscape.terrain;
        let Channel { rule, source, class } = terrain.channels.list[index];
        let (from, counts) = (terrain.rules[rule].from, &self.counts);
        let reach = source.map_or(1.0, |sum| match &terrain.neighbourhood(terrain.graph.sums[sum].kernel).form {
            Form::Lattice { steps, .. } => steps.as_ref().map_or(0.0, |steps| steps.mass),
            Form::Scatter(stencil) => {
                stencil.targets.as_ref().map_or(0.0, |targets| targets.mass)
                    * landscape.sorted.fullest as f64
                    * terrain.share
            }
        });
        if counts[from][1] == 0 {
            return (Interval::ZERO, 0.0);
        }
        let mut over = |times: Interval| {
            self.programs[index].bound(|&symbol| match symbol {
                Symbol::Time => times,
                Symbol::Global(state) => {
                    let [low, high] =
                        counts[state].map(|count| count.max(usize::from(state == from)) as f64 / terrain.count as f64);
                    Interval::new(low, high)
                }
                Symbol::Sum(sum) => self.meter.range(landscape, sum, counts[terrain.graph.sums[sum].states[0]][1]),
                _ => terrain.graph.range(symbol),
            })
        };
        // Only the whole rate narrows the window: if a part has no good bound, the whole is used.
        let narrows = terrain.rules[rule].timed && index == terrain.channels.of_rule[rule].start;
        let bound =
            if narrows { self.window.fit(landscape.time, over) } else { over(self.window.times(landscape.time)) };
        (bound, reach * counts[class][1] as f64)
    }

    /// Bounds every rate, and picks for each rule the cheaper of its whole rate and its parts.
    fn plan(&mut self, landscape: &Landscape) -> bool {
        let terrain = landscape.terrain;
        for (range, &total) in self.counts.iter_mut().zip(&landscape.totals) {
            let slack = (total / 64).max(total.isqrt()).min(total);
            *range = [total - slack, (total + slack).min(terrain.count)];
        }
        (self.outgrown, self.meter.work) = (false, self.meter.work + 50.0 * self.levels.len() as f64);
        for channels in &terrain.channels.of_rule {
            let (mut costs, mut whole_fits) = ([0.0, if channels.len() > 1 { 0.0 } else { f64::INFINITY }], true);
            for index in channels.clone() {
                let ((bound, proposers), is_part) = (self.bound(landscape, index), index > channels.start);
                let sums = self.programs[index].inputs().iter().map(|&symbol| {
                    let Symbol::Sum(sum) = symbol else { return 0.0 };
                    let focal = &self.members[terrain.rules[terrain.channels.list[index].rule].from];
                    self.meter.cost(landscape, sum) * self.meter.share_in_reach(landscape, sum, focal)
                });
                let program = if self.lookups[index].is_some() { 0.0 } else { PROGRAM_COST };
                let (rate, look) = (proposal_rate(bound), LOOK_COST + program + sums.sum::<f64>());
                let candidate = CANDIDATE_COST * if terrain.channels.list[index].source.is_some() { 2.0 } else { 1.0 };
                let fits = if is_part { bound.is_proper_rate() } else { can_thin(bound) };
                costs[usize::from(is_part)] += if fits {
                    proposers * (rate * candidate + (rate - sure_rate(bound)) * look)
                } else {
                    f64::INFINITY
                };
                whole_fits &= fits || is_part;
                self.tree.set(index, if fits { proposers * rate } else { 0.0 });
                self.levels[index] = [1.0 / proposers, sure_rate(bound)];
            }
            let by_parts = costs[1] < costs[0];
            if !by_parts && !whole_fits {
                return false;
            }
            for unused in channels.clone().filter(|&index| (index > channels.start) != by_parts) {
                self.tree.set(unused, 0.0);
                self.levels[unused] = [f64::INFINITY, 0.0];
            }
        }
        self.tree.settle().is_finite()
    }
}

/// Whether a candidate at this level is an event, if a bound on its rate can tell.
#[inline(always)]
fn settles(bound: Interval, level: f64) -> Option<bool> {
    (bound.is_proper_rate() & ((level < bound.low) | (level >= bound.high))).then_some(level < bound.low)
}

/// A site in state `wanted`, picked with a chance in proportion to what `source` adds to its sum; often none.
#[inline(always)]
fn target(
    landscape: &mut Landscape,
    source: usize,
    kernel: KernelId,
    wanted: StateId,
    rng: &mut Stream,
) -> Option<usize> {
    let terrain = landscape.terrain;
    match &terrain.neighbourhood(kernel).form {
        Form::Lattice { steps, .. } => steps
            .as_ref()?
            .take(PlaceId::new(source), rng)
            .map(PlaceId::index)
            .filter(|&site| landscape.states[site] as usize == wanted.index()),
        Form::Scatter(stencil) => {
            let (targets, sorted) = (stencil.targets.as_ref()?, &landscape.sorted);
            let ((cell, ceiling), rank) = (&targets.cells[targets.picker.pick(rng)], below(sorted.fullest, rng));
            let (here, mut found) = (sorted.points[source], None);
            terrain.cells().visit(sorted, here, std::slice::from_ref(cell), |stretch, view| {
                let site = stretch.start + rank;
                let state = landscape.states[site.min(landscape.states.len() - 1)];
                if (site < stretch.end) & (state as usize == wanted.index()) {
                    found = Some((site, view.offset_from(sorted.points[site])));
                }
            });
            let (site, offset) = found?;
            let weight =
                landscape.weighers[kernel].weight(&Location::at(sorted.points[site]), &Location::at(here), offset);
            debug_assert!(Interval::new(0.0, *ceiling).admits(weight), "a kernel is above its bound");
            (ceiling * rng.random::<f64>() < weight).then_some(site)
        }
    }
}
