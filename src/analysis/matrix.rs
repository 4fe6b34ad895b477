//! Small dense matrices, and their Lyapunov equations.

use super::eigenvalues::Spectrum;
use crate::solve::lu::Lu;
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

    pub fn factored(&self) -> Option<Lu> {
        Lu::new(self.entries.clone())
    }

    /// The C for which self·C + C·selfᵀ + `noise` = 0, by Smith's (1968) doubling. Every eigenvalue has to decay.
    pub fn stationary_covariance(&self, spectrum: &Spectrum, noise: &Self) -> Option<Self> {
        let moduli = || spectrum.values.iter().map(|value| value.re.hypot(value.im));
        let shift = (moduli().fold(0.0, f64::max) * moduli().fold(f64::INFINITY, f64::min)).sqrt();
        let identity = Self::from_fn(self.size, |row, column| f64::from(row == column));
        let factors =
            Self::from_fn(self.size, |row, column| shift * identity[row][column] - self[column][row]).factored()?;
        let mut inverse = identity.clone();
        (0..self.size).for_each(|row| factors.solve(&mut inverse[row]));
        let mut power =
            Self::from_fn(self.size, |row, column| 2.0 * shift * inverse[row][column] - identity[row][column]);
        let mut sum = inverse.times(noise).times(&inverse.transposed());
        for _ in 0..80 {
            let more = power.times(&sum).times(&power.transposed());
            add_scaled(&mut sum.entries, 1.0, &more.entries);
            power = power.times(&power);
            if largest(&power.entries) < 1e-20 {
                return Some(Self::from_fn(self.size, |row, column| shift * (sum[row][column] + sum[column][row])));
            }
        }
        None
    }
}
