//! What a trait's noise does at the ends of its range.
//!
//! Noise that vanishes at an end may still bring paths there. By Feller's test (Feller 1952) it does so if it grows
//! from the end as a power below 1 of the distance, as `sqrt(z)` does. The power is judged from the noise at two
//! points close to the end.

use super::{Graph, Symbol, Trait};
use crate::expr::Interval;

/// The two points, as shares of the range from its end.
const NEAR: f64 = 1e-6;
const FURTHER: f64 = 4e-6;
/// Between those points, noise that is in proportion to the distance grows fourfold. Less than this is a lower power.
const LEAST_LINEAR_GROWTH: f64 = 3.6;
/// Any time and any population, but finite, so that 0 times it is 0.
const ANY_AMOUNT: Interval = Interval::new(0.0, 1e30);

impl Graph {
    /// Whether the noise vanishes at an end, but so slowly that it brings paths there. `side` is 0 for the lower end
    /// and 1 for the upper.
    pub fn absorbs(&self, moving: &Trait, side: usize) -> bool {
        let Some(noise) = &moving.noise else { return false };
        let mut noise = self.compile(noise);
        let ends = [moving.range.low, moving.range.high];
        let mut greatest_noise_at = |share: f64| {
            let value = ends[side] + share * (ends[1 - side] - ends[side]);
            let bound = noise.bound(|&symbol| {
                if matches!(symbol, Symbol::Trait(name, _) if name == moving.name) {
                    value.into()
                } else if symbol == Symbol::Time || symbol.is_population() {
                    ANY_AMOUNT
                } else {
                    self.range(symbol)
                }
            });
            bound.high.max(-bound.low)
        };

        let at_end = greatest_noise_at(0.0);
        let near = greatest_noise_at(NEAR);
        let further = greatest_noise_at(FURTHER);
        at_end == 0.0 && further < LEAST_LINEAR_GROWTH * near
    }
}
