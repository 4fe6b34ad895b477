//! Eigenvalues of a real matrix: balancing, reduction to Hessenberg form, and the double-shift QR steps of Francis
//! (1961).

use super::matrix::Matrix;
use crate::analysis::error::AnalysisError;
use crate::error::Result;
use crate::solve::vector::{add_scaled, dot, largest};
use std::ops::Range;

/// The most passes over a matrix to balance it.
const BALANCING_PASSES: usize = 100;
/// The most QR steps for one eigenvalue.
const MOST_QR_STEPS: i32 = 500;
/// After each so many steps without an eigenvalue, a greater entry below the diagonal counts as 0.
const STEPS_BEFORE_LOOSENING: i32 = 15;
/// Every so many steps, an exceptional shift breaks the cycles that the usual one can fall into.
const STEPS_BETWEEN_EXCEPTIONS: i32 = 10;
/// A real part below this share of the imaginary part is 0.
const PURELY_IMAGINARY: f64 = 1e-10;

#[derive(Clone, Copy, Debug)]
pub struct Eigenvalue {
    pub re: f64,
    pub im: f64,
}

impl Eigenvalue {
    pub fn real(re: f64) -> Self {
        Self { re, im: 0.0 }
    }

    pub fn modulus(self) -> f64 {
        self.re.hypot(self.im)
    }

    /// With a real part of 0, if it is within the `round_off` or next to nothing beside the imaginary part.
    pub fn without_round_off(self, round_off: f64) -> Self {
        if self.re.abs() <= round_off + PURELY_IMAGINARY * self.im.abs() { Self { re: 0.0, ..self } } else { self }
    }

    /// The eigenvalue of J, if this is one of (J − `shift`)⁻¹.
    pub fn unshifted(self, shift: f64) -> Self {
        let modulus = self.modulus();
        if modulus == 0.0 {
            return Self::real(f64::INFINITY);
        }
        Self { re: shift + self.re / modulus / modulus, im: -self.im / modulus / modulus }
    }
}

/// Eigenvalues by falling real part. One that round-off would account for is exactly 0.
#[derive(Clone, Debug, Default)]
pub struct Spectrum {
    pub values: Vec<Eigenvalue>,
}

impl Spectrum {
    pub fn new(mut values: Vec<Eigenvalue>) -> Self {
        values.sort_by(|a, b| b.re.total_cmp(&a.re));
        Self { values }
    }

    /// How many directions grow.
    pub fn growing(&self) -> usize {
        self.values.iter().filter(|value| value.re > 0.0).count()
    }

    /// Whether every direction decays.
    pub fn decays(&self) -> bool {
        self.values.iter().all(|value| value.re < 0.0)
    }

    /// What a table calls an equilibrium with this spectrum.
    pub fn word(&self) -> &'static str {
        match self.growing() {
            0 if self.decays() => "stable",
            0 => "neutral",
            _ => "unstable",
        }
    }

    /// The one with the greatest real part. With nothing free to change, this is 0.
    pub fn leading(&self) -> Eigenvalue {
        let leading = self.values.first().copied().unwrap_or(Eigenvalue::real(0.0));
        Eigenvalue { re: leading.re + 0.0, im: leading.im.abs() }
    }
}

impl Matrix {
    /// The greatest entry, in the units that make it least.
    pub fn norm(&self) -> f64 {
        largest(&self.balanced().entries)
    }

    /// In no order.
    pub fn eigenvalues(&self) -> Result<Vec<Eigenvalue>> {
        let mut matrix = self.balanced();
        let norm = largest(&matrix.entries);
        for column in 0..self.size.saturating_sub(2) {
            let below = column + 1..self.size;
            let mut vector: Vec<f64> = below.clone().map(|row| matrix[row][column]).collect();
            matrix.reflect(&mut vector, below.start, column..self.size, 0..self.size);
            for row in below.skip(1) {
                matrix[row][column] = 0.0;
            }
        }
        matrix.deflate(norm).ok_or_else(|| AnalysisError::EigenvaluesDiverged.into())
    }

    /// A matrix with the same eigenvalues whose rows and columns are alike in size (Parlett and Reinsch 1969).
    fn balanced(&self) -> Self {
        let mut matrix = self.clone();
        for _ in 0..BALANCING_PASSES {
            let mut is_balanced = true;
            for index in 0..self.size {
                let others = || (0..self.size).filter(|&other| other != index);
                let across: f64 = others().map(|other| matrix[index][other].abs()).sum();
                let down: f64 = others().map(|other| matrix[other][index].abs()).sum();
                let factor = (0.5 * (across / down).log2()).trunc().exp2();
                // With either one empty, the diagonal entry is an eigenvalue and the other one is of no account.
                let is_isolated = across == 0.0 || down == 0.0;
                let on_row = if is_isolated { 0.0 } else { 1.0 / factor };
                let on_column = if is_isolated { 0.0 } else { factor };
                is_balanced &= on_row == 1.0 || across + down == 0.0;
                for other in others() {
                    matrix[index][other] *= on_row;
                    matrix[other][index] *= on_column;
                }
            }
            if is_balanced {
                break;
            }
        }
        matrix
    }

    /// Applies from both sides the Householder reflection that turns `vector`, which starts at index `first`, onto its
    /// first axis. Only some `columns` are changed from the left, and some `rows` from the right.
    fn reflect(&mut self, vector: &mut [f64], first: usize, columns: Range<usize>, rows: Range<usize>) {
        let most = largest(vector);
        if largest(&vector[1..]) == 0.0 {
            return;
        }
        for value in vector.iter_mut() {
            *value /= most;
        }
        vector[0] += dot(vector, vector).sqrt().copysign(vector[0]);
        let factor = -2.0 / dot(vector, vector);

        let mut sums = vec![0.0; columns.len()];
        for (row, &weight) in (first..).zip(&*vector) {
            add_scaled(&mut sums, weight, &self[row][columns.clone()]);
        }
        for (row, &weight) in (first..).zip(&*vector) {
            add_scaled(&mut self[row][columns.clone()], factor * weight, &sums);
        }

        for row in rows {
            let along = factor * dot(vector, &self[row][first..]);
            add_scaled(&mut self[row][first..], along, vector);
        }
    }

    /// Splits eigenvalues off the bottom of a Hessenberg matrix, one or two at a time.
    fn deflate(&mut self, norm: f64) -> Option<Vec<Eigenvalue>> {
        let mut values = Vec::new();
        let mut steps = 0;
        while let Some(last) = (self.size - values.len()).checked_sub(1) {
            let splits = |&row: &usize| {
                let nearby = self[row][row].abs() + self[row - 1][row - 1].abs();
                let loosenings = steps / STEPS_BEFORE_LOOSENING;
                let size = if loosenings == 0 { nearby } else { nearby.max(norm) * f64::from(loosenings) };
                self[row][row - 1].abs() <= f64::EPSILON * size
            };
            let first = (1..=last).rev().find(splits).unwrap_or(0);
            if first > 0 {
                self[first][first - 1] = 0.0;
            }
            match last - first {
                0 => values.push(Eigenvalue::real(self[last][last])),
                1 => values.extend(self.block(first, last).eigenvalues()),
                _ if steps > MOST_QR_STEPS => return None,
                _ => {
                    steps += 1;
                    let is_exception = steps % STEPS_BETWEEN_EXCEPTIONS == 0;
                    let shifts = if is_exception { self.exceptional_shifts(last) } else { self.block(last, last - 1) };
                    self.francis_step(first, last, shifts);
                    continue;
                }
            }
            steps = 0;
        }
        Some(values)
    }

    /// The 2 × 2 block in two rows and the same two columns.
    fn block(&self, one: usize, other: usize) -> TwoByTwo {
        TwoByTwo { a: self[one][one], b: self[other][other], cross: self[one][other] * self[other][one] }
    }

    /// Shifts that have nothing to do with the last block's eigenvalues. The factors are the customary ones.
    fn exceptional_shifts(&self, last: usize) -> TwoByTwo {
        let size = self[last][last - 1].abs() + self[last - 1][last - 2].abs();
        let diagonal = self[last][last] + 0.75 * size;
        TwoByTwo { a: diagonal, b: diagonal, cross: -0.4375 * size * size }
    }

    /// One QR step on the rows from `first` to `last`, shifted by both eigenvalues of `shifts`. It makes a bulge at the
    /// top, and chases that down and out.
    fn francis_step(&mut self, first: usize, last: usize, shifts: TwoByTwo) {
        let a = shifts.a - self[first][first];
        let b = shifts.b - self[first][first];
        let mut bulge = [
            (a * b - shifts.cross) / self[first + 1][first] + self[first][first + 1],
            self[first + 1][first + 1] - self[first][first] - a - b,
            self[first + 2][first + 1],
        ];
        for at in first..last {
            let length = (last + 1 - at).min(3);
            let behind = at.max(first + 1) - 1;
            if at > first {
                for (row, entry) in (at..).zip(&mut bulge[..length]) {
                    *entry = self[row][behind];
                }
            }
            self.reflect(&mut bulge[..length], at, behind..last + 1, first..(at + 4).min(last + 1));
            if at > first {
                for row in at + 1..at + length {
                    self[row][behind] = 0.0;
                }
            }
        }
    }
}

/// All of a 2 × 2 matrix that its eigenvalues depend on.
struct TwoByTwo {
    /// The diagonal entries.
    a: f64,
    b: f64,
    /// The product of the other two.
    cross: f64,
}

impl TwoByTwo {
    fn eigenvalues(self) -> [Eigenvalue; 2] {
        let Self { a, b, cross } = self;
        let half = 0.5 * (a - b);
        let discriminant = 0.25 * (a - b) * (a - b) + cross;
        if discriminant < 0.0 {
            let re = b + half;
            let im = (-discriminant).sqrt();
            return [Eigenvalue { re, im }, Eigenvalue { re, im: -im }];
        }
        // The root nearer to b is found from the further one, so that nothing cancels.
        let far = half + discriminant.sqrt().copysign(half);
        let nearer = if far == 0.0 { b } else { b - cross / far };
        [Eigenvalue::real(b + far), Eigenvalue::real(nearer)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::arbitrary::seeded;
    use rand::RngExt;

    #[test]
    fn a_cyclic_permutation_has_the_roots_of_unity() {
        for size in 2..30 {
            let matrix = Matrix::from_fn(size, |row, column| f64::from(column == (row + 1) % size));
            let values = Spectrum::new(matrix.eigenvalues().unwrap()).values;
            for (index, value) in values.iter().enumerate() {
                let (sin, cos) = (std::f64::consts::TAU * index.div_ceil(2) as f64 / size as f64).sin_cos();
                assert!((value.re - cos).abs() < 1e-13 && (value.im.abs() - sin).abs() < 1e-13, "{size}: {value:?}");
            }
        }
    }

    #[test]
    fn powers_of_the_eigenvalues_sum_to_the_traces() {
        let mut rng = seeded(4);
        for _ in 0..3000 {
            let size = rng.random_range(1..12);
            let density = rng.random::<f64>();
            let whole = rng.random_bool(0.5);
            let matrix = Matrix::from_fn(size, |_, _| {
                let entry = rng.random_range(-1.5..1.5f64) * f64::from(rng.random_bool(density));
                if whole { entry.round() } else { entry }
            });
            let values = matrix.eigenvalues().unwrap();
            let mut power = matrix.clone();
            for exponent in 1..=4 {
                let real = |value: &Eigenvalue| {
                    value.re.hypot(value.im).powi(exponent) * (f64::from(exponent) * value.im.atan2(value.re)).cos()
                };
                let trace: f64 = (0..size).map(|index| power[index][index]).sum();
                assert!((values.iter().map(real).sum::<f64>() - trace).abs() < 1e-9, "{matrix:?}");
                power = power.times(&matrix);
            }
        }
    }
}
