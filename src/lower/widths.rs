//! Warnings of kernels that are far too narrow or too wide for their space, which mostly come of a slip in units.

use super::error::{KernelFinding, Narrowness, WidthUnits};
use super::lowering::Lowering;
use crate::graph::{Formula, Graph, Kernel, KernelForm, KernelId, Sites, Symbol, Who};
use crate::space::{Location, PlaceId, Profile, Space};
use std::f64::consts::PI;

/// A lattice kernel is too narrow with more than this share of its mass on the focal node.
const MOST_ON_FOCAL_NODE: f64 = 0.9;

/// How many times the extent of some patches a kernel may be wide. A few patches close together may well be within
/// easy reach of each other.
const ALLOWANCE_ON_PATCHES: f64 = 20.0;
/// The same for a space with images. Nothing is lost there, and a kernel as wide as the space is a way to mix it.
const ALLOWANCE_WITH_IMAGES: f64 = 1.5;
/// A further factor for a kernel with a sharp edge. That has to lie beyond the far corner to take in the whole
/// space, which may be meant.
const ALLOWANCE_FOR_EDGE: f64 = 3.0;

/// A formula is high where it has more than this share of its value at 0, and has fallen away where it has less than
/// the second.
const HIGH_SHARE: f64 = 0.5;
const FALLEN_SHARE: f64 = 1e-3;
/// A formula is also looked at this many times nearer than the allowed width, and this many times further.
const NEARER: f64 = 10.0;
const FURTHER: f64 = 1e9;

impl Lowering<'_> {
    pub(super) fn warn_of_narrow_kernels(&mut self) {
        for id in KernelId::all(self.graph.kernels.len()) {
            let kernel = &self.graph.kernels[id];
            if let Some(narrowness) = narrowness(&self.graph, kernel) {
                self.report(KernelFinding::Narrow { name: self.as_declared(&kernel.name), narrowness });
            }
        }
    }

    pub(super) fn warn_of_wide_kernels(&mut self) {
        let Some(extent) = longest_side(&self.graph) else { return };
        let allowed = allowance(&self.graph.space) * extent;
        for id in KernelId::all(self.graph.kernels.len()) {
            let kernel = &self.graph.kernels[id];
            if is_wider(&self.graph, kernel, allowed) {
                let name = self.as_declared(&kernel.name);
                self.report(KernelFinding::Wide { name, extent, units: self.width_units() });
            }
        }
    }

    pub(super) fn width_units(&self) -> WidthUnits {
        match (&self.graph.space, &self.lattice_raster) {
            (Space::Lattice(_), Some(raster)) => WidthUnits::CellsOfMap(raster.cell[0]),
            (Space::Lattice(_), None) => WidthUnits::Cells,
            (Space::Mixed | Space::Patches(_) | Space::Continuum(_), _) => WidthUnits::Coordinates,
        }
    }
}

/// What shows that sites hardly see each other under a kernel, if anything does.
fn narrowness(graph: &Graph, kernel: &Kernel) -> Option<Narrowness> {
    match graph.sites.as_ref()? {
        Sites::InPlaces(_) => None,
        Sites::Drawn { .. } | Sites::Listed(_) => {
            let neighbours = covered_measure(kernel, graph.space.dimensions()) / graph.share(PlaceId::new(0));
            (neighbours < 1.0).then_some(Narrowness::FewNeighbours(neighbours))
        }
        Sites::OnNodes => {
            if let KernelForm::BuiltIn { profile, peak, .. } = kernel.form
                && profile.is_normalised()
            {
                let on_focal_node = peak * profile.shape([0.0; 2]);
                return (on_focal_node > MOST_ON_FOCAL_NODE).then_some(Narrowness::MassOnFocalNode);
            }
            (kernel.reach < 1.0).then_some(Narrowness::ShortOfNextNode)
        }
    }
}

/// Roughly the length or area under a kernel.
fn covered_measure(kernel: &Kernel, dimensions: usize) -> f64 {
    match kernel.form {
        // That of a flat kernel with the same mass and height.
        KernelForm::BuiltIn { peak, .. } => 1.0 / peak,
        KernelForm::Formula { .. } | KernelForm::Matrix { .. } if dimensions == 1 => 2.0 * kernel.reach,
        KernelForm::Formula { .. } | KernelForm::Matrix { .. } => PI * kernel.reach.powi(2),
    }
}

/// None if the space has no length.
fn longest_side(graph: &Graph) -> Option<f64> {
    let side = |axis: usize| match graph.space.domain() {
        Some(domain) => domain.length(axis),
        None => {
            let range = graph.range(Symbol::Coordinate(axis, Who::Focal));
            range.high - range.low
        }
    };
    (0..graph.space.dimensions()).map(side).reduce(f64::max).filter(|&side| side > 0.0)
}

/// How many times its longest side a kernel may be wide in this space.
fn allowance(space: &Space) -> f64 {
    match space {
        Space::Patches(_) => ALLOWANCE_ON_PATCHES,
        Space::Lattice(domain) | Space::Continuum(domain) if domain.boundary.has_images() => ALLOWANCE_WITH_IMAGES,
        Space::Mixed | Space::Lattice(_) | Space::Continuum(_) => 1.0,
    }
}

fn is_wider(graph: &Graph, kernel: &Kernel, allowed: f64) -> bool {
    let far = ALLOWANCE_FOR_EDGE * allowed;
    match &kernel.form {
        KernelForm::BuiltIn { profile, .. } => match *profile {
            Profile::Gaussian(width) | Profile::Exponential(width) => width > allowed,
            Profile::Disc(radius) | Profile::Diamond(radius) | Profile::Square(radius) => radius > far,
            Profile::Nearest => false,
        },
        KernelForm::Formula { formula, .. } if kernel.is_stationary() => {
            // It is still high far beyond the space. One that never falls away was not meant to have a width.
            let at = |dist: f64| value_along_x(graph, formula, dist);
            let peak = at(0.0);
            let is_high = |dist: f64| at(dist) > HIGH_SHARE * peak && at(dist) <= peak;
            let falls_away = at(FURTHER * allowed) < FALLEN_SHARE * peak;
            kernel.reach > far && is_high(allowed / NEARER) && is_high(far) && falls_away
        }
        KernelForm::Formula { .. } | KernelForm::Matrix { .. } => false,
    }
}

/// A stationary kernel's formula, for a pair that lie this far apart along the x axis.
fn value_along_x(graph: &Graph, formula: &Formula, dist: f64) -> f64 {
    formula.value(|&symbol| {
        if symbol == Symbol::Dist || symbol == Symbol::Offset(0) {
            dist
        } else if symbol == Symbol::Offset(1) {
            0.0
        } else {
            graph.read_local(symbol, &Location::default())
        }
    })
}
