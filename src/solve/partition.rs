//! Integrals under one kernel that between them cover each state of a site once.
//!
//! A site's probabilities sum to 1, so such integrals sum to the kernel's integral of 1, which never changes. One of
//! them can then be found by subtraction, which saves a Fourier transform.

use super::block::Block;
use super::operator::{NOISE, Operator};
use super::vector::{add_scaled, largest};
use crate::expr::lanes::vectorised;

#[derive(Clone)]
pub struct Partition {
    /// Indices of derived fields.
    pub members: Vec<usize>,
    /// The member that is found by subtraction. Being the greatest, it loses no more digits than a transform would.
    pub remainder: usize,
    /// The sum of all members at each place, or one value if it is the same everywhere.
    whole: Block,
    /// A remainder below this is the round-off of the transforms, and is 0.
    round_off: f64,
}

impl Partition {
    pub fn new(members: Vec<usize>, operator: &mut Operator, places: usize) -> Self {
        let whole = match operator.uniform_mass() {
            Some(mass) => Block::copy_of(&[mass]),
            None => {
                let mut whole = Block::zeros(places);
                operator.apply(&vec![1.0; places], &mut whole);
                whole
            }
        };
        let round_off = 2.0 * NOISE * largest(&whole);
        Self { remainder: members[0], members, whole, round_off }
    }

    /// Writes the remainder at the places from `first` on.
    pub fn write_remainder(&self, derived: &[Block], first: usize, out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                match *self.whole {
                    [whole] => out.fill(whole),
                    _ => out.copy_from_slice(&self.whole[first..][..out.len()]),
                }
                for &member in self.members.iter().filter(|&&member| member != self.remainder) {
                    add_scaled(out, -1.0, &derived[member][first..]);
                }
                for value in out {
                    // A choice between two values would become a masked store, which is slow.
                    *value *= if value.abs() < self.round_off { 0.0 } else { 1.0 };
                    // This turns −0 into 0.
                    *value += 0.0;
                }
            },
        );
    }
}
