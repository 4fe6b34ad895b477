//! Backward differentiation formulas (BDF) of orders 1 to 5, in the difference form of Shampine and Reichelt (1997).
//!
//! The recent solution is kept as a polynomial. A step predicts the new state by extending it, and then corrects that
//! by Newton's method until the polynomial's slope there is the right-hand side. The correction estimates the error.

use super::attempt::{Attempt, WorstError};
use super::control::ErrorControl;
use super::iterate::NewtonIterate;
use super::linear::LinearSolver;
use super::norm::{step_error, weighted_norm};
use super::rhs::Rhs;
use super::tuning::{implicit, newton};
use crate::solve::vector::{ScaledVector, add_scaled, combine};

const MAX_ORDER: usize = 5;
/// 1 + 1/2 + … + 1/order.
const HARMONIC: [f64; MAX_ORDER + 1] = [0.0, 1.0, 1.5, 11.0 / 6.0, 25.0 / 12.0, 137.0 / 60.0];

pub struct Bdf {
    /// The state, then its backward differences at a spacing of `step`.
    differences: Vec<Vec<f64>>,
    step: f64,
    order: usize,
    next_order: usize,
    /// Steps since the spacing or the order changed.
    equal_steps: usize,
    linear: LinearSolver,
    /// The factor by which a Newton iteration last shrank the update.
    convergence_rate: f64,
    /// The state at the other end: the iterate during an attempt, and the state before it once it is accepted.
    other_end: Vec<f64>,
    /// The iterate less the prediction.
    correction: Vec<f64>,
    /// The part of the formula that the earlier steps fix.
    history: Vec<f64>,
    slope: Vec<f64>,
    /// What one iteration adds to the iterate, and otherwise scratch space.
    update: Vec<f64>,
}

impl Bdf {
    /// Starts at order 1, from the slope at a state.
    pub fn new(rhs: &mut Rhs, time: f64, state: &[f64]) -> Self {
        let zeros = || vec![0.0; state.len()];
        let mut differences = vec![zeros(); MAX_ORDER + 3];
        differences[0].copy_from_slice(state);
        rhs.evaluate(time, state, &mut differences[1]);
        Self {
            differences,
            step: 1.0,
            order: 1,
            next_order: 1,
            equal_steps: 0,
            linear: LinearSolver::default(),
            convergence_rate: 1.0,
            other_end: zeros(),
            correction: zeros(),
            history: zeros(),
            slope: zeros(),
            update: zeros(),
        }
    }

    pub fn state(&self) -> &[f64] {
        &self.differences[0]
    }

    /// The states at the two ends of the step just accepted.
    pub fn before_and_after(&mut self) -> (&[f64], &mut [f64]) {
        (&self.other_end, &mut self.differences[0])
    }

    /// Tries a `step` from `time`.
    pub fn attempt(&mut self, rhs: &mut Rhs, control: &mut ErrorControl, time: f64, step: f64) -> Attempt {
        self.change_spacing(step);
        let order = self.order;
        let mut has_converged = self.predict_and_correct(rhs, time + step, control);
        if !has_converged && self.linear.forget_jacobian_if_stale() {
            has_converged = self.predict_and_correct(rhs, time + step, control);
        }
        if !has_converged {
            self.linear.forget_jacobian();
            return Attempt::rejected(newton::FACTOR_ON_FAILURE * step, WorstError::default());
        }

        control.measure_attempt(&self.other_end);
        let error = step_error(control, &[(error_constant(order), &self.correction)], self.state(), &self.other_end);
        if error.norm > 1.0 {
            self.next_order = if error.norm > implicit::ERROR_THAT_LOWERS_ORDER { (order - 1).max(1) } else { order };
            let factor = step_factor(error.norm, order).max(implicit::MIN_FACTOR);
            return Attempt::rejected(step * factor, error.worst);
        }

        self.update_differences();
        // The errors of the neighbouring orders can be told only after enough steps of one length.
        if self.equal_steps <= order {
            return Attempt::accepted(step, error.worst);
        }
        let factor = self.choose_order(control);
        let next_step =
            if implicit::DEAD_BAND.contains(&factor) { step } else { step * factor.min(implicit::MAX_FACTOR) };
        Attempt::accepted(next_step, error.worst)
    }

    /// Of this order and its neighbours, takes the one that allows the longest next step, and gives the factor for it.
    fn choose_order(&mut self, control: &ErrorControl) -> f64 {
        let lowest = (self.order - 1).max(1);
        let highest = (self.order + 1).min(MAX_ORDER);
        let candidates = (lowest..=highest).map(|order| {
            let term = (error_constant(order), &self.differences[order + 1][..]);
            let error = weighted_norm(control, &[term], &self.other_end, self.state());
            (order, step_factor(error, order))
        });
        let (order, factor) = candidates.max_by(|(_, a), (_, b)| a.total_cmp(b)).unwrap_or((self.order, 1.0));
        self.next_order = order;
        factor
    }

    /// Solves the implicit formula for the state at `time` by Newton's method, and tells whether that converged.
    fn predict_and_correct(&mut self, rhs: &mut Rhs, time: f64, control: &ErrorControl) -> bool {
        let order = self.order;
        let gamma = self.step / HARMONIC[order];
        let in_use = &self.differences[..=order];
        combine(&mut self.other_end, &weighted(in_use, |_| 1.0));
        combine(&mut self.history, &weighted(in_use, |index| HARMONIC[index] / HARMONIC[order]));
        self.correction.fill(0.0);

        let before = &self.differences[0];
        let mut last_size = f64::INFINITY;
        for iteration in 0..newton::MAX_ITERATIONS {
            rhs.evaluate(time, &self.other_end, &mut self.slope);
            let iterate = NewtonIterate { time, before, state: &self.other_end, slope: &self.slope, control };
            if iteration == 0 && self.linear.prepare(rhs, &iterate, gamma) {
                self.convergence_rate = 1.0;
            }

            // The formula's residual, which the linear solver turns into the update.
            combine(&mut self.update, &[(gamma, &self.slope), (-1.0, &self.history), (-1.0, &self.correction)]);
            if !self.linear.solve(rhs, &iterate, &mut self.update) {
                return false;
            }
            add_scaled(&mut self.other_end, 1.0, &self.update);
            add_scaled(&mut self.correction, 1.0, &self.update);

            let size = weighted_norm(control, &[(1.0, &self.update)], before, &self.other_end);
            if iteration > 0 {
                self.convergence_rate = (size / last_size).max(newton::RATE_MEMORY * self.convergence_rate);
            }
            if size * self.convergence_rate.min(1.0) <= newton::TOLERANCE {
                return true;
            }
            if size >= last_size {
                return false;
            }
            last_size = size;
        }
        false
    }

    /// Takes the corrected state into the table of differences, and keeps the state before it in `other_end`.
    fn update_differences(&mut self) {
        self.other_end.copy_from_slice(&self.differences[0]);
        // The correction is the new difference of one order above the formula's.
        let (lower, higher) = self.differences.split_at_mut(self.order + 2);
        combine(&mut higher[0], &[(1.0, &self.correction), (-1.0, &lower[self.order + 1])]);
        std::mem::swap(&mut lower[self.order + 1], &mut self.correction);
        for index in (0..=self.order).rev() {
            let (below, above) = lower.split_at_mut(index + 1);
            add_scaled(&mut below[index], 1.0, &above[0]);
        }
        self.equal_steps += 1;
    }

    /// Takes up the next order, and rewrites the differences for a new spacing by differencing their polynomial.
    fn change_spacing(&mut self, step: f64) {
        if self.order != self.next_order {
            self.order = self.next_order;
            self.equal_steps = 0;
        }
        if step == self.step {
            return;
        }

        // Row `back` holds the weights of the old differences in the value so many new steps ago. Each round replaces
        // the rows by their differences, so that the first row gives the next new difference.
        let mut table: [_; MAX_ORDER + 1] = std::array::from_fn(|back| newton_basis(-(back as f64) * step / self.step));
        for index in 1..=self.order {
            for back in 0..=MAX_ORDER - index {
                table[back] = std::array::from_fn(|old| table[back][old] - table[back + 1][old]);
            }
            let terms = weighted(&self.differences[index..=self.order], |offset| table[0][index + offset]);
            combine(&mut self.update, &terms);
            std::mem::swap(&mut self.differences[index], &mut self.update);
        }
        self.step = step;
        self.equal_steps = 0;
    }

    /// Writes the state at a `share` of the way through the step just accepted.
    pub fn interpolate(&self, share: f64, out: &mut [f64]) {
        let basis = newton_basis(share - 1.0);
        combine(out, &weighted(&self.differences[..=self.order], |index| basis[index]));
    }
}

/// What turns the next higher difference into the error of a formula.
fn error_constant(order: usize) -> f64 {
    1.0 / (order + 1) as f64
}

/// The factor on a step with this error that would bring it safely within the tolerance.
fn step_factor(error: f64, order: usize) -> f64 {
    implicit::SAFETY * error.powf(-1.0 / (order + 1) as f64)
}

/// Each of the vectors with the weight for its index.
fn weighted(vectors: &[Vec<f64>], weight: impl Fn(usize) -> f64) -> Vec<ScaledVector<'_>> {
    vectors.iter().enumerate().map(|(index, vector)| (weight(index), &vector[..])).collect()
}

/// The weights of the differences in Newton's backward formula, at so many steps from the latest point.
fn newton_basis(steps: f64) -> [f64; MAX_ORDER + 1] {
    let mut weights = [1.0; MAX_ORDER + 1];
    for index in 1..=MAX_ORDER {
        weights[index] = weights[index - 1] * (steps + (index - 1) as f64) / index as f64;
    }
    weights
}
