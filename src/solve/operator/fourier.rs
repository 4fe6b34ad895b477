//! Convolution by the fast Fourier transform, on a grid that is extended by its boundary rule.

use super::stencil::{Stencil, period};
use crate::expr::lanes::vectorised;
use crate::prefetch::prefetch;
use crate::solve::block::Block;
use crate::solve::time::vector::{PIECE, in_pieces, in_strips, largest};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// Round-off in a transform stays below this share of the largest value that it could give.
pub const NOISE: f64 = 2e-15;
/// Columns that are gathered together, so as to use whole lines of the cache.
const BAND: usize = 4;
/// Room between them, so that they fall on different sets of the cache.
const GAP: usize = 4;
const ZERO: Complex64 = Complex64::new(0.0, 0.0);

/// The least length from `least` up with no prime factor above 5.
pub fn fast_length(least: usize) -> usize {
    let is_fast = |&length: &usize| {
        let mut rest = length;
        for prime in [2, 3, 5] {
            while rest.is_multiple_of(prime) {
                rest /= prime;
            }
        }
        rest == 1
    };
    (least.max(1)..).find(is_fast).unwrap_or(least)
}

pub struct Fourier {
    /// The cells in a row of the grid itself.
    width: usize,
    /// For each axis, the cell that stands at each position of the extended grid.
    sources: [Vec<Option<usize>>; 2],
    along_rows: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    along_columns: (Arc<dyn Fft<f64>>, Arc<dyn Fft<f64>>),
    /// The transform of each row, padded to whole bands.
    rows: Block<Complex64>,
    spectrum: Spectrum,
    /// The sum of the weights' magnitudes.
    strength: f64,
}

/// The kernel's transform, column by column.
#[derive(Default)]
struct Spectrum {
    real: Block,
    /// Empty for an even kernel.
    imaginary: Block,
}

impl Fourier {
    /// With `whole_period`, the extended grid is exactly periodic, as [`Self::resolve`] needs.
    pub fn new(stencil: &Stencil, whole_period: bool) -> Self {
        let sources = [0, 1].map(|axis| {
            let (cells, span) = (stencil.shape[axis], stencil.span[axis] as usize);
            let padded = |least: usize| if least == 1 { 1 } else { 2 * fast_length(least.div_ceil(2)) };
            let length = match period(stencil.boundary, cells as i64).map(|period| period as usize) {
                _ if cells == 1 && span == 0 => 1,
                Some(period) if whole_period => period,
                Some(period) if fast_length(period) == period => period.min(padded(cells + 2 * span)),
                Some(_) => padded(cells + 2 * span),
                None => padded(cells + span),
            };
            let unbounded = |at: usize| if at < cells + span { at as i64 } else { at as i64 - length as i64 };
            (0..length).map(|at| stencil.boundary.fold_index(unbounded(at), cells)).collect::<Vec<_>>()
        });
        let [width, height] = [sources[0].len(), sources[1].len()];
        let (mut real, mut complex, taps) = (RealFftPlanner::new(), FftPlanner::new(), stencil.taps());
        let mut fourier = Self {
            width,
            sources: [width, height].map(|length| (0..length).map(Some).collect()),
            along_rows: (real.plan_fft_forward(width), real.plan_fft_inverse(width)),
            along_columns: (complex.plan_fft_forward(height), complex.plan_fft_inverse(height)),
            rows: Block::zeros((width / 2 + 1).next_multiple_of(BAND) * height),
            spectrum: Spectrum::default(),
            strength: taps.iter().map(|tap| tap.weight.abs()).sum(),
        };
        let mut kernel = Block::zeros(width * height);
        for tap in taps {
            let [x, y] = [0, 1].map(|axis| (-tap.offset[axis]).rem_euclid(sources[axis].len() as i64) as usize);
            kernel[y * width + x] += tap.weight;
        }
        Self { spectrum: fourier.spectrum_of(&kernel), width: stencil.shape[0], sources, ..fourier }
    }

    fn spectrum_of(&mut self, kernel: &[f64]) -> Spectrum {
        self.transform_rows(kernel);
        let size = self.rows.len();
        let spectrum = Mutex::new(Spectrum { real: Block::zeros(size), imaginary: Block::zeros(size) });
        self.filter_columns(&|modes, first, _| {
            let Spectrum { real, imaginary } = &mut *spectrum.lock().unwrap_or_else(PoisonError::into_inner);
            for ((mode, real), imaginary) in modes.iter().zip(&mut real[first..]).zip(&mut imaginary[first..]) {
                (*real, *imaginary) = (mode.re, mode.im);
            }
        });
        let mut spectrum = spectrum.into_inner().unwrap_or_else(PoisonError::into_inner);
        if largest(&spectrum.imaginary) < 0.25 * NOISE * self.strength {
            spectrum.imaginary = Block::default();
        }
        spectrum
    }

    pub fn convolve(&mut self, input: &[f64], out: &mut [f64]) {
        let scale = 1.0 / (self.sources[0].len() * self.sources[1].len()) as f64;
        let size = self.transform_rows(input);
        self.filter_columns(&|modes, first, Spectrum { real, imaginary }| {
            vectorised(
                #[inline(always)]
                || {
                    if imaginary.is_empty() {
                        for (mode, real) in modes.iter_mut().zip(&real[first..]) {
                            *mode *= real * scale;
                        }
                    } else {
                        for ((mode, &real), &imaginary) in modes.iter_mut().zip(&real[first..]).zip(&imaginary[first..])
                        {
                            *mode *= Complex64::new(real, imaginary) * scale;
                        }
                    }
                },
            );
        });
        self.restore_rows(out, NOISE * self.strength * size);
    }

    /// Multiplies by the inverse of 1 − `factor`·(the convolution − the kernel's mass).
    pub fn resolve(&mut self, factor: f64, vector: &mut [f64]) {
        let (count, mass) = ((self.sources[0].len() * self.sources[1].len()) as f64, self.spectrum.real[0]);
        let size = self.transform_rows(vector);
        self.filter_columns(&|modes, first, Spectrum { real, imaginary }| {
            let imaginary = imaginary.iter().skip(first).chain(std::iter::repeat(&0.0));
            for ((mode, real), imaginary) in modes.iter_mut().zip(&real[first..]).zip(imaginary) {
                *mode /= count * Complex64::new(1.0 + factor * (mass - real).max(0.0), -factor * imaginary);
            }
        });
        self.restore_rows(vector, NOISE * size);
    }

    /// How many lines of this length make a piece of work.
    fn lines(length: usize) -> usize {
        (PIECE / length).max(1).next_multiple_of(BAND)
    }

    /// The length of a row of [`Self::rows`].
    fn stride(&self) -> usize {
        self.rows.len() / self.sources[1].len()
    }

    /// Gives the largest magnitude in the input.
    fn transform_rows(&mut self, input: &[f64]) -> f64 {
        let (stride, size) = (self.stride(), AtomicU64::new(0));
        let (plan, [across, down], width) = (&self.along_rows.0, &self.sources, self.width);
        in_pieces(&mut self.rows, stride * Self::lines(across.len()), |start, piece| {
            let (mut line, mut scratch) = (plan.make_input_vec(), plan.make_scratch_vec());
            for (out, source) in piece.chunks_mut(stride).zip(&down[start / stride..]) {
                let Some(row) = source.map(|y| &input[y * width..][..width]) else {
                    out.fill(ZERO);
                    continue;
                };
                line[..width].copy_from_slice(row);
                line.iter_mut().zip(across).skip(width).for_each(|(value, x)| *value = x.map_or(0.0, |x| row[x]));
                // Numbers that are not negative are in the order of their bits.
                size.fetch_max(largest(&line).to_bits(), Ordering::Relaxed);
                let (modes, padding) = out.split_at_mut(plan.complex_len());
                padding.fill(ZERO);
                // The only failure is a buffer of the wrong length.
                let _ = plan.process_with_scratch(&mut line, modes, &mut scratch);
            }
        });
        f64::from_bits(size.into_inner())
    }

    /// Transforms the columns, lets the `filter` change them, and transforms them back.
    fn filter_columns(&mut self, filter: &Filter) {
        let (stride, height) = (self.stride(), self.sources[1].len());
        let ((forward, inverse), spectrum) = (&self.along_columns, &self.spectrum);
        if height == 1 {
            return filter(&mut self.rows, 0, spectrum);
        }
        in_strips(&mut self.rows, stride, Self::lines(height), |first, rows| {
            let mut scratch = vec![ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
            let mut columns = vec![ZERO; BAND * (height + GAP)];
            let mut columns = columns.chunks_mut(height + GAP).map(|column| &mut column[..height]);
            let mut columns: [&mut [Complex64]; BAND] = std::array::from_fn(|_| columns.next().unwrap_or_default());
            for band in (0..rows[0].len()).step_by(BAND) {
                let [a, b, c, d] = &mut columns;
                for ((((row, a), b), c), d) in rows.iter().zip(&mut **a).zip(&mut **b).zip(&mut **c).zip(&mut **d) {
                    [*a, *b, *c, *d] = row[band..].first_chunk().copied().unwrap_or_default();
                }
                for (index, column) in columns.iter_mut().enumerate() {
                    // The next band is fetched a little at a time, while these transforms keep the processor busy.
                    let mut upcoming =
                        rows[index * height / BAND..(index + 1) * height / BAND].chunks(height.div_ceil(3 * BAND));
                    let mut fetch = || {
                        upcoming.next().into_iter().flatten().filter_map(|row| row.get(band + BAND)).for_each(prefetch)
                    };
                    fetch();
                    forward.process_with_scratch(column, &mut scratch);
                    fetch();
                    filter(column, (first + band + index) * height, spectrum);
                    fetch();
                    inverse.process_with_scratch(column, &mut scratch);
                }
                let [a, b, c, d] = &columns;
                for ((((row, a), b), c), d) in rows.iter_mut().zip(&**a).zip(&**b).zip(&**c).zip(&**d) {
                    row[band..band + BAND].copy_from_slice(&[*a, *b, *c, *d]);
                }
            }
        });
    }

    /// Values below the `noise` become 0: left alone, they would seed an invasion far ahead of its front.
    fn restore_rows(&self, out: &mut [f64], noise: f64) {
        let (stride, plan, width) = (self.stride(), &self.along_rows.1, self.width);
        in_pieces(out, width * Self::lines(width), |start, piece| {
            let (mut copy, mut line, mut scratch) =
                (plan.make_input_vec(), plan.make_output_vec(), plan.make_scratch_vec());
            for (modes, out) in self.rows[start / width * stride..].chunks(stride).zip(piece.chunks_mut(width)) {
                // The transform reads from both ends at once, which is slow unless the modes are in the cache.
                copy.copy_from_slice(&modes[..plan.complex_len()]);
                // It complains of round-off in the modes that have to be real, and then ignores that.
                let _ = plan.process_with_scratch(&mut copy, &mut line, &mut scratch);
                vectorised(
                    #[inline(always)]
                    || {
                        for (out, &value) in out.iter_mut().zip(&line) {
                            *out = if value.abs() < noise { 0.0 } else { value };
                        }
                    },
                );
            }
        });
    }
}

/// Is given some modes, and the place of the first of them in the spectrum.
type Filter<'a> = dyn Fn(&mut [Complex64], usize, &Spectrum) + Sync + 'a;
