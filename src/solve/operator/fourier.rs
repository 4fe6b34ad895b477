//! Convolution by the fast Fourier transform, on a grid that is extended by its boundary rule.

use super::stencil::{Stencil, period};
use crate::solve::time::vector::{PIECE, in_pieces, largest};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

/// Round-off in a transform stays below this share of the largest value that it could give.
pub const NOISE: f64 = 2e-15;
/// Rows or columns that are turned over together, so as to use whole lines of the cache.
const BAND: usize = 8;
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
    shape: [usize; 2],
    /// For each axis, the cell that stands at each position of the extended grid.
    sources: [Vec<Option<usize>>; 2],
    along_rows: (Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    along_columns: (Arc<dyn Fft<f64>>, Arc<dyn Fft<f64>>),
    /// The transform of each row, and the same turned over into columns.
    rows: Vec<Complex64>,
    columns: Vec<Complex64>,
    /// The kernel's transform, by columns.
    spectrum: Vec<Complex64>,
    /// The sum of the weights' magnitudes.
    strength: f64,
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
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let (taps, spectrum) = (stencil.taps(), vec![ZERO; (width / 2 + 1) * height]);
        let mut fourier = Self {
            shape: [width, height],
            sources: [width, height].map(|length| (0..length).map(Some).collect()),
            along_rows: (real.plan_fft_forward(width), real.plan_fft_inverse(width)),
            along_columns: (complex.plan_fft_forward(height), complex.plan_fft_inverse(height)),
            rows: spectrum.clone(),
            columns: spectrum.clone(),
            spectrum,
            strength: taps.iter().map(|tap| tap.weight.abs()).sum(),
        };
        let mut kernel = vec![0.0; width * height];
        for tap in taps {
            let [x, y] = [0, 1].map(|axis| (-tap.offset[axis]).rem_euclid(fourier.shape[axis] as i64) as usize);
            kernel[y * width + x] += tap.weight;
        }
        fourier.transform_rows(&kernel);
        fourier.transform_columns(None);
        std::mem::swap(&mut fourier.spectrum, &mut fourier.columns);
        Self { shape: stencil.shape, sources, ..fourier }
    }

    pub fn convolve(&mut self, input: &[f64], out: &mut [f64]) {
        let scale = 1.0 / (self.sources[0].len() * self.sources[1].len()) as f64;
        self.transform_rows(input);
        self.transform_columns(Some(&|column, spectrum| {
            column.iter_mut().zip(spectrum).for_each(|(value, kernel)| *value *= kernel * scale);
        }));
        self.restore_rows(out, NOISE * self.strength * largest(input));
    }

    /// Multiplies by the inverse of 1 − `factor`·(the convolution − the kernel's mass).
    pub fn resolve(&mut self, factor: f64, vector: &mut [f64]) {
        let (count, mass) = ((self.sources[0].len() * self.sources[1].len()) as f64, self.spectrum[0].re);
        self.transform_rows(vector);
        self.transform_columns(Some(&|column, spectrum| {
            for (value, kernel) in column.iter_mut().zip(spectrum) {
                *value /= count * Complex64::new(1.0 + factor * (mass - kernel.re).max(0.0), -factor * kernel.im);
            }
        }));
        self.restore_rows(vector, NOISE * largest(vector));
    }

    /// How many lines of this length make a piece of work.
    fn lines(length: usize) -> usize {
        (PIECE / length).max(1).next_multiple_of(BAND)
    }

    fn transform_rows(&mut self, input: &[f64]) {
        let (plan, [across, down], width) = (&self.along_rows.0, &self.sources, self.shape[0]);
        let modes = across.len() / 2 + 1;
        in_pieces(&mut self.rows, modes * Self::lines(across.len()), |start, piece| {
            let (mut line, mut scratch) = (plan.make_input_vec(), plan.make_scratch_vec());
            for (out, source) in piece.chunks_mut(modes).zip(&down[start / modes..]) {
                let Some(row) = source.map(|y| &input[y * width..][..width]) else {
                    out.fill(ZERO);
                    continue;
                };
                line[..width].copy_from_slice(row);
                line.iter_mut().zip(across).skip(width).for_each(|(value, x)| *value = x.map_or(0.0, |x| row[x]));
                // The only failure is a buffer of the wrong length.
                let _ = plan.process_with_scratch(&mut line, out, &mut scratch);
            }
        });
    }

    /// With a `filter`, which is given columns and the kernel's, the result is transformed back.
    fn transform_columns(&mut self, filter: Option<&Filter>) {
        let ((forward, inverse), rows, spectrum) = (&self.along_columns, &self.rows, &self.spectrum);
        let (modes, height) = (self.sources[0].len() / 2 + 1, self.sources[1].len());
        in_pieces(&mut self.columns, height * Self::lines(2 * height), |start, piece| {
            let mut scratch = vec![ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
            for (index, band) in piece.chunks_mut(BAND * height).enumerate() {
                let first = start / height + index * BAND;
                turn_over(&rows[first..], modes, band, height);
                forward.process_with_scratch(band, &mut scratch);
                if let Some(filter) = filter {
                    filter(band, &spectrum[first * height..]);
                    inverse.process_with_scratch(band, &mut scratch);
                }
            }
        });
    }

    /// Values below the `noise` become 0: left alone, they would seed an invasion far ahead of its front.
    fn restore_rows(&self, out: &mut [f64], noise: f64) {
        let (plan, columns, width) = (&self.along_rows.1, &self.columns, self.shape[0]);
        let (modes, height) = (self.sources[0].len() / 2 + 1, self.sources[1].len());
        in_pieces(out, width * Self::lines(width), |start, piece| {
            let (mut line, mut scratch) = (plan.make_output_vec(), plan.make_scratch_vec());
            let mut band = vec![ZERO; BAND.min(height) * modes];
            for (index, rows) in piece.chunks_mut(BAND * width).enumerate() {
                let band = &mut band[..rows.len() / width * modes];
                turn_over(&columns[start / width + index * BAND..], height, band, modes);
                for (row, transform) in rows.chunks_mut(width).zip(band.chunks_mut(modes)) {
                    // It complains of round-off in the modes that have to be real, and then ignores that.
                    let _ = plan.process_with_scratch(transform, &mut line, &mut scratch);
                    row.iter_mut()
                        .zip(&line)
                        .for_each(|(out, &value)| *out = if value.abs() < noise { 0.0 } else { value });
                }
            }
        });
    }
}

type Filter<'a> = dyn Fn(&mut [Complex64], &[Complex64]) + Sync + 'a;

/// Fills lines of `length` with the leading columns of a matrix whose rows are `stride` apart.
fn turn_over(matrix: &[Complex64], stride: usize, lines: &mut [Complex64], length: usize) {
    let count = lines.len() / length;
    let whole = length - length % 4;
    for at in (0..whole).step_by(4) {
        let rows: [&[Complex64]; 4] = std::array::from_fn(|row| &matrix[(at + row) * stride..][..count]);
        for (column, line) in lines.chunks_exact_mut(length).enumerate() {
            line[at..at + 4].copy_from_slice(&rows.map(|row| row[column]));
        }
    }
    for at in whole..length {
        lines.chunks_exact_mut(length).zip(&matrix[at * stride..]).for_each(|(line, value)| line[at] = *value);
    }
}
