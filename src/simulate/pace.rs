//! Telling a run that will never end from one that is only long.

use crate::error::{Error, Result, caps};
use crate::expr::brief;
use crate::graph::Graph;

/// Watches how far the clock moves for the work done. Work is counted in events, so the verdict is reproducible.
#[derive(Clone, Debug)]
pub struct Pace {
    horizon: f64,
    since: f64,
    work: u64,
    events: u64,
    /// The most individuals that one event at a time may lead to.
    ceiling: f64,
    /// When the clock last kept up with the events, the waits since then, and how many of them a burst could explain.
    clock_kept_up: f64,
    blurred_waits: u64,
    burst: f64,
}

const PERIOD: u64 = 1 << 27;
/// Rounding a wait of so many doubles changes its mean by under 0.3%.
const SHORTEST_WAIT: f64 = 4.0;

/// The events of a burst that may take no time, as when a huge rate empties a state. It is a few for each individual.
fn burst(totals: &[f64]) -> f64 {
    (1000.0 + 16.0 * totals.iter().sum::<f64>()).min(PERIOD as f64)
}

impl Pace {
    pub fn new(horizon: f64, totals: &[f64]) -> Self {
        Self {
            horizon,
            since: 0.0,
            work: 0,
            events: 0,
            ceiling: caps::STEPWISE_GROWTH + 1000.0 * totals.iter().sum::<f64>(),
            clock_kept_up: 0.0,
            blurred_waits: 0,
            burst: burst(totals),
        }
    }

    /// Notes work done and the events that it fired, which leaping makes many more.
    pub fn note(&mut self, work: u64, events: u64, time: f64, totals: &[f64], graph: &Graph) -> Result<()> {
        (self.work, self.events) = (self.work + work, self.events.saturating_add(events));
        // A far horizon often only means "until it dies out", so no more of it counts than a thousand times the present.
        let ahead = (self.horizon - time).min(1e3 * time.max(1.0));
        let stalled = self.work >= PERIOD && (time - self.since) * 1e7 < ahead;
        let stepwise = self.work >= PERIOD && self.events <= 2 * self.work;
        let limit = if stepwise { self.ceiling.min(caps::COUNT) } else { caps::COUNT };
        if self.work >= PERIOD {
            (self.since, self.work, self.events) = (time, 0, 0);
        }
        if !stalled && totals.iter().all(|&total| total <= limit) {
            return self.check_clock(work.min(events), time, totals, graph);
        }
        let largest = (0..totals.len()).max_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
        let (name, count, time) = (&graph.states[largest], brief(totals[largest]), brief(time));
        Err(Error::run(if totals[largest] > limit {
            format!(
                "{}: the population explodes: {name} reached {count} at t = {time}, past the limit of {}",
                graph.file,
                brief(limit)
            )
        } else {
            format!(
                "{}: events come so fast at t = {time}, with {name} at {count}, that the run would need over 1e15 of them; \
                 either the population explodes or a rate is far too large",
                graph.file
            )
        }))
    }

    /// Fails once the waits between events have long been too short for the clock to add up. A leap is far fewer
    /// `waits` than events, and one that fails is none.
    fn check_clock(&mut self, waits: u64, time: f64, totals: &[f64], graph: &Graph) -> Result<()> {
        let spacing = time.next_up() - time;
        self.blurred_waits += waits;
        if time - self.clock_kept_up >= SHORTEST_WAIT * spacing * self.blurred_waits as f64 {
            self.clock_kept_up = time;
            self.blurred_waits = 0;
            self.burst = burst(totals);
        } else if self.blurred_waits as f64 > self.burst {
            let largest = (0..totals.len()).max_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
            return Err(Error::run(format!(
                "{}: events come so fast at t = {}, with {} at {}, that the clock cannot tell them apart: it moves in \
                 steps of {} there. Count time from nearer to when they start, unless the population explodes or a \
                 rate is far too large",
                graph.file,
                brief(time),
                graph.states[largest],
                brief(totals[largest]),
                brief(spacing)
            )));
        }
        Ok(())
    }
}

/// The error for a total rate that is past the range of a double.
pub fn overflow(graph: &Graph, time: f64) -> Error {
    Error::run(format!("{}: the total rate is infinite at t = {}", graph.file, brief(time)))
}

/// The error for a rate that is finite now but has no finite bound over any stretch of time after it.
pub fn unbounded(graph: &Graph, transition: usize, time: f64) -> Error {
    let own = &graph.transitions[transition];
    let (origin, title, time) = (graph.cite(own.line), own.title(), brief(time));
    Error::run(format!("{origin}: the rate of `{title}` may be infinite just after t = {time}; cap it with `min`"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leap_that_fails_does_not_count_against_the_clock() {
        let model = crate::Model::parse("states A").unwrap();
        assert!(Pace::new(10.0, &[300.0]).note(1 << 20, 0, 0.0, &[300.0], &model.graph).is_ok());
    }

    #[test]
    fn a_run_that_mostly_leaps_may_grow_past_the_stepwise_limit() {
        let model = crate::Model::parse("states A").unwrap();
        let outcome = |leapt: u64| {
            let mut pace = Pace::new(10.0, &[1.0]);
            pace.note(PERIOD / 2, leapt, 1.0, &[5e9], &model.graph).unwrap();
            pace.note(PERIOD / 2, PERIOD / 2, 2.0, &[5e9], &model.graph)
        };
        assert!(outcome(100 * PERIOD).is_ok());
        assert!(outcome(PERIOD / 2).unwrap_err().to_string().contains("explodes"));
    }
}
