//! Backward differentiation formulas of orders 1 to 5, in the difference form of Shampine and Reichelt (1997).

use super::control::{Control, Limiter};
use super::linear::{Linearisation, Point};
use super::vector::{Term, add_scaled, combine};
use super::{Attempt, Slopes, Span};

const HIGHEST: usize = 5;
/// 1 + 1/2 + … + 1/order.
const HARMONIC: [f64; HIGHEST + 1] = [0.0, 1.0, 1.5, 11.0 / 6.0, 25.0 / 12.0, 137.0 / 60.0];

pub struct Bdf {
    /// The state, then its backward differences at a spacing of `step`.
    differences: Vec<Vec<f64>>,
    step: f64,
    order: usize,
    next_order: usize,
    /// Steps since the spacing or the order changed.
    steady: usize,
    linear: Linearisation,
    /// By how much a Newton iteration last shrank the change.
    contraction: f64,
    trial: Vec<f64>,
    correction: Vec<f64>,
    history: Vec<f64>,
    slope: Vec<f64>,
    change: Vec<f64>,
}

impl Bdf {
    pub fn new(slopes: &mut Slopes, time: f64, state: &[f64]) -> Self {
        let zeros = || vec![0.0; state.len()];
        let mut differences = vec![zeros(); HIGHEST + 3];
        differences[0].copy_from_slice(state);
        slopes.at(time, state, &mut differences[1]);
        let [trial, correction, history, slope, change] = std::array::from_fn(|_| zeros());
        let (linear, contraction) = (Linearisation::default(), 1.0);
        let (step, order, next_order, steady) = (1.0, 1, 1, 0);
        Self {
            differences,
            step,
            order,
            next_order,
            steady,
            linear,
            contraction,
            trial,
            correction,
            history,
            slope,
            change,
        }
    }

    pub fn state(&self) -> &[f64] {
        &self.differences[0]
    }

    /// The states before and after the step just accepted.
    pub fn ends(&mut self) -> (&[f64], &mut [f64]) {
        (&self.trial, &mut self.differences[0])
    }

    pub fn attempt(&mut self, slopes: &mut Slopes, control: &mut Control, Span { time, step }: Span) -> Attempt {
        self.respace(step);
        let order = self.order;
        let mut converged = self.correct(slopes, time + step, control);
        if !converged && self.linear.forget_if_stale() {
            converged = self.correct(slopes, time + step, control);
        }
        if !converged {
            self.linear.forget();
            return Attempt { accepted: false, next: 0.3 * step, limiter: Limiter::default() };
        }
        control.measure_attempt(&self.trial);
        let estimate = (1.0 / (order + 1) as f64, &self.correction[..]);
        let (error, limiter) = control.error(&[estimate], [self.state(), &self.trial]);
        let growth = |error: f64, order: usize| 0.8 * error.powf(-1.0 / (order + 1) as f64);
        if error > 1.0 {
            // A history that fits this badly is better forgotten.
            self.next_order = if error > 100.0 { (order - 1).max(1) } else { order };
            return Attempt { accepted: false, next: step * growth(error, order).max(0.2), limiter };
        }
        self.record();
        if self.steady <= order {
            return Attempt { accepted: true, next: step, limiter };
        }
        let growth_at = |order: usize| {
            let term = (1.0 / (order + 1) as f64, &self.differences[order + 1][..]);
            (order, growth(control.norm(&[term], [&self.trial, self.state()]), order))
        };
        let orders = (order - 1).max(1)..=(order + 1).min(HIGHEST);
        let (best, growth) = orders.map(growth_at).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((order, 1.0));
        self.next_order = best;
        // A small gain does not pay for a new factorisation.
        let next = if (0.9..1.2).contains(&growth) { step } else { step * growth.min(10.0) };
        Attempt { accepted: true, next, limiter }
    }

    /// Solves the implicit formula by Newton's method, and tells whether that converged.
    fn correct(&mut self, slopes: &mut Slopes, time: f64, control: &Control) -> bool {
        let (order, factor) = (self.order, self.step / HARMONIC[self.order]);
        let terms = |weight: &dyn Fn(usize) -> f64| -> Vec<Term> {
            (0..=order).map(|index| (weight(index), &self.differences[index][..])).collect()
        };
        combine(&mut self.trial, &terms(&|_| 1.0));
        combine(&mut self.history, &terms(&|index| HARMONIC[index] / HARMONIC[order]));
        self.correction.fill(0.0);
        let mut last = f64::INFINITY;
        for iteration in 0..4 {
            slopes.at(time, &self.trial, &mut self.slope);
            let point = Point { time, before: &self.differences[0], state: &self.trial, slope: &self.slope, control };
            if iteration == 0 && self.linear.prepare(slopes, &point, factor) {
                self.contraction = 1.0;
            }
            combine(&mut self.change, &[(factor, &self.slope), (-1.0, &self.history), (-1.0, &self.correction)]);
            if !self.linear.solve(slopes, &point, &mut self.change) {
                return false;
            }
            add_scaled(&mut self.trial, 1.0, &self.change);
            let size = control.norm(&[(1.0, &self.change)], [&self.differences[0], &self.trial]);
            add_scaled(&mut self.correction, 1.0, &self.change);
            if iteration > 0 {
                self.contraction = (size / last).max(0.3 * self.contraction);
            }
            if size * self.contraction.min(1.0) <= 0.1 {
                return true;
            }
            if size >= last {
                return false;
            }
            last = size;
        }
        false
    }

    /// Takes the corrected state into the table of differences, and keeps the state before it as the trial.
    fn record(&mut self) {
        self.trial.copy_from_slice(&self.differences[0]);
        let (lower, higher) = self.differences.split_at_mut(self.order + 2);
        combine(&mut higher[0], &[(1.0, &self.correction), (-1.0, &lower[self.order + 1])]);
        std::mem::swap(&mut lower[self.order + 1], &mut self.correction);
        for index in (0..=self.order).rev() {
            let (below, above) = lower.split_at_mut(index + 1);
            add_scaled(&mut below[index], 1.0, &above[0]);
        }
        self.steady += 1;
    }

    /// Rewrites the differences for a new spacing, by differencing the polynomial that they stand for.
    fn respace(&mut self, step: f64) {
        if self.order != self.next_order {
            (self.order, self.steady) = (self.next_order, 0);
        }
        if step == self.step {
            return;
        }
        let mut table: [_; HIGHEST + 1] = std::array::from_fn(|back| basis(-(back as f64) * step / self.step));
        for index in 1..=self.order {
            for back in 0..=HIGHEST - index {
                table[back] = std::array::from_fn(|term| table[back][term] - table[back + 1][term]);
            }
            let terms: Vec<Term> =
                (index..=self.order).map(|old| (table[0][old], &self.differences[old][..])).collect();
            combine(&mut self.change, &terms);
            std::mem::swap(&mut self.differences[index], &mut self.change);
        }
        (self.step, self.steady) = (step, 0);
    }

    /// The state at a `share` of the way through the step just accepted.
    pub fn interpolate(&self, share: f64, out: &mut [f64]) {
        let weights = basis(share - 1.0);
        let terms: Vec<Term> = (0..=self.order).map(|index| (weights[index], &self.differences[index][..])).collect();
        combine(out, &terms);
    }
}

/// Newton's backward basis, at so many steps from the latest point.
fn basis(steps: f64) -> [f64; HIGHEST + 1] {
    let mut weights = [1.0; HIGHEST + 1];
    for index in 1..=HIGHEST {
        weights[index] = weights[index - 1] * (steps + (index - 1) as f64) / index as f64;
    }
    weights
}
