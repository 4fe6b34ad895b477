//! Linear combinations of the unknowns, and a basis of them in reduced row echelon form.
//!
//! Its main use is to solve each conservation law for one unknown, so that a change of the others can be completed into
//! one that keeps the laws.

use super::equation::TINY;
use crate::solve::vector::dot;

/// A coefficient that a subtraction leaves at this share of what it was is 0.
const CANCELLED_COEFFICIENT: f64 = 1e-12;

/// A coefficient for each unknown.
pub type Combination = Vec<f64>;

/// The vector of this `length` that is 1 at one index and 0 elsewhere.
pub fn unit_vector(length: usize, index: usize) -> Vec<f64> {
    (0..length).map(|other| f64::from(other == index)).collect()
}

/// A combination whose coefficient is 1 at its `pivot`.
pub struct BasisRow {
    pub pivot: usize,
    pub coefficients: Combination,
}

impl BasisRow {
    /// The multiple of a combination that has this pivot.
    pub fn new(combination: &[f64], pivot: usize) -> Self {
        Self { pivot, coefficients: combination.iter().map(|coefficient| coefficient / combination[pivot]).collect() }
    }

    /// Subtracts from a combination so much of this row that its coefficient at the pivot is 0.
    pub fn remove_from(&self, combination: &mut [f64]) {
        let multiple = combination[self.pivot];
        if multiple == 0.0 {
            return;
        }
        for (coefficient, taken) in combination.iter_mut().zip(&self.coefficients) {
            let rest = *coefficient - multiple * taken;
            *coefficient = if rest.abs() <= CANCELLED_COEFFICIENT * coefficient.abs() { 0.0 } else { rest };
        }
    }
}

/// Rows that span some combinations. Each row's pivot has the coefficient 0 in all the others.
pub struct ReducedBasis {
    pub rows: Vec<BasisRow>,
}

impl ReducedBasis {
    /// Each pivot is the greatest term of its row, given the unknowns' `sizes`. So no small unknown becomes the
    /// difference of large ones.
    pub fn new(combinations: &[Combination], sizes: &[f64]) -> Self {
        let mut basis = Self { rows: Vec::new() };
        for combination in combinations {
            let rest = basis.remainder(combination);
            let term = |&unknown: &usize| rest[unknown].abs() * sizes[unknown].abs().max(TINY);
            let members = (0..rest.len()).filter(|&unknown| rest[unknown] != 0.0);
            let Some(pivot) = members.max_by(|a, b| term(a).total_cmp(&term(b))) else { continue };

            let new = BasisRow::new(&rest, pivot);
            for row in &mut basis.rows {
                new.remove_from(&mut row.coefficients);
            }
            basis.rows.push(new);
        }
        basis
    }

    /// What is left of a combination once the rows are taken out of it. It is all zeros if they span it.
    pub fn remainder(&self, combination: &[f64]) -> Combination {
        let mut rest = combination.to_vec();
        for row in &self.rows {
            row.remove_from(&mut rest);
        }
        rest
    }

    pub fn pivots(&self) -> Vec<usize> {
        self.rows.iter().map(|row| row.pivot).collect()
    }

    pub fn has_pivot(&self, unknown: usize) -> bool {
        self.rows.iter().any(|row| row.pivot == unknown)
    }

    /// A change of the unknowns, with its entries at the pivots set so that it leaves every row's combination alone.
    pub fn completed(&self, mut change: Vec<f64>) -> Vec<f64> {
        for row in &self.rows {
            change[row.pivot] = 0.0;
            change[row.pivot] = 0.0 - dot(&row.coefficients, &change);
        }
        change
    }
}

/// Whether a combination has no negative coefficient.
pub fn is_total(combination: &[f64]) -> bool {
    combination.iter().all(|&coefficient| coefficient >= 0.0)
}
