//! Thinning in time (Lewis and Shedler 1979): the window over which rates that depend on `t` are bounded, and what a
//! bound on a rate allows.
//!
//! Rates are thinned against their bound over a window. Any width is exact; the width only sets the cost, so it grows
//! while bounding dominates and shrinks while rejected candidates do.

use crate::expr::Interval;

/// How many windows the run is cut into at first.
const FIRST_WINDOWS: f64 = 64.0;
/// How many it is cut into at least.
const FEWEST_WINDOWS: f64 = 16.0;
/// How finely it is cut to follow a bound that may hide a negative or undefined rate.
const FINEST_WINDOWS: f64 = 4096.0;
/// A window is given up once its rejected candidates have cost this many times its bounds, and so many more.
const WASTE_FACTOR: u64 = 4;
const WASTE_ALLOWANCE: u64 = 16;

/// The stretch of time for which the present bounds hold.
#[derive(Clone, Debug)]
pub struct Window {
    start: f64,
    width: f64,
    horizon: f64,
    /// What bounding every timed rate costs, counted in candidates.
    cost: u64,
    /// Candidates rejected since it was opened.
    rejected: u64,
}

impl Window {
    /// An endless window if `cost` is 0, for a model with no timed rate.
    pub fn new(now: f64, horizon: f64, cost: usize) -> Self {
        let horizon = if horizon > 0.0 && horizon.is_finite() { horizon } else { 1.0 };
        let width = if cost == 0 { f64::INFINITY } else { horizon / FIRST_WINDOWS };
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

    /// Counts a rejected candidate.
    #[inline]
    pub fn reject(&mut self) {
        self.rejected += 1;
    }

    /// Whether a narrower window, with closer bounds, would cost less.
    #[inline]
    pub fn is_wasteful(&self) -> bool {
        self.cost > 0 && self.rejected > WASTE_FACTOR * self.cost + WASTE_ALLOWANCE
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
        let widest = self.horizon.max(now) / FEWEST_WINDOWS;
        self.start = now;
        self.width = (self.width * factor).min(widest).max(narrowest(now));
        self.rejected = 0;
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
    /// An infinite bound has to go. One that may hide a negative or undefined rate is followed only so far,
    /// and the caller evaluates the true rate at the start of each window.
    pub fn narrow(&mut self, now: f64, bound: Interval) -> bool {
        let left = self.end() - now;
        let finest = if bound.high < f64::INFINITY { self.horizon / FINEST_WINDOWS } else { narrowest(now) };
        if bound.is_proper_rate() || self.cost == 0 || left <= finest || self.end() <= now.next_up() {
            return false;
        }
        self.start = now;
        self.width = left / 2.0;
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
