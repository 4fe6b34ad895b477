//! The Fourier transform of a stationary kernel: the factor by which a kernel sum multiplies a wave.
//!
//! A built-in kernel of a line or plane has a closed form. Any other is summed over its weights on a grid.

use super::tuning::{CELLS_PER_WIDTH_IN_PLANE, CELLS_PER_WIDTH_ON_LINE, LEAST_CELLS, MOST_CELLS};
use crate::error::Result;
use crate::graph::{Direction, Graph, KernelForm, KernelId, StencilEntry};
use crate::limit::Integral;
use crate::solve::grid::Grid;
use crate::solve::operator::{Extent, Operator, Stencil, is_used};
use crate::space::{Domain, Profile, Space};
use rustfft::num_complex::Complex64;

pub struct KernelTransform {
    /// Set if there is a closed form.
    profile: Option<Profile>,
    dimensions: usize,
    /// Otherwise the weights, and the distance between them along each axis.
    taps: Vec<StencilEntry>,
    spacing: [f64; 2],
    /// The weight of a lattice node on itself.
    pub own_weight: f64,
}

impl KernelTransform {
    pub fn of_each(graph: &Graph, domain: &Domain) -> Result<Vec<Self>> {
        KernelId::all(graph.kernels.len()).map(|kernel| Self::new(graph, domain, kernel)).collect()
    }

    fn new(graph: &Graph, domain: &Domain, kernel: KernelId) -> Result<Self> {
        let empty =
            Self { profile: None, dimensions: domain.dimensions, taps: Vec::new(), spacing: [1.0; 2], own_weight: 0.0 };
        if !is_used(graph, kernel) {
            return Ok(empty);
        }
        if matches!(graph.space, Space::Lattice(_)) {
            let taps = graph.stencil(kernel)?;
            let own_weight = Stencil::from_taps(domain.nodes(), domain.boundary, &taps).at([0, 0]);
            return Ok(Self { own_weight, taps, ..empty });
        }
        match &graph.kernels[kernel].form {
            KernelForm::BuiltIn { profile, .. } => Ok(Self { profile: Some(*profile), ..empty }),
            KernelForm::Formula { .. } | KernelForm::Matrix { .. } => {
                let grid = grid_for(graph, domain, kernel);
                Ok(Self { taps: Operator::taps_on_cells(graph, kernel, &grid)?, spacing: grid.size(), ..empty })
            }
        }
    }

    /// The factor by which the kernel multiplies exp(i `wave`·x).
    pub fn at(&self, wave: [f64; 2]) -> Complex64 {
        if let Some(real) = self.closed_form(wave[0].hypot(wave[1])) {
            return Complex64::new(real, 0.0);
        }
        let mut sum = Complex64::new(0.0, 0.0);
        for tap in &self.taps {
            let angle: f64 = (0..2).map(|axis| wave[axis] * self.spacing[axis] * tap.offset[axis] as f64).sum();
            let (sin, cos) = angle.sin_cos();
            sum.re += tap.weight * cos;
            sum.im += tap.weight * sin;
        }
        sum
    }

    fn closed_form(&self, wavenumber: f64) -> Option<f64> {
        let is_line = self.dimensions == 1;
        match self.profile? {
            _ if wavenumber == 0.0 => Some(1.0),
            Profile::Gaussian(sd) => Some((-0.5 * (sd * wavenumber).powi(2)).exp()),
            Profile::Exponential(scale) => {
                Some((1.0 + (scale * wavenumber).powi(2)).powf(if is_line { -1.0 } else { -1.5 }))
            }
            Profile::Disc(radius) if is_line => Some((radius * wavenumber).sin() / (radius * wavenumber)),
            Profile::Disc(radius) => Some(2.0 * libm::j1(radius * wavenumber) / (radius * wavenumber)),
            // These are for lattices alone.
            Profile::Nearest | Profile::Diamond(_) | Profile::Square(_) => None,
        }
    }

    /// The same for an integral of this kernel, which may leave out the focal node or sum the other way.
    pub fn of_integral(&self, integral: &Integral, wave: [f64; 2]) -> Complex64 {
        let mut factor = self.at(wave);
        if integral.without_own {
            factor.re -= self.own_weight;
        }
        if integral.direction == Direction::ToFocal {
            factor.im = -factor.im;
        }
        factor
    }
}

/// A grid that resolves a kernel.
fn grid_for(graph: &Graph, domain: &Domain, kernel: KernelId) -> Grid {
    let cells_per_width = if domain.dimensions == 1 { CELLS_PER_WIDTH_ON_LINE } else { CELLS_PER_WIDTH_IN_PLANE };
    let spacing = Extent::of(graph, kernel, domain).width / cells_per_width;
    let cells = [0, 1].map(|axis| {
        if axis < domain.dimensions {
            (domain.length(axis) / spacing).clamp(LEAST_CELLS, MOST_CELLS) as usize
        } else {
            1
        }
    });
    let uniform_axes = [false; 2];
    Grid::new(domain, cells, uniform_axes)
}
