//! The jumps of the covariance, at thresholds and at `when` lines.
//!
//! A run that departs from the solution meets a threshold a little earlier or later, and so is under the other rates
//! for that time. The saltation matrix says what becomes of its departure.

use super::tuning::FORGOTTEN;
use crate::analysis::linear_algebra::Matrix;
use crate::solve::vector::dot;

/// A threshold as the solution meets it.
pub struct Approach {
    /// The derivatives of its level by the unknowns, and how fast that level changes.
    pub normal: Vec<f64>,
    pub rate: f64,
}

/// The variance of a combination of the unknowns, given their `covariance` by rows.
pub fn variance_of(combination: &[f64], covariance: &[f64]) -> f64 {
    let rows = covariance.chunks(combination.len());
    rows.zip(combination).map(|(row, coefficient)| coefficient * dot(row, combination)).sum()
}

/// Adds to the `response` at a fixed time the effect of meeting the threshold at another. The velocity from before is
/// `carried` through whatever is set there.
pub fn saltation(response: Matrix, carried: &[f64], after: &[f64], approach: &Approach) -> Matrix {
    Matrix::from_fn(response.size, |row, by| {
        let entry = response[row][by] + (after[row] - carried[row]) * approach.normal[by] / approach.rate;
        // What is held from now on forgets its departure altogether.
        if entry.abs() < FORGOTTEN * response[row][by].abs() { 0.0 } else { entry }
    })
}

/// Applies a linear map to the departures whose covariance ends a state.
pub fn map_covariance(map: &Matrix, state: &mut [f64]) {
    let covariance = &mut state[map.size..];
    let before = Matrix { size: map.size, entries: covariance.to_vec() };
    covariance.copy_from_slice(&map.around(&before).entries);
}
