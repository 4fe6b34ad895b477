//! The counts over one step as polynomials in time, whose ranges can be bounded.
//!
//! The integrator gives only values within a step, but the search for the moment at which a condition turns true needs
//! bounds. Its interpolant is a polynomial, so that is recovered exactly from a few values, in Newton's form.

use super::time::DenseOutput;
use crate::expr::Interval;
use crate::graph::StateId;
use crate::when::Course;
use std::f64::consts::PI;

/// The highest degree of the integrator's interpolant within a step.
const DEGREE: usize = 5;

#[derive(Default)]
pub struct StepPolynomial {
    start: f64,
    end: f64,
    /// The times of the values, as shares of the step.
    nodes: Vec<f64>,
    /// Each state's divided differences. Empty before the first step.
    coefficients: Vec<[f64; DEGREE + 1]>,
}

impl StepPolynomial {
    /// Whether it has been fitted to this very step.
    pub fn is_of(&self, step: &dyn DenseOutput) -> bool {
        self.start == step.step_start() && self.end == step.time()
    }

    /// Fits the first `states` unknowns, times the `scale`, at Chebyshev's nodes.
    pub fn fit(&mut self, step: &dyn DenseOutput, states: usize, scale: f64) {
        self.start = step.step_start();
        self.end = step.time();
        self.nodes.clear();
        self.coefficients.resize(states, [0.0; DEGREE + 1]);

        let mut values = vec![0.0; step.state().len()];
        for node in 0..=DEGREE {
            let chebyshev = 0.5 - 0.5 * (PI * node as f64 / DEGREE as f64).cos();
            // The state at the very end has been repaired, and so is off the polynomial.
            let time = (self.start + chebyshev * (self.end - self.start)).min(self.end.next_down());
            let share = self.share(time);
            // A step of a few doubles has fewer nodes.
            if self.nodes.last().is_some_and(|&last| share <= last) {
                continue;
            }

            step.interpolate(time, &mut values);
            for (coefficients, value) in self.coefficients.iter_mut().zip(&values) {
                let mut difference = value * scale;
                for (coefficient, earlier) in coefficients.iter().zip(&self.nodes) {
                    difference = (difference - coefficient) / (share - earlier);
                }
                coefficients[self.nodes.len()] = difference;
            }
            self.nodes.push(share);
        }
    }

    /// The magnitude of a count's slope.
    pub fn steepness(&self, state: StateId, time: f64) -> f64 {
        self.derivative(state, time.into()).high.abs()
    }

    /// The same for each state at the end of the step.
    pub fn final_steepness(&self) -> impl Iterator<Item = f64> {
        StateId::all(self.coefficients.len()).map(|state| self.steepness(state, self.end))
    }

    fn share(&self, time: f64) -> f64 {
        (time - self.start) / (self.end - self.start)
    }

    /// By Horner's rule.
    fn value(&self, state: StateId, time: f64) -> f64 {
        let share = self.share(time);
        let mut value = 0.0;
        for (node, coefficient) in self.nodes.iter().zip(&self.coefficients[state]).rev() {
            value = coefficient + (share - node) * value;
        }
        value
    }

    /// By Horner's rule over intervals.
    fn derivative(&self, state: StateId, times: Interval) -> Interval {
        let shares = Interval::new(self.share(times.low), self.share(times.high));
        let mut value = Interval::ZERO;
        let mut derivative = Interval::ZERO;
        for (&node, &coefficient) in self.nodes.iter().zip(&self.coefficients[state]).rev() {
            let distance = shares - node.into();
            derivative = value + distance * derivative;
            value = Interval::point(coefficient) + distance * value;
        }
        derivative / (self.end - self.start).into()
    }
}

/// A count below zero is read as zero.
impl Course for StepPolynomial {
    fn range(&self, state: StateId, times: Interval) -> Interval {
        let mut range = Interval::spanning(self.value(state, times.low), self.value(state, times.high));
        if times.low < times.high {
            // A curve can pass its ends only by turning back, at no more than the lesser of its two extreme slopes.
            let slopes = self.derivative(state, times);
            let lesser_slope = slopes.high.min(-slopes.low).max(0.0);
            range = range.widened(lesser_slope * (times.high - times.low));
        }
        Interval::new(range.low.max(0.0), range.high.max(0.0))
    }

    fn slope(&self, state: StateId, times: Interval) -> Interval {
        let derivative = self.derivative(state, times);
        if self.range(state, times).low > 0.0 { derivative } else { derivative.hull(Interval::ZERO) }
    }
}
