//! The program's monitor of long work: a progress bar on a terminal, notes, and the answer to Ctrl-C.

use super::interrupt;
use super::options::Seed;
use super::terminal::note;
use ecoc::{Monitor, Outputs};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A run shorter than this needs no bar.
const BAR_DELAY: Duration = Duration::from_millis(500);
/// The bar counts in whole steps. So many keep its estimate of the time left smooth.
const BAR_STEPS: f64 = 1e6;

pub struct TerminalMonitor<'a> {
    outputs: &'a Outputs,
    seed: Option<Seed>,
    bar: Mutex<BarState>,
}

enum BarState {
    /// Before or after the work, or not on a terminal.
    Off,
    Waiting {
        began: Instant,
    },
    Shown(ProgressBar),
}

impl<'a> TerminalMonitor<'a> {
    pub fn new(outputs: &'a Outputs) -> Self {
        Self { outputs, seed: None, bar: Mutex::new(BarState::Off) }
    }

    /// Announces a seed once the work starts, so that a call which is refused shows none.
    pub fn announcing(self, seed: Seed) -> Self {
        Self { seed: Some(seed), ..self }
    }

    fn bar(&self) -> MutexGuard<'_, BarState> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn remove_bar(&self) {
        let mut state = self.bar();
        if let BarState::Shown(bar) = &*state {
            bar.finish_and_clear();
        }
        *state = BarState::Off;
    }
}

impl Monitor for TerminalMonitor<'_> {
    fn note(&self, text: &str) {
        note(text);
    }

    fn started(&self) {
        if let Some(seed) = self.seed {
            seed.announce(self.outputs);
        }
        if io::stderr().is_terminal() {
            *self.bar() = BarState::Waiting { began: Instant::now() };
        }
        interrupt::set_work_will_notice(true);
    }

    fn progress(&self, share: f64) {
        if share >= 1.0 {
            return self.remove_bar();
        }
        let mut state = self.bar();
        if let BarState::Waiting { began } = *state
            && began.elapsed() > BAR_DELAY
        {
            *state = BarState::Shown(new_bar(began.elapsed()));
        }
        if let BarState::Shown(bar) = &*state {
            bar.update(|drawn| drawn.set_pos((share * BAR_STEPS) as u64));
        }
    }

    fn wants_to_interrupt(&self) -> bool {
        interrupt::is_interrupted()
    }

    fn ended(&self) {
        interrupt::set_work_will_notice(false);
        self.remove_bar();
    }

    fn interrupted(&self, account: &str) {
        interrupt::quit(self.outputs, account)
    }
}

fn new_bar(elapsed: Duration) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} gone, {eta} to go ");
    ProgressBar::new(BAR_STEPS as u64).with_elapsed(elapsed).with_style(style.expect("the template is sound"))
}
