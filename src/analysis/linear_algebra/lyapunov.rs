//! The Lyapunov equation A·C + C·Aᵀ + N = 0, whose solution C is the stationary covariance under a drift A and a noise
//! N.
//!
//! A Cayley transform turns it into a geometric series of matrices, which is summed by repeated squaring (Smith 1968).

use super::matrix::Matrix;
use crate::solve::vector::{add_scaled, largest};

/// A solution that misses its equation by this share or more is refined once.
const REFINED_ABOVE: f64 = 1e-13;
/// The most squarings. Each doubles the terms that have been summed.
const MOST_SQUARINGS: usize = 100;
/// The series has ended when its ratio is this small. Entries may be in very different units, so the bound is low, but
/// all are squared each time.
const NEGLIGIBLE_POWER: f64 = 1e-60;

pub struct LyapunovSolution {
    pub covariance: Matrix,
    /// The greatest share by which an entry misses its equation.
    pub miss: f64,
}

/// Every eigenvalue of the `drift` has to decay, and the `shift` is best midway between their moduli on a logarithmic
/// scale. None if the series does not converge.
pub fn solve_lyapunov(drift: &Matrix, noise: &Matrix, shift: f64) -> Option<LyapunovSolution> {
    let mut covariance = sum_by_squaring(drift, noise, shift)?;
    let residual = residual_of(drift, noise, &covariance);
    let miss = relative_miss(drift, &covariance, &residual);
    if miss < REFINED_ABOVE {
        return Some(LyapunovSolution { covariance, miss });
    }

    let correction = sum_by_squaring(drift, &residual, shift)?;
    add_scaled(&mut covariance.entries, 1.0, &correction.entries);
    let miss = relative_miss(drift, &covariance, &residual_of(drift, noise, &covariance));
    Some(LyapunovSolution { covariance, miss })
}

fn residual_of(drift: &Matrix, noise: &Matrix, covariance: &Matrix) -> Matrix {
    let product = drift.times(covariance);
    Matrix::from_fn(drift.size, |a, b| product[a][b] + product[b][a] + noise[a][b])
}

/// The greatest entry of a residual, as a share of the terms in the two variances that it lies between.
fn relative_miss(drift: &Matrix, covariance: &Matrix, residual: &Matrix) -> f64 {
    let deviations: Vec<f64> = (0..drift.size).map(|index| covariance[index][index].abs().sqrt()).collect();
    let gross_drift = |row: usize| drift[row].iter().zip(&deviations).map(|(slope, sd)| slope.abs() * sd).sum::<f64>();
    let gross: Vec<f64> = (0..drift.size).map(gross_drift).collect();
    let share = |a: usize, b: usize| residual[a][b].abs() / (gross[a] * deviations[b] + gross[b] * deviations[a]);
    Matrix::from_fn(drift.size, share).entries.into_iter().fold(0.0, f64::max)
}

fn sum_by_squaring(drift: &Matrix, noise: &Matrix, shift: f64) -> Option<Matrix> {
    let size = drift.size;
    let inverse = Matrix::from_fn(size, |a, b| shift * f64::from(a == b) - drift[a][b]).inverse()?;
    let mut power = Matrix::from_fn(size, |a, b| 2.0 * shift * inverse[a][b] - f64::from(a == b));
    let mut sum = inverse.around(noise);
    for _ in 0..MOST_SQUARINGS {
        let more = power.around(&sum);
        add_scaled(&mut sum.entries, 1.0, &more.entries);
        power = power.times(&power);
        if largest(&power.entries) < NEGLIGIBLE_POWER {
            return Some(Matrix::from_fn(size, |a, b| shift * (sum[a][b] + sum[b][a])));
        }
    }
    None
}
