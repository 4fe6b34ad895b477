//! Counts the steps of long work, and keeps its monitor informed from a thread of its own.

use super::error::StudyError;
use super::monitor::Monitor;
use crate::error::Result;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// Often enough that a progress bar seems to move, and that Ctrl-C seems to act at once.
const TICK: Duration = Duration::from_millis(100);

pub struct Progress<'a> {
    pub monitor: &'a dyn Monitor,
    steps: f64,
    done: AtomicU64,
    is_shown: AtomicBool,
    /// What the monitor was told, once it has interrupted the work.
    interruption: OnceLock<String>,
}

impl<'a> Progress<'a> {
    pub fn new(monitor: &'a dyn Monitor, steps: f64) -> Self {
        Self { monitor, steps, done: AtomicU64::new(0), is_shown: AtomicBool::new(true), interruption: OnceLock::new() }
    }

    /// From now on the monitor is not told the share that is done.
    pub fn hide(&self) {
        self.is_shown.store(false, Ordering::Relaxed);
    }

    pub fn advance(&self, steps: u64) {
        self.done.fetch_add(steps, Ordering::Relaxed);
    }

    /// Tells the monitor at once that every step is done, so that it can clear the way for the results.
    pub fn complete(&self) {
        if self.is_shown.swap(false, Ordering::Relaxed) {
            self.monitor.progress(1.0);
        }
    }

    /// Gives an error once the work has been interrupted.
    pub fn check(&self) -> Result<()> {
        match self.interruption.get() {
            Some(account) => Err(StudyError::Interrupted { account: account.clone() }.into()),
            None => Ok(()),
        }
    }

    /// Ends the work, and tells the monitor what was saved of it.
    pub fn interrupt(&self, account: &str) {
        self.monitor.interrupted(self.interruption.get_or_init(|| account.to_owned()));
    }

    /// Keeps the monitor informed while doing work that has nothing to save.
    pub fn during<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.during_saved_work(&|| (), &|| self.interrupt("interrupted"), work)
    }

    /// The same, calling `on_tick` ten times a second. `on_interrupt` saves what it can, and then has to call
    /// [`interrupt`](Self::interrupt).
    pub fn during_saved_work<T>(
        &self,
        on_tick: &(dyn Fn() + Sync),
        on_interrupt: &(dyn Fn() + Sync),
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.monitor.started();
        // Nothing is ever sent. The channel closes when the work ends, even by a panic, and that wakes the timer.
        let (working, ended) = channel::<()>();
        let outcome = std::thread::scope(|scope| {
            scope.spawn(move || {
                while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) && !self.monitor.wants_to_interrupt() {
                    on_tick();
                    self.show();
                }
                self.monitor.ended();
                if self.monitor.wants_to_interrupt() {
                    on_interrupt();
                }
            });
            let _working = working;
            work()
        });
        self.check()?;
        outcome
    }

    fn show(&self) {
        if self.is_shown.load(Ordering::Relaxed) && self.steps > 0.0 {
            self.monitor.progress(self.done.load(Ordering::Relaxed) as f64 / self.steps);
        }
    }
}
