//! The growth of waves on a uniform state, by which a pattern-forming instability is seen.

use super::eigenvalues::Spectrum;
use super::reduced::Reduced;
use crate::analysis::conservation::Laws;
use crate::analysis::flow::{Flow, Phase};
use crate::analysis::matrix::Matrix;
use crate::analysis::newton::active;
use crate::analysis::setting::Transform;
use crate::error::Result;
use crate::solve::operator::Extent;
use crate::space::{Boundary, Domain, Space};
use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

/// How many half or whole waves fit along each axis.
type Mode = [i64; 2];

pub struct Wave {
    pub number: f64,
    pub growth: f64,
}

impl Wave {
    pub fn length(&self) -> f64 {
        TAU / self.number
    }
}

pub struct Waves {
    transforms: Vec<Transform>,
    /// The wavenumber of the longest wave that fits along each axis, and the highest mode worth trying.
    fundamental: [f64; 2],
    highest: Mode,
    /// For each mode tried, what each integral does to its cosine and sine.
    matrices: HashMap<Mode, Vec<Matrix>>,
}

impl Waves {
    pub fn new(flow: &Flow, domain: &Domain) -> Result<Self> {
        let graph = &flow.graph;
        let turn = if domain.boundary == Boundary::Periodic { TAU } else { PI };
        let fundamental = [0, 1].map(|axis| turn / domain.length(axis));
        let widths = flow.system.integrals.iter().map(|integral| Extent::of(graph, integral.kernel, domain).width);
        let shortest =
            if matches!(graph.space, Space::Lattice(_)) { PI } else { 12.0 / widths.fold(f64::INFINITY, f64::min) };
        let highest = [0, 1].map(|axis| {
            i64::from(axis < domain.dimensions) * (shortest / fundamental[axis] + 1e-9).clamp(1.0, 1e12) as i64
        });
        Ok(Self { transforms: Transform::of_each(graph, domain)?, fundamental, highest, matrices: HashMap::new() })
    }

    /// The wave that grows fastest on a uniform state, if any wave can change. It is found along four rays, and then by
    /// climbing from the best mode on them. What is absent is left out, since no wave of it outgrows a uniform spread.
    pub fn fastest(&mut self, flow: &mut Flow, laws: &Laws, phase: &Phase) -> Result<Option<Wave>> {
        let both_parts = |columns: &[usize]| columns.iter().flat_map(|column| [2 * column, 2 * column + 1]).collect();
        let unknowns: Vec<usize> = both_parts(&active(&flow.linearise(0.0, &phase.values), laws, phase));
        let kept: Vec<usize> = both_parts(&laws.kept);
        let local: Vec<usize> = phase.sliding.iter().copied().filter(|&own| !flow.switch(own).is_global).collect();
        let values = phase.values.iter().flat_map(|&value| [value; 2]).collect();
        let phase = Phase { values, sliding: both_parts(&local) };
        let shares = (0..40).flat_map(|step| [f64::from(step + 1) / 40.0, 0.8f64.powi(step)]);
        let rays = [[1, 0], [0, 1], [1, 1], [1, -1]];
        let on_ray =
            |share: f64, ray: Mode| [0, 1].map(|axis| ray[axis] * (share * self.highest[axis] as f64).ceil() as i64);
        let mut modes: Vec<Mode> = shares.flat_map(|share| rays.map(|ray| on_ray(share, ray))).collect();
        modes.sort_by_key(|mode| (mode[0].abs() + mode[1].abs(), *mode));
        modes.dedup();
        let mut best: Option<(Mode, f64)> = None;
        let mut stride = (self.highest[0].max(self.highest[1]) / 40).max(1);
        while stride > 0 {
            let mut climbed = false;
            for mode in modes {
                if mode == [0, 0] || (0..2).any(|axis| mode[axis].abs() > self.highest[axis]) {
                    continue;
                }
                let spectrum = self.spectrum(flow, &phase, &kept, &unknowns, mode)?;
                let Some(growth) = spectrum.values.first().map(|leading| leading.re) else { continue };
                if best.is_none_or(|best| exceeds(growth, best.1)) {
                    best = Some((mode, growth));
                    climbed = true;
                }
            }
            stride /= if climbed { 1 } else { 2 };
            let [x, y] = best.as_ref().map_or([0; 2], |best| best.0);
            modes =
                rays.iter().flat_map(|ray| [stride, -stride].map(|by| [x + by * ray[0], y + by * ray[1]])).collect();
        }
        Ok(best.map(|(mode, growth)| {
            let [along, across] = self.wave(mode);
            Wave { number: along.hypot(across), growth }
        }))
    }

    fn wave(&self, mode: Mode) -> [f64; 2] {
        [0, 1].map(|axis| mode[axis] as f64 * self.fundamental[axis])
    }

    /// A wave's cosine and sine act as two places, and add nothing to a total.
    fn spectrum(
        &mut self,
        flow: &Flow,
        phase: &Phase,
        kept: &[usize],
        unknowns: &[usize],
        mode: Mode,
    ) -> Result<Spectrum> {
        let wave = self.wave(mode);
        let matrices = self.matrices.entry(mode).or_insert_with(|| {
            let factors = flow.system.integrals.iter().map(|own| self.transforms[own.kernel].of_integral(own, wave));
            factors.map(|(re, im)| Matrix { size: 2, entries: vec![re, -im, im, re] }).collect()
        });
        let linear = flow.linearise_wave(matrices);
        // Such as that probabilities sum to 1 at each place.
        let conserved = linear.stoichiometry.separate_plainly(kept).still;
        let reduced = Reduced::new(&linear, &conserved, phase, unknowns, &phase.sliding);
        reduced.map_or(Ok(Spectrum::default()), |reduced| reduced.spectrum())
    }
}

/// Whether one rate of growth is greater than another by more than round-off.
pub fn exceeds(growth: f64, other: f64) -> bool {
    growth > other && growth - other > 1e-10 * growth.abs()
}
