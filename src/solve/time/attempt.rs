//! What either method tells of an attempt at a step.

pub struct Attempt {
    pub is_accepted: bool,
    /// The length to try next.
    pub next_step: f64,
    pub worst: WorstError,
}

impl Attempt {
    pub fn accepted(next_step: f64, worst: WorstError) -> Self {
        Self { is_accepted: true, next_step, worst }
    }

    pub fn rejected(next_step: f64, worst: WorstError) -> Self {
        Self { is_accepted: false, next_step, worst }
    }
}

/// The unknown with the worst error in an attempt, which is the one that limits the step.
#[derive(Clone, Copy, Default)]
pub struct WorstError {
    pub unknown: usize,
    /// Its error over the error allowed.
    pub ratio: f64,
    /// Its values at the two ends of the step.
    pub before: f64,
    pub after: f64,
}

impl WorstError {
    /// The unknown's magnitude over the step.
    pub fn size(&self) -> f64 {
        self.before.abs().max(self.after.abs())
    }
}
