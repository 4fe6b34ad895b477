//! Convolution by the fast Fourier transform, on a grid that is extended by its boundary rule.
//!
//! The rows are transformed first. Each column is then transformed, multiplied by the kernel's transform and
//! transformed back while it is still in the cache. Last, the rows are transformed back.

use super::stencil::{Stencil, period};
use crate::expr::lanes::vectorised;
use crate::expr::prefetch;
use crate::solve::block::Block;
use crate::solve::vector::{PIECE, in_pieces, in_strips, largest};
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

/// How far a grid is extended before it is transformed.
#[derive(Clone, Copy, PartialEq)]
pub enum Extension {
    /// Far enough that no sum wraps round wrongly, and to a length that is quick to transform.
    Fastest,
    /// To exactly one period of the boundary's images, as [`Fourier::resolve`] needs.
    WholePeriod,
}

/// The plans of a transform and of its inverse.
struct TransformPair<Forward: ?Sized, Inverse: ?Sized> {
    forward: Arc<Forward>,
    inverse: Arc<Inverse>,
}

/// A kernel's transform, with the plans and the room to apply it.
pub struct Fourier {
    /// The cells in a row of the grid itself.
    width: usize,
    /// For each axis, the cell that stands at each position of the extended grid.
    sources: [Vec<Option<usize>>; 2],
    along_rows: TransformPair<dyn RealToComplex<f64>, dyn ComplexToReal<f64>>,
    along_columns: TransformPair<dyn Fft<f64>, dyn Fft<f64>>,
    /// The transform of each row, padded to whole bands.
    rows: Block<Complex64>,
    spectrum: KernelSpectrum,
    /// The sum of the weights' magnitudes.
    strength: f64,
}

/// The kernel's transform, column by column.
#[derive(Default)]
struct KernelSpectrum {
    real: Block,
    /// Empty for an even kernel.
    imaginary: Block,
}

/// The cell that stands at each position along an axis of the extended grid. The cells themselves come first, then what
/// lies beyond the far edge, and last what lies before the near edge.
fn extended_axis(stencil: &Stencil, axis: usize, extension: Extension) -> Vec<Option<usize>> {
    let cells = stencil.shape[axis];
    let span = stencil.span[axis] as usize;
    let padded = |least: usize| if least == 1 { 1 } else { 2 * fast_length(least.div_ceil(2)) };
    let length = match period(stencil.boundary, cells as i64).map(|period| period as usize) {
        _ if cells == 1 && span == 0 => 1,
        Some(period) if extension == Extension::WholePeriod => period,
        Some(period) if fast_length(period) == period => period.min(padded(cells + 2 * span)),
        Some(_) => padded(cells + 2 * span),
        None => padded(cells + span),
    };
    let unbounded = |at: usize| if at < cells + span { at as i64 } else { at as i64 - length as i64 };
    (0..length).map(|at| stencil.boundary.fold_index(unbounded(at), cells)).collect()
}

impl Fourier {
    pub fn new(stencil: &Stencil, extension: Extension) -> Self {
        let sources = [0, 1].map(|axis| extended_axis(stencil, axis, extension));
        let width = sources[0].len();
        let height = sources[1].len();
        let taps = stencil.taps();

        // The kernel fills the whole extended grid, so while it is transformed each position stands for itself.
        let mut real = RealFftPlanner::new();
        let mut complex = FftPlanner::new();
        let mut fourier = Self {
            width,
            sources: [width, height].map(|length| (0..length).map(Some).collect()),
            along_rows: TransformPair { forward: real.plan_fft_forward(width), inverse: real.plan_fft_inverse(width) },
            along_columns: TransformPair {
                forward: complex.plan_fft_forward(height),
                inverse: complex.plan_fft_inverse(height),
            },
            rows: Block::zeros((width / 2 + 1).next_multiple_of(BAND) * height),
            spectrum: KernelSpectrum::default(),
            strength: taps.iter().map(|tap| tap.weight.abs()).sum(),
        };
        let mut kernel = Block::zeros(width * height);
        for tap in taps {
            let [x, y] = [0, 1].map(|axis| (-tap.offset[axis]).rem_euclid(sources[axis].len() as i64) as usize);
            kernel[y * width + x] += tap.weight;
        }
        Self { spectrum: fourier.spectrum_of(&kernel), width: stencil.shape[0], sources, ..fourier }
    }

    /// The cells of the extended grid. A transform there and back multiplies by this.
    fn extended_cells(&self) -> f64 {
        (self.sources[0].len() * self.sources[1].len()) as f64
    }

    fn spectrum_of(&mut self, kernel: &[f64]) -> KernelSpectrum {
        self.transform_rows(kernel);
        let size = self.rows.len();
        let spectrum = Mutex::new(KernelSpectrum { real: Block::zeros(size), imaginary: Block::zeros(size) });
        self.filter_columns(&|modes, first, _| {
            let KernelSpectrum { real, imaginary } = &mut *spectrum.lock().unwrap_or_else(PoisonError::into_inner);
            for ((mode, real), imaginary) in modes.iter().zip(&mut real[first..]).zip(&mut imaginary[first..]) {
                *real = mode.re;
                *imaginary = mode.im;
            }
        });
        let mut spectrum = spectrum.into_inner().unwrap_or_else(PoisonError::into_inner);
        // An even kernel has no imaginary part but round-off.
        if largest(&spectrum.imaginary) < 0.25 * NOISE * self.strength {
            spectrum.imaginary = Block::default();
        }
        spectrum
    }

    pub fn convolve(&mut self, input: &[f64], out: &mut [f64]) {
        let scale = 1.0 / self.extended_cells();
        let size = self.transform_rows(input);
        self.filter_columns(&|modes, first, KernelSpectrum { real, imaginary }| {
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
        let count = self.extended_cells();
        let mass = self.spectrum.real[0];
        let size = self.transform_rows(vector);
        self.filter_columns(&|modes, first, KernelSpectrum { real, imaginary }| {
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

    /// Extends each row and transforms it into [`Self::rows`]. Gives the largest magnitude in the input.
    fn transform_rows(&mut self, input: &[f64]) -> f64 {
        let stride = self.stride();
        let width = self.width;
        let plan = &self.along_rows.forward;
        let [across, down] = &self.sources;
        let size = AtomicU64::new(0);
        in_pieces(&mut self.rows, stride * Self::lines(across.len()), |start, piece| {
            let mut line = plan.make_input_vec();
            let mut scratch = plan.make_scratch_vec();
            for (out, source) in piece.chunks_mut(stride).zip(&down[start / stride..]) {
                let Some(row) = source.map(|y| &input[y * width..][..width]) else {
                    out.fill(ZERO);
                    continue;
                };
                line[..width].copy_from_slice(row);
                for (value, source) in line[width..].iter_mut().zip(&across[width..]) {
                    *value = source.map_or(0.0, |x| row[x]);
                }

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
        let stride = self.stride();
        let height = self.sources[1].len();
        let TransformPair { forward, inverse } = &self.along_columns;
        let spectrum = &self.spectrum;
        if height == 1 {
            return filter(&mut self.rows, 0, spectrum);
        }
        in_strips(&mut self.rows, stride, Self::lines(height), |first, rows| {
            let mut scratch = vec![ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
            let mut columns = vec![ZERO; BAND * (height + GAP)];
            let mut columns = columns.chunks_mut(height + GAP).map(|column| &mut column[..height]);
            let mut columns: [&mut [Complex64]; BAND] = std::array::from_fn(|_| columns.next().unwrap_or_default());
            for band in (0..rows[0].len()).step_by(BAND) {
                gather_band(rows, band, &mut columns);
                for (index, column) in columns.iter_mut().enumerate() {
                    // The next band is fetched a little at a time, while these transforms keep the processor busy.
                    let mut upcoming =
                        rows[index * height / BAND..(index + 1) * height / BAND].chunks(height.div_ceil(3 * BAND));
                    let mut fetch = || {
                        for row in upcoming.next().unwrap_or_default() {
                            if let Some(mode) = row.get(band + BAND) {
                                prefetch(mode);
                            }
                        }
                    };
                    fetch();
                    forward.process_with_scratch(column, &mut scratch);
                    fetch();
                    filter(column, (first + band + index) * height, spectrum);
                    fetch();
                    inverse.process_with_scratch(column, &mut scratch);
                }
                scatter_band(&columns, band, rows);
            }
        });
    }

    /// Transforms the rows back. Values below the `noise` become 0: left alone, they would seed an invasion far ahead
    /// of its front.
    fn restore_rows(&self, out: &mut [f64], noise: f64) {
        let stride = self.stride();
        let width = self.width;
        let plan = &self.along_rows.inverse;
        in_pieces(out, width * Self::lines(width), |start, piece| {
            let mut copy = plan.make_input_vec();
            let mut line = plan.make_output_vec();
            let mut scratch = plan.make_scratch_vec();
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

/// Copies the columns of a band, from the `first` on, out of the rows.
#[inline(always)]
fn gather_band(rows: &[&mut [Complex64]], first: usize, columns: &mut [&mut [Complex64]; BAND]) {
    let [a, b, c, d] = columns;
    for ((((row, a), b), c), d) in rows.iter().zip(&mut **a).zip(&mut **b).zip(&mut **c).zip(&mut **d) {
        [*a, *b, *c, *d] = row[first..].first_chunk().copied().unwrap_or_default();
    }
}

/// Copies them back.
#[inline(always)]
fn scatter_band(columns: &[&mut [Complex64]; BAND], first: usize, rows: &mut [&mut [Complex64]]) {
    let [a, b, c, d] = columns;
    for ((((row, a), b), c), d) in rows.iter_mut().zip(&**a).zip(&**b).zip(&**c).zip(&**d) {
        row[first..first + BAND].copy_from_slice(&[*a, *b, *c, *d]);
    }
}

/// Is given some modes, and the place of the first of them in the spectrum.
type Filter<'a> = dyn Fn(&mut [Complex64], usize, &KernelSpectrum) + Sync + 'a;
