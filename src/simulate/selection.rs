//! Method selection with back-off: when a replicate changes from one exact engine to another.
//!
//! Every family has a preferred engine, which is usually the fastest, and a fallback, which always works.
//!
//! 1. The preferred engine keeps a [`CostBalance`]: the work that it has done, against what the fallback would have
//!    done for the same events.
//! 2. Once it is too far behind, or finds no bound on some rate, its verdict is [`EngineVerdict::Switch`].
//! 3. The fallback then runs for the period of a [`BackOff`], and the preferred engine gets another try. The period
//!    doubles at each failure, so tries that keep failing take an ever smaller share of the run.
//!
//! The process is Markov, so a change of engine changes no law. Work is counted and never timed, so a seed always
//! gives the same run. The numbers of each family are in its `tuning.rs`.

/// What an engine says of itself when it returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineVerdict {
    /// It is still the one for the job.
    Keep,
    /// It costs more than the fallback would, or cannot go on.
    Switch,
}

/// How far an engine is behind or ahead of its fallback, in whatever unit of work the family counts.
#[derive(Clone, Copy, Debug, Default)]
pub struct CostBalance {
    /// Negative while the engine is ahead.
    excess: f64,
}

impl CostBalance {
    /// A balance that starts ahead by this much work.
    #[inline]
    pub fn with_head_start(work: f64) -> Self {
        Self { excess: -work }
    }

    /// Counts work that the engine has done.
    #[inline]
    pub fn spend(&mut self, work: f64) {
        self.excess += work;
    }

    /// Counts work that the fallback would have done in its place.
    #[inline]
    pub fn save(&mut self, work: f64) {
        self.excess -= work;
    }

    /// Forgets any lead beyond `most`, so that a long good stretch cannot hide a bad one.
    #[inline]
    pub fn cap_lead(&mut self, most: f64) {
        self.excess = self.excess.max(-most);
    }

    /// Whether the engine is behind by more than `allowance`, which stands for the cost of switching.
    #[inline]
    pub fn is_behind_by(&self, allowance: f64) -> bool {
        self.excess > allowance
    }

    #[inline]
    pub fn is_behind(&self) -> bool {
        self.is_behind_by(0.0)
    }
}

/// Exponential back-off: how long the fallback runs before the preferred engine is tried again.
#[derive(Clone, Copy, Debug)]
pub struct BackOff {
    /// The length of the wait after the last failure.
    period: u64,
    /// What is left of the present wait.
    remaining: u64,
}

impl BackOff {
    /// No wait is under way, and the first failure waits for twice `period`.
    pub fn new(period: u64) -> Self {
        Self { period, remaining: 0 }
    }

    /// The preferred engine has failed: starts a wait twice as long as the last.
    pub fn fail(&mut self) {
        self.fail_within(0, u64::MAX);
    }

    /// The same, with limits on the length of the wait.
    pub fn fail_within(&mut self, shortest: u64, longest: u64) {
        self.period = self.period.saturating_mul(2).clamp(shortest, longest);
        self.remaining = self.period;
    }

    /// The preferred engine has done well, so the next failure waits for the shortest time.
    pub fn forget_failures(&mut self) {
        self.period = 0;
    }

    /// Starts a wait that does not count as a failure.
    pub fn wait_for(&mut self, length: u64) {
        self.remaining = length;
    }

    /// The length of the wait after the last failure, for a family that counts it down in a unit of its own.
    pub fn period(&self) -> u64 {
        self.period
    }

    /// Counts events that the fallback has fired.
    pub fn count(&mut self, events: u64) {
        self.remaining = self.remaining.saturating_sub(events);
    }

    pub fn is_waiting(&self) -> bool {
        self.remaining > 0
    }

    /// A budget of events, cut so that it ends with the wait if one is under way.
    pub fn limit(&self, budget: u64) -> u64 {
        if self.is_waiting() { budget.min(self.remaining) } else { budget }
    }
}
