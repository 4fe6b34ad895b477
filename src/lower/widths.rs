//! Warnings of kernels that are far too narrow or too wide for their space, which mostly come of a slip in units.

use super::Lowering;
use crate::diagnostic::Code;
use crate::expr::brief;
use crate::graph::{Kernel, KernelForm, Sites, Symbol, Who};
use crate::space::PlaceId;
use crate::space::{Location, Profile, Space};
use std::f64::consts::PI;

impl Lowering<'_> {
    pub(super) fn warn_of_narrow_kernels(&mut self) {
        for index in 0..self.graph.kernels.len() {
            let (graph, kernel) = (&self.graph, &self.graph.kernels[index]);
            let ball = if graph.space.dimensions() == 1 { 2.0 * kernel.reach } else { PI * kernel.reach.powi(2) };
            let help = match (&graph.sites, &kernel.form) {
                (Some(Sites::Drawn { .. } | Sites::Listed(_)), form) => {
                    let width = if let KernelForm::BuiltIn { peak, .. } = form { 1.0 / peak } else { ball };
                    let seen = width / graph.share(PlaceId::new(0));
                    (seen < 1.0).then(|| format!("a site has about {seen:.2} others under it; widen it, or add sites"))
                }
                (Some(Sites::OnNodes), &KernelForm::BuiltIn { profile, peak, .. }) if profile.is_normalised() => {
                    (peak * profile.shape([0.0; 2]) > 0.9)
                        .then(|| "nearly all its mass is on the focal node; widen it".into())
                }
                (Some(Sites::OnNodes), _) => (kernel.reach < 1.0).then(|| "it does not reach the next node".into()),
                _ => None,
            };
            if let Some(help) = help {
                let message = format!("kernel `{}` is so narrow that sites hardly see each other", kernel.name);
                self.report(Code::NarrowKernel.at(self.names[kernel.name.as_str()].span, message).help(help));
            }
        }
    }

    pub(super) fn warn_of_wide_kernels(&mut self) {
        let Some((extent, allowance)) = self.extent() else { return };
        for index in 0..self.graph.kernels.len() {
            let kernel = &self.graph.kernels[index];
            if !self.is_wider(kernel, allowance * extent) {
                continue;
            }
            let name = &kernel.name;
            let unit = if matches!(self.graph.space, Space::Lattice(_)) { " cells" } else { "" };
            let message = format!("kernel `{name}` is wider than the space, which is {}{unit} across", brief(extent));
            let help = self.advice_on_cells().unwrap_or_else(|| "give its width in the units of x and y".into());
            self.report(Code::WideKernel.at(self.names[name.as_str()].span, message).help(help));
        }
    }

    /// What to do about a width in the map's units, if the space is a lattice with a map.
    pub(super) fn advice_on_cells(&self) -> Option<String> {
        if !matches!(self.graph.space, Space::Lattice(_)) {
            return None;
        }
        Some(match &self.frame {
            Some(frame) => {
                format!(
                    "a lattice counts in cells, not in the map's units; divide the width by {}",
                    brief(frame.cell[0])
                )
            }
            None => "a lattice counts in cells; give the width in cells".into(),
        })
    }

    /// The longest side of the space, and how many times that a kernel may be wide.
    fn extent(&self) -> Option<(f64, f64)> {
        let (sides, allowance) = match &self.graph.space {
            Space::Mixed => return None,
            // A few patches close together may well be within easy reach of each other.
            Space::Patches(patches) => {
                let side = |axis| {
                    let range = self.graph.range(Symbol::Coordinate(axis, Who::Focal));
                    range.high - range.low
                };
                ((0..patches.dimensions).map(side).collect::<Vec<f64>>(), 20.0)
            }
            // With images nothing is lost, and a kernel as wide as the space is a way to mix it.
            Space::Lattice(domain) | Space::Continuum(domain) => (
                (0..domain.dimensions).map(|axis| domain.length(axis)).collect(),
                if domain.boundary.has_images() { 1.5 } else { 1.0 },
            ),
        };
        Some((sides.into_iter().reduce(f64::max).filter(|&side| side > 0.0)?, allowance))
    }

    fn is_wider(&self, kernel: &Kernel, length: f64) -> bool {
        // An edge has to lie beyond the far corner to take in the whole space, which may be meant.
        const EDGE: f64 = 3.0;
        match &kernel.form {
            KernelForm::BuiltIn { profile, .. } => match *profile {
                Profile::Gaussian(width) | Profile::Exponential(width) => width > length,
                Profile::Disc(radius) | Profile::Diamond(radius) | Profile::Square(radius) => radius > EDGE * length,
                Profile::Nearest => false,
            },
            KernelForm::Formula { formula, .. } if kernel.is_stationary() => {
                let at = |dist: f64| {
                    formula.value(|&symbol| match symbol {
                        Symbol::Dist | Symbol::Offset(0) => dist,
                        Symbol::Offset(_) => 0.0,
                        _ => self.graph.read_local(symbol, &Location::default()),
                    })
                };
                // It is still high far beyond the space, and does fall away in the end.
                let peak = at(0.0);
                let far = EDGE * length;
                let is_high = |dist: f64| at(dist) > 0.5 * peak && at(dist) <= peak;
                kernel.reach > far && is_high(length / 10.0) && is_high(far) && at(1e9 * length) < 1e-3 * peak
            }
            KernelForm::Formula { .. } | KernelForm::Matrix { .. } => false,
        }
    }
}
