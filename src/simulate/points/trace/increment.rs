//! Drawing the end of a segment, with a mean and variance that are right to second order in its length.

use super::{Tracer, Tracked};
use crate::simulate::Stream;
use crate::simulate::points::path::{Segment, reflect};
use rand::RngExt;
use rand_distr::{Exp1, Gamma, Poisson, StandardNormal};

/// One trait's change over a segment.
#[derive(Clone, Copy, Default)]
pub struct Increment {
    /// The part that the drift makes, with no regard to the ends of the range.
    mean: f64,
    variance: f64,
    /// The value that it leads to.
    end: f64,
}

/// The drift and the variance for a unit of time about the predicted end: their means over the noise, and their slopes.
struct Averages {
    drift: f64,
    diffusion: f64,
    drift_slope: f64,
    diffusion_slope: f64,
}

impl Tracer {
    /// Adds the segment whose length has just been chosen.
    pub(super) fn advance(&mut self, length: f64, end: f64, rng: &mut Stream) {
        // Where the surroundings change, their error is of second order anyway.
        let is_third_order = !self.is_coupled() && self.traits.iter().all(|own| own.scatter == 0.0);
        if is_third_order {
            let halfway = |own: &Tracked| own.clamp(own.start.value + 0.5 * own.trapezoid(length));
            self.formulas.set(self.traits.iter().map(halfway), self.time + 0.5 * length);
            self.formulas.evaluate();
        }
        for slot in 0..self.traits.len() {
            let halfway = Some(self.formulas.output(slot).drift).filter(|drift| is_third_order && drift.is_finite());
            self.traits[slot].increment = match self.traits[slot].scatter {
                0.0 => self.traits[slot].drift_alone(length, halfway),
                _ => self.draw(slot, length, rng),
            };
        }
        if !is_third_order && self.traits.iter().any(|own| own.is_shaken) {
            self.follow_other_noises(length, end);
        }
        for own in &mut self.traits {
            own.add_segment(self.time, end);
        }
        self.time = end;
    }

    fn draw(&mut self, slot: usize, length: f64, rng: &mut Stream) -> Increment {
        let own = &mut self.traits[slot];
        let side = own.nearer_end();
        if own.absorbs[side] && 4.0 * own.scatter > (own.predicted.value - own.range[side]).abs() {
            own.root = Some(side);
        }
        let averages = self.averages(slot);
        let own = &self.traits[slot];
        // The trapezoid rule, with early noise shrunk or stretched by the drift that acts on it afterwards.
        let stretch = 1.0 + (averages.drift_slope * length).clamp(-0.5, 0.5);
        let mean = 0.5 * length * (own.start.drift + averages.drift);
        let variance = 0.5 * length * ((stretch * own.start.noise).powi(2) + averages.diffusion);
        let free = own.start.value + mean;
        let end = if let Some(side) = own.root {
            let (end, inwards) = (own.range[side], [1.0, -1.0][side]);
            let inflow = inwards * (averages.drift + averages.drift_slope * (end - own.predicted.value));
            let shape = (2.0 * inflow / (inwards * averages.diffusion_slope)).max(0.0);
            end + inwards * square_root_law(inwards * (free - end), variance, shape, rng)
        } else {
            // Milstein's term gives the skew.
            let skew = if self.may_jump {
                0.0
            } else {
                (0.25 * averages.diffusion_slope * length / own.scatter).clamp(-0.25, 0.25)
            };
            let normal: f64 = rng.sample(StandardNormal);
            let kick = (normal + skew * (normal * normal - 1.0)) * (variance / (1.0 + 2.0 * skew * skew)).sqrt();
            own.reflected(free + kick, variance, rng)
        };
        Increment { mean, variance, end: own.clamp(end) }
    }

    /// By a two-point rule that has the increment's mean and variance.
    fn averages(&mut self, slot: usize) -> Averages {
        let own = &self.traits[slot];
        let centre = own.predicted;
        let (mut below, mut above) = (own.scatter, own.scatter);
        if let Some(side) = own.root {
            // One point stays within the end, and the other goes further out to make up for it.
            let near = own.scatter.min((centre.value - own.range[side]).abs());
            let far = (own.scatter.powi(2) / near).min(0.5 * own.width());
            (below, above) = if side == 0 { (near, far) } else { (far, near) };
        }
        let low = self.formulas.sample(slot, reflect(centre.value - below, own.range));
        let high = self.formulas.sample(slot, reflect(centre.value + above, own.range));
        let drift_slope = (high.drift - low.drift) / (below + above);
        let diffusion_slope = (high.noise.powi(2) - low.noise.powi(2)) / (below + above);
        if !(drift_slope.is_finite() && diffusion_slope.is_finite()) {
            return Averages {
                drift: centre.drift,
                diffusion: centre.noise.powi(2),
                drift_slope: 0.0,
                diffusion_slope: 0.0,
            };
        }
        Averages {
            drift: low.drift + drift_slope * below,
            diffusion: (low.noise.powi(2) + diffusion_slope * below).max(0.0),
            drift_slope,
            diffusion_slope,
        }
    }

    /// The trapezoid rule has so far had the other traits where their drifts alone lead. This puts them where they
    /// were drawn.
    fn follow_other_noises(&mut self, length: f64, end: f64) {
        self.formulas.set(self.traits.iter().map(|own| own.increment.end), end);
        for (slot, own) in self.traits.iter_mut().enumerate().filter(|(_, own)| own.is_shaken) {
            let shift = 0.5 * length * (self.formulas.sample(slot, own.predicted.value).drift - own.predicted.drift);
            if shift.is_finite() {
                own.increment.mean += shift;
                own.increment.end = own.clamp(own.increment.end + shift);
            }
        }
    }
}

impl Tracked {
    fn trapezoid(&self, length: f64) -> f64 {
        if self.is_at_rest { 0.0 } else { 0.5 * length * (self.start.drift + self.predicted.drift) }
    }

    /// Heun's step, or given the drift `halfway` along it, the third-order one of Shu and Osher (1988). A trait that is
    /// pushed against an end of its range stays there.
    fn drift_alone(&mut self, length: f64, halfway: Option<f64>) -> Increment {
        let (start, predicted) = (self.start, self.predicted);
        let mean = if self.is_at_rest {
            0.0
        } else if self.is_solitary && start.drift.signum() == -predicted.drift.signum() && start.drift != 0.0 {
            // The drift turns within a shift that is negligible, and nothing can take the trait past that point.
            self.is_at_rest = true;
            (predicted.value - start.value) * start.drift / (start.drift - predicted.drift)
        } else {
            let trapezoid = self.trapezoid(length);
            // A constant drift comes out exactly, so its path is one straight line.
            trapezoid + halfway.map_or(0.0, |drift| 2.0 / 3.0 * (drift * length - trapezoid))
        };
        Increment { mean, variance: 0.0, end: self.clamp(start.value + mean) }
    }

    /// Where a path ends that would have ended at `free` but for the ends of the range. It is pushed back by as far
    /// as it would have passed one, and that is drawn from the extreme of the Brownian bridge (Lépingle 1995).
    fn reflected(&self, free: f64, variance: f64, rng: &mut Stream) -> f64 {
        let mut end = free;
        for (side, inwards) in [1.0, -1.0].into_iter().enumerate() {
            let first = inwards * (self.start.value - self.range[side]);
            let last = inwards * (free - self.range[side]);
            // It touches the end with a chance of exp(−2·first·last / variance).
            if !self.absorbs[side] && first * last < 10.0 * variance {
                let dip = ((last - first).powi(2) + 2.0 * variance * rng.sample::<f64, _>(Exp1)).sqrt();
                end += inwards * (0.5 * (dip - first - last)).max(0.0);
            }
        }
        end
    }

    fn add_segment(&mut self, since: f64, until: f64) {
        let Increment { mean, variance, end } = self.increment;
        let (value, deviation) = (self.start.value, variance.sqrt());
        // Where noise outweighs the drift, or an end checks it, the two ends are the only values with the right law.
        let room = (self.range[usize::from(mean > 0.0)] - value).abs();
        let shift = if deviation > 0.0 && (mean.abs() < deviation || room < 4.0 * deviation) { 0.0 } else { mean };
        let kick = if deviation > 0.0 { end - value - shift } else { 0.0 };
        self.segments.push(Segment { since, value, slope: shift / (until - since), kick, deviation });
        self.start.value = end;
    }
}

/// A distance from an end at which the noise vanishes as a square root, with this mean and variance. `shape` is twice
/// the drift at the end over the slope of the variance. The law is a Poisson mixture of gamma laws, which is exact
/// for a linear drift and variance (Feller 1951), and has an atom at the end if no drift leads away.
fn square_root_law(mean: f64, variance: f64, shape: f64, rng: &mut Stream) -> f64 {
    if mean <= 0.0 || variance <= 0.0 {
        return mean.max(0.0);
    }
    let shape = shape.min(mean * mean / variance);
    let scale = variance / (mean + (mean * mean - shape * variance).max(0.0).sqrt());
    let lineages = Poisson::new(mean / scale - shape).map_or((mean / scale - shape).max(0.0), |law| rng.sample(law));
    Gamma::new(shape + lineages, scale).map_or(0.0, |law| rng.sample(law))
}
