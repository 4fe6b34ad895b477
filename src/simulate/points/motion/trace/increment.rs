//! Drawing the end of a segment, with a mean and variance that are right to second order in its length.
//!
//! | The trait | Its end |
//! |---|---|
//! | Has no noise | Heun's step, or the third-order one of Shu and Osher (1988) |
//! | Is near an end where its noise vanishes as a square root | The law of Feller (1951) |
//! | Any other | A normal draw with Milstein's term for the skew, reflected as by Lépingle (1995) |

use super::traced_trait::{TracedTrait, TraitIncrement};
use super::tracer::PathTracer;
use crate::simulate::engine::Stream;
use crate::simulate::points::motion::path::PathSegment;
use crate::simulate::points::motion::range::{RangeEnd, reflect};
use crate::simulate::points::motion::tuning::{MOST_SKEW, MOST_STRETCH, NEAR_END, OUT_OF_TOUCH};
use rand::RngExt;
use rand_distr::{Exp1, Gamma, Poisson, StandardNormal};

/// The drift, and the variance for a unit of time, about the predicted end: their means over the noise, and their
/// slopes along the trait.
struct AveragedMotion {
    drift: f64,
    diffusion: f64,
    drift_slope: f64,
    diffusion_slope: f64,
}

impl PathTracer {
    /// Adds the segment whose length has just been chosen, and which lasts until `end`.
    pub(super) fn add_segment(&mut self, length: f64, end: f64, rng: &mut Stream) {
        // Where the surroundings change, their error is of second order anyway.
        let is_third_order = !self.is_coupled() && self.traits.iter().all(|traced| traced.scatter == 0.0);
        if is_third_order {
            let halfway = |traced: &TracedTrait| traced.clamp(traced.start.value + 0.5 * traced.trapezoid(length));
            self.programs.set_point(self.traits.iter().map(halfway), self.time + 0.5 * length);
            self.programs.evaluate();
        }

        for column in 0..self.traits.len() {
            self.traits[column].increment = if self.traits[column].scatter == 0.0 {
                let drift = self.programs.output(column).drift;
                let drift_halfway = (is_third_order && drift.is_finite()).then_some(drift);
                self.traits[column].increment_without_noise(length, drift_halfway)
            } else {
                self.draw_increment(column, length, rng)
            };
        }
        if !is_third_order && self.traits.iter().any(|traced| traced.reads_noisy_trait) {
            self.correct_for_other_noises(length, end);
        }

        for traced in &mut self.traits {
            traced.apply_increment(self.time, end);
        }
        self.time = end;
    }

    fn draw_increment(&mut self, column: usize, length: f64, rng: &mut Stream) -> TraitIncrement {
        let traced = &mut self.traits[column];
        let nearer = traced.nearer_end();
        if traced.absorbing.has(nearer) && NEAR_END * traced.scatter > traced.distance(traced.predicted.value, nearer) {
            traced.square_root_end = Some(nearer);
        }
        let averaged = self.averaged_motion(column);
        let traced = &self.traits[column];

        // The trapezoid rule, with early noise shrunk or stretched by the drift that acts on it afterwards.
        let stretch = 1.0 + (averaged.drift_slope * length).clamp(-MOST_STRETCH, MOST_STRETCH);
        let mean = 0.5 * length * (traced.start.drift + averaged.drift);
        let variance = 0.5 * length * ((stretch * traced.start.noise).powi(2) + averaged.diffusion);
        let mean_end = traced.start.value + mean;

        let end = if let Some(absorbing_end) = traced.square_root_end {
            let origin = absorbing_end.of(traced.range);
            let inwards = absorbing_end.inwards();
            let drift_away = inwards * (averaged.drift + averaged.drift_slope * (origin - traced.predicted.value));
            let shape = (2.0 * drift_away / (inwards * averaged.diffusion_slope)).max(0.0);
            origin + inwards * square_root_law(inwards * (mean_end - origin), variance, shape, rng)
        } else {
            // Milstein's term gives the skew.
            let skew = if self.may_jump {
                0.0
            } else {
                (0.25 * averaged.diffusion_slope * length / traced.scatter).clamp(-MOST_SKEW, MOST_SKEW)
            };
            let normal: f64 = rng.sample(StandardNormal);
            let skewed = normal + skew * (normal * normal - 1.0);
            let scale = (variance / (1.0 + 2.0 * skew * skew)).sqrt();
            traced.reflected(mean_end + skewed * scale, variance, rng)
        };
        TraitIncrement { mean, variance, end: traced.clamp(end) }
    }

    /// By a two-point rule that has the increment's mean and variance.
    fn averaged_motion(&mut self, column: usize) -> AveragedMotion {
        let traced = &self.traits[column];
        let centre = traced.predicted;
        // How far the two points are from the centre.
        let mut below = traced.scatter;
        let mut above = traced.scatter;
        if let Some(end) = traced.square_root_end {
            // One point stays within the end, and the other goes further out to make up for it.
            let near = traced.scatter.min(traced.distance(centre.value, end));
            let far = (traced.scatter.powi(2) / near).min(0.5 * traced.width());
            below = if end == RangeEnd::Low { near } else { far };
            above = if end == RangeEnd::Low { far } else { near };
        }

        let low = self.programs.motion_at(column, reflect(centre.value - below, traced.range));
        let high = self.programs.motion_at(column, reflect(centre.value + above, traced.range));
        let drift_slope = (high.drift - low.drift) / (below + above);
        let diffusion_slope = (high.noise.powi(2) - low.noise.powi(2)) / (below + above);
        if !(drift_slope.is_finite() && diffusion_slope.is_finite()) {
            let diffusion = centre.noise.powi(2);
            return AveragedMotion { drift: centre.drift, diffusion, drift_slope: 0.0, diffusion_slope: 0.0 };
        }
        AveragedMotion {
            drift: low.drift + drift_slope * below,
            diffusion: (low.noise.powi(2) + diffusion_slope * below).max(0.0),
            drift_slope,
            diffusion_slope,
        }
    }

    /// The trapezoid rule has so far had the other traits where their drifts alone lead. This puts them where they
    /// were drawn.
    fn correct_for_other_noises(&mut self, length: f64, end: f64) {
        self.programs.set_point(self.traits.iter().map(|traced| traced.increment.end), end);
        for (column, traced) in self.traits.iter_mut().enumerate() {
            if !traced.reads_noisy_trait {
                continue;
            }
            let drift = self.programs.motion_at(column, traced.predicted.value).drift;
            let shift = 0.5 * length * (drift - traced.predicted.drift);
            if shift.is_finite() {
                traced.increment.mean += shift;
                traced.increment.end = traced.clamp(traced.increment.end + shift);
            }
        }
    }
}

impl TracedTrait {
    /// The shift by Heun's step.
    fn trapezoid(&self, length: f64) -> f64 {
        if self.is_at_rest { 0.0 } else { 0.5 * length * (self.start.drift + self.predicted.drift) }
    }

    /// Heun's step or, given the drift halfway along it, the third-order one. A trait that is pushed against an end of
    /// its range stays there.
    fn increment_without_noise(&mut self, length: f64, drift_halfway: Option<f64>) -> TraitIncrement {
        let start = self.start;
        let predicted = self.predicted;
        let drift_turns = start.drift.signum() == -predicted.drift.signum() && start.drift != 0.0;
        let mean = if self.is_at_rest {
            0.0
        } else if self.is_autonomous && drift_turns {
            // The drift turns within a shift that is negligible, and nothing can take the trait past that point.
            self.is_at_rest = true;
            (predicted.value - start.value) * start.drift / (start.drift - predicted.drift)
        } else {
            let trapezoid = self.trapezoid(length);
            // Written so that a constant drift comes out exactly, and its path is one straight line.
            trapezoid + drift_halfway.map_or(0.0, |drift| 2.0 / 3.0 * (drift * length - trapezoid))
        };
        TraitIncrement { mean, variance: 0.0, end: self.clamp(start.value + mean) }
    }

    /// Where a path ends that would have ended at `free` but for the ends of the range. It is pushed back by as far
    /// as it would have passed one, and that is drawn from the extreme of the Brownian bridge.
    fn reflected(&self, free: f64, variance: f64, rng: &mut Stream) -> f64 {
        let mut value = free;
        for end in [RangeEnd::Low, RangeEnd::High] {
            // How far inside this end the path starts and would finish.
            let first = end.inwards() * (self.start.value - end.of(self.range));
            let last = end.inwards() * (free - end.of(self.range));
            // It touches the end with a chance of exp(−2·first·last / variance).
            if !self.absorbing.has(end) && first * last < OUT_OF_TOUCH * variance {
                let dip = ((last - first).powi(2) + 2.0 * variance * rng.sample::<f64, _>(Exp1)).sqrt();
                let overshoot = (0.5 * (dip - first - last)).max(0.0);
                value += end.inwards() * overshoot;
            }
        }
        value
    }

    /// Makes a segment of the increment, and moves on to its end.
    fn apply_increment(&mut self, since: f64, until: f64) {
        let TraitIncrement { mean, variance, end } = self.increment;
        let value = self.start.value;
        let deviation = variance.sqrt();
        let has_noise = deviation > 0.0;

        // Where noise outweighs the drift, or an end checks it, the two ends are the only values with the right law.
        let room = self.distance(value, RangeEnd::ahead_of(mean));
        let is_all_jump = has_noise && (mean.abs() < deviation || room < NEAR_END * deviation);
        let shift = if is_all_jump { 0.0 } else { mean };
        let jump = if has_noise { end - value - shift } else { 0.0 };
        self.segments.push(PathSegment { since, value, slope: shift / (until - since), jump, deviation });
        self.start.value = end;
    }
}

/// A distance from an end at which the noise vanishes as a square root, with this mean and variance. `shape` is twice
/// the drift at the end over the slope of the variance. The law is a Poisson mixture of gamma laws, which is exact
/// for a linear drift and variance, and has an atom at the end if no drift leads away.
fn square_root_law(mean: f64, variance: f64, shape: f64, rng: &mut Stream) -> f64 {
    if mean <= 0.0 || variance <= 0.0 {
        return mean.max(0.0);
    }
    let shape = shape.min(mean * mean / variance);
    let scale = variance / (mean + (mean * mean - shape * variance).max(0.0).sqrt());
    let mean_lineages = mean / scale - shape;
    let lineages = Poisson::new(mean_lineages).map_or(mean_lineages.max(0.0), |law| rng.sample(law));
    Gamma::new(shape + lineages, scale).map_or(0.0, |law| rng.sample(law))
}
