//! One trait of one individual over one step: a straight line, corrected when the step ends.

use crate::expr::Interval;
use crate::simulate::Stream;
use rand::RngExt;
use rand_distr::StandardNormal;

#[derive(Clone, Copy, Debug)]
pub struct Path {
    pub since: f64,
    pub value: f64,
    slope: f64,
    drift: f64,
    noise: f64,
}

/// The point of a range that `value` is a mirror image of.
#[inline]
pub fn reflect(value: f64, [low, high]: [f64; 2]) -> f64 {
    if (low..=high).contains(&value) {
        return value;
    }
    let turn = (value - low).rem_euclid(2.0 * (high - low));
    (low + turn.min(2.0 * (high - low) - turn)).clamp(low, high)
}

impl Path {
    #[inline]
    pub fn still(value: f64, since: f64) -> Self {
        Self { since, value, slope: 0.0, drift: 0.0, noise: 0.0 }
    }

    #[inline]
    pub fn at(&self, time: f64, [low, high]: [f64; 2]) -> f64 {
        (self.value + self.slope * (time - self.since).max(0.0)).max(low).min(high)
    }

    #[inline]
    pub fn over(&self, times: Interval, range: [f64; 2]) -> Interval {
        if self.slope == 0.0 {
            return Interval::point(self.value);
        }
        Interval::spanning(self.at(times.low, range), self.at(times.high, range))
    }

    /// Sets out on an Euler–Maruyama step that ends at `end`. It runs into an end of the range that `absorbs`, and is
    /// reflected at any other.
    #[inline]
    pub fn launch(
        &mut self,
        [drift, noise]: [f64; 2],
        end: f64,
        range: [f64; 2],
        absorbs: [bool; 2],
        rng: &mut Stream,
    ) {
        let span = end - self.since;
        (self.slope, self.drift, self.noise) = (drift, drift, noise);
        if noise != 0.0 && span > 0.0 {
            let target = self.value + drift * span + noise * span.sqrt() * rng.sample::<f64, _>(StandardNormal);
            let is_absorbed = (absorbs[0] && target < range[0]) || (absorbs[1] && target > range[1]);
            self.slope = (if is_absorbed { target } else { reflect(target, range) } - self.value) / span;
        }
    }

    /// Ends the step with the trapezoid rule, given the drift where the line has led. Without noise, a trait that
    /// is pushed against an end of its range stays there.
    #[inline]
    pub fn land(&mut self, drift: f64, now: f64, range: [f64; 2]) {
        if self.has_run_aground(now, range) {
            return *self = Self::still(self.at(now, range), now);
        }
        let value = self.value + (self.slope + 0.5 * (drift - self.drift)) * (now - self.since);
        *self =
            Self::still(if self.noise == 0.0 { value.clamp(range[0], range[1]) } else { reflect(value, range) }, now);
    }

    #[inline]
    fn has_run_aground(&self, now: f64, [low, high]: [f64; 2]) -> bool {
        self.noise != 0.0 && !(low..=high).contains(&(self.value + self.slope * (now - self.since)))
    }

    /// The value that is handed on at `now`. It is drawn from the Brownian bridge about the line, or else a lineage
    /// would lose some variance at every event.
    #[inline]
    pub fn bequest(&self, now: f64, end: f64, range: [f64; 2], rng: &mut Stream) -> f64 {
        if self.noise == 0.0 || now >= end || self.has_run_aground(now, range) {
            return self.at(now, range);
        }
        let spread = self.noise * ((now - self.since) * (end - now) / (end - self.since)).sqrt();
        reflect(self.at(now, range) + spread * rng.sample::<f64, _>(StandardNormal), range)
    }
}
