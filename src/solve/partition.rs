//! Integrals under one kernel that between them cover each state of a site once. One is then the rest, which saves a
//! transform.

use super::block::Block;
use super::operator::{NOISE, Operator};
use super::vector::{add_scaled, largest};
use crate::expr::lanes::vectorised;

#[derive(Clone)]
pub struct Partition {
    /// Indices of derived fields.
    pub members: Vec<usize>,
    /// The member that is found as the rest. Being the greatest, it loses no more digits than a transform would.
    pub rest: usize,
    /// The sum of all members at each place, or one value if it is the same everywhere.
    whole: Block,
    noise: f64,
}

impl Partition {
    pub fn new(members: Vec<usize>, operator: &mut Operator, places: usize) -> Self {
        let whole = operator.uniform_mass().map_or_else(
            || {
                let mut whole = Block::zeros(places);
                operator.apply(&vec![1.0; places], &mut whole);
                whole
            },
            |mass| Block::copy_of(&[mass]),
        );
        let noise = 2.0 * NOISE * largest(&whole);
        Self { rest: members[0], members, whole, noise }
    }

    /// Writes the rest at the places from `first` on.
    pub fn rest(&self, derived: &[Block], first: usize, out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                match *self.whole {
                    [whole] => out.fill(whole),
                    _ => out.copy_from_slice(&self.whole[first..][..out.len()]),
                }
                for &member in self.members.iter().filter(|&&member| member != self.rest) {
                    add_scaled(out, -1.0, &derived[member][first..]);
                }
                for value in out {
                    // A choice between two values would become a masked store, which is slow.
                    *value *= if value.abs() < self.noise { 0.0 } else { 1.0 };
                    *value += 0.0;
                }
            },
        );
    }
}
