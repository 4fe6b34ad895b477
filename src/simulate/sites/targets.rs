//! How a source proposes a neighbour; see `channels`.
//!
//! On a lattice it takes a random step by the kernel. Among scattered sites it picks a cell by the kernel's bound
//! there, and then one of as many slots as the fullest cell has. If the slot holds a site, that is accepted with the
//! chance weight / bound. Either way each site is picked in proportion to what the source adds to its sum.

use super::kernel::SiteKernelForm;
use super::layout::SiteId;
use super::state::SiteState;
use crate::expr::Interval;
use crate::graph::{KernelId, StateId};
use crate::simulate::alias::below;
use crate::simulate::engine::Stream;
use crate::space::Location;
use rand::RngExt;

/// The weight that one source's tries are spread over, those that come to nothing included.
pub fn proposal_mass(landscape: &SiteState, kernel: KernelId) -> f64 {
    match &landscape.model.kernel(kernel).form {
        SiteKernelForm::Lattice { steps, .. } => steps.as_ref().map_or(0.0, |steps| steps.mass),
        SiteKernelForm::Scattered(stencil) => {
            let mass = stencil.targets.as_ref().map_or(0.0, |targets| targets.mass);
            mass * landscape.sorted.fullest as f64 * landscape.model.share
        }
    }
}

/// One try, which gives a site in the state `wanted` or, often, none.
#[inline(always)]
pub fn pick_target(
    landscape: &mut SiteState,
    source: SiteId,
    kernel: KernelId,
    wanted: StateId,
    rng: &mut Stream,
) -> Option<SiteId> {
    let model = landscape.model;
    match &model.kernel(kernel).form {
        SiteKernelForm::Lattice { steps, .. } => {
            let site = SiteId::on_node(steps.as_ref()?.take(source.node(), rng)?);
            (landscape.state_of(site) == wanted).then_some(site)
        }
        SiteKernelForm::Scattered(stencil) => {
            let targets = stencil.targets.as_ref()?;
            let sorted = &landscape.sorted;
            let cell = &targets.cells[targets.picker.pick(rng)];
            let slot = below(sorted.fullest, rng);

            let here = sorted.points[source];
            let mut found = None;
            model.cells().visit(sorted, here, std::slice::from_ref(&cell.run), |stretch, image| {
                let site = stretch.start + slot;
                // Some site's state is read even for an empty slot, so that there is only one branch.
                let state = landscape.state_of(SiteId::new(site.min(landscape.states.len() - 1)));
                if (site < stretch.end) & (state == wanted) {
                    found = Some((SiteId::new(site), image.offset_from(sorted.points[site])));
                }
            });
            let (site, offset) = found?;

            let weight =
                landscape.kernels[kernel].weight(&Location::at(sorted.points[site]), &Location::at(here), offset);
            debug_assert!(Interval::new(0.0, cell.bound).admits(weight), "a kernel is above its bound");
            (cell.bound * rng.random::<f64>() < weight).then_some(site)
        }
    }
}
