//! The choice between explicit and implicit steps, by the work that each takes for a unit of time.

use super::explicit;

/// Explicit steps in a row that stability has to limit before implicit ones are first tried.
const FIRST_PATIENCE: usize = 12;
/// The first implicit steps are short and of low order, and say nothing of the cost to come. As many again are timed.
const WARM_UP: usize = 30;
/// With fewer explicit steps than this left, a change of method cannot pay.
const FEW_STEPS: f64 = 200.0;
/// With more than this left, step after step, implicit ones are tried even if no stiffness shows. It may hide in a
/// value that is too small to count in the estimate.
const ENDLESS_STEPS: f64 = 1e6;
const FIRST_CRAWL: usize = 300;

pub struct Selection {
    /// Recent explicit steps that stability has limited, and how many of them call for implicit ones.
    stiff_steps: usize,
    patience: usize,
    /// Explicit steps in a row that were too short to reach the end, and how many of them call for implicit ones.
    crawling_steps: usize,
    longest_crawl: usize,
    /// Whether that is why implicit steps were last turned to.
    has_crawled: bool,
    /// Work for a unit of time when the explicit steps were given up.
    explicit_cost: f64,
    /// Steps by the present method, and the work of the implicit ones since a time.
    steps: usize,
    work: f64,
    since: f64,
}

impl Default for Selection {
    fn default() -> Self {
        Self {
            stiff_steps: 0,
            patience: FIRST_PATIENCE,
            crawling_steps: 0,
            longest_crawl: FIRST_CRAWL,
            has_crawled: false,
            explicit_cost: 0.0,
            steps: 0,
            work: 0.0,
            since: 0.0,
        }
    }
}

impl Selection {
    pub fn is_stiff(&self) -> bool {
        self.stiff_steps > 0
    }

    pub fn forget_stiffness(&mut self) {
        self.stiff_steps = 0;
    }

    /// `stiffness` gives the step times the fastest rate at work. That takes time, so it is not always asked for.
    pub fn count_explicit_step(&mut self, steps_left: f64, stiffness: impl FnOnce() -> f64) {
        self.steps += 1;
        self.crawling_steps = if steps_left > ENDLESS_STEPS { self.crawling_steps + 1 } else { 0 };
        if steps_left < FEW_STEPS {
            self.stiff_steps = 0;
        } else if self.is_stiff() || self.steps.is_multiple_of(8) {
            // At a tight tolerance a fast decay holds the step well inside the region of stability.
            let is_limited = stiffness() > 0.25 * explicit::STABILITY;
            self.stiff_steps = if is_limited { self.stiff_steps + 1 } else { self.stiff_steps.saturating_sub(2) };
        }
    }

    /// Whether to go on by implicit steps, in place of explicit ones of this length.
    pub fn turn_implicit(&mut self, time: f64, step: f64) -> bool {
        let crawls = self.crawling_steps >= self.longest_crawl;
        if crawls {
            self.longest_crawl *= 2;
        }
        let is_due = crawls || self.stiff_steps >= self.patience;
        if is_due {
            self.crawling_steps = 0;
            self.has_crawled = crawls;
            self.explicit_cost = explicit::COST / step;
            self.steps = 0;
            self.time_from(time);
        }
        is_due
    }

    /// Whether implicit steps go on past a threshold. Unstable explicit ones may be what keeps running into it.
    pub fn outlasts_thresholds(&self) -> bool {
        self.has_crawled && self.steps < WARM_UP
    }

    pub fn count_implicit_step(&mut self, time: f64, work: f64) {
        self.steps += 1;
        self.work += work;
        if self.steps == WARM_UP {
            self.time_from(time);
        }
    }

    /// Whether to go back to explicit steps. Each such failure makes the next trial wait four times as long.
    pub fn implicit_costs_more(&mut self, time: f64) -> bool {
        if self.steps < 2 * WARM_UP {
            return false;
        }
        let costs_more = self.work / (time - self.since) > self.explicit_cost;
        self.steps = WARM_UP;
        self.time_from(time);
        if costs_more {
            self.patience *= 4;
        }
        costs_more
    }

    fn time_from(&mut self, time: f64) {
        self.work = 0.0;
        self.since = time;
    }
}
