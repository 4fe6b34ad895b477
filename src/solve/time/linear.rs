//! The linear systems (I − γJ) x = b of an implicit step, in which J is the Jacobian and γ is a multiple of the step.
//!
//! A small system is solved by elimination, with a Jacobian from finite differences that serves for several steps. A
//! large one is left to `gmres`.

use super::gmres::Gmres;
use super::iterate::NewtonIterate;
use super::rhs::Rhs;
use super::tuning::newton::{DIFFERENCE, ENTRIES_PER_EVALUATION, JACOBIAN_LIFETIME, MAX_DENSE, PRECONDITIONER_WORK};
use crate::solve::lu::Lu;
use crate::solve::vector::{divide_each, multiply_each};

#[derive(Default)]
pub struct LinearSolver {
    /// Steps since the Jacobian was found, if there is one.
    jacobian_age: Option<usize>,
    gamma: f64,
    /// By rows.
    jacobian: Vec<f64>,
    /// Of the matrix in which each unknown is counted in `units` of its size, so that small ones keep their digits.
    factors: Option<Lu>,
    units: Vec<f64>,
    gmres: Gmres,
}

impl LinearSolver {
    pub fn forget_jacobian(&mut self) {
        self.jacobian_age = None;
    }

    /// Drops a Jacobian from an earlier step, and tells whether there was one.
    pub fn forget_jacobian_if_stale(&mut self) -> bool {
        self.jacobian_age.take_if(|age| *age > 0).is_some()
    }

    /// Gets ready for a step, and tells whether the matrix has changed.
    pub fn prepare(&mut self, rhs: &mut Rhs, iterate: &NewtonIterate, gamma: f64) -> bool {
        let age = self.jacobian_age.map_or(0, |age| (age + 1) % JACOBIAN_LIFETIME);
        self.jacobian_age = Some(age);
        let needs_jacobian = age == 0;
        if !needs_jacobian && gamma == self.gamma {
            return false;
        }

        self.gamma = gamma;
        if iterate.state.len() > MAX_DENSE {
            rhs.dynamics.prepare_preconditioner(iterate.time.min(rhs.latest_time), iterate.state, gamma);
            rhs.work += PRECONDITIONER_WORK;
        } else {
            if needs_jacobian {
                self.find_jacobian(rhs, iterate);
            }
            self.factorise(iterate);
            rhs.work += self.jacobian.len() as f64 / ENTRIES_PER_EVALUATION;
        }
        true
    }

    fn find_jacobian(&mut self, rhs: &mut Rhs, iterate: &NewtonIterate) {
        let size = iterate.state.len();
        let sizes = iterate.sizes();
        let mut moved = iterate.state.to_vec();
        let mut moved_slope = vec![0.0; size];
        self.jacobian.resize(size * size, 0.0);
        for (column, &value) in iterate.state.iter().enumerate() {
            moved[column] += DIFFERENCE * sizes[column];
            let difference = moved[column] - value;
            rhs.evaluate(iterate.time, &moved, &mut moved_slope);
            for (row, slope) in moved_slope.iter().enumerate() {
                self.jacobian[row * size + column] = (slope - iterate.slope[row]) / difference;
            }
            moved[column] = value;
        }
    }

    fn factorise(&mut self, iterate: &NewtonIterate) {
        self.units = iterate.sizes();
        let mut matrix = self.jacobian.clone();
        for (row, entries) in matrix.chunks_mut(iterate.state.len()).enumerate() {
            for (entry, unit) in entries.iter_mut().zip(&self.units) {
                *entry = -self.gamma * (*entry * unit) / self.units[row];
            }
            entries[row] += 1.0;
        }
        self.factors = Lu::new(matrix);
    }

    /// Replaces b by x, and tells whether that worked.
    pub fn solve(&mut self, rhs: &mut Rhs, iterate: &NewtonIterate, vector: &mut [f64]) -> bool {
        if vector.len() > MAX_DENSE {
            return self.gmres.solve(rhs, iterate, self.gamma, vector);
        }
        let Some(factors) = &self.factors else { return false };
        divide_each(vector, &self.units);
        factors.solve(vector);
        multiply_each(vector, &self.units);
        true
    }
}
