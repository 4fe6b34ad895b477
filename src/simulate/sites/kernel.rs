//! A summed kernel, laid over the sites: whom a site's sum counts, and how large the sum can be.

use super::layout::SiteLayout;
use super::stencil::CellStencil;
use crate::error::Result;
use crate::expr::Interval;
use crate::graph::{Coupling, Direction, Graph, KernelId};
use crate::simulate::steps::LatticeSteps;
use crate::space::{Boundary, CellGrid, Domain, PlaceId};

pub struct SiteKernel<'g> {
    pub form: SiteKernelForm<'g>,
    /// The sites that one site sums over, on average.
    pub neighbours: f64,
    /// The most that one site can add to another's sum, over all its images.
    pub most_per_site: f64,
}

pub enum SiteKernelForm<'g> {
    Lattice {
        /// A node's row holds the nodes that its sum counts.
        from_focal: Coupling,
        /// A node's row holds the nodes whose sums count it.
        to_focal: Coupling,
        /// The range of a sum over any of the nodes.
        mass: Interval,
        /// Steps along `to_focal`, if that is the same at every node and never negative.
        steps: Option<LatticeSteps<'g>>,
    },
    Scattered(CellStencil),
}

impl<'g> SiteKernel<'g> {
    pub fn new(graph: &'g Graph, domain: &'g Domain, layout: &SiteLayout, kernel: KernelId) -> Result<Self> {
        match layout.cells() {
            Some(cells) => Ok(Self::scattered(graph, domain, cells, kernel)),
            None => Self::on_lattice(graph, domain, kernel),
        }
    }

    fn scattered(graph: &Graph, domain: &Domain, cells: &CellGrid, kernel: KernelId) -> Self {
        let stencil = CellStencil::new(graph, domain, cells, kernel);
        let images = most_images(domain, graph.kernels[kernel].reach);
        Self {
            neighbours: stencil.sites,
            most_per_site: images * stencil.peak * graph.share(PlaceId::new(0)),
            form: SiteKernelForm::Scattered(stencil),
        }
    }

    fn on_lattice(graph: &'g Graph, domain: &'g Domain, kernel: KernelId) -> Result<Self> {
        let from_focal = Coupling::new(graph, kernel, Direction::FromFocal)?;
        let to_focal = Coupling::new(graph, kernel, Direction::ToFocal)?;
        let mass = from_focal.mass();

        let nodes = graph.space.inside_places().count();
        let typical_node = graph.space.inside_places().nth(nodes / 2).unwrap_or_default();
        let mut neighbours = 0.0;
        from_focal.row(typical_node, |_, _| neighbours += 1.0);

        let most_per_site = match from_focal.stencil() {
            Some(entries) => {
                let peak = entries.iter().map(|entry| entry.weight).fold(0.0, f64::max);
                most_images(domain, graph.kernels[kernel].reach) * peak
            }
            None => mass.high,
        };
        let steps = match to_focal.stencil() {
            Some(entries) if mass.low >= 0.0 => Some(LatticeSteps::new(domain, entries)),
            _ => None,
        };
        Ok(Self { form: SiteKernelForm::Lattice { from_focal, to_focal, mass, steps }, neighbours, most_per_site })
    }

    /// The range of its sum at any site, where no cell of a line or plane holds more than this weight of sites.
    pub fn sum_range(&self, fullest: f64) -> Interval {
        match &self.form {
            SiteKernelForm::Lattice { mass, .. } => *mass,
            SiteKernelForm::Scattered(stencil) => stencil.sum_range(fullest),
        }
    }

    /// Whether a source can pick, at constant cost, a site whose sum it adds to.
    pub fn can_pick_targets(&self) -> bool {
        match &self.form {
            SiteKernelForm::Lattice { steps, .. } => steps.is_some(),
            SiteKernelForm::Scattered(stencil) => stencil.targets.is_some(),
        }
    }

    /// None on a lattice.
    #[inline]
    pub fn stencil(&self) -> Option<&CellStencil> {
        match &self.form {
            SiteKernelForm::Lattice { .. } => None,
            SiteKernelForm::Scattered(stencil) => Some(stencil),
        }
    }
}

/// The most periodic or mirror images of one site, itself included, that can lie within `reach` of another. The reach
/// is stretched a little, to cover rounding.
fn most_images(domain: &Domain, reach: f64) -> f64 {
    let along = |axis: usize| match domain.boundary {
        Boundary::Periodic => (2.001 * reach / domain.length(axis)).floor() + 1.0,
        Boundary::Reflecting => 2.0 * ((1.001 * reach / domain.length(axis)).floor() + 1.0),
        Boundary::Open | Boundary::Wall => 1.0,
    };
    (0..domain.dimensions).map(along).product()
}
