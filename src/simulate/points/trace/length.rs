//! How long a segment may be.
//!
//! Each test bounds a drift, noise or rate over all that the segment can reach, so no narrow feature is stepped over,
//! and sets its spread against the segment's own motion, so none depends on a unit. An *excess* is how many times a
//! test is failed.

use super::formulas::spread;
use super::{Tracer, Tracked};
use crate::expr::Interval;

/// The share by which a drift may change along a segment. The error is at most a sixth of its square.
const DRIFT_CHANGE: f64 = 0.06;
/// The same for a noise, along the path of the drift alone.
const NOISE_CHANGE: f64 = 0.1;
/// Standard deviations that a segment is taken to reach. It goes further with a chance of 5e-4.
const REACH: f64 = 3.5;
/// The shift, in standard deviations, that the drift's spread over that reach may amount to: a sixth of a relaxation
/// time. Less is allowed at a jump, where the error is of first order.
const DRIFT_SPREAD: f64 = 1.2;
const DRIFT_JUMP: f64 = 0.25;
/// The share by which a noise may vary over that reach, and the same at a jump.
const NOISE_SPREAD: f64 = 0.8;
const NOISE_JUMP: f64 = 0.03;
/// The expected events by which a rate's spread over that reach may leave a segment in doubt.
const EVENTS_IN_DOUBT: f64 = 0.2;
/// The chance of an event that hands the traits on. A lineage loses a 24th of its square in variance.
const HANDING_ON: f64 = 0.25;
/// No segment is short enough for a jump in a noise, so one makes it at most so many times shorter than the other
/// tests do. The error goes with the root of the length.
const SHORTER_AT_NOISE_JUMP: f64 = 200.0;
/// Shifts that always pass, as shares of a trait's size: anywhere, and at a jump. Without them, segments would shrink
/// for ever where a drift or noise vanishes or jumps.
const NEGLIGIBLE: f64 = 2e-6;
const NEGLIGIBLE_AT_JUMP: f64 = 1e-4;
/// The share of its range by which another trait's noise may leave a trait's increment in doubt.
const SHAKE: f64 = 0.01;
/// The factor by which a variance may depart from proportion to the distance from an end, and still count as a root.
const ROOT_FIT: f64 = 1.25;

impl Tracer {
    /// The length of the next segment, which is at most `length`, and the one to try after it.
    pub(super) fn choose_length(&mut self, mut length: f64, shortest: f64) -> (f64, f64) {
        let mut failures = 0;
        loop {
            let excess = self.excess(length);
            if excess <= 1.0 || length <= shortest {
                return (
                    length,
                    if failures == 0 { length * (0.85 / excess).clamp(1.0, 2.0) } else { length }.max(shortest),
                );
            }
            // At a threshold the excess is great however little too long the segment is.
            let most = if failures < 3 { 2.0 } else { 8.0 };
            length = (length / (1.2 * excess).min(most)).max(shortest);
            failures += 1;
        }
    }

    fn excess(&mut self, length: f64) -> f64 {
        let times = Interval::new(self.time, self.time + length);
        let mut excess: f64 = if self.predict(length) { 0.0 } else { f64::INFINITY };
        self.may_jump = self.formulas.bound_motion(self.traits.iter().map(Tracked::drift_path), times);
        self.removal_rate = 0.0;
        let mut of_noise: f64 = 0.0;
        for slot in 0..self.traits.len() {
            excess = excess.max(self.excess_along_drift(slot, length));
            of_noise = of_noise.max(self.excess_of_noise(slot, length, NOISE_CHANGE));
        }
        if self.traits.iter().all(|own| own.scatter == 0.0) {
            return excess.max(of_noise);
        }
        self.may_jump = self.formulas.bound_motion(self.traits.iter().map(|own| own.reach(length)), times);
        for slot in 0..self.traits.len() {
            excess = excess.max(self.excess_over_reach(slot, length));
            of_noise =
                of_noise.max(self.excess_of_noise(slot, length, if self.may_jump { NOISE_JUMP } else { NOISE_SPREAD }));
        }
        let may_jump = self.may_jump && self.traits.iter().all(|own| own.scatter == 0.0 || own.start.noise > 0.0);
        if may_jump || (of_noise > 1.0 && (0..self.traits.len()).any(|slot| self.reaches_calm(slot, length))) {
            of_noise = of_noise.min(SHORTER_AT_NOISE_JUMP * excess.max(length / self.longest));
        }
        excess = excess.max(of_noise);
        for (role, rate) in self.formulas.bound_rates() {
            if role.is_shaken {
                excess = excess.max(spread(rate) * length / EVENTS_IN_DOUBT);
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
        self.formulas.set(
            self.traits.iter().map(|own| own.clamp(own.start.value + own.velocity() * length)),
            self.time + length,
        );
        self.formulas.evaluate();
        let mut is_finite = true;
        for (slot, own) in self.traits.iter_mut().enumerate() {
            own.predicted = self.formulas.output(slot);
            if !(own.predicted.drift.is_finite() && own.predicted.noise.is_finite()) {
                own.predicted.drift = own.start.drift;
                own.predicted.noise = own.start.noise;
                is_finite = false;
            }
            own.scatter = (0.5 * length * (own.start.noise.powi(2) + own.predicted.noise.powi(2))).sqrt();
            own.root = None;
        }
        is_finite
    }

    fn excess_along_drift(&self, slot: usize, length: f64) -> f64 {
        let own = &self.traits[slot];
        let negligible = own.size() * if self.may_jump { NEGLIGIBLE_AT_JUMP } else { NEGLIGIBLE };
        let allowed =
            DRIFT_CHANGE * own.velocity().abs() * length + 0.5 * DRIFT_SPREAD / REACH * own.scatter + negligible;
        let mut excess = if own.is_at_rest { 0.0 } else { self.formulas.drift_spread(slot) * length / allowed };
        if own.is_solitary && !self.may_jump && own.velocity() != 0.0 {
            // On the way out from an unstable equilibrium, the smallest shift matters later.
            excess = excess.max((own.predicted.drift / own.start.drift - 1.0) / DRIFT_CHANGE);
        }
        excess
    }

    fn excess_over_reach(&self, slot: usize, length: f64) -> f64 {
        let own = &self.traits[slot];
        let shift = own.velocity().abs() * length;
        let deviation = own.tail(length) / REACH;
        let allowed = 2.0 * DRIFT_CHANGE * shift
            + own.shake()
            + match self.may_jump {
                true => DRIFT_JUMP * deviation + NEGLIGIBLE_AT_JUMP * own.size(),
                false => DRIFT_SPREAD * deviation + NEGLIGIBLE * own.size(),
            };
        let mut excess = if own.is_at_rest { 0.0 } else { self.formulas.drift_spread(slot) * length / allowed };
        if own.scatter > 0.0 {
            // A segment may meet only one end, and the drift may not carry it far past that.
            excess = excess.max((6.0 * own.scatter / own.width()).powi(2));
            let side = usize::from(own.start.drift > 0.0);
            let room = (own.range[side] - own.start.value).abs();
            if own.absorbs[side] {
                excess = excess.max(shift / (0.2 * room + NEGLIGIBLE * own.size()));
            } else if room > REACH * own.scatter {
                excess = excess.max(shift / room);
            }
        }
        excess
    }

    /// For the box that was last bounded. A noise that is a square root has a law of its own, and so passes.
    fn excess_of_noise(&mut self, slot: usize, length: f64, share: f64) -> f64 {
        let own = &self.traits[slot];
        if !own.has_noise || own.root.is_some() {
            return 0.0;
        }
        let negligible = own.size() * if self.may_jump { NEGLIGIBLE_AT_JUMP } else { NEGLIGIBLE };
        let allowed = share * own.scatter + own.shake() + negligible;
        let excess = self.formulas.noise_spread(slot) * length.sqrt() / allowed;
        let side = own.nearer_end();
        if excess > 1.0 && own.absorbs[side] && self.is_root(slot, side, length) {
            self.traits[slot].root = Some(side);
            return 0.0;
        }
        excess.powi(2)
    }

    /// Whether the segment may reach a part of the range that has no noise, as under `sqrt(max(z, 0))`. Its edge is
    /// as sharp as a jump.
    fn reaches_calm(&mut self, slot: usize, length: f64) -> bool {
        let own = &self.traits[slot];
        let reach = own.reach(length);
        let mut edges =
            [reach.low, reach.high].into_iter().filter(|edge| own.scatter > 0.0 && !own.range.contains(edge));
        edges.any(|edge| self.formulas.sample(slot, edge).noise == 0.0)
    }

    /// Whether the variance is in proportion to the distance from an end, as far and as long as the segment reaches.
    fn is_root(&mut self, slot: usize, side: usize, length: f64) -> bool {
        let end = self.traits[slot].range[side];
        let reach = self.traits[slot].reach(length);
        let far = [reach.high, reach.low][side];
        self.formulas.set_time(self.time);
        let near = self.formulas.sample(slot, end + (far - end) / 16.0);
        self.formulas.set_time(self.time + length);
        let far = self.formulas.sample(slot, far);
        let ratio = (far.noise / near.noise).powi(2) * (near.value - end) / (far.value - end);
        (1.0 / ROOT_FIT..=ROOT_FIT).contains(&ratio)
    }
}

impl Tracked {
    pub(super) fn velocity(&self) -> f64 {
        if self.is_at_rest { 0.0 } else { self.start.drift }
    }

    pub(super) fn nearer_end(&self) -> usize {
        usize::from(self.range[1] - self.start.value < self.start.value - self.range[0])
    }

    fn shake(&self) -> f64 {
        if self.is_shaken { SHAKE * self.width() } else { 0.0 }
    }

    /// The values that the drift alone passes through.
    fn drift_path(&self) -> Interval {
        Interval::spanning(self.start.value, self.predicted.value)
    }

    /// How far the noise can take it. From near an absorbing end, the tail is exponential and not Gaussian.
    fn tail(&self, length: f64) -> f64 {
        let side = self.nearer_end();
        if !self.absorbs[side] || self.scatter == 0.0 {
            return REACH * self.scatter;
        }
        let distance = (self.start.value - self.range[side]).abs().max((self.predicted.value - self.range[side]).abs());
        let variance = self.start.noise.max(self.predicted.noise).powi(2) * length;
        REACH * self.scatter + 0.25 * REACH * REACH * variance / distance.max(f64::MIN_POSITIVE)
    }

    /// The values that it can reach.
    fn reach(&self, length: f64) -> Interval {
        let reach = self.drift_path().widened(self.tail(length));
        Interval::new(self.clamp(reach.low), self.clamp(reach.high))
    }
}
