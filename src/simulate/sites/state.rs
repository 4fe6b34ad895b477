//! One replicate's sites, and true kernel sums and rates over them. Both engines work on this, so a run can pass from
//! one to the other.

use super::kernel::SiteKernelForm;
use super::layout::{SiteId, SiteLayout};
use super::model::SiteModel;
use crate::error::{Error, Result};
use crate::expr::Program;
use crate::graph::{CompiledKernel, KernelForm, KernelId, StateId, SumId, Symbol, TransitionId};
use crate::results::{Fields, Individuals};
use crate::simulate::snapshot::fields_on_places;
use crate::simulate::symbols::{summed_state, unchanging_symbol};
use crate::simulate::window::is_rate;
use crate::space::{AXIS_NAMES, CellRun, Location, Profile, SortedPoints, squared_length, squared_reach};
use std::sync::Arc;

/// A site's state in two bytes, so that many fit in the cache.
pub type PackedState = u16;

/// The state of a lattice node that lies outside the space.
pub const NO_SITE: PackedState = u16::MAX;

#[inline(always)]
pub fn packed(state: StateId) -> PackedState {
    state.index() as PackedState
}

#[inline(always)]
pub fn unpacked(state: PackedState) -> StateId {
    StateId::new(state as usize)
}

#[derive(Clone)]
pub struct SiteState<'m> {
    pub model: &'m SiteModel<'m>,
    pub time: f64,
    pub events: u64,
    /// By site.
    pub states: Vec<PackedState>,
    /// By state: how many sites are in it.
    pub totals: Vec<usize>,
    /// The sites' positions, cell by cell. Empty on a lattice.
    pub sorted: Arc<SortedPoints>,
    /// By kernel: this replicate's copy, for its scratch space.
    pub kernels: Vec<CompiledKernel<'m>>,
}

impl SiteState<'_> {
    /// Every site, with its state.
    pub fn sites(&self) -> impl Iterator<Item = (SiteId, StateId)> {
        let inside = SiteId::enumerate(&self.states).filter(|(_, state)| **state != NO_SITE);
        inside.map(|(site, &state)| (site, unpacked(state)))
    }

    pub fn sites_in(&self, wanted: StateId) -> impl Iterator<Item = SiteId> {
        self.sites().filter(move |&(_, state)| state == wanted).map(|(site, _)| site)
    }

    #[inline(always)]
    pub fn state_of(&self, site: SiteId) -> StateId {
        unpacked(self.states[site])
    }

    #[inline]
    pub fn locate(&self, site: SiteId) -> Location {
        match self.sorted.points.get(site.index()) {
            Some(&point) => Location::at(point),
            None => self.model.graph.space.locate(site.node()),
        }
    }

    /// The weight of the sites in the fullest cell; 0 on a lattice.
    #[inline]
    pub fn fullest_weight(&self) -> f64 {
        self.sorted.fullest as f64 * self.model.share
    }

    /// Fires an event: a site goes to another state.
    #[inline]
    pub fn change(&mut self, site: SiteId, to: StateId) {
        let from = self.state_of(site);
        self.totals[from] -= 1;
        self.totals[to] += 1;
        self.states[site] = packed(to);
        self.events += 1;
    }

    /// What a site, with its images, would add to its own sum.
    pub fn self_weight(&mut self, site: SiteId, kernel: KernelId) -> f64 {
        let model = self.model;
        if let SiteKernelForm::Lattice { from_focal, .. } = &model.kernel(kernel).form {
            return from_focal.self_weight(site.node());
        }
        let here = self.locate(site);
        let mut weight = 0.0;
        model.domain.images(here.point, here.point, model.graph.kernels[kernel].reach, |offset| {
            weight += self.kernels[kernel].weight(&here, &here, offset);
        });
        weight * model.share
    }

    /// The focal site's term in a kernel sum, which only a sum over `all` has.
    #[inline]
    pub fn focal_term(&mut self, site: SiteId, sum: SumId) -> f64 {
        let graph = self.model.graph;
        let is_counted = graph.sums[sum].all && summed_state(graph, sum) == self.state_of(site);
        if is_counted { self.self_weight(site, graph.sums[sum].kernel) } else { 0.0 }
    }

    /// Visits the other sites whose sums count this one, with its weight there. One may come several times.
    pub fn visit_readers(&mut self, site: SiteId, kernel: KernelId, mut visit: impl FnMut(SiteId, f64)) {
        let model = self.model;
        match &model.kernel(kernel).form {
            SiteKernelForm::Lattice { to_focal, .. } => to_focal.row(site.node(), |focal, weight| {
                if focal != site.node() {
                    visit(SiteId::on_node(focal), weight);
                }
            }),
            SiteKernelForm::Scattered(stencil) => {
                let here = self.locate(site);
                let points = &self.sorted.points;
                let kernel = &mut self.kernels[kernel];
                model.cells().visit(&self.sorted, here.point, &stencil.runs, |stretch, image| {
                    for focal in stretch.map(SiteId::new).filter(|&focal| focal != site) {
                        let weight =
                            kernel.weight(&Location::at(points[focal]), &here, image.offset_from(points[focal]));
                        if weight != 0.0 {
                            visit(focal, weight * model.share);
                        }
                    }
                });
            }
        }
    }

    /// The kernel summed over the other sites in some runs of cells, if their state is `wanted`.
    #[inline]
    pub fn sum_over(
        &mut self,
        site: SiteId,
        kernel: KernelId,
        runs: &[CellRun],
        wanted: impl Fn(PackedState) -> bool,
    ) -> f64 {
        let model = self.model;
        let here = self.sorted.points[site];
        // Hiding the focal site spares the loops a test.
        let focal_state = std::mem::replace(&mut self.states[site], NO_SITE);
        let points = &self.sorted.points;
        let states = &self.states;

        let mut total = 0.0;
        if let KernelForm::BuiltIn { profile: Profile::Disc(radius), peak, .. } = model.graph.kernels[kernel].form {
            // Under a disc the sites need only be counted, which takes no branch.
            let limit = squared_reach(radius);
            let mut inside = 0_u64;
            model.cells().visit(&self.sorted, here, runs, |stretch, image| {
                for (&other, &state) in points[stretch.clone()].iter().zip(&states[stretch]) {
                    inside += u64::from(wanted(state) & (squared_length(image.offset_to(other)) <= limit));
                }
            });
            total = peak * inside as f64;
        } else {
            let kernel = &mut self.kernels[kernel];
            model.cells().visit(&self.sorted, here, runs, |stretch, image| {
                for (&other, &state) in points[stretch.clone()].iter().zip(&states[stretch]) {
                    if wanted(state) {
                        total += kernel.weight(&Location::at(here), &Location::at(other), image.offset_to(other));
                    }
                }
            });
        }

        self.states[site] = focal_state;
        total * model.share
    }

    /// A kernel sum, added up afresh.
    #[inline]
    pub fn true_sum(&mut self, site: SiteId, sum: SumId) -> f64 {
        let model = self.model;
        let kernel = model.graph.sums[sum].kernel;
        let state = packed(summed_state(model.graph, sum));
        let mut others = 0.0;
        match &model.kernel(kernel).form {
            SiteKernelForm::Lattice { from_focal, .. } => from_focal.row(site.node(), |other, weight| {
                others += weight * f64::from((self.states[other] == state) & (other != site.node()));
            }),
            SiteKernelForm::Scattered(stencil) => {
                others = self.sum_over(site, kernel, &stencil.runs, |other| other == state);
            }
        }
        others + self.focal_term(site, sum)
    }

    /// The value at a site of anything but a kernel sum, which each engine has its own way to find. No rate of this
    /// family reads a state at the focal place.
    #[inline]
    pub fn read(&self, site: SiteId, symbol: Symbol) -> f64 {
        match symbol {
            Symbol::Time => self.time,
            Symbol::Global(state) => self.totals[state] as f64 / self.model.sites as f64,
            Symbol::Sum(_) | Symbol::State(_) => f64::NAN,
            unchanging_symbol!() => self.model.graph.read_local(symbol, &self.locate(site)),
        }
    }

    /// The true value of a rule's rate, with `sum_value` giving the kernel sums. A bad one is an error.
    #[inline]
    pub fn rate(
        &mut self,
        site: SiteId,
        rule: TransitionId,
        program: &mut Program<Symbol>,
        sum_value: impl Fn(&mut Self, SumId) -> f64,
    ) -> Result<f64> {
        let rate =
            program.value(
                |&symbol| if let Symbol::Sum(sum) = symbol { sum_value(self, sum) } else { self.read(site, symbol) },
            );
        if is_rate(rate) { Ok(rate) } else { Err(self.bad_rate(site, rule, rate)) }
    }

    #[cold]
    pub fn bad_rate(&mut self, site: SiteId, rule: TransitionId, rate: f64) -> Error {
        let graph = self.model.graph;
        let time = self.time;
        let place = graph.describe_location(&self.locate(site));
        let read =
            |symbol| if let Symbol::Sum(sum) = symbol { self.true_sum(site, sum) } else { self.read(site, symbol) };
        graph.bad_rate(&graph.transitions[rule], rate, time, &place, read)
    }

    /// The spatial state, for the output.
    pub fn fields(&self) -> Fields {
        match self.model.layout {
            SiteLayout::Lattice => fields_on_places(self.model.graph, |node, state| {
                f64::from(self.state_of(SiteId::on_node(node)) == state)
            }),
            SiteLayout::Listed { .. } | SiteLayout::Drawn { .. } => Fields::Individuals(self.in_original_order()),
        }
    }

    /// Scattered sites, in the order in which they were listed or drawn.
    fn in_original_order(&self) -> Individuals {
        let mut order = vec![SiteId::default(); self.states.len()];
        for (site, &origin) in SiteId::enumerate(&self.sorted.origins) {
            order[origin as usize] = site;
        }
        let column = |axis: usize| {
            let coordinates = order.iter().map(|&site| self.sorted.points[site][axis]).collect();
            (AXIS_NAMES[axis].to_owned(), coordinates)
        };
        Individuals {
            states: order.iter().map(|&site| self.states[site]).collect(),
            ids: (1..=order.len() as u64).collect(),
            parents: Vec::new(),
            columns: (0..self.model.domain.dimensions).map(column).collect(),
        }
    }
}
