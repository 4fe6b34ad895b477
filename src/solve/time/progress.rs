//! The counters that tell when the steps are getting nowhere. Each has one cause and one remedy.
//!
//! | Counter | The cause that it points to | What `recovery` does |
//! |---|---|---|
//! | `threshold_work` | Locating crossings costs too much | Stops locating them |
//! | `chattering_crossings` | Thresholds set each other off | Stops locating them |
//! | `round_off_suspicions` | A slope is lost in round-off | Allows an absolute error |
//! | `since_review`, `steps_across_jumps` | Jumps that are not located keep the steps short | Eases the tolerance |
//! | `tiny_steps` | Anything else | Eases the tolerance if it can, or else fails |
//!
//! One more cause, stiffness that no test shows, is a matter of which method to use: see `slow_steps` in `stiffness`.

#[derive(Default)]
pub struct ProgressCounters {
    /// Evaluations that have gone into following thresholds.
    pub threshold_work: f64,
    /// Recent steps that a crossing cut short almost at once. Any other step halves it.
    pub chattering_crossings: usize,
    /// How often round-off has been suspected, since the steps were last long enough to reach the end.
    pub round_off_suspicions: usize,
    pub since_review: StepsSinceReview,
    /// All the steps taken while jumps were not located, up to the last review.
    pub steps_across_jumps: usize,
    /// Steps in a row that each gained next to nothing on the time so far.
    pub tiny_steps: usize,
}

/// What has happened since the tolerance was last reviewed.
#[derive(Clone, Copy, Default)]
pub struct StepsSinceReview {
    pub start_time: f64,
    pub steps: usize,
    /// Rejected attempts, and steps cut short at a threshold.
    pub setbacks: usize,
}
