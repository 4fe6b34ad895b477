//! A stencil applied to a grid: term by term where that is cheap, since it keeps the digits of tiny values, and
//! otherwise by Fourier transform.

use super::fourier::Fourier;
use super::stencil::Stencil;
use crate::expr::lanes::vectorised;
use crate::graph::Tap;
use crate::solve::time::vector::{PIECE, in_pieces};
use crate::space::Boundary;

/// Outputs that are summed side by side, in registers.
const LANES: usize = 32;

pub struct Convolution {
    stencil: Stencil,
    method: Method,
    resolvent: Option<Fourier>,
}

enum Method {
    /// Each tap's place in a copy of the input that has a margin all round.
    Direct {
        taps: Vec<(usize, f64)>,
        padded: Vec<f64>,
    },
    Fourier(Fourier),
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
            let turned = |tap: Tap| Tap { offset: [tap.offset[1], 0], ..tap };
            let taps: Vec<Tap> = stencil.taps().into_iter().map(turned).collect();
            stencil = Stencil::from_taps([stencil.shape[1], 1], stencil.boundary, &taps);
        }
        let (taps, [across, down]) = (stencil.taps(), stencil.span);
        let method = if taps.len() <= 64 || taps.len() * stencil.shape[0] * stencil.shape[1] <= 1_000_000 {
            let [width, height] = margined(&stencil);
            let place = |[dx, dy]: [i64; 2]| (dy + down) as usize * width + (dx + across) as usize;
            let taps = taps.iter().map(|tap| (place(tap.offset), tap.weight)).collect();
            Method::Direct { taps, padded: vec![0.0; width * height + LANES] }
        } else {
            Method::Fourier(Fourier::new(&stencil, false))
        };
        Self { stencil, method, resolvent: None }
    }

    /// Sums over the cells that see each cell. `even` says that the kernel is the same in a mirror.
    pub fn transposed(stencil: Stencil, even: bool) -> Self {
        let flipped = |tap: Tap| Tap { offset: tap.offset.map(|steps| -steps), ..tap };
        let taps: Vec<Tap> = stencil.taps().into_iter().map(flipped).collect();
        if even || stencil.boundary != Boundary::Reflecting {
            return Self::new(Stencil::from_taps(stencil.shape, stencil.boundary, &taps));
        }
        let stencil = Stencil::from_taps(stencil.shape, stencil.boundary, &taps);
        let shape = margined(&stencil);
        let wider = Box::new(Self::new(Stencil::from_taps(shape, Boundary::Open, &taps)));
        let (sent, landed) = (vec![0.0; shape[0] * shape[1]], vec![0.0; shape[0] * shape[1]]);
        Self { stencil, method: Method::Folded { wider, sent, landed }, resolvent: None }
    }

    pub fn mass(&self) -> f64 {
        self.stencil.mass()
    }

    pub fn has_images(&self) -> bool {
        self.stencil.boundary.has_images()
    }

    /// Whether results are exact only next to the largest of them.
    pub fn is_spectral(&self) -> bool {
        matches!(self.method, Method::Fourier(_))
    }

    pub fn apply(&mut self, input: &[f64], out: &mut [f64]) {
        let Stencil { shape: [columns, rows], boundary, span, .. } = self.stencil;
        let (width, margin) = (margined(&self.stencil)[0], span[0] as usize);
        let column_at = |at: usize| boundary.fold_index(at as i64 - span[0], columns);
        let row_at = |at: usize| boundary.fold_index(at as i64 - span[1], rows);
        match &mut self.method {
            Method::Fourier(fourier) => fourier.convolve(input, out),
            Method::Direct { taps, padded } => {
                for (at, line) in padded.chunks_exact_mut(width).take(rows + 2 * span[1] as usize).enumerate() {
                    let Some(row) = row_at(at).map(|y| &input[y * columns..][..columns]) else { continue };
                    line[margin..][..columns].copy_from_slice(row);
                    (0..margin)
                        .chain(margin + columns..width)
                        .for_each(|at| line[at] = column_at(at).map_or(0.0, |x| row[x]));
                }
                in_pieces(out, PIECE.next_multiple_of(columns), |start, piece| {
                    let padded = &padded[start / columns * width..];
                    vectorised(
                        #[inline(always)]
                        || {
                            for (y, row) in piece.chunks_mut(columns).enumerate() {
                                sum_taps(taps, &padded[y * width..], row);
                            }
                        },
                    );
                });
            }
            Method::Folded { wider, sent, landed } => {
                for (line, row) in sent.chunks_mut(width).skip(span[1] as usize).zip(input.chunks(columns)) {
                    line[margin..][..columns].copy_from_slice(row);
                }
                wider.apply(sent, landed);
                out.fill(0.0);
                for (at, value) in landed.iter().enumerate() {
                    out[row_at(at / width).unwrap_or(0) * columns + column_at(at % width).unwrap_or(0)] += value;
                }
            }
        }
    }

    /// Multiplies by the inverse of 1 − `factor`·(the convolution − its mass), with a mirror standing in for an edge.
    pub fn resolve(&mut self, factor: f64, vector: &mut [f64]) {
        let stencil = &self.stencil;
        let boundary = if stencil.boundary == Boundary::Periodic { Boundary::Periodic } else { Boundary::Reflecting };
        let build = || Fourier::new(&Stencil::from_taps(stencil.shape, boundary, &stencil.taps()), true);
        self.resolvent.get_or_insert_with(build).resolve(factor, vector);
    }
}

fn margined(stencil: &Stencil) -> [usize; 2] {
    [0, 1].map(|axis| stencil.shape[axis] + 2 * stencil.span[axis] as usize)
}

#[inline(always)]
fn sum_taps(taps: &[(usize, f64)], padded: &[f64], row: &mut [f64]) {
    for (index, out) in row.chunks_mut(LANES).enumerate() {
        let mut sums = [0.0; LANES];
        for &(place, weight) in taps {
            let values = &padded[index * LANES + place..][..LANES];
            for lane in 0..LANES {
                sums[lane] += weight * values[lane];
            }
        }
        match <&mut [f64; LANES]>::try_from(&mut *out) {
            Ok(whole) => *whole = sums,
            Err(_) => out.copy_from_slice(&{ sums }[..out.len()]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::arbitrary::seeded;
    use rand::RngExt;

    #[test]
    fn every_method_agrees_with_the_plain_sum_over_images() {
        let mut rng = seeded(3);
        let cases =
            [([7, 1], [20, 0]), ([1, 9], [2, 3]), ([6, 5], [2, 7]), ([3001, 1], [500, 0]), ([60, 47], [15, 13])];
        for boundary in [Boundary::Periodic, Boundary::Reflecting, Boundary::Open] {
            for (shape, [across, down]) in cases.into_iter().chain([([45, 40], [30, 21])]) {
                let offsets = (-down..=down).flat_map(|dy| (-across..=across).map(move |dx| [dx, dy]));
                let taps: Vec<Tap> = offsets.map(|offset| Tap { offset, weight: rng.random() }).collect();
                let input: Vec<f64> = (0..shape[0] * shape[1]).map(|_| rng.random()).collect();
                let (mut seen, mut arrived) = (vec![0.0; input.len()], vec![0.0; input.len()]);
                for (focal, tap) in (0..input.len()).flat_map(|focal| taps.iter().map(move |tap| (focal, tap))) {
                    let at = [focal % shape[0], focal / shape[0]];
                    let [x, y] =
                        [0, 1].map(|axis| boundary.fold_index(at[axis] as i64 + tap.offset[axis], shape[axis]));
                    if let Some(other) = x.zip(y).map(|(x, y)| y * shape[0] + x) {
                        seen[focal] += tap.weight * input[other];
                        arrived[other] += tap.weight * input[focal];
                    }
                }
                let stencil = Stencil::from_taps(shape, boundary, &taps);
                let both =
                    [(Convolution::new(stencil.clone()), seen), (Convolution::transposed(stencil, false), arrived)];
                for (mut convolution, expected) in both {
                    let mut out = vec![f64::NAN; input.len()];
                    convolution.apply(&input, &mut out);
                    assert!(out.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{boundary:?} {shape:?}");
                }
            }
        }
    }
}
