//! Where the sites are, and how wide the cells are by which scattered sites find their neighbours (`space/cells.rs`).
//!
//! A kernel's stencil of cells covers its whole reach whatever their width, so that affects the speed and never the law.

use crate::error::Result;
use crate::graph::{Graph, Kernel, KernelForm, KernelId, Sites};
use crate::simulate::density::DensitySampler;
use crate::simulate::error::DensityOf;
use crate::space::{CellGrid, Domain, PlaceId, Profile, SortedPoints, id_type};
use std::sync::Arc;

/// A cell's width is a kernel's width over the first of these, or for one with no tail its reach over the second.
const CELLS_PER_WIDTH: f64 = 2.0;
const CELLS_PER_REACH: f64 = 6.0;
/// But it holds at least so many sites on average, on a line and in a plane, or most cells would be visited in vain.
const LINE_SITES_PER_CELL: f64 = 8.0;
const PLANE_SITES_PER_CELL: f64 = 4.0;
/// And no kernel reaches over more cells than this along an axis, or its stencil would be huge.
const LINE_MOST_STEPS: f64 = 4000.0;
const PLANE_MOST_STEPS: f64 = 100.0;

id_type! {
    /// A lattice node, or a scattered site in the order of the cell list.
    SiteId
}

impl SiteId {
    /// The site on a lattice node.
    #[inline(always)]
    pub fn on_node(node: PlaceId) -> Self {
        Self::new(node.index())
    }

    /// The node of a site on a lattice.
    #[inline(always)]
    pub fn node(self) -> PlaceId {
        PlaceId::new(self.index())
    }
}

pub enum SiteLayout<'g> {
    /// One on each node.
    Lattice,
    /// From a table, and so the same in every replicate.
    Listed { cells: CellGrid, sorted: Arc<SortedPoints> },
    /// Drawn for each replicate: by a density, or else uniformly.
    Drawn { cells: CellGrid, density: Option<DensitySampler<'g>> },
}

impl<'g> SiteLayout<'g> {
    pub fn new(graph: &'g Graph, domain: &'g Domain, sites: &Sites, count: usize) -> Result<Self> {
        let cell_grid = || CellGrid::new(domain, cell_width(graph, domain, count));
        match sites {
            Sites::OnNodes => Ok(Self::Lattice),
            Sites::Listed(points) => {
                let cells = cell_grid();
                let sorted = Arc::new(cells.sort(points));
                Ok(Self::Listed { cells, sorted })
            }
            Sites::Drawn { density: None, .. } => Ok(Self::Drawn { cells: cell_grid(), density: None }),
            Sites::Drawn { density: Some(formula), line, .. } => {
                let subject = DensityOf { origin: graph.cite(*line), what: "the density of sites".to_owned() };
                let density = DensitySampler::new(graph, domain, formula, subject)?;
                Ok(Self::Drawn { cells: cell_grid(), density: Some(density) })
            }
            Sites::InPlaces(_) => unreachable!("sites that share a place are simulated as counts"),
        }
    }

    /// None on a lattice.
    #[inline]
    pub fn cells(&self) -> Option<&CellGrid> {
        match self {
            Self::Lattice => None,
            Self::Listed { cells, .. } | Self::Drawn { cells, .. } => Some(cells),
        }
    }
}

/// Whether some kernel sum has this kernel.
pub fn is_summed(graph: &Graph, kernel: KernelId) -> bool {
    graph.sums.iter().any(|sum| sum.kernel == kernel)
}

/// The width that suits the narrowest kernel, but no cell should be nearly empty, nor any stencil huge.
fn cell_width(graph: &Graph, domain: &Domain, sites: usize) -> f64 {
    let longest = (0..domain.dimensions).map(|axis| domain.length(axis)).fold(0.0, f64::max);
    let mut narrowest = longest;
    let mut farthest = 0.0_f64;
    for (id, kernel) in KernelId::enumerate(&graph.kernels) {
        if is_summed(graph, id) {
            let reach = if domain.boundary.has_images() { kernel.reach } else { kernel.reach.min(longest) };
            narrowest = narrowest.min(width_to_suit(kernel, reach));
            farthest = farthest.max(reach);
        }
    }

    let room_per_site = domain.length(0) * domain.length(1) / sites as f64;
    if domain.dimensions == 1 {
        narrowest.max(LINE_SITES_PER_CELL * room_per_site).max(farthest / LINE_MOST_STEPS)
    } else {
        // The second width is for a plane so thin that it is one cell across.
        let well_filled = (PLANE_SITES_PER_CELL * room_per_site).sqrt().max(longest / sites as f64);
        narrowest.max(well_filled).max(farthest / PLANE_MOST_STEPS)
    }
}

fn width_to_suit(kernel: &Kernel, reach: f64) -> f64 {
    match kernel.form {
        KernelForm::BuiltIn { profile, .. } => match profile {
            Profile::Gaussian(width) | Profile::Exponential(width) => width / CELLS_PER_WIDTH,
            Profile::Disc(_) | Profile::Nearest | Profile::Diamond(_) | Profile::Square(_) => reach / CELLS_PER_REACH,
        },
        KernelForm::Formula { .. } | KernelForm::Matrix { .. } => reach / CELLS_PER_REACH,
    }
}
