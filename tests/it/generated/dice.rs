//! Seeded draws of the round numbers that people write in models.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub struct Dice {
    stream: Xoshiro256PlusPlus,
}

impl Dice {
    /// Each purpose has its own stream, so that a check draws the same whichever others are run.
    pub fn new(seed: u64, purpose: &str) -> Self {
        let mut mixed = seed;
        for byte in purpose.bytes() {
            mixed = (mixed ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3).rotate_left(23);
        }
        Self { stream: Xoshiro256PlusPlus::seed_from_u64(mixed) }
    }

    pub fn seed(&mut self) -> u64 {
        self.stream.random()
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.stream.random::<f64>()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform(0.0, 1.0) < probability
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.stream.random_range(0..count)
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// A number of two digits whose logarithm is uniform.
    pub fn round(&mut self, low: f64, high: f64) -> f64 {
        let value = self.uniform(low.ln(), high.ln()).exp();
        format!("{value:.1e}").parse().unwrap()
    }

    /// A factor between two units, from 10^-decades to 10^decades.
    pub fn unit(&mut self, decades: usize) -> f64 {
        let exponent = self.below(2 * decades) as i32 - decades as i32;
        self.pick(&[1.0, 1.0, 2.0, 3.65, 7.0, 10.0]) * 10f64.powi(exponent)
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
