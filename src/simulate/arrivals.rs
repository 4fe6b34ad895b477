//! The times of candidate events, which are the arrivals of a Poisson process: one at a time, or a batch at a time.

use super::draws::{binomial, exponential, gamma};
use super::engine::Stream;

/// The time of the next arrival at `rate`, if it comes before `end`. Rounding never carries it to `end` itself.
#[inline(always)]
pub fn next_arrival(now: f64, end: f64, rate: f64, rng: &mut Stream) -> Option<f64> {
    let wait = exponential(rng) / rate;
    if rate == 0.0 || wait >= end - now { None } else { Some((now + wait).min(end.next_down())) }
}

/// A batch of arrivals. Given their number they are uniform in time, so an engine can work through them without a
/// clock, and ask for a time only when it stops.
#[derive(Clone, Copy, Debug)]
pub struct Arrivals {
    pub count: u64,
    start: f64,
    end: f64,
    /// Whether the last arrival is at the end itself.
    ends_on_arrival: bool,
}

impl Arrivals {
    /// The next `most` arrivals at `rate`, or those of them that come before `until`.
    #[inline]
    pub fn draw(now: f64, until: f64, rate: f64, most: u64, rng: &mut Stream) -> Self {
        let span = gamma(most, rng) / rate;
        if span < until - now {
            return Self { count: most, start: now, end: (now + span).min(until), ends_on_arrival: true };
        }
        // The last comes too late. Each of the others is uniform over the span, and may be in time.
        let count = binomial(most - 1, (until - now) / span, rng);
        Self { count, start: now, end: until, ends_on_arrival: false }
    }

    /// The time that the batch runs to. In a batch of at most one, that is the time of its arrival.
    #[inline]
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The time of the `rank`-th arrival, from 1. Ask once: the rest of the batch is void afterwards.
    pub fn time_of(&self, rank: u64, rng: &mut Stream) -> f64 {
        let gaps_after = self.count - rank + u64::from(!self.ends_on_arrival);
        if gaps_after == 0 {
            return self.end;
        }
        // An order statistic of uniform times has a beta law, which is a ratio of gamma draws.
        let before = gamma(rank, rng);
        let after = gamma(gaps_after, rng);
        (self.start + (self.end - self.start) * before / (before + after)).min(self.end)
    }
}
