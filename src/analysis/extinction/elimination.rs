//! Factors of a chain's generator, by a multifrontal elimination.
//!
//! Eliminating a state sends the jumps into it on to where it would have jumped next. Each pivot is the sum of the
//! rates out of its state (Grassmann, Taksar and Heyman 1985), so nothing is subtracted and tiny rates keep their
//! digits.

use super::chain::Chain;
use super::dissection::{Dissection, Front};
use super::wide::{Magnitude, sum_onto};

/// The rates between the later states of a front, once its own have been eliminated.
struct FrontRemainder<'d, T> {
    ranks: &'d [u32],
    /// By rows.
    rates: Vec<T>,
}

/// Triangular factors of minus the generator.
pub struct GeneratorFactors<'d, T> {
    dissection: &'d Dissection,
    /// For each state in turn: its total rate out, the chance of going next to each later one, and the rate in from
    /// each.
    pivots: Vec<T>,
    onward: Vec<T>,
    inward: Vec<T>,
}

impl<'d, T: Magnitude> GeneratorFactors<'d, T> {
    /// With a further rate of `loss` from every state. None if the numbers' range is too small.
    pub fn new(chain: &Chain, dissection: &'d Dissection, loss: T) -> Option<Self> {
        let mut factors = Self { dissection, pivots: Vec::new(), onward: Vec::new(), inward: Vec::new() };
        // By rank: the rate of leaving the chain, and the slot in the front at hand.
        let mut losses: Vec<T> =
            dissection.order.iter().map(|&state| T::from(chain.absorption[state as usize]) + loss).collect();
        let mut slots = vec![0; chain.len()];
        let mut remainders = Vec::new();
        for front in &dissection.fronts {
            let members: Vec<usize> = front.members().collect();
            for (slot, &rank) in members.iter().enumerate() {
                slots[rank] = slot;
            }
            let children = remainders.drain(remainders.len() - front.children..);
            let mut rates = assemble(chain, dissection, front, &slots, children);
            for slot in 0..front.pivots.len() {
                factors.eliminate(slot, &members, &mut rates, &mut losses)?;
            }

            let later_rows = rates.chunks(members.len().max(1)).skip(front.pivots.len());
            let rates = later_rows.flat_map(|row| &row[front.pivots.len()..]).copied().collect();
            remainders.push(FrontRemainder { ranks: &front.later, rates });
        }
        Some(factors)
    }

    /// Eliminates the state in one slot from the `rates` between a front's `members`.
    fn eliminate(&mut self, slot: usize, members: &[usize], rates: &mut [T], losses: &mut [T]) -> Option<()> {
        let size = members.len();
        let (done, later_rows) = rates.split_at_mut((slot + 1) * size);
        let onward = &mut done[slot * size + slot + 1..];
        let loss = losses[members[slot]];
        let pivot = sum_onto(loss, onward);
        if !pivot.is_safe() {
            return None;
        }
        for rate in onward.iter_mut() {
            *rate = *rate / pivot;
        }

        for (row, &rank) in later_rows.chunks_mut(size).zip(&members[slot + 1..]) {
            let inward = row[slot];
            self.inward.push(inward);
            if !inward.is_zero() {
                add_multiple(&mut row[slot + 1..], inward, onward);
                losses[rank] = losses[rank] + inward * (loss / pivot);
            }
        }
        self.onward.extend_from_slice(onward);
        self.pivots.push(pivot);
        Some(())
    }

    /// The mean time spent in each state before the chain is lost, if it starts by `law`.
    pub fn sojourns(&self, law: &[T]) -> Vec<T> {
        let Dissection { order, ranks, fronts, .. } = self.dissection;
        let mut values: Vec<T> = order.iter().map(|&state| law[state as usize]).collect();
        let mut local = Vec::new();
        let mut entry = 0;

        // Forwards: the mass that enters each state is passed on to the later ones.
        for front in fronts {
            local.clear();
            local.extend(front.members().map(|rank| values[rank]));
            for slot in 0..front.pivots.len() {
                let entering = local[slot];
                let later = &mut local[slot + 1..];
                add_multiple(later, entering, &self.onward[entry..]);
                entry += later.len();
            }
            for (rank, &value) in front.members().zip(&local) {
                values[rank] = value;
            }
        }

        // Backwards: the time in a state is all that enters it, from later ones too, over its rate out.
        for front in fronts.iter().rev() {
            local.clear();
            local.extend(front.members().map(|rank| values[rank]));
            for (slot, rank) in front.pivots.clone().enumerate().rev() {
                entry -= local.len() - slot - 1;
                let mut entering = local[slot];
                for (&time, &rate) in local[slot + 1..].iter().zip(&self.inward[entry..]) {
                    entering = entering + time * rate;
                }
                local[slot] = entering / self.pivots[rank];
                values[rank] = local[slot];
            }
        }
        ranks.iter().map(|&rank| values[rank as usize]).collect()
    }
}

/// The rates between a front's members, by rows: the chain's own jumps to and from its pivots, and what its `children`
/// have left. `slots` gives each rank's place among the members.
fn assemble<'d, T: Magnitude>(
    chain: &Chain,
    dissection: &Dissection,
    front: &Front,
    slots: &[usize],
    children: impl Iterator<Item = FrontRemainder<'d, T>>,
) -> Vec<T> {
    let size = front.pivots.len() + front.later.len();
    let mut rates = vec![T::ZERO; size * size];
    let mut add = |from: usize, to: usize, rate: T| {
        let entry = &mut rates[slots[from] * size + slots[to]];
        *entry = *entry + rate;
    };

    for rank in front.pivots.clone() {
        let state = dissection.order[rank] as usize;
        for jump in chain.jumps(state) {
            let to = dissection.ranks[jump.other as usize] as usize;
            if to > rank {
                add(rank, to, jump.rate.into());
            }
        }
        for jump in &dissection.arrivals[state] {
            let from = dissection.ranks[jump.other as usize] as usize;
            if from > rank {
                add(from, rank, jump.rate.into());
            }
        }
    }
    for child in children {
        for (&from, row) in child.ranks.iter().zip(child.rates.chunks(child.ranks.len().max(1))) {
            for (&to, &rate) in child.ranks.iter().zip(row) {
                add(from as usize, to as usize, rate);
            }
        }
    }
    rates
}

#[inline(always)]
fn add_multiple<T: Magnitude>(values: &mut [T], factor: T, shares: &[T]) {
    for (value, &share) in values.iter_mut().zip(shares) {
        *value = *value + factor * share;
    }
}
