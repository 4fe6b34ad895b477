//! The stretch of time over which rates that depend on `t` are bounded.

use crate::expr::Interval;

/// Rates are thinned against their bound over a window. Any width is exact; the width only sets the cost, so it grows
/// while bounding dominates and shrinks while rejected candidates do.
#[derive(Clone, Debug)]
pub struct Window {
    start: f64,
    width: f64,
    horizon: f64,
    /// What bounding every timed rate costs, counted in candidates.
    cost: u64,
    rejected: u64,
}

impl Window {
    /// An endless window if `cost` is 0, for a model with no timed rate.
    pub fn new(now: f64, horizon: f64, cost: usize) -> Self {
        let horizon = if horizon > 0.0 && horizon.is_finite() { horizon } else { 1.0 };
        let width = if cost == 0 { f64::INFINITY } else { horizon / 64.0 };
        Self { start: now, width, horizon, cost: cost as u64, rejected: 0 }
    }

    #[inline]
    pub fn end(&self) -> f64 {
        if self.width.is_finite() { (self.start + self.width).max(self.start.next_up()) } else { self.width }
    }

    /// The times from `now` that the window holds. Its end belongs to the next one.
    #[inline]
    pub fn times(&self, now: f64) -> Interval {
        Interval::new(now, self.end().next_down().max(now))
    }

    #[inline]
    pub fn reject(&mut self) {
        self.rejected += 1;
    }

    #[inline]
    pub fn is_wasteful(&self) -> bool {
        self.cost > 0 && self.rejected > 4 * self.cost + 16
    }

    /// Opens a new window if this one has ended or is wasteful. If so, timed rates have to be bounded again.
    #[inline]
    pub fn renew(&mut self, now: f64) -> bool {
        let wasteful = self.is_wasteful();
        if self.cost == 0 || (now < self.end() && !wasteful) {
            return false;
        }
        let factor = if wasteful {
            0.5
        } else if self.rejected <= self.cost {
            2.0
        } else {
            1.0
        };
        (self.start, self.rejected) = (now, 0);
        self.width = (self.width * factor).min(self.horizon.max(now) / 16.0).max(narrowest(now));
        true
    }

    /// The bound that `over` gives for the window's times, once the window is as narrow as that bound calls for.
    #[inline]
    pub fn fit(&mut self, now: f64, mut over: impl FnMut(Interval) -> Interval) -> Interval {
        loop {
            let bound = over(self.times(now));
            if !self.narrow(now, bound) {
                return bound;
            }
        }
    }

    /// Narrows the window if `bound`, found over it, calls for that and it can still be done. Bounds found before
    /// stay good.
    ///
    /// An infinite bound has to go. One that may hide a negative or undefined rate is followed to a 4096th of the run,
    /// and the caller evaluates the true rate at the start of each window.
    pub fn narrow(&mut self, now: f64, bound: Interval) -> bool {
        let left = self.end() - now;
        let finest = if bound.high < f64::INFINITY { self.horizon / 4096.0 } else { narrowest(now) };
        if bound.is_proper_rate() || self.cost == 0 || left <= finest || self.end() <= now.next_up() {
            return false;
        }
        (self.start, self.width) = (now, left / 2.0);
        true
    }
}

/// A window of this width holds just one double. One that held two could straddle a jump in a rate, and candidates
/// that come too fast to move the clock would then be rejected for ever.
#[inline]
fn narrowest(now: f64) -> f64 {
    0.25 * f64::EPSILON * now + f64::MIN_POSITIVE
}

/// The rate at which to propose candidates for a rate with this bound. Where it may be negative, they come as often
/// as for a rate of the opposite sign, so that the fault is seen.
#[inline]
pub fn proposal_rate(bound: Interval) -> f64 {
    if bound.low > f64::NEG_INFINITY { bound.high.max(-bound.low) } else { bound.high.max(0.0) }
}

/// Whether candidates can be drawn against a bound that covers many places. One that allows only zero or a bad rate
/// is left to the direct method, which looks at every rate.
#[inline]
pub fn can_thin(bound: Interval) -> bool {
    bound.is_proper_rate() || (bound.high > 0.0 && bound.high < f64::INFINITY)
}

/// The level below which a candidate is accepted without a look at the true rate.
#[inline]
pub fn sure_rate(bound: Interval) -> f64 {
    if bound.is_proper_rate() { bound.low } else { 0.0 }
}

/// Whether a rate may take this value.
#[inline]
pub fn is_rate(value: f64) -> bool {
    (0.0..f64::INFINITY).contains(&value)
}
