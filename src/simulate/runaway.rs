//! The runaway guard, which tells a run that will never end from one that is only long.
//!
//! It stops a run whose population explodes, whose clock hardly moves for the work done, or whose events are too close
//! together for a double to tell apart. Work is counted in events fired one at a time, and never timed, so the verdict
//! is the same on every machine.

use super::error::SimulationError;
use crate::error::{Result, caps};
use crate::graph::Graph;

/// The work after which progress is judged.
const PERIOD: u64 = 1 << 27;
/// A run has stalled if it needs more periods than this, which is over 1e15 events.
const MOST_PERIODS: f64 = 1e7;
/// A far horizon often only means "until it dies out", so no more of it counts than this many times the present.
const HORIZON_FACTOR: f64 = 1e3;
/// A run with no more events than this for each unit of work is going one event at a time, and not leaping.
const STEPWISE_EVENTS_PER_WORK: u64 = 2;
/// Such a run may grow to this many times its start, and [`caps::STEPWISE_GROWTH`] more.
const STEPWISE_GROWTH_FACTOR: f64 = 1000.0;
/// Rounding a wait of so many doubles changes its mean by under 0.3%.
const SHORTEST_WAIT: f64 = 4.0;
/// A burst of events may take no time at all, as when a huge rate empties a state. It is allowed this many, and so
/// many more for each individual.
const BURST_EVENTS: f64 = 1000.0;
const BURST_EVENTS_PER_INDIVIDUAL: f64 = 16.0;

/// Follows how far one replicate's clock moves for the work done.
#[derive(Clone, Debug)]
pub struct RunawayGuard {
    horizon: f64,
    /// When the present period began, and the work and events since then.
    period_start: f64,
    work: u64,
    events: u64,
    /// The most individuals that one event at a time may lead to.
    stepwise_limit: f64,
    /// When the clock last kept up with the events.
    clock_kept_up: f64,
    /// The waits between events since then, and how many of them a burst could explain.
    blurred_waits: u64,
    longest_burst: f64,
}

impl RunawayGuard {
    pub fn new(horizon: f64, totals: &[f64]) -> Self {
        Self {
            horizon,
            period_start: 0.0,
            work: 0,
            events: 0,
            stepwise_limit: caps::STEPWISE_GROWTH + STEPWISE_GROWTH_FACTOR * totals.iter().sum::<f64>(),
            clock_kept_up: 0.0,
            blurred_waits: 0,
            longest_burst: longest_burst(totals),
        }
    }

    /// Notes work done and the events that it fired, which leaping makes many more.
    pub fn note(&mut self, work: u64, events: u64, time: f64, totals: &[f64], graph: &Graph) -> Result<()> {
        self.work += work;
        self.events = self.events.saturating_add(events);

        let mut has_stalled = false;
        let mut limit = caps::COUNT;
        if self.work >= PERIOD {
            let time_ahead = (self.horizon - time).min(HORIZON_FACTOR * time.max(1.0));
            has_stalled = (time - self.period_start) * MOST_PERIODS < time_ahead;
            if self.events <= STEPWISE_EVENTS_PER_WORK * self.work {
                limit = self.stepwise_limit.min(caps::COUNT);
            }
            self.period_start = time;
            self.work = 0;
            self.events = 0;
        }
        if !has_stalled && totals.iter().all(|&total| total <= limit) {
            // A leap is far fewer waits than events, and one that fails is none.
            return self.check_clock(work.min(events), time, totals, graph);
        }

        let file = graph.file.clone();
        let (state, count) = most_numerous(graph, totals);
        if count > limit {
            Err(SimulationError::Explosion { file, state, count, time, limit }.into())
        } else {
            Err(SimulationError::TooManyEvents { file, state, count, time }.into())
        }
    }

    /// Fails once the waits between events have long been too short for the clock to add up.
    fn check_clock(&mut self, waits: u64, time: f64, totals: &[f64], graph: &Graph) -> Result<()> {
        let spacing = time.next_up() - time;
        self.blurred_waits += waits;
        if time - self.clock_kept_up >= SHORTEST_WAIT * spacing * self.blurred_waits as f64 {
            self.clock_kept_up = time;
            self.blurred_waits = 0;
            self.longest_burst = longest_burst(totals);
        } else if self.blurred_waits as f64 > self.longest_burst {
            let (state, count) = most_numerous(graph, totals);
            let file = graph.file.clone();
            return Err(SimulationError::ClockTooCoarse { file, state, count, time, spacing }.into());
        }
        Ok(())
    }
}

fn longest_burst(totals: &[f64]) -> f64 {
    (BURST_EVENTS + BURST_EVENTS_PER_INDIVIDUAL * totals.iter().sum::<f64>()).min(PERIOD as f64)
}

/// The name and total of the state that is most likely to be at fault.
fn most_numerous(graph: &Graph, totals: &[f64]) -> (String, f64) {
    let largest = (0..totals.len()).max_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
    (graph.states[largest].clone(), totals[largest])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leap_that_fails_does_not_count_against_the_clock() {
        let model = crate::Model::parse("states A").unwrap();
        assert!(RunawayGuard::new(10.0, &[300.0]).note(1 << 20, 0, 0.0, &[300.0], &model.graph).is_ok());
    }

    #[test]
    fn a_run_that_mostly_leaps_may_grow_past_the_stepwise_limit() {
        let model = crate::Model::parse("states A").unwrap();
        let outcome = |leapt: u64| {
            let mut guard = RunawayGuard::new(10.0, &[1.0]);
            guard.note(PERIOD / 2, leapt, 1.0, &[5e9], &model.graph).unwrap();
            guard.note(PERIOD / 2, PERIOD / 2, 2.0, &[5e9], &model.graph)
        };
        assert!(outcome(100 * PERIOD).is_ok());
        assert!(outcome(PERIOD / 2).unwrap_err().to_string().contains("explodes"));
    }
}
