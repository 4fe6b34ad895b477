//! A stencil applied to a grid: term by term where that is cheap, and otherwise by Fourier transform.
//!
//! A transform is exact only next to its largest value. Where smaller ones matter, the sum is taken term by term after
//! all, or along each axis in turn, or else as one transform for each band of magnitudes.

use super::direct::DirectSum;
use super::fourier::{Extension, Fourier, NOISE};
use super::spreading::spread;
use super::stencil::Stencil;
use super::tuning::{
    BAND, COST_FACTOR_OF_FOLDING, COST_OF_TRANSFORM, DEEPEST_BAND, FEW_TAPS, FEW_TERMS, MODERATE_TAPS,
};
use crate::graph::StencilEntry;
use crate::solve::vector::{add_scaled, largest};
use crate::space::Boundary;

/// A stencil, with the way in which it is summed.
pub struct Convolution {
    stencil: Stencil,
    summation: Summation,
    /// The share of the largest value down to which digits matter.
    depth: f64,
    /// For [`Self::resolve`], once that has been called.
    resolvent: Option<Fourier>,
}

enum Summation {
    Direct(DirectSum),
    /// A stencil that is a product of one along each axis, as a Gaussian is.
    Separable(Box<[DirectSum; 2]>),
    Fourier(Box<Fourier>),
    /// What arrives under a lopsided kernel in a mirror: it is sent over a wider open grid, which is then folded up.
    Folded {
        wider: Box<Convolution>,
        sent: Vec<f64>,
        landed: Vec<f64>,
    },
}

impl Convolution {
    /// Sums over the cells that each cell sees.
    pub fn new(mut stencil: Stencil) -> Self {
        if stencil.shape[0] == 1 && stencil.shape[1] > 1 {
            // A single column is stored just as a row is, and rows are quicker.
            let turned = |tap: StencilEntry| StencilEntry { offset: [tap.offset[1], 0], ..tap };
            let taps: Vec<StencilEntry> = stencil.taps().into_iter().map(turned).collect();
            stencil = Stencil::from_taps([stencil.shape[1], 1], stencil.boundary, &taps);
        }
        let taps = stencil.taps().len();
        let summation = if taps <= FEW_TAPS || taps * stencil.shape[0] * stencil.shape[1] <= FEW_TERMS {
            Summation::Direct(DirectSum::new(&stencil))
        } else {
            Summation::Fourier(Box::new(Fourier::new(&stencil, Extension::Fastest)))
        };
        Self { stencil, summation, depth: DEEPEST_BAND, resolvent: None }
    }

    /// Sums over the cells that see each cell. `is_even` says that the kernel is the same in a mirror.
    pub fn transposed(stencil: Stencil, is_even: bool) -> Self {
        let flipped = |tap: StencilEntry| StencilEntry { offset: tap.offset.map(|steps| -steps), ..tap };
        let taps: Vec<StencilEntry> = stencil.taps().into_iter().map(flipped).collect();
        let stencil = Stencil::from_taps(stencil.shape, stencil.boundary, &taps);
        if is_even || stencil.boundary != Boundary::Reflecting {
            return Self::new(stencil);
        }
        let shape = stencil.margined();
        let wider = Box::new(Self::new(Stencil::from_taps(shape, Boundary::Open, &taps)));
        let sent = vec![0.0; shape[0] * shape[1]];
        Self {
            stencil,
            summation: Summation::Folded { wider, landed: sent.clone(), sent },
            depth: DEEPEST_BAND,
            resolvent: None,
        }
    }

    pub fn mass(&self) -> f64 {
        self.stencil.mass()
    }

    /// See [`Operator::cost`](super::Operator::cost).
    pub fn cost(&self) -> f64 {
        match &self.summation {
            Summation::Direct(sum) => sum.cost(),
            Summation::Separable(sums) => sums.iter().map(DirectSum::cost).sum(),
            Summation::Fourier(_) => COST_OF_TRANSFORM,
            Summation::Folded { wider, .. } => COST_FACTOR_OF_FOLDING * wider.cost(),
        }
    }

    pub fn has_images(&self) -> bool {
        self.stencil.boundary.has_images()
    }

    /// Whether it is taken by Fourier transform.
    pub fn is_spectral(&self) -> bool {
        matches!(self.summation, Summation::Fourier(_))
    }

    /// Keeps the digits of values down to `depth` times the largest. Gives the share below which results are round-off.
    pub fn keep_digits(&mut self, depth: f64) -> f64 {
        match &mut self.summation {
            Summation::Direct(_) | Summation::Separable(_) => 0.0,
            Summation::Folded { wider, .. } => wider.keep_digits(depth),
            Summation::Fourier(_) => {
                self.depth = depth.max(DEEPEST_BAND);
                self.depth.min(NOISE)
            }
        }
    }

    pub fn apply(&mut self, input: &[f64], out: &mut [f64]) {
        let has_small_values = self.is_spectral() && self.depth < NOISE && has_tail(input);
        if has_small_values && let Some(summation) = self.affordable_sum() {
            self.summation = summation;
        }

        match &mut self.summation {
            Summation::Direct(sum) => sum.apply(input, out),
            Summation::Separable(sums) => {
                sums[0].apply(input, out);
                sums[1].apply_in_place(out);
            }
            Summation::Fourier(fourier) if has_small_values => convolve_by_bands(fourier, self.depth, input, out),
            Summation::Fourier(fourier) => fourier.convolve(input, out),
            Summation::Folded { wider, sent, landed } => {
                let columns = self.stencil.shape[0];
                let width = self.stencil.margined()[0];
                let [left, top] = self.stencil.span.map(|span| span as usize);
                for (line, row) in sent.chunks_mut(width).skip(top).zip(input.chunks(columns)) {
                    line[left..][..columns].copy_from_slice(row);
                }
                wider.apply(sent, landed);
                out.fill(0.0);
                for (at, value) in landed.iter().enumerate() {
                    let x = self.stencil.source(0, at % width).unwrap_or(0);
                    let y = self.stencil.source(1, at / width).unwrap_or(0);
                    out[y * columns + x] += value;
                }
            }
        }
    }

    /// A way of summing term by term that is faster than by bands, if there is one.
    fn affordable_sum(&self) -> Option<Summation> {
        let [across, down] = self.stencil.span.map(|span| 2 * span as usize + 1);
        if across + down > MODERATE_TAPS {
            return None;
        }
        if down > 1
            && let Some(factors) = self.stencil.factors()
        {
            return Some(Summation::Separable(Box::new(factors.each_ref().map(DirectSum::new))));
        }
        (across * down <= MODERATE_TAPS).then(|| Summation::Direct(DirectSum::new(&self.stencil)))
    }

    /// Multiplies by about the inverse of 1 − `jumps`·(the convolution / its mass − 1), with a mirror standing in for
    /// an edge. `has_tail` says that values of very different sizes all matter.
    pub fn resolve(&mut self, jumps: f64, has_tail: bool, vector: &mut [f64]) {
        let stencil = &self.stencil;
        if has_tail {
            return spread(stencil, jumps, vector);
        }
        let boundary = match stencil.boundary {
            Boundary::Periodic => Boundary::Periodic,
            Boundary::Reflecting | Boundary::Open | Boundary::Wall => Boundary::Reflecting,
        };
        let build =
            || Fourier::new(&Stencil::from_taps(stencil.shape, boundary, &stencil.taps()), Extension::WholePeriod);
        self.resolvent.get_or_insert_with(build).resolve(jumps / stencil.mass(), vector);
    }
}

/// Whether some values are too small beside the largest to come out of one transform with their digits.
pub fn has_tail(values: &[f64]) -> bool {
    let least = BAND * largest(values);
    values.iter().any(|&value| value != 0.0 && value.abs() < least)
}

/// Takes one transform for each band of magnitudes, from the greatest down to `depth` times that, and adds them up. The
/// round-off of each is then small beside the values that it holds.
fn convolve_by_bands(fourier: &mut Fourier, depth: f64, input: &[f64], out: &mut [f64]) {
    let deepest = depth / NOISE * largest(input);
    let mut rest = input.to_vec();
    let mut band = vec![0.0; input.len()];
    let mut summed = vec![0.0; input.len()];
    out.fill(0.0);
    loop {
        let top = largest(&rest);
        let is_last = top <= deepest || !top.is_finite();
        for (value, left) in band.iter_mut().zip(&mut rest) {
            *value = if left.abs() < BAND * top && !is_last { 0.0 } else { std::mem::take(left) };
        }
        if top > 0.0 {
            fourier.convolve(&band, &mut summed);
            add_scaled(out, 1.0, &summed);
        }
        if is_last {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::arbitrary::seeded;
    use crate::solve::operator::stencil::offsets;
    use rand::RngExt;

    /// Visits each focal cell and each cell that it sees, with the weight between them.
    fn visit_pairs(
        shape: [usize; 2],
        boundary: Boundary,
        taps: &[StencilEntry],
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        for focal in 0..shape[0] * shape[1] {
            let at = [focal % shape[0], focal / shape[0]];
            for tap in taps {
                let other = [0, 1].map(|axis| boundary.fold_index(at[axis] as i64 + tap.offset[axis], shape[axis]));
                if let [Some(x), Some(y)] = other {
                    visit(focal, y * shape[0] + x, tap.weight);
                }
            }
        }
    }

    #[test]
    fn every_method_agrees_with_the_plain_sum_over_images() {
        let mut rng = seeded(3);
        let shapes_and_reaches = [
            ([7, 1], [20, 0]),
            ([1, 9], [2, 3]),
            ([6, 5], [2, 7]),
            ([3001, 1], [500, 0]),
            ([60, 47], [15, 13]),
            ([45, 40], [30, 21]),
        ];
        for boundary in [Boundary::Periodic, Boundary::Reflecting, Boundary::Open] {
            for (shape, reach) in shapes_and_reaches {
                let taps: Vec<StencilEntry> =
                    offsets(reach).map(|offset| StencilEntry { offset, weight: rng.random() }).collect();
                let input: Vec<f64> = (0..shape[0] * shape[1]).map(|_| rng.random()).collect();
                let mut seen = vec![0.0; input.len()];
                let mut arrived = vec![0.0; input.len()];
                visit_pairs(shape, boundary, &taps, |focal, other, weight| {
                    seen[focal] += weight * input[other];
                    arrived[other] += weight * input[focal];
                });

                let check = |mut convolution: Convolution, expected: Vec<f64>| {
                    let mut out = vec![f64::NAN; input.len()];
                    convolution.apply(&input, &mut out);
                    assert!(out.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{boundary:?} {shape:?}");
                };
                let stencil = Stencil::from_taps(shape, boundary, &taps);
                let is_even = false;
                check(Convolution::new(stencil.clone()), seen);
                check(Convolution::transposed(stencil, is_even), arrived);
            }
        }
    }

    #[test]
    fn a_long_tail_keeps_its_digits_by_every_method() {
        let gaussian = |dx: f64, dy: f64| (-(dx * dx + dy * dy) / 18.0).exp();
        let cusp = |dx: f64, dy: f64| (-dx.hypot(dy) / 4.0).exp();
        for (profile, reach) in [(gaussian as fn(f64, f64) -> f64, 20), (cusp, 20), (cusp, 8)] {
            let tap = |offset: [i64; 2]| StencilEntry { offset, weight: profile(offset[0] as f64, offset[1] as f64) };
            let taps: Vec<StencilEntry> = offsets([reach; 2]).map(tap).collect();
            let stencil = Stencil::from_taps([500, 30], Boundary::Open, &taps);
            let input: Vec<f64> = (0..15_000).map(|cell| (-0.2 * f64::from(cell % 500)).exp()).collect();
            let mut expected = input.clone();
            DirectSum::new(&stencil).apply(&input, &mut expected);

            let mut convolution = Convolution::new(stencil);
            assert!(convolution.is_spectral());
            convolution.keep_digits(0.0);
            let mut out = input.clone();
            convolution.apply(&input, &mut out);
            assert!(out.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-6), "{reach}");
        }
    }
}
