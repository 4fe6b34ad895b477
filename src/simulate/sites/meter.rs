//! Ranges that surely hold kernel sums: at any site, and ever narrower ones at a given site.

use super::landscape::NO_SITE;
use super::nodes::NodeGrid;
use super::presence::Presence;
use super::stencil::scaled;
use super::tally::Tally;
use super::{Form, Landscape};
use crate::expr::Interval;
use crate::graph::KernelForm;
use crate::graph::{KernelId, StateId, SumId};
use crate::space::Profile;

/// Rough costs in nanoseconds. They steer only the choice among exact methods.
pub const NODE_COST: f64 = 45.0;
const NEIGHBOUR_COST: f64 = 3.0;

#[derive(Clone)]
pub struct Meter {
    /// By kernel: its grid and that grid's absolute error, for a Gaussian with many sites under it.
    grids: Vec<Option<(NodeGrid, f64)>>,
    /// By kernel sum: its values on the grid. Empty until they are first wanted.
    values: Vec<Vec<f64>>,
    /// By kernel: the range of its sum at any site over any state.
    ranges: Vec<Interval>,
    /// By kernel sum.
    presences: Vec<Option<Presence>>,
    /// By kernel, once it has been surveyed.
    tallies: Vec<Option<Tally>>,
    changes: u64,
    /// The cost of all that it has done.
    pub work: f64,
}

/// What is known so far of one kernel sum at one site.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub range: Interval,
    /// The sum over the shells done, with the focal site's own term.
    partial: f64,
    shells_done: usize,
    pub is_exact: bool,
}

impl Estimate {
    pub fn exact(value: f64) -> Self {
        Self { range: Interval::point(value), partial: value, shells_done: 0, is_exact: true }
    }

    pub fn value(&self) -> f64 {
        self.partial
    }
}

impl Meter {
    pub fn new(landscape: &Landscape) -> Self {
        let terrain = landscape.terrain;
        let grid = |(index, own): (usize, &Option<super::Neighbourhood>)| match (
            &terrain.graph.kernels[index].form,
            &own.as_ref()?.form,
        ) {
            (KernelForm::BuiltIn { profile: Profile::Gaussian(sd), .. }, Form::Scatter(stencil))
                if stencil.size > 30.0 * terrain.domain.dimensions as f64 =>
            {
                let grid = NodeGrid::new(terrain.domain, *sd, 4.0 * terrain.count as f64)?;
                let error = grid.absolute_error(&landscape.sorted.points, terrain.share);
                Some((grid, error))
            }
            _ => None,
        };
        let fullest = landscape.sorted.fullest as f64 * terrain.share;
        Self {
            grids: terrain.kernels.iter().enumerate().map(grid).collect(),
            values: vec![Vec::new(); terrain.graph.sums.len()],
            ranges: terrain
                .kernels
                .iter()
                .map(|own| own.as_ref().map_or(Interval::ZERO, |own| own.mass(fullest)))
                .collect(),
            presences: SumId::all(terrain.graph.sums.len()).map(|sum| Presence::new(landscape, sum)).collect(),
            tallies: vec![None; terrain.kernels.len()],
            changes: 0,
            work: 0.0,
        }
    }

    /// The range of a sum at any site, while no more than `sources` sites are in its state.
    pub fn range(&self, landscape: &Landscape, sum: SumId, sources: usize) -> Interval {
        let kernel = landscape.terrain.graph.sums[sum].kernel;
        let (range, most) = (self.ranges[kernel], landscape.terrain.neighbourhood(kernel).pair * sources as f64);
        if sources == 0 { Interval::ZERO } else { Interval { high: range.high.min(most) * (1.0 + 1e-12), ..range } }
    }

    /// About what share of these sites have anything to add up.
    pub fn share_in_reach(&self, landscape: &Landscape, sum: SumId, sites: &[u32]) -> f64 {
        let Some(presence) = self.presences[sum].as_ref().filter(|_| sites.len() > 64) else { return 1.0 };
        let is_near =
            |sample: &usize| presence.is_near(landscape.sorted.points[sites[sample * sites.len() / 16] as usize]);
        (1 + (0..16).filter(is_near).count()) as f64 / 17.0
    }

    /// What the first estimate of a sum costs, where there is anything to add up.
    pub fn cost(&self, landscape: &Landscape, sum: SumId) -> f64 {
        let kernel = landscape.terrain.graph.sums[sum].kernel;
        match (&self.grids[kernel], landscape.terrain.neighbourhood(kernel)) {
            _ if self.tallies[kernel].is_some() => 2.0,
            (Some(_), _) => NODE_COST,
            (_, super::Neighbourhood { form: Form::Scatter(stencil), .. }) => {
                20.0 + NEIGHBOUR_COST * stencil.first_size
            }
            (_, own) => 5.0 + own.size,
        }
    }

    /// Narrows the ranges from what the fullest cell allows to what the densest site has, and starts the tallies. It
    /// costs a sum for each site.
    pub fn survey(&mut self, landscape: &mut Landscape) {
        let (terrain, sorted) = (landscape.terrain, landscape.sorted.clone());
        for (kernel, own) in KernelId::enumerate(&terrain.kernels) {
            let Some(Form::Scatter(stencil)) =
                own.as_ref().map(|own| &own.form).filter(|_| self.ranges[kernel].is_proper_rate())
            else {
                continue;
            };
            self.tallies[kernel] = Tally::new(landscape, kernel);
            let densest = if let Some((grid, error)) = &self.grids[kernel] {
                let mut values = vec![0.0; grid.nodes()];
                sorted.points.iter().for_each(|&point| grid.add(&mut values, point, terrain.share));
                sorted.points.iter().map(|&point| grid.bracket(&values, point, *error).high).fold(0.0, f64::max)
            } else {
                let shells = &stencil.shells[..stencil.shells.len().min(2)];
                let with_own = terrain.graph.sums.iter().any(|sum| sum.kernel == kernel && sum.all);
                let near = |site: usize| {
                    let others: f64 = match &self.tallies[kernel] {
                        Some(tally) => StateId::all(landscape.totals.len()).map(|state| tally.sum(site, state)).sum(),
                        None => shells
                            .iter()
                            .map(|shell| landscape.sum_over(site, kernel, &shell.runs, |state| state != NO_SITE))
                            .sum(),
                    };
                    others + if with_own { landscape.own_weight(site, kernel) } else { 0.0 }
                };
                (0..sorted.points.len()).map(near).fold(0.0, f64::max)
                    + shells[shells.len() - 1].beyond.high * sorted.fullest as f64 * terrain.share
            };
            self.ranges[kernel].high = self.ranges[kernel].high.min(densest);
        }
    }

    /// Reads what an estimate at a site will, to bring it into the cache.
    #[inline]
    pub fn warm(&self, site: usize) -> u64 {
        self.tallies.iter().flatten().fold(0, |bits, tally| bits ^ tally.warm(site))
    }

    /// Call after a site has changed state.
    #[inline]
    pub fn note(&mut self, landscape: &Landscape, site: usize, from: StateId, to: StateId) {
        for (index, sum) in landscape.terrain.graph.sums.iter().enumerate() {
            let change = i32::from(sum.states[0] == to) - i32::from(sum.states[0] == from);
            let Some(&point) = landscape.sorted.points.get(site).filter(|_| change != 0) else { continue };
            self.presences[index].iter_mut().for_each(|presence| presence.add(point, change));
            if let Some((grid, _)) = self.grids[sum.kernel].as_ref().filter(|_| !self.values[index].is_empty()) {
                grid.add(&mut self.values[index], point, f64::from(change) * landscape.terrain.share);
            }
        }
        for tally in self.tallies.iter_mut().flatten() {
            tally.add(landscape, site, from, -1);
            tally.add(landscape, site, to, 1);
        }
        self.changes += 1;
        if self.changes.is_multiple_of(NodeGrid::REBUILD) {
            self.values.iter_mut().for_each(Vec::clear);
        }
    }

    #[inline]
    pub fn estimate(&mut self, landscape: &mut Landscape, site: usize, sum: SumId) -> Estimate {
        let terrain = landscape.terrain;
        let (own, state) = (&terrain.graph.sums[sum], terrain.graph.sums[sum].states[0]);
        if let Form::Lattice { .. } = terrain.neighbourhood(own.kernel).form {
            self.work += terrain.neighbourhood(own.kernel).size;
            return Estimate::exact(landscape.true_sum(site, sum));
        }
        if let Some(tally) = &self.tallies[own.kernel] {
            return Estimate::exact(tally.sum(site, state) + landscape.own_part(site, sum));
        }
        if self.presences[sum].as_ref().is_some_and(|presence| !presence.is_near(landscape.sorted.points[site])) {
            return Estimate::exact(0.0);
        }
        let mut estimate = Estimate {
            range: Interval::EVERYTHING,
            partial: landscape.own_part(site, sum),
            shells_done: 0,
            is_exact: false,
        };
        let Some((grid, error)) = &self.grids[own.kernel] else {
            self.refine(landscape, site, sum, &mut estimate);
            return estimate;
        };
        let (values, points) = (&mut self.values[sum], &landscape.sorted.points);
        if values.is_empty() {
            values.resize(grid.nodes(), 0.0);
            landscape
                .sites()
                .filter(|site| site.1 == state)
                .for_each(|(site, _)| grid.add(values, points[site], terrain.share));
        }
        self.work += NODE_COST;
        let bracket = grid.bracket(values, points[site], *error);
        let left_out = if own.leaves_out(Some(StateId::new(landscape.states[site] as usize))) {
            landscape.own_weight(site, own.kernel)
        } else {
            0.0
        };
        estimate.range = Interval::new((bracket.low - left_out).max(0.0), bracket.high - left_out);
        estimate
    }

    /// Adds the next shell of real neighbours.
    pub fn refine(&mut self, landscape: &mut Landscape, site: usize, sum: SumId, estimate: &mut Estimate) {
        let terrain = landscape.terrain;
        let (kernel, state) = (terrain.graph.sums[sum].kernel, terrain.graph.sums[sum].states[0].index() as u16);
        let Form::Scatter(stencil) = &terrain.neighbourhood(kernel).form else { return };
        let shell = &stencil.shells[estimate.shells_done];
        estimate.partial += landscape.sum_over(site, kernel, &shell.runs, |other| other == state);
        estimate.shells_done += 1;
        self.work += 20.0 + NEIGHBOUR_COST * stencil.first_size;
        if estimate.shells_done == stencil.shells.len() || !estimate.partial.is_finite() {
            *estimate = Estimate::exact(estimate.partial);
            return;
        }
        let (beyond, known) = (scaled(shell.beyond, landscape.sorted.fullest as f64 * terrain.share), estimate.range);
        let (low, high) =
            ((estimate.partial + beyond.low).max(known.low), (estimate.partial + beyond.high).min(known.high));
        estimate.range = Interval::spanning(low, high).or_nan(beyond.maybe_nan);
    }
}
