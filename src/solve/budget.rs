//! The limit on the work of a trial run, which both solvers make before the run that is seen.

use super::error::SolveError;
use crate::error::Result;

/// Counts evaluations of a right-hand side. It reads no clock, so a trial stops at the same point on any machine.
pub struct EvaluationBudget {
    used: f64,
    limit: f64,
}

impl EvaluationBudget {
    pub fn unlimited() -> Self {
        Self { used: 0.0, limit: f64::INFINITY }
    }

    /// Allows so many more evaluations from now on, which may be infinitely many.
    pub fn allow(&mut self, evaluations: f64) {
        self.limit = self.used + evaluations;
    }

    pub fn spend(&mut self, evaluations: f64) {
        self.used += evaluations;
    }

    pub fn is_spent(&self) -> bool {
        self.used > self.limit
    }

    /// Fails once the budget is spent, which ends the trial.
    pub fn check(&self) -> Result<()> {
        if self.is_spent() { Err(SolveError::BudgetSpent.into()) } else { Ok(()) }
    }
}
