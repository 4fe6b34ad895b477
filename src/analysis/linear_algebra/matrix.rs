//! Small dense square matrices.

use super::basis::unit_vector;
use super::echelon::Echelon;
use super::equation::LinearEquation;
use crate::solve::vector::add_scaled;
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
            for (inner, &factor) in self[row].iter().enumerate() {
                if factor != 0.0 {
                    add_scaled(&mut product[row], factor, &other[inner]);
                }
            }
        }
        product
    }

    /// The matrix of some equations' slopes.
    pub fn of_slopes(equations: &[LinearEquation]) -> Self {
        Self::from_fn(equations.len(), |row, column| equations[row].slopes[column])
    }

    /// self·`middle`·selfᵀ, for a symmetric `middle`: what a linear map makes of a covariance.
    pub fn around(&self, middle: &Self) -> Self {
        self.times(&self.times(middle).transposed())
    }

    /// None if it is singular.
    pub fn inverse(&self) -> Option<Self> {
        let rows = (0..self.size).map(|row| LinearEquation::exact(self[row].to_vec())).collect();
        let echelon = Echelon::unscaled(rows, self.size, 0.0);
        let column = |index: usize| echelon.solve(unit_vector(self.size, index));
        let columns = Self { size: self.size, entries: (0..self.size).flat_map(column).collect() };
        echelon.free.is_empty().then(|| columns.transposed())
    }
}
