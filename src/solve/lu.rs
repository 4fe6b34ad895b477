//! LU factors of a small dense matrix, with partial pivoting.

use super::vector::{add_scaled, dot};

#[derive(Clone, Debug, Default)]
pub struct Lu {
    factors: Vec<f64>,
    swaps: Vec<usize>,
}

impl Lu {
    /// Factors a square matrix that is stored by rows; none if it is singular or not finite.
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
        let best = (column..size).fold(column, |best, row| if magnitude(row) > magnitude(best) { row } else { best });
        if !magnitude(best).is_normal() {
            return false;
        }
        swaps[column] = best;
        (0..size).for_each(|entry| matrix.swap(column * size + entry, best * size + entry));
        let (above, below) = matrix.split_at_mut((column + 1) * size);
        let pivot = &above[column * size + column..];
        for row in below.chunks_exact_mut(size).filter(|row| row[column] != 0.0) {
            let multiplier = row[column] / pivot[0];
            row[column] = multiplier;
            add_scaled(&mut row[column + 1..], -multiplier, &pivot[1..]);
        }
    }
    true
}

pub fn substitute(factors: &[f64], swaps: &[usize], vector: &mut [f64]) {
    let size = swaps.len();
    swaps.iter().enumerate().for_each(|(row, &other)| vector.swap(row, other));
    for row in 1..size {
        vector[row] -= dot(&factors[row * size..][..row], vector);
    }
    for row in (0..size).rev() {
        let upper = &factors[row * size + row..(row + 1) * size];
        vector[row] = (vector[row] - dot(&upper[1..], &vector[row + 1..])) / upper[0];
    }
}
