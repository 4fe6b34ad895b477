//! The jumps of the covariance, at thresholds and at `when` lines.
//!
//! A run that departs from the solution meets a threshold a little earlier or later, and so is under the other rates
//! for that time. The saltation matrix says what becomes of its departure.

use super::tuning::{FARTHEST_PASSAGE, FORGOTTEN};
use crate::analysis::linear_algebra::Matrix;
use crate::solve::vector::dot;

/// A threshold as the solution meets it.
pub struct Approach {
    /// The derivatives of its level by the unknowns, and how fast that level changes.
    pub normal: Vec<f64>,
    pub rate: f64,
}

/// What a threshold belongs to.
#[derive(Clone, Copy, PartialEq)]
pub enum ThresholdOf {
    /// By its column.
    Switch(usize),
    /// By its position among the `when` lines.
    Reset(usize),
}

/// What happens to a state that passes a threshold.
pub struct Transit {
    pub source: ThresholdOf,
    pub approach: Approach,
    /// The change of the unknowns, and how the new ones answer to the old at a fixed time.
    pub jump: Vec<f64>,
    pub response: Matrix,
    /// The velocity before, the same carried through whatever is set there, and the velocity after.
    pub before: Vec<f64>,
    pub carried: Vec<f64>,
    pub after: Vec<f64>,
}

/// The mean of the runs that are on a threshold.
pub struct RunsOnThreshold {
    pub unknowns: Vec<f64>,
    /// From the solution, in standard deviations.
    pub distance: f64,
}

impl Approach {
    /// None unless the solution, at this `level`, is heading for the threshold and some runs have got there.
    pub fn leading_runs(&self, level: f64, state: &[f64]) -> Option<RunsOnThreshold> {
        let (unknowns, covariance) = state.split_at(self.normal.len());
        let variance = variance_of(&self.normal, covariance);
        let distance = level.abs() / variance.sqrt();
        let is_in_reach = level * self.rate <= 0.0 && distance < FARTHEST_PASSAGE;
        let moved = |(value, row): (&f64, &[f64])| (value - dot(row, &self.normal) * level / variance).max(0.0);
        let rows = covariance.chunks(unknowns.len());
        is_in_reach.then(|| RunsOnThreshold { unknowns: unknowns.iter().zip(rows).map(moved).collect(), distance })
    }
}

/// The variance of a combination of the unknowns, given their `covariance` by rows.
pub fn variance_of(combination: &[f64], covariance: &[f64]) -> f64 {
    let rows = covariance.chunks(combination.len());
    let used = rows.zip(combination).filter(|(_, coefficient)| **coefficient != 0.0);
    used.map(|(row, coefficient)| coefficient * dot(row, combination)).sum()
}

/// Adds to the response at a fixed time the effect of meeting the threshold at another.
pub fn saltation(transit: &Transit) -> Matrix {
    let Transit { response, carried, after, approach, .. } = transit;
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
