//! Small dense matrices, and their Lyapunov equations.

use super::echelon::Echelon;
use super::flow::Equation;
use crate::solve::time::vector::{add_scaled, largest};
use std::ops::{Index, IndexMut};

/// A square matrix, stored by rows. Indexing gives a row.
#[derive(Clone, Debug, Default)]
pub struct Matrix {
    pub size: usize,
    pub entries: Vec<f64>,
}

impl Index<usize> for Matrix {
    type Output = [f64];
    fn index(&self, row: usize) -> &[f64] {
        &self.entries[row * self.size..][..self.size]
    }
}

impl IndexMut<usize> for Matrix {
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.size..][..self.size]
    }
}

impl Matrix {
    pub fn zeros(size: usize) -> Self {
        Self { size, entries: vec![0.0; size * size] }
    }

    pub fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        Self { size, entries: (0..size * size).map(|index| entry(index / size, index % size)).collect() }
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, |row, column| f64::from(row == column))
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.size, |row, column| self[column][row])
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::zeros(self.size);
        for row in 0..self.size {
            for (inner, &factor) in self[row].iter().enumerate().filter(|entry| *entry.1 != 0.0) {
                add_scaled(&mut product[row], factor, &other[inner]);
            }
        }
        product
    }

    /// The matrix of some equations' slopes.
    pub fn of_slopes(equations: &[Equation]) -> Self {
        Self::from_fn(equations.len(), |row, column| equations[row].slopes[column])
    }

    /// self·`middle`·selfᵀ.
    pub fn around(&self, middle: &Self) -> Self {
        self.times(&self.times(middle).transposed())
    }

    pub fn inverse(&self) -> Option<Self> {
        let rows = (0..self.size).map(|row| Equation::exact(0.0, 0.0, self[row].to_vec())).collect();
        let echelon = Echelon::new(rows, &vec![1.0; self.size], 0, 0.0);
        let column = |own: usize| echelon.solve((0..self.size).map(|other| f64::from(other == own)).collect());
        let columns = Self { size: self.size, entries: (0..self.size).flat_map(column).collect() };
        echelon.free.is_empty().then(|| columns.transposed())
    }

    /// The C for which self·C + C·selfᵀ + `noise` = 0, with the greatest share by which it misses that. Every
    /// eigenvalue has to decay, and the `shift` is best midway between their moduli on a logarithmic scale.
    pub fn stationary_covariance(&self, shift: f64, noise: &Self) -> Option<(Self, f64)> {
        let mut covariance = self.smith(shift, noise)?;
        let (residual, miss) = self.lyapunov_residual(&covariance, noise);
        if miss < 1e-13 {
            return Some((covariance, miss));
        }
        add_scaled(&mut covariance.entries, 1.0, &self.smith(shift, &residual)?.entries);
        let (_, miss) = self.lyapunov_residual(&covariance, noise);
        Some((covariance, miss))
    }

    /// With its greatest entry as a share of the terms in the two variances that it lies between.
    fn lyapunov_residual(&self, covariance: &Self, noise: &Self) -> (Self, f64) {
        let pulled = self.times(covariance);
        let residual = Self::from_fn(self.size, |a, b| pulled[a][b] + pulled[b][a] + noise[a][b]);
        let deviations: Vec<f64> = (0..self.size).map(|own| covariance[own][own].abs().sqrt()).collect();
        let pull = |row: usize| self[row].iter().zip(&deviations).map(|(slope, own)| slope.abs() * own).sum::<f64>();
        let pulls: Vec<f64> = (0..self.size).map(pull).collect();
        let share = |a: usize, b: usize| residual[a][b].abs() / (pulls[a] * deviations[b] + pulls[b] * deviations[a]);
        let miss = Self::from_fn(self.size, share).entries.into_iter().fold(0.0, f64::max);
        (residual, miss)
    }

    /// By Smith's (1968) doubling.
    fn smith(&self, shift: f64, noise: &Self) -> Option<Self> {
        let inverse = Self::from_fn(self.size, |a, b| shift * f64::from(a == b) - self[a][b]).inverse()?;
        let mut power = Self::from_fn(self.size, |a, b| 2.0 * shift * inverse[a][b] - f64::from(a == b));
        let mut sum = inverse.around(noise);
        for _ in 0..100 {
            let more = power.around(&sum);
            add_scaled(&mut sum.entries, 1.0, &more.entries);
            power = power.times(&power);
            // Entries may be in very different units, but all are squared each time.
            if largest(&power.entries) < 1e-60 {
                return Some(Self::from_fn(self.size, |a, b| shift * (sum[a][b] + sum[b][a])));
            }
        }
        None
    }
}
