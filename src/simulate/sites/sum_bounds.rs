//! Ranges that surely hold kernel sums: one for all sites, and ever narrower *brackets* at a given site.
//!
//! The first bracket at a site comes from the cheapest of these that applies.
//!
//! 1. On a lattice, the sum itself.
//! 2. Under a disc, the counts of `disc_counts`, which are exact.
//! 3. Zero, where `presence` shows that no site of the state is in reach.
//! 4. For a Gaussian with many sites under it, the grid of `nodes` with its proved error.
//! 5. The nearest shell of the `stencil`, with a bound on the rest.
//!
//! Each narrowing adds up one more shell of real neighbours, so the last gives the true sum.

use super::disc_counts::DiscCounts;
use super::layout::SiteId;
use super::nodes::NodeGrid;
use super::presence::StatePresence;
use super::state::{NO_SITE, SiteState, packed};
use super::stencil::{CellStencil, scaled};
use super::tuning::{self, WorkCounter};
use crate::expr::Interval;
use crate::graph::{KernelForm, KernelId, StateId, SumId};
use crate::simulate::symbols::summed_state;
use crate::space::Profile;

/// The share by which the bound on a kernel sum is raised, to cover rounding.
const SUM_ROUNDING: f64 = 1e-12;

#[derive(Clone)]
pub struct SumBounds {
    /// By kernel: the range of its sum at any site over any state.
    ranges: Vec<Interval>,
    /// By kernel, for a Gaussian with many sites under it.
    grids: Vec<Option<GridOverSites>>,
    /// By kernel sum: its values on the grid. Empty until they are first wanted.
    node_values: Vec<Vec<f64>>,
    /// By kernel sum.
    presences: Vec<Option<StatePresence>>,
    /// By kernel, for a disc once it has been surveyed.
    discs: Vec<Option<DiscCounts>>,
    /// Events so far.
    changes: u64,
}

#[derive(Clone)]
struct GridOverSites {
    grid: NodeGrid,
    /// Of a sum over any of this replicate's sites.
    absolute_error: f64,
}

/// What is known so far of one kernel sum at one site.
#[derive(Clone, Copy)]
pub struct SumBracket {
    pub range: Interval,
    /// The sum over the shells done, with the focal site's term.
    partial: f64,
    shells_done: usize,
    pub is_exact: bool,
}

impl SumBracket {
    #[inline]
    pub fn exact(value: f64) -> Self {
        Self { range: Interval::point(value), partial: value, shells_done: 0, is_exact: true }
    }

    /// The sum, once the bracket is exact.
    #[inline]
    pub fn value(&self) -> f64 {
        self.partial
    }

    /// Adds the next shell of real neighbours.
    pub fn narrow(&mut self, landscape: &mut SiteState, site: SiteId, sum: SumId, work: &mut WorkCounter) {
        let model = landscape.model;
        let kernel = model.graph.sums[sum].kernel;
        let state = packed(summed_state(model.graph, sum));
        let Some(stencil) = model.kernel(kernel).stencil() else { return };

        let shell = &stencil.shells[self.shells_done];
        self.partial += landscape.sum_over(site, kernel, &shell.runs, |other| other == state);
        self.shells_done += 1;
        work.add(shell_cost(stencil));
        if self.shells_done == stencil.shells.len() || !self.partial.is_finite() {
            *self = Self::exact(self.partial);
            return;
        }

        let beyond = scaled(shell.beyond, landscape.fullest_weight());
        let low = (self.partial + beyond.low).max(self.range.low);
        let high = (self.partial + beyond.high).min(self.range.high);
        self.range = Interval::spanning(low, high).or_nan(beyond.maybe_nan);
    }
}

#[inline]
fn shell_cost(stencil: &CellStencil) -> f64 {
    tuning::SHELL_COST + tuning::SHELL_SITE_COST * stencil.first_shell_sites
}

impl GridOverSites {
    /// None unless the kernel is a Gaussian that is worth a grid.
    fn new(landscape: &SiteState, kernel: KernelId) -> Option<Self> {
        let model = landscape.model;
        let stencil = model.kernels[kernel].as_ref()?.stencil()?;
        if let KernelForm::BuiltIn { profile: Profile::Gaussian(sd), .. } = model.graph.kernels[kernel].form
            && stencil.sites > tuning::LEAST_SITES_FOR_GRID * model.domain.dimensions as f64
        {
            let grid = NodeGrid::new(model.domain, sd, tuning::MOST_NODES_PER_SITE * model.sites as f64)?;
            let absolute_error = grid.absolute_error(&landscape.sorted.points, model.share);
            return Some(Self { grid, absolute_error });
        }
        None
    }

    /// A bound on the sum over all sites, at any site.
    fn densest(&self, landscape: &SiteState) -> f64 {
        let points = &landscape.sorted.points;
        let mut values = vec![0.0; self.grid.nodes()];
        for &point in points {
            self.grid.add(&mut values, point, landscape.model.share);
        }
        points.iter().map(|&point| self.grid.bracket(&values, point, self.absolute_error).high).fold(0.0, f64::max)
    }
}

impl SumBounds {
    pub fn new(landscape: &SiteState) -> Self {
        let model = landscape.model;
        let kernels = model.kernels.len();
        let sums = model.graph.sums.len();
        let range_of = |kernel: KernelId| match &model.kernels[kernel] {
            Some(kernel) => kernel.sum_range(landscape.fullest_weight()),
            None => Interval::ZERO,
        };
        Self {
            ranges: KernelId::all(kernels).map(range_of).collect(),
            grids: KernelId::all(kernels).map(|kernel| GridOverSites::new(landscape, kernel)).collect(),
            node_values: vec![Vec::new(); sums],
            presences: SumId::all(sums).map(|sum| StatePresence::new(landscape, sum)).collect(),
            discs: vec![None; kernels],
            changes: 0,
        }
    }

    /// The range of a sum at any site, while no more than `sources` sites are in its state.
    pub fn range(&self, landscape: &SiteState, sum: SumId, sources: usize) -> Interval {
        if sources == 0 {
            return Interval::ZERO;
        }
        let kernel = landscape.model.graph.sums[sum].kernel;
        let range = self.ranges[kernel];
        let all_sources = landscape.model.kernel(kernel).most_per_site * sources as f64;
        Interval { high: range.high.min(all_sources) * (1.0 + SUM_ROUNDING), ..range }
    }

    /// About what share of these sites have anything to add up. It is never 0.
    pub fn share_in_reach(&self, landscape: &SiteState, sum: SumId, sites: &[u32]) -> f64 {
        let Some(presence) = &self.presences[sum] else { return 1.0 };
        if sites.len() <= tuning::LEAST_SITES_TO_SAMPLE {
            return 1.0;
        }
        let size = tuning::PRESENCE_SAMPLE;
        let sample = (0..size).map(|rank| sites[rank * sites.len() / size]);
        let near = sample.filter(|&site| presence.is_near(landscape.sorted.points[site as usize])).count();
        (1 + near) as f64 / (1 + size) as f64
    }

    /// What the first bracket on a sum costs, where there is anything to add up.
    pub fn bracket_cost(&self, landscape: &SiteState, sum: SumId) -> f64 {
        let id = landscape.model.graph.sums[sum].kernel;
        let kernel = landscape.model.kernel(id);
        if self.discs[id].is_some() {
            tuning::DISC_COUNT_COST
        } else if self.grids[id].is_some() {
            tuning::NODE_GRID_COST
        } else if let Some(stencil) = kernel.stencil() {
            shell_cost(stencil)
        } else {
            tuning::LATTICE_SUM_COST + kernel.neighbours
        }
    }

    /// A [survey](Self::survey) costs about one sum for each site.
    pub fn survey_cost(&self, landscape: &SiteState) -> f64 {
        let costs = SumId::all(landscape.model.graph.sums.len()).map(|sum| self.bracket_cost(landscape, sum));
        landscape.states.len() as f64 * costs.fold(0.0, f64::max)
    }

    /// Narrows the ranges from what the fullest cell allows to what the densest site has, and starts counting under
    /// discs. On a lattice there is nothing to narrow.
    pub fn survey(&mut self, landscape: &mut SiteState) {
        let model = landscape.model;
        for (id, kernel) in KernelId::enumerate(&model.kernels) {
            let Some(stencil) = kernel.as_ref().and_then(|kernel| kernel.stencil()) else { continue };
            if !self.ranges[id].is_proper_rate() {
                continue;
            }
            self.discs[id] = DiscCounts::new(landscape, id);
            let densest = match &self.grids[id] {
                Some(grid) => grid.densest(landscape),
                None => self.densest_by_shells(landscape, id, stencil),
            };
            self.ranges[id].high = self.ranges[id].high.min(densest);
        }
    }

    /// A bound on a kernel's sum over all sites, at any site.
    fn densest_by_shells(&self, landscape: &mut SiteState, kernel: KernelId, stencil: &CellStencil) -> f64 {
        let model = landscape.model;
        let shells = &stencil.shells[..stencil.shells.len().min(tuning::SURVEY_SHELLS)];
        let counts_focal = model.graph.sums.iter().any(|sum| sum.kernel == kernel && sum.all);

        let mut densest = 0.0_f64;
        for site in SiteId::all(landscape.sorted.points.len()) {
            let others: f64 = match &self.discs[kernel] {
                Some(disc) => model.graph.state_ids().map(|state| disc.sum_of_others(site, state)).sum(),
                None => shells
                    .iter()
                    .map(|shell| landscape.sum_over(site, kernel, &shell.runs, |state| state != NO_SITE))
                    .sum(),
            };
            let focal = if counts_focal { landscape.self_weight(site, kernel) } else { 0.0 };
            densest = densest.max(others + focal);
        }
        let beyond = shells[shells.len() - 1].beyond;
        densest + beyond.high * landscape.sorted.fullest as f64 * model.share
    }

    /// Reads what a bracket at a site will, to bring it into the cache.
    #[inline]
    pub fn prefetch(&self, site: SiteId) -> u64 {
        let mut bits = 0;
        for disc in self.discs.iter().flatten() {
            bits ^= disc.prefetch(site);
        }
        bits
    }

    /// Call after a site has changed state.
    #[inline]
    pub fn note_change(&mut self, landscape: &SiteState, site: SiteId, from: StateId, to: StateId) {
        let model = landscape.model;
        // Nothing is kept for a lattice, which has no points.
        let Some(&point) = landscape.sorted.points.get(site.index()) else { return };

        for sum in SumId::all(model.graph.sums.len()) {
            let state = summed_state(model.graph, sum);
            let change = i32::from(state == to) - i32::from(state == from);
            if change == 0 {
                continue;
            }
            if let Some(presence) = &mut self.presences[sum] {
                presence.add(point, change);
            }
            if let Some(GridOverSites { grid, .. }) = &self.grids[model.graph.sums[sum].kernel]
                && !self.node_values[sum].is_empty()
            {
                grid.add(&mut self.node_values[sum], point, f64::from(change) * model.share);
            }
        }
        for disc in self.discs.iter_mut().flatten() {
            disc.add(landscape, site, from, -1);
            disc.add(landscape, site, to, 1);
        }

        self.changes += 1;
        if self.changes.is_multiple_of(NodeGrid::REBUILD) {
            for values in &mut self.node_values {
                values.clear();
            }
        }
    }

    /// The cheapest bracket on a sum at a site.
    #[inline]
    pub fn first_bracket(
        &mut self,
        landscape: &mut SiteState,
        site: SiteId,
        sum: SumId,
        work: &mut WorkCounter,
    ) -> SumBracket {
        let model = landscape.model;
        let kernel = model.graph.sums[sum].kernel;
        let state = summed_state(model.graph, sum);
        if model.kernel(kernel).stencil().is_none() {
            work.add(model.kernel(kernel).neighbours);
            return SumBracket::exact(landscape.true_sum(site, sum));
        }
        if let Some(disc) = &self.discs[kernel] {
            return SumBracket::exact(disc.sum_of_others(site, state) + landscape.focal_term(site, sum));
        }
        if let Some(presence) = &self.presences[sum]
            && !presence.is_near(landscape.sorted.points[site])
        {
            return SumBracket::exact(0.0);
        }

        let partial = landscape.focal_term(site, sum);
        let mut bracket = SumBracket { range: Interval::EVERYTHING, partial, shells_done: 0, is_exact: false };
        let Some(GridOverSites { grid, absolute_error }) = &self.grids[kernel] else {
            bracket.narrow(landscape, site, sum, work);
            return bracket;
        };

        let values = &mut self.node_values[sum];
        let points = &landscape.sorted.points;
        if values.is_empty() {
            values.resize(grid.nodes(), 0.0);
            for source in landscape.sites_in(state) {
                grid.add(values, points[source], model.share);
            }
        }
        work.add(tuning::NODE_GRID_COST);
        let on_grid = grid.bracket(values, points[site], *absolute_error);

        // The grid holds every site of the state, the focal one too.
        let is_left_out = model.graph.sums[sum].leaves_out(Some(landscape.state_of(site)));
        let left_out = if is_left_out { landscape.self_weight(site, kernel) } else { 0.0 };
        bracket.range = Interval::new((on_grid.low - left_out).max(0.0), on_grid.high - left_out);
        bracket
    }
}
