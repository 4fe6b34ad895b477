//! What a trait's noise does at the ends of its range.

use super::{Graph, Symbol, Trait};
use crate::expr::Interval;

impl Graph {
    /// Whether the noise vanishes at an end, but so slowly that it brings paths there, as `sqrt(z)` does. By Feller's
    /// test that is so if it grows from the end as a power below 1.
    pub fn absorbs(&self, own: &Trait, side: usize) -> bool {
        let Some(mut noise) = own.noise.as_ref().map(|noise| self.compile(noise)) else { return false };
        let [there, near, further] = [0.0, 1e-6, 4e-6].map(|share| {
            let value = own.range[side] + share * (own.range[1 - side] - own.range[side]);
            let bound = noise.bound(|&symbol| match symbol {
                Symbol::Trait(name, _) if name == own.name => value.into(),
                _ if symbol == Symbol::Time || symbol.is_population() => Interval::new(0.0, 1e30),
                _ => self.range(symbol),
            });
            bound.high.max(-bound.low)
        });
        there == 0.0 && further < 3.6 * near
    }
}
