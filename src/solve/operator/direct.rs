//! A stencil summed term by term, which keeps the digits of every result however small.

use super::stencil::Stencil;
use super::tuning::COST_PER_TAP;
use crate::expr::lanes::vectorised;
use crate::solve::vector::{PIECE, in_pieces};

/// Outputs that are summed side by side, in registers.
const LANES: usize = 32;

/// A weight, with where its value lies in the padded input for the first output.
#[derive(Clone, Copy)]
struct PaddedTap {
    index: usize,
    weight: f64,
}

pub struct DirectSum {
    stencil: Stencil,
    taps: Vec<PaddedTap>,
    /// A copy of the input with a margin all round, filled in by the boundary rule, so that no sum needs a test.
    padded: Vec<f64>,
}

impl DirectSum {
    pub fn new(stencil: &Stencil) -> Self {
        let [across, down] = stencil.span;
        let [width, height] = stencil.margined();
        let index = |[dx, dy]: [i64; 2]| (dy + down) as usize * width + (dx + across) as usize;
        let taps =
            stencil.taps().iter().map(|tap| PaddedTap { index: index(tap.offset), weight: tap.weight }).collect();
        Self { stencil: stencil.clone(), taps, padded: vec![0.0; width * height + LANES] }
    }

    /// See [`Operator::cost`](super::Operator::cost).
    pub fn cost(&self) -> f64 {
        COST_PER_TAP * self.taps.len() as f64
    }

    pub fn apply(&mut self, input: &[f64], out: &mut [f64]) {
        self.pad(input);
        self.sum(out);
    }

    pub fn apply_in_place(&mut self, values: &mut [f64]) {
        self.pad(values);
        self.sum(values);
    }

    fn pad(&mut self, input: &[f64]) {
        let Stencil { shape: [columns, _], span, .. } = self.stencil;
        let [width, height] = self.stencil.margined();
        let margin = span[0] as usize;
        for (at, line) in self.padded.chunks_exact_mut(width).take(height).enumerate() {
            let Some(y) = self.stencil.source(1, at) else { continue };
            let row = &input[y * columns..][..columns];
            line[margin..][..columns].copy_from_slice(row);
            for at in (0..margin).chain(margin + columns..width) {
                line[at] = self.stencil.source(0, at).map_or(0.0, |x| row[x]);
            }
        }
    }

    fn sum(&self, out: &mut [f64]) {
        let columns = self.stencil.shape[0];
        let width = self.stencil.margined()[0];
        in_pieces(out, PIECE.next_multiple_of(columns), |start, piece| {
            let padded = &self.padded[start / columns * width..];
            vectorised(
                #[inline(always)]
                || {
                    for (y, row) in piece.chunks_mut(columns).enumerate() {
                        sum_taps(&self.taps, &padded[y * width..], row);
                    }
                },
            );
        });
    }
}

/// Writes one row of the output.
#[inline(always)]
fn sum_taps(taps: &[PaddedTap], padded: &[f64], row: &mut [f64]) {
    for (chunk, out) in row.chunks_mut(LANES).enumerate() {
        let mut sums = [0.0; LANES];
        for &PaddedTap { index, weight } in taps {
            let values = &padded[chunk * LANES + index..][..LANES];
            for lane in 0..LANES {
                sums[lane] += weight * values[lane];
            }
        }
        // The braces copy the sums for a short last chunk, so that they can otherwise stay in registers.
        match <&mut [f64; LANES]>::try_from(&mut *out) {
            Ok(whole) => *whole = sums,
            Err(_) => out.copy_from_slice(&{ sums }[..out.len()]),
        }
    }
}
