//! The times of candidate events, drawn a batch at a time.

use super::Stream;
use super::draws::{binomial, gamma};

/// Arrivals of a Poisson process. Given their number they are uniform in time, so an engine can work through them
/// without a clock, and ask for a time only when it stops.
#[derive(Clone, Copy, Debug)]
pub struct Arrivals {
    pub count: u64,
    start: f64,
    end: f64,
    /// Whether the last arrival is at the end itself.
    closed: bool,
}

impl Arrivals {
    /// The next `most` arrivals at `rate`, or those of them that come before `until`.
    #[inline]
    pub fn draw(now: f64, until: f64, rate: f64, most: u64, rng: &mut Stream) -> Self {
        let span = gamma(most, rng) / rate;
        if span < until - now {
            return Self { count: most, start: now, end: (now + span).min(until), closed: true };
        }
        Self { count: binomial(most - 1, (until - now) / span, rng), start: now, end: until, closed: false }
    }

    /// The time that the batch runs to. In a batch of at most one, that is the time of its arrival.
    #[inline]
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The time of the `rank`-th arrival, from 1. Ask once: the rest of the batch is void afterwards.
    pub fn time_of(&self, rank: u64, rng: &mut Stream) -> f64 {
        let gaps_after = self.count - rank + u64::from(!self.closed);
        if gaps_after == 0 {
            return self.end;
        }
        let before = gamma(rank, rng);
        (self.start + (self.end - self.start) * before / (before + gamma(gaps_after, rng))).min(self.end)
    }
}
