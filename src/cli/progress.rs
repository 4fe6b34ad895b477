//! A progress bar on a terminal, and the thread that keeps time for a long run.

use super::outputs::{self, INTERRUPTED, WATCHING};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(100);
/// A run shorter than this needs no bar.
const PATIENCE: Duration = Duration::from_millis(500);
const STEPS: f64 = 1e6;

pub struct Progress {
    total: f64,
    done: AtomicU64,
    wanted: AtomicBool,
    began: Instant,
    bar: OnceLock<ProgressBar>,
}

impl Progress {
    pub fn new(total: f64, wanted: bool) -> Self {
        let wanted = AtomicBool::new(wanted && io::stderr().is_terminal());
        Self { total, done: AtomicU64::new(0), wanted, began: Instant::now(), bar: OnceLock::new() }
    }

    pub fn advance(&self, steps: u64) {
        self.done.fetch_add(steps, Ordering::Relaxed);
    }

    fn draw(&self) {
        if self.wanted.load(Ordering::Relaxed) && self.began.elapsed() > PATIENCE {
            let share = self.done.load(Ordering::Relaxed) as f64 / self.total;
            let bar = self.bar.get_or_init(|| {
                let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} gone, {eta} to go ");
                let bar = ProgressBar::new(STEPS as u64).with_elapsed(self.began.elapsed());
                bar.with_style(style.expect("the template is sound"))
            });
            bar.update(|state| state.set_pos((share * STEPS) as u64));
        }
    }

    /// Takes the bar away for good.
    pub fn clear(&self) {
        self.wanted.store(false, Ordering::Relaxed);
        self.bar.get().into_iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// Shows progress while `work` runs.
pub fn show<T>(progress: &Progress, work: impl FnOnce() -> T) -> T {
    watch(progress, || (), || outputs::quit("interrupted"), work)
}

/// The same, with `tick` called ten times a second. After Ctrl-C, `interrupt` saves what it can and ends the process.
pub fn watch<T>(
    progress: &Progress,
    tick: impl Fn() + Send,
    interrupt: impl Fn() + Send,
    work: impl FnOnce() -> T,
) -> T {
    let (working, finished) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            WATCHING.store(true, Ordering::SeqCst);
            while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) && !INTERRUPTED.load(Ordering::SeqCst) {
                tick();
                progress.draw();
            }
            WATCHING.store(false, Ordering::SeqCst);
            progress.clear();
            if INTERRUPTED.load(Ordering::SeqCst) {
                interrupt();
            }
        });
        let _working = working;
        work()
    })
}
