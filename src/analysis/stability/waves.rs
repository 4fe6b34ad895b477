//! The growth of waves on a uniform state, by which a pattern-forming instability is seen (Turing 1952).
//!
//! A kernel sum multiplies a wave by the kernel's Fourier transform, so each wave has a small Jacobian of its own. Only
//! waves that fit the domain are tried.

use super::jacobian::ReducedJacobian;
use super::tuning::{HIGHEST_MODE, HIGHEST_WAVENUMBER, MODE_RATIO, MODE_ROUND_OFF, MODES_PER_RAY, SAME_GROWTH};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::linear_algebra::{Matrix, Spectrum};
use crate::analysis::newton::active_unknowns;
use crate::analysis::vector_field::{KernelTransform, PhasePoint, VectorField};
use crate::error::Result;
use crate::limit::Integral;
use crate::solve::operator::Extent;
use crate::space::{Boundary, Domain, Space};
use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

/// How many half or whole waves fit along each axis.
type Mode = [i64; 2];

/// The axes and the diagonals.
const RAYS: [Mode; 4] = [[1, 0], [0, 1], [1, 1], [1, -1]];

pub struct Wave {
    pub number: f64,
    pub growth: f64,
}

impl Wave {
    pub fn length(&self) -> f64 {
        TAU / self.number
    }
}

/// Gives the rate of growth of each wave.
pub struct DispersionRelation {
    transforms: Vec<KernelTransform>,
    /// The wavenumber of the longest wave that fits along each axis, and the highest mode worth trying.
    fundamental: [f64; 2],
    highest: Mode,
    /// For each mode tried, what each integral does to its cosine and sine.
    matrices: HashMap<Mode, Vec<Matrix>>,
}

/// A uniform state with each column twice over: a wave's cosine and sine act as two places.
struct DoubledState {
    point: PhasePoint,
    kept: Vec<usize>,
    active: Vec<usize>,
}

impl DoubledState {
    /// It linearises the field at the point, as [`VectorField::linearise_wave`] needs.
    fn new(field: &mut VectorField, laws: &ConservationLaws, point: &PhasePoint) -> Self {
        let doubled = |columns: &[usize]| columns.iter().flat_map(|column| [2 * column, 2 * column + 1]).collect();
        let active = active_unknowns(&field.linearise(0.0, &point.values), laws, point);
        let local: Vec<usize> =
            point.sliding.iter().copied().filter(|&column| !field.switch(column).is_global).collect();
        let values = point.values.iter().flat_map(|&value| [value; 2]).collect();
        Self {
            point: PhasePoint { values, sliding: doubled(&local) },
            kept: doubled(&laws.kept),
            active: doubled(&active),
        }
    }
}

impl DispersionRelation {
    pub fn new(field: &VectorField, domain: &Domain) -> Result<Self> {
        let graph = &field.graph;
        let angle_across = if domain.boundary == Boundary::Periodic { TAU } else { PI };
        let fundamental = [0, 1].map(|axis| angle_across / domain.length(axis));
        let highest_wavenumber = if matches!(graph.space, Space::Lattice(_)) {
            PI
        } else {
            let widths = field.system.integrals.iter().map(|integral| Extent::of(graph, integral.kernel, domain).width);
            HIGHEST_WAVENUMBER / widths.fold(f64::INFINITY, f64::min)
        };
        let highest = [0, 1].map(|axis| {
            let fitting = highest_wavenumber / fundamental[axis] + MODE_ROUND_OFF;
            if axis < domain.dimensions { fitting.clamp(1.0, HIGHEST_MODE) as i64 } else { 0 }
        });
        Ok(Self {
            transforms: KernelTransform::of_each(graph, domain)?,
            fundamental,
            highest,
            matrices: HashMap::new(),
        })
    }

    /// The wave that grows fastest on a uniform state, if any wave can change. It is found along four rays, and then by
    /// climbing from the best mode on them. What is absent is left out, since no wave of it outgrows a uniform spread.
    pub fn fastest(
        &mut self,
        field: &mut VectorField,
        laws: &ConservationLaws,
        point: &PhasePoint,
    ) -> Result<Option<Wave>> {
        let state = DoubledState::new(field, laws, point);
        let mut fastest: Option<Wave> = None;
        let mut best_mode = [0, 0];
        let mut modes = self.modes_on_rays();
        let mut stride = (self.highest[0].max(self.highest[1]) / i64::from(MODES_PER_RAY)).max(1);
        while stride > 0 {
            let mut has_climbed = false;
            for mode in modes {
                if mode == [0, 0] || (0..2).any(|axis| mode[axis].abs() > self.highest[axis]) {
                    continue;
                }
                let spectrum = self.spectrum(field, &state, mode)?;
                let Some(growth) = spectrum.values.first().map(|leading| leading.re) else { continue };
                if fastest.as_ref().is_none_or(|wave| exceeds(growth, wave.growth)) {
                    let [along, across] = self.wave_vector(mode);
                    fastest = Some(Wave { number: along.hypot(across), growth });
                    best_mode = mode;
                    has_climbed = true;
                }
            }
            if !has_climbed {
                stride /= 2;
            }
            let [x, y] = best_mode;
            modes =
                RAYS.iter().flat_map(|ray| [stride, -stride].map(|by| [x + by * ray[0], y + by * ray[1]])).collect();
        }
        Ok(fastest)
    }

    /// The modes that are tried first, with the longest waves first.
    fn modes_on_rays(&self) -> Vec<Mode> {
        let mut modes = Vec::new();
        for step in 0..MODES_PER_RAY {
            for share in [f64::from(step + 1) / f64::from(MODES_PER_RAY), MODE_RATIO.powi(step)] {
                let [x, y] = self.highest.map(|highest| (share * highest as f64).ceil() as i64);
                modes.extend(RAYS.iter().map(|ray| [ray[0] * x, ray[1] * y]));
            }
        }
        modes.sort_by_key(|mode| (mode[0].abs() + mode[1].abs(), *mode));
        modes.dedup();
        modes
    }

    fn wave_vector(&self, mode: Mode) -> [f64; 2] {
        [0, 1].map(|axis| mode[axis] as f64 * self.fundamental[axis])
    }

    fn spectrum(&mut self, field: &VectorField, state: &DoubledState, mode: Mode) -> Result<Spectrum> {
        let wave = self.wave_vector(mode);
        let rotation = |integral: &Integral| {
            let factor = self.transforms[integral.kernel].of_integral(integral, wave);
            Matrix { size: 2, entries: vec![factor.re, -factor.im, factor.im, factor.re] }
        };
        let matrices =
            self.matrices.entry(mode).or_insert_with(|| field.system.integrals.iter().map(rotation).collect());
        let linear = field.linearise_wave(matrices);
        // Such as that probabilities sum to 1 at each place.
        let conserved = linear.stoichiometry.separate_plainly(&state.kept).still;
        match ReducedJacobian::new(&linear, &conserved, &state.point, &state.active, &state.point.sliding) {
            Some(jacobian) => jacobian.spectrum(),
            None => Ok(Spectrum::default()),
        }
    }
}

/// Whether one rate of growth is greater than another by more than round-off.
pub fn exceeds(growth: f64, other: f64) -> bool {
    growth > other && growth - other > SAME_GROWTH * growth.abs()
}
