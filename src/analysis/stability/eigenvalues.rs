//! Eigenvalues of a real matrix: balancing, reduction to Hessenberg form, and the double-shift QR steps of Francis (1961).

use crate::analysis::matrix::Matrix;
use crate::error::{Error, Result};
use crate::solve::time::vector::{add_scaled, dot, largest};
use std::ops::Range;

/// The most passes over a matrix to balance it.
const SWEEPS: usize = 100;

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
    pub fn without(self, round_off: f64) -> Self {
        if self.re.abs() <= round_off + 1e-10 * self.im.abs() { Self { re: 0.0, ..self } } else { self }
    }

    /// The `shift` plus one over this.
    pub fn inverse(self, shift: f64) -> Self {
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

    pub fn word(&self) -> &'static str {
        match self.growing() {
            0 if self.decays() => "stable",
            0 => "neutral",
            _ => "unstable",
        }
    }

    /// With nothing free to change, this is 0.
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
            below.skip(1).for_each(|row| matrix[row][column] = 0.0);
        }
        matrix.deflate(norm).ok_or_else(|| Error::run("the eigenvalues of the Jacobian did not converge"))
    }

    /// A matrix with the same eigenvalues whose rows and columns are alike in size (Parlett and Reinsch 1969).
    fn balanced(&self) -> Self {
        let mut matrix = self.clone();
        for _ in 0..SWEEPS {
            let mut is_balanced = true;
            for index in 0..self.size {
                let others = || (0..self.size).filter(|&other| other != index);
                let across: f64 = others().map(|other| matrix[index][other].abs()).sum();
                let down: f64 = others().map(|other| matrix[other][index].abs()).sum();
                let factor = (0.5 * (across / down).log2()).trunc().exp2();
                // With either one empty, the diagonal entry is an eigenvalue and the other one is of no account.
                let [on_row, on_column] = if across == 0.0 || down == 0.0 { [0.0; 2] } else { [1.0 / factor, factor] };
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

    /// Applies from both sides the reflection that turns `vector`, which starts at index `first`, onto its first axis.
    fn reflect(&mut self, vector: &mut [f64], first: usize, columns: Range<usize>, rows: Range<usize>) {
        let most = largest(vector);
        if largest(&vector[1..]) == 0.0 {
            return;
        }
        vector.iter_mut().for_each(|value| *value /= most);
        vector[0] += dot(vector, vector).sqrt().copysign(vector[0]);
        let (factor, mut sums) = (-2.0 / dot(vector, vector), vec![0.0; columns.len()]);
        (first..).zip(&*vector).for_each(|(row, &weight)| add_scaled(&mut sums, weight, &self[row][columns.clone()]));
        (first..)
            .zip(&*vector)
            .for_each(|(row, weight)| add_scaled(&mut self[row][columns.clone()], factor * weight, &sums));
        for row in rows {
            let along = factor * dot(vector, &self[row][first..]);
            add_scaled(&mut self[row][first..], along, vector);
        }
    }

    /// Splits eigenvalues off the bottom of a Hessenberg matrix, one or two at a time.
    fn deflate(&mut self, norm: f64) -> Option<Vec<Eigenvalue>> {
        let (mut values, mut steps) = (Vec::new(), 0);
        while let Some(last) = (self.size - values.len()).checked_sub(1) {
            let splits = |&row: &usize| {
                let nearby = self[row][row].abs() + self[row - 1][row - 1].abs();
                self[row][row - 1].abs()
                    <= f64::EPSILON * if steps < 15 { nearby } else { nearby.max(norm) * f64::from(steps / 15) }
            };
            let first = (1..=last).rev().find(splits).unwrap_or(0);
            if first > 0 {
                self[first][first - 1] = 0.0;
            }
            match last - first {
                0 => values.push(Eigenvalue { re: self[last][last], im: 0.0 }),
                1 => values.extend(pair(self[first][first], self[last][last], self[first][last] * self[last][first])),
                _ if steps > 500 => return None,
                _ => {
                    steps += 1;
                    self.sweep(first, last, steps % 10 == 0);
                    continue;
                }
            }
            steps = 0;
        }
        Some(values)
    }

    /// One step on a block. An `unusual` shift breaks the cycles that the usual one can fall into.
    fn sweep(&mut self, first: usize, last: usize, unusual: bool) {
        let (mut a, mut b, mut cross) =
            (self[last][last], self[last - 1][last - 1], self[last][last - 1] * self[last - 1][last]);
        if unusual {
            let size = self[last][last - 1].abs() + self[last - 1][last - 2].abs();
            (a, b, cross) = (a + 0.75 * size, a + 0.75 * size, -0.4375 * size * size);
        }
        let (a, b) = (a - self[first][first], b - self[first][first]);
        let mut bulge = [
            (a * b - cross) / self[first + 1][first] + self[first][first + 1],
            self[first + 1][first + 1] - self[first][first] - a - b,
            self[first + 2][first + 1],
        ];
        for at in first..last {
            let (length, behind) = ((last + 1 - at).min(3), at.max(first + 1) - 1);
            if at > first {
                (0..length).for_each(|row| bulge[row] = self[at + row][behind]);
            }
            self.reflect(&mut bulge[..length], at, behind..last + 1, first..(at + 4).min(last + 1));
            if at > first {
                (1..length).for_each(|row| self[at + row][behind] = 0.0);
            }
        }
    }
}

/// The eigenvalues of a 2 × 2 matrix, from its diagonal and the product of its other entries.
fn pair(a: f64, b: f64, cross: f64) -> [Eigenvalue; 2] {
    let (half, square) = (0.5 * (a - b), 0.25 * (a - b) * (a - b) + cross);
    if square < 0.0 {
        return [1.0, -1.0].map(|sign| Eigenvalue { re: b + half, im: sign * (-square).sqrt() });
    }
    let far = half + square.sqrt().copysign(half);
    [b + far, if far == 0.0 { b } else { b - cross / far }].map(|re| Eigenvalue { re, im: 0.0 })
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
            let (size, density, whole) = (rng.random_range(1..12), rng.random::<f64>(), rng.random_bool(0.5));
            let matrix = Matrix::from_fn(size, |_, _| {
                let entry = rng.random_range(-1.5..1.5f64) * f64::from(rng.random_bool(density));
                if whole { entry.round() } else { entry }
            });
            let (values, mut power) = (matrix.eigenvalues().unwrap(), matrix.clone());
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
