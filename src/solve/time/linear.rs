//! The linear systems (I − γJ) x = b of an implicit step: by elimination when they are small, and otherwise by
//! GMRES (Saad and Schultz 1986), which never forms the Jacobian J.

use super::Slopes;
use super::control::Control;
use super::vector::{add_scaled, dot};
use crate::solve::lu::Lu;

/// The most unknowns for which the Jacobian is formed.
const DENSE: usize = 200;
/// The most directions that GMRES searches.
pub const DIRECTIONS: usize = 30;
/// Steps for which one Jacobian serves.
const LIFETIME: usize = 25;
/// The relative size of a finite difference.
const NUDGE: f64 = 1.5e-8;

/// Where the equations are linearised.
pub struct Point<'a> {
    pub time: f64,
    /// The state at the start of the step.
    pub before: &'a [f64],
    pub state: &'a [f64],
    pub slope: &'a [f64],
    pub control: &'a Control,
}

impl Point<'_> {
    /// The size of each unknown over the step.
    fn sizes(&self) -> Vec<f64> {
        let mut sizes = self.control.sizes(self.state);
        for (size, before) in sizes.iter_mut().zip(self.before) {
            *size = size.max(before.abs());
        }
        sizes
    }
}

#[derive(Default)]
pub struct Linearisation {
    /// Steps since the Jacobian was found, if there is one.
    age: Option<usize>,
    factor: f64,
    jacobian: Vec<f64>,
    /// Of the matrix in which each unknown is counted in units of its size, so that small ones keep their digits.
    factors: Option<Lu>,
    units: Vec<f64>,
    directions: Vec<Vec<f64>>,
}

impl Linearisation {
    pub fn forget(&mut self) {
        self.age = None;
    }

    /// Drops a Jacobian from an earlier step, and tells whether there was one.
    pub fn forget_if_stale(&mut self) -> bool {
        self.age.take_if(|age| *age > 0).is_some()
    }

    /// Gets ready for γ = `factor`, and tells whether the matrix has changed.
    pub fn prepare(&mut self, slopes: &mut Slopes, point: &Point, factor: f64) -> bool {
        self.age = Some(self.age.map_or(0, |age| (age + 1) % LIFETIME));
        let (size, renew) = (point.state.len(), self.age == Some(0));
        if !renew && factor == self.factor {
            return false;
        }
        self.factor = factor;
        if size > DENSE {
            slopes.dynamics.prepare_preconditioner(point.time.min(slopes.latest), point.state, factor);
            slopes.work += 3.0;
            return true;
        }
        if renew {
            self.differentiate(slopes, point);
        }
        self.units = point.sizes();
        let mut matrix = self.jacobian.clone();
        for (row, entries) in matrix.chunks_mut(size).enumerate() {
            for (entry, unit) in entries.iter_mut().zip(&self.units) {
                *entry = -factor * (*entry * unit) / self.units[row];
            }
            entries[row] += 1.0;
        }
        self.factors = Lu::new(matrix);
        slopes.work += (size * size) as f64 / 200.0;
        true
    }

    fn differentiate(&mut self, slopes: &mut Slopes, point: &Point) {
        let size = point.state.len();
        self.jacobian.resize(size * size, 0.0);
        let (mut moved, mut slope) = (point.state.to_vec(), vec![0.0; size]);
        let sizes = point.sizes();
        for (column, &value) in point.state.iter().enumerate() {
            moved[column] += NUDGE * sizes[column];
            slopes.at(point.time, &moved, &mut slope);
            for (row, slope) in slope.iter().enumerate() {
                self.jacobian[row * size + column] = (slope - point.slope[row]) / (moved[column] - value);
            }
            moved[column] = value;
        }
    }

    /// Replaces b by x, and tells whether that worked.
    pub fn solve(&mut self, slopes: &mut Slopes, point: &Point, vector: &mut [f64]) -> bool {
        if vector.len() > DENSE {
            return self.minimise_residual(slopes, point, vector);
        }
        let Some(factors) = &self.factors else { return false };
        for (value, unit) in vector.iter_mut().zip(&self.units) {
            *value /= unit;
        }
        factors.solve(vector);
        for (value, unit) in vector.iter_mut().zip(&self.units) {
            *value *= unit;
        }
        true
    }

    /// Works in units of the error allowed. With the preconditioner on the right, a poor one costs only time.
    fn minimise_residual(&mut self, slopes: &mut Slopes, point: &Point, vector: &mut [f64]) -> bool {
        let size = vector.len();
        let units = point.control.allowed([point.before, point.state]);
        let sizes = point.sizes();
        vector.iter_mut().zip(&units).for_each(|(value, unit)| *value /= unit);
        let mut length = dot(vector, vector).sqrt();
        if !length.is_normal() {
            return length.is_finite();
        }
        let enough = (0.03 * (size as f64).sqrt()).clamp(1e-5 * length, 0.3 * length);
        let (mut residuals, mut rotations, mut triangle) = (vec![length], Vec::new(), Vec::<Vec<f64>>::new());
        let (mut moved, mut slope) = (vec![0.0; size], vec![0.0; size]);
        while residuals[triangle.len()].abs() > enough {
            let count = triangle.len();
            if count == DIRECTIONS {
                return false;
            }
            self.directions.resize_with(self.directions.len().max(count + 1), || vec![0.0; size]);
            for ((direction, value), unit) in self.directions[count].iter_mut().zip(&mut *vector).zip(&units) {
                *direction = *value / length;
                *value = *direction * unit;
            }
            slopes.dynamics.precondition(vector);
            let reach = vector.iter().zip(&sizes).map(|(value, size)| value.abs() / size).fold(0.0, f64::max);
            let nudge = 10.0 * NUDGE / reach;
            moved.iter_mut().zip(point.state).zip(&*vector).for_each(|((moved, at), by)| *moved = at + nudge * by);
            slopes.at(point.time, &moved, &mut slope);
            for (((value, after), before), unit) in vector.iter_mut().zip(&slope).zip(point.slope).zip(&units) {
                *value = (*value - self.factor / nudge * (after - before)) / unit;
            }
            let project_out = |direction: &Vec<f64>| {
                let along = dot(vector, direction);
                add_scaled(vector, -along, direction);
                along
            };
            let mut column: Vec<f64> = self.directions[..=count].iter().map(project_out).collect();
            length = dot(vector, vector).sqrt();
            for (row, &(cos, sin)) in rotations.iter().enumerate() {
                let (a, b): (f64, f64) = (column[row], column[row + 1]);
                (column[row], column[row + 1]) = (cos * a + sin * b, cos * b - sin * a);
            }
            let diagonal = column[count].hypot(length);
            if !diagonal.is_normal() {
                return false;
            }
            let (cos, sin) = (column[count] / diagonal, length / diagonal);
            column[count] = diagonal;
            residuals.push(-sin * residuals[count]);
            residuals[count] *= cos;
            rotations.push((cos, sin));
            triangle.push(column);
            slopes.work += 2.0 + 0.1 * count as f64;
        }
        vector.fill(0.0);
        for (index, column) in triangle.iter().enumerate().rev() {
            let weight = residuals[index] / column[index];
            add_scaled(&mut residuals, -weight, column);
            add_scaled(vector, weight, &self.directions[index]);
        }
        vector.iter_mut().zip(&units).for_each(|(value, unit)| *value *= unit);
        slopes.dynamics.precondition(vector);
        slopes.work += 3.0;
        true
    }
}
