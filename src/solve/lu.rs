//! Solves a small dense linear system by Gaussian elimination with partial pivoting.
//!
//! The matrix is stored by rows, and is overwritten by its LU factors: the multipliers below the diagonal, and the
//! upper triangle on and above it.

use super::vector::{add_scaled, dot};

#[derive(Clone, Debug, Default)]
pub struct Lu {
    factors: Vec<f64>,
    /// For each row in turn, the row that it was exchanged with.
    swaps: Vec<usize>,
}

impl Lu {
    /// Factors a square matrix; none if it is singular or not finite.
    pub fn new(mut matrix: Vec<f64>) -> Option<Self> {
        let mut swaps = vec![0; matrix.len().isqrt()];
        factor(&mut matrix, &mut swaps).then_some(Self { factors: matrix, swaps })
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, vector: &mut [f64]) {
        substitute(&self.factors, &self.swaps, vector);
    }
}

/// Factors in place, and tells whether that worked.
pub fn factor(matrix: &mut [f64], swaps: &mut [usize]) -> bool {
    let size = swaps.len();
    for column in 0..size {
        let magnitude = |row: usize| matrix[row * size + column].abs();
        let mut pivot_row = column;
        for row in column..size {
            if magnitude(row) > magnitude(pivot_row) {
                pivot_row = row;
            }
        }
        if !magnitude(pivot_row).is_normal() {
            return false;
        }
        swaps[column] = pivot_row;
        for entry in 0..size {
            matrix.swap(column * size + entry, pivot_row * size + entry);
        }

        let (above, below) = matrix.split_at_mut((column + 1) * size);
        let from_pivot = &above[column * size + column..];
        for row in below.chunks_exact_mut(size).filter(|row| row[column] != 0.0) {
            let multiplier = row[column] / from_pivot[0];
            row[column] = multiplier;
            add_scaled(&mut row[column + 1..], -multiplier, &from_pivot[1..]);
        }
    }
    true
}

/// Replaces a right-hand side by the solution, by forward and then back substitution.
pub fn substitute(factors: &[f64], swaps: &[usize], vector: &mut [f64]) {
    let size = swaps.len();
    for (row, &other) in swaps.iter().enumerate() {
        vector.swap(row, other);
    }
    for row in 1..size {
        vector[row] -= dot(&factors[row * size..][..row], vector);
    }
    for row in (0..size).rev() {
        let upper = &factors[row * size + row..(row + 1) * size];
        vector[row] = (vector[row] - dot(&upper[1..], &vector[row + 1..])) / upper[0];
    }
}
