//! How long a segment may be.
//!
//! Each test bounds a drift, noise or rate over all that the segment can reach, so no narrow feature is stepped over.
//! It sets the spread of that bound against the segment's own motion, so none depends on a unit. An *excess* is how
//! many times too long the segment is for a test; it passes at 1 or less.

use super::programs::spread;
use super::traced_trait::TracedTrait;
use super::tracer::PathTracer;
use crate::expr::Interval;
use crate::simulate::points::motion::range::RangeEnd;
use crate::simulate::points::motion::tuning::{
    APPROACH_TO_ABSORBING_END, DEVIATIONS_IN_RANGE, DRIFT_CHANGE, DRIFT_JUMP, DRIFT_SPREAD, GENTLE_TRIES,
    GROWTH_SAFETY, HANDING_ON, MOST_GENTLE_SHRINK, MOST_GROWTH, MOST_SHRINK, NEGLIGIBLE, NEGLIGIBLE_AT_JUMP,
    NOISE_CHANGE, NOISE_JUMP, NOISE_SPREAD, REACH, SHORTER_AT_NOISE_JUMP, SHRINK_SAFETY, SQUARE_ROOT_FIT,
    SQUARE_ROOT_SPAN, UNCERTAIN_EVENTS, UNCERTAINTY_FROM_OTHER_NOISE,
};

pub struct SegmentChoice {
    pub length: f64,
    /// The length to try for the segment after it.
    pub next_try: f64,
}

impl PathTracer {
    /// Shortens `length` until it passes, or is the shortest. The traits are left with their predictions for it.
    pub(super) fn choose_length(&mut self, mut length: f64, shortest: f64) -> SegmentChoice {
        let mut failures = 0;
        loop {
            let excess = self.excess(length);
            if excess <= 1.0 || length <= shortest {
                let growth = if failures == 0 { (GROWTH_SAFETY / excess).clamp(1.0, MOST_GROWTH) } else { 1.0 };
                return SegmentChoice { length, next_try: (length * growth).max(shortest) };
            }
            let most_shrink = if failures < GENTLE_TRIES { MOST_GENTLE_SHRINK } else { MOST_SHRINK };
            length = (length / (SHRINK_SAFETY * excess).min(most_shrink)).max(shortest);
            failures += 1;
        }
    }

    /// The greatest excess of all the tests.
    fn excess(&mut self, length: f64) -> f64 {
        let times = Interval::new(self.time, self.time + length);
        let columns = 0..self.traits.len();
        let is_finite = self.predict(length);
        let mut excess: f64 = if is_finite { 0.0 } else { f64::INFINITY };
        let mut of_noise: f64 = 0.0;
        self.removal_rate = 0.0;

        // First along the path of the drift alone.
        self.may_jump = self.programs.bound_motion(self.traits.iter().map(TracedTrait::drift_path), times);
        for column in columns.clone() {
            excess = excess.max(self.excess_along_drift(column, length));
            of_noise = of_noise.max(self.excess_of_noise(column, length, NOISE_CHANGE));
        }
        if self.traits.iter().all(|traced| traced.scatter == 0.0) {
            return excess.max(of_noise);
        }

        // Then over all that the noise can reach.
        self.may_jump = self.programs.bound_motion(self.traits.iter().map(|traced| traced.reach(length)), times);
        let noise_allowed = if self.may_jump { NOISE_JUMP } else { NOISE_SPREAD };
        for column in columns {
            excess = excess.max(self.excess_over_reach(column, length));
            of_noise = of_noise.max(self.excess_of_noise(column, length, noise_allowed));
        }
        if self.noise_may_jump() || (of_noise > 1.0 && self.noise_may_stop(length)) {
            of_noise = of_noise.min(SHORTER_AT_NOISE_JUMP * excess.max(length / self.longest_step));
        }
        excess = excess.max(of_noise);

        for (role, rate) in self.programs.bound_rates() {
            if role.reads_noisy_trait {
                excess = excess.max(spread(rate) * length / UNCERTAIN_EVENTS);
            }
            if role.hands_on {
                excess = excess.max(rate.high * length / HANDING_ON);
            }
            if role.removes && rate.is_proper_rate() {
                self.removal_rate += rate.low;
            }
        }
        excess
    }

    /// Takes Euler's step of the drift alone, and tells whether the motion is finite where that leads.
    fn predict(&mut self, length: f64) -> bool {
        let euler = |traced: &TracedTrait| traced.clamp(traced.start.value + traced.velocity() * length);
        self.programs.set_point(self.traits.iter().map(euler), self.time + length);
        self.programs.evaluate();

        let mut is_finite = true;
        for (column, traced) in self.traits.iter_mut().enumerate() {
            traced.predicted = self.programs.output(column);
            if !(traced.predicted.drift.is_finite() && traced.predicted.noise.is_finite()) {
                traced.predicted.drift = traced.start.drift;
                traced.predicted.noise = traced.start.noise;
                is_finite = false;
            }
            let variance = 0.5 * length * (traced.start.noise.powi(2) + traced.predicted.noise.powi(2));
            traced.scatter = variance.sqrt();
            traced.square_root_end = None;
        }
        is_finite
    }

    /// A shift in a trait that always passes.
    fn negligible_shift(&self, traced: &TracedTrait) -> f64 {
        traced.size() * if self.may_jump { NEGLIGIBLE_AT_JUMP } else { NEGLIGIBLE }
    }

    /// The shift that a drift's spread over the box last bounded amounts to, against the shift that is allowed.
    fn excess_of_drift(&self, column: usize, length: f64, allowed: f64) -> f64 {
        if self.traits[column].is_at_rest { 0.0 } else { self.programs.drift_spread(column) * length / allowed }
    }

    fn excess_along_drift(&self, column: usize, length: f64) -> f64 {
        let traced = &self.traits[column];
        let for_drift = DRIFT_CHANGE * traced.velocity().abs() * length;
        let for_noise = 0.5 * DRIFT_SPREAD / REACH * traced.scatter;
        let mut excess = self.excess_of_drift(column, length, for_drift + for_noise + self.negligible_shift(traced));
        if traced.is_autonomous && !self.may_jump && traced.velocity() != 0.0 {
            // On the way out from an unstable equilibrium, the smallest shift matters later.
            excess = excess.max((traced.predicted.drift / traced.start.drift - 1.0) / DRIFT_CHANGE);
        }
        excess
    }

    fn excess_over_reach(&self, column: usize, length: f64) -> f64 {
        let traced = &self.traits[column];
        let shift = traced.velocity().abs() * length;
        let deviation = traced.tail(length) / REACH;
        let deviations_allowed = if self.may_jump { DRIFT_JUMP } else { DRIFT_SPREAD };
        let for_drift = 2.0 * DRIFT_CHANGE * shift;
        let for_noise = deviations_allowed * deviation + self.negligible_shift(traced);
        let allowed = for_drift + traced.allowance_for_other_noise() + for_noise;
        let mut excess = self.excess_of_drift(column, length, allowed);

        if traced.scatter > 0.0 {
            // A segment may meet only one end, and the drift may not carry it far past that.
            excess = excess.max((DEVIATIONS_IN_RANGE * traced.scatter / traced.width()).powi(2));
            let ahead = RangeEnd::ahead_of(traced.start.drift);
            let room = traced.distance(traced.start.value, ahead);
            if traced.absorbing.has(ahead) {
                excess = excess.max(shift / (APPROACH_TO_ABSORBING_END * room + NEGLIGIBLE * traced.size()));
            } else if room > REACH * traced.scatter {
                excess = excess.max(shift / room);
            }
        }
        excess
    }

    /// For the box that was last bounded, over which the noise may vary by this share. A noise that is a square root
    /// has a law of its own, and so passes.
    fn excess_of_noise(&mut self, column: usize, length: f64, share: f64) -> f64 {
        let traced = &self.traits[column];
        if !traced.has_noise || traced.square_root_end.is_some() {
            return 0.0;
        }
        let allowed = share * traced.scatter + traced.allowance_for_other_noise() + self.negligible_shift(traced);
        let ratio = self.programs.noise_spread(column) * length.sqrt() / allowed;
        let end = traced.nearer_end();
        if ratio > 1.0 && traced.absorbing.has(end) && self.is_square_root(column, end, length) {
            self.traits[column].square_root_end = Some(end);
            return 0.0;
        }
        // The ratio goes with the root of the length.
        ratio.powi(2)
    }

    /// Whether the segment may meet a jump, with every noise that it has already under way at its start.
    fn noise_may_jump(&self) -> bool {
        self.may_jump && self.traits.iter().all(|traced| traced.scatter == 0.0 || traced.start.noise > 0.0)
    }

    /// Whether the segment may reach a part of some range that has no noise, as under `sqrt(max(z, 0))`. Its edge is
    /// as sharp as a jump.
    fn noise_may_stop(&mut self, length: f64) -> bool {
        for (column, traced) in self.traits.iter().enumerate() {
            let reach = traced.reach(length);
            for edge in [reach.low, reach.high] {
                let is_an_end = edge == traced.range.low || edge == traced.range.high;
                if traced.scatter > 0.0 && !is_an_end && self.programs.motion_at(column, edge).noise == 0.0 {
                    return true;
                }
            }
        }
        false
    }

    /// Whether the variance is in proportion to the distance from an end, as far and as long as the segment reaches.
    fn is_square_root(&mut self, column: usize, end: RangeEnd, length: f64) -> bool {
        let traced = &self.traits[column];
        let origin = end.of(traced.range);
        let farthest = end.opposite().of(traced.reach(length));
        self.programs.set_time(self.time);
        let near = self.programs.motion_at(column, origin + (farthest - origin) / SQUARE_ROOT_SPAN);
        self.programs.set_time(self.time + length);
        let far = self.programs.motion_at(column, farthest);
        let ratio = (far.noise / near.noise).powi(2) * (near.value - origin) / (far.value - origin);
        (1.0 / SQUARE_ROOT_FIT..=SQUARE_ROOT_FIT).contains(&ratio)
    }
}

impl TracedTrait {
    fn allowance_for_other_noise(&self) -> f64 {
        if self.reads_noisy_trait { UNCERTAINTY_FROM_OTHER_NOISE * self.width() } else { 0.0 }
    }

    /// The values that the drift alone passes through.
    fn drift_path(&self) -> Interval {
        Interval::spanning(self.start.value, self.predicted.value)
    }

    /// How far the noise can take it. From near an absorbing end, the tail is exponential and not Gaussian.
    fn tail(&self, length: f64) -> f64 {
        let gaussian = REACH * self.scatter;
        let end = self.nearer_end();
        if !self.absorbing.has(end) || self.scatter == 0.0 {
            return gaussian;
        }
        let distance = self.distance(self.start.value, end).max(self.distance(self.predicted.value, end));
        let variance = self.start.noise.max(self.predicted.noise).powi(2) * length;
        gaussian + 0.25 * REACH * REACH * variance / distance.max(f64::MIN_POSITIVE)
    }

    /// The values that it can reach.
    fn reach(&self, length: f64) -> Interval {
        let reach = self.drift_path().widened(self.tail(length));
        Interval::new(self.clamp(reach.low), self.clamp(reach.high))
    }
}
