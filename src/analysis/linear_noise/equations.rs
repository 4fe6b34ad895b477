//! The equations of the solution and its covariance, as the integrator sees them.

use super::sided_field::{SidedField, jacobian};
use crate::analysis::linear_algebra::Matrix;
use crate::error::Result;
use crate::solve::problem::Problem;
use crate::solve::time::{Dynamics, Thresholds, TimedState};
use crate::solve::vector::add_scaled;
use std::cell::RefCell;
use std::ops::Range;

/// Its state is the unknowns, and then their covariance by rows.
pub struct CovarianceEquations<'a> {
    /// The solver's own equations, which give the rows and the checks on the unknowns.
    pub problem: Problem<'a>,
    pub sided: &'a RefCell<SidedField>,
    /// The number of unknowns.
    pub size: usize,
    pub until: f64,
    /// Whether a rate rounds the state.
    is_rough: bool,
    /// How often the solution has met a threshold, and the switch that it met last.
    pub crossings: usize,
    pub last_crossed: usize,
    /// By switch and place, the time for which runs have been on both sides of the threshold.
    pub straddled: Vec<f64>,
    /// The warning for the first threshold that held it, or that it lingered at.
    pub threshold_warning: Option<String>,
    /// The warning for the first row that a passage left in doubt.
    pub passage_warning: Option<String>,
}

impl<'a> CovarianceEquations<'a> {
    pub fn new(problem: Problem<'a>, sided: &'a RefCell<SidedField>, until: f64) -> Self {
        let SidedField { field, point, .. } = &*sided.borrow();
        let size = field.size();
        let is_rough = field.rounding_transition().is_some();
        let straddled = vec![0.0; point.values.len() - size];
        Self {
            problem,
            sided,
            size,
            until,
            is_rough,
            crossings: 0,
            last_crossed: 0,
            straddled,
            threshold_warning: None,
            passage_warning: None,
        }
    }
}

impl Dynamics for CovarianceEquations<'_> {
    fn derivative(&mut self, time: f64, state: &[f64], slope: &mut [f64]) {
        let size = self.size;
        let mut sided = self.sided.borrow_mut();
        slope[..size].copy_from_slice(&sided.velocity(time, state));
        let SidedField { field, point, .. } = &mut *sided;
        let linear = field.linearise(time, &point.values);
        let parts = sided.free_parts(&linear);
        let jacobian = jacobian(&linear, &parts);
        let noise = sided.field.noise(&linear, &parts);
        let product = jacobian.times(&Matrix { size, entries: state[size..].to_vec() });
        let changes = &mut slope[size..];
        changes.copy_from_slice(&product.entries);
        add_scaled(changes, 1.0, &product.transposed().entries);
        add_scaled(changes, 1.0, &noise.entries);
    }

    fn describe(&self, unknown: usize) -> String {
        match unknown.checked_sub(self.size) {
            Some(entry) => format!("the variance of {}", self.problem.describe(entry / self.size)),
            None => self.problem.describe(unknown),
        }
    }

    fn amounts(&self) -> usize {
        self.size
    }

    fn states(&self) -> Vec<Range<usize>> {
        self.problem.states()
    }

    fn hidden_peak(&mut self, start: TimedState, end: TimedState) -> Option<f64> {
        let start = TimedState { state: &start.state[..self.size], ..start };
        let end = TimedState { state: &end.state[..self.size], ..end };
        self.problem.hidden_peak(start, end)
    }

    fn has_unlocated_jumps(&self) -> bool {
        self.is_rough
    }

    fn has_floors(&self) -> bool {
        true
    }

    /// A covariance needs no more digits than the two variances that bound it.
    fn floors(&mut self, state: &[f64], floors: &mut [f64]) {
        let deviation = |unknown: usize| state[self.size + unknown * (self.size + 1)].abs().sqrt();
        for (entry, floor) in floors[self.size..].iter_mut().enumerate() {
            *floor = deviation(entry / self.size) * deviation(entry % self.size);
        }
    }

    fn thresholds(&mut self) -> Option<&mut dyn Thresholds> {
        Some(self)
    }

    fn repair(&mut self, state: &mut [f64]) {
        self.problem.repair(&mut state[..self.size]);
    }

    fn check(&mut self, time: f64, state: &[f64]) -> Result<()> {
        self.require_few_crossings(time)?;
        self.problem.check(time, &state[..self.size])
    }
}
