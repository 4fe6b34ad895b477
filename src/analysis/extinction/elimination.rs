//! Factors of a chain's generator. Each pivot is the sum of the rates out of its state (Grassmann, Taksar and Heyman
//! 1985), so nothing is subtracted and tiny rates keep their digits. States are ordered by nested dissection (George 1973).

use super::chain::Chain;
use super::wide::Magnitude;
use std::ops::Range;

/// A part of the chain this small is not cut further.
const LEAF: usize = 8;

/// States that are eliminated together, and the later ones that they are then joined to. All are ranks in the order.
struct Front {
    pivots: Range<usize>,
    later: Vec<u32>,
    /// How many earlier fronts hand their remainders to this one.
    children: usize,
}

pub struct Plan {
    /// The state at each rank, and the rank of each state.
    order: Vec<u32>,
    ranks: Vec<u32>,
    fronts: Vec<Front>,
    /// For each state, the jumps into it: where from, and at what rate.
    arrivals: Vec<Vec<(u32, f64)>>,
    /// Multiplications in one elimination, and numbers kept.
    pub work: f64,
    pub entries: f64,
}

impl Plan {
    pub fn new(chain: &Chain) -> Self {
        let arrivals = chain.arrivals();
        let ranks = vec![u32::MAX; chain.len()];
        let mut plan = Self { order: Vec::new(), ranks, fronts: Vec::new(), arrivals, work: 0.0, entries: 0.0 };
        let mut marks = vec![false; chain.len()];
        let mut remainders: Vec<usize> = Vec::new();
        plan.dissect(chain, (0..chain.len() as u32).collect(), &mut marks);
        for index in 0..plan.fronts.len() {
            let Front { pivots, children, .. } = &plan.fronts[index];
            let joined = plan.order[pivots.clone()].iter().flat_map(|&state| plan.neighbours(chain, state));
            let mut later: Vec<u32> = joined.map(|state| plan.ranks[state as usize]).collect();
            remainders.drain(remainders.len() - children..).for_each(|child| later.extend(&plan.fronts[child].later));
            later.retain(|&rank| rank as usize >= pivots.end);
            later.sort_unstable();
            later.dedup();
            let (rest, whole) = (later.len() as f64, (later.len() + pivots.len()) as f64);
            plan.work += (whole.powi(3) - rest.powi(3)) / 3.0;
            plan.entries += whole * whole - rest * rest;
            plan.fronts[index].later = later;
            remainders.push(index);
        }
        plan
    }

    fn neighbours<'a>(&'a self, chain: &'a Chain, state: u32) -> impl Iterator<Item = u32> + 'a {
        chain.jumps(state as usize).iter().chain(&self.arrivals[state as usize]).map(|jump| jump.0)
    }

    /// Cuts a set of states across its widest count, and puts the cut after both sides.
    fn dissect(&mut self, chain: &Chain, mut states: Vec<u32>, marks: &mut [bool]) {
        let mut children = 0;
        if states.len() > LEAF {
            let along = |axis: usize| states.iter().map(move |&state| chain.counts(state as usize)[axis]);
            let width = |axis: usize| along(axis).max().unwrap_or(0) - along(axis).min().unwrap_or(0);
            let axis = (0..chain.width).max_by_key(|&axis| width(axis)).unwrap_or(0);
            let mut counts: Vec<u64> = along(axis).collect();
            let top = counts.iter().copied().max().unwrap_or(0);
            let middle = *counts.select_nth_unstable(states.len() / 2).1;
            let (below, above): (Vec<u32>, Vec<u32>) =
                states.iter().partition(|&&state| chain.counts(state as usize)[axis] <= middle.min(top - 1));
            above.iter().for_each(|&state| marks[state as usize] = true);
            let rest: Vec<u32>;
            (states, rest) =
                below.iter().partition(|&&state| self.neighbours(chain, state).any(|other| marks[other as usize]));
            above.iter().for_each(|&state| marks[state as usize] = false);
            for side in [rest, above].into_iter().filter(|side| !side.is_empty()) {
                self.dissect(chain, side, marks);
                children += 1;
            }
        }
        let pivots = self.order.len()..self.order.len() + states.len();
        states.iter().zip(pivots.clone()).for_each(|(&state, rank)| self.ranks[state as usize] = rank as u32);
        self.order.extend(states);
        self.fronts.push(Front { pivots, later: Vec::new(), children });
    }

    /// Factors minus the generator, with a further rate of `loss` from every state. None if the numbers' range is too small.
    pub fn factor<T: Magnitude>(&self, chain: &Chain, loss: T) -> Option<Factors<'_, T>> {
        let mut losses: Vec<T> =
            self.order.iter().map(|&state| T::from(chain.absorption[state as usize]) + loss).collect();
        let mut factors = Factors { plan: self, pivots: Vec::new(), onward: Vec::new(), inward: Vec::new() };
        let mut remainders: Vec<(&[u32], Vec<T>)> = Vec::new();
        let mut slots = vec![0; chain.len()];
        for front in &self.fronts {
            let members: Vec<usize> = front.members().collect();
            let size = members.len();
            members.iter().enumerate().for_each(|(slot, &rank)| slots[rank] = slot);
            let mut rates = vec![T::ZERO; size * size];
            let mut add = |from: usize, to: usize, rate: T| {
                rates[slots[from] * size + slots[to]] = rates[slots[from] * size + slots[to]] + rate
            };
            for rank in front.pivots.clone() {
                let state = self.order[rank] as usize;
                let later = |jump: &(u32, f64)| {
                    Some((self.ranks[jump.0 as usize] as usize, T::from(jump.1))).filter(|own| own.0 > rank)
                };
                chain.jumps(state).iter().filter_map(later).for_each(|(to, rate)| add(rank, to, rate));
                self.arrivals[state].iter().filter_map(later).for_each(|(from, rate)| add(from, rank, rate));
            }
            for (ranks, remainder) in remainders.drain(remainders.len() - front.children..) {
                for (&from, row) in ranks.iter().zip(remainder.chunks(ranks.len().max(1))) {
                    ranks.iter().zip(row).for_each(|(&to, &rate)| add(from as usize, to as usize, rate));
                }
            }
            for slot in 0..front.pivots.len() {
                let (done, rows) = rates.split_at_mut((slot + 1) * size);
                let (onward, loss) = (&mut done[slot * size + slot + 1..], losses[members[slot]]);
                let pivot = Some(onward.iter().fold(loss, |sum, &rate| sum + rate)).filter(|pivot| pivot.is_safe())?;
                onward.iter_mut().for_each(|rate| *rate = *rate / pivot);
                for (row, &rank) in rows.chunks_mut(size).zip(&members[slot + 1..]) {
                    let inward = row[slot];
                    factors.inward.push(inward);
                    if !inward.is_zero() {
                        row[slot + 1..]
                            .iter_mut()
                            .zip(&*onward)
                            .for_each(|(rate, &share)| *rate = *rate + inward * share);
                        losses[rank] = losses[rank] + inward * (loss / pivot);
                    }
                }
                factors.onward.extend_from_slice(onward);
                factors.pivots.push(pivot);
            }
            let rows = rates.chunks(size.max(1)).skip(front.pivots.len());
            remainders.push((&front.later, rows.flat_map(|row| &row[front.pivots.len()..]).copied().collect()));
        }
        Some(factors)
    }
}

impl Front {
    fn members(&self) -> impl Iterator<Item = usize> {
        self.pivots.clone().chain(self.later.iter().map(|&rank| rank as usize))
    }
}

pub struct Factors<'p, T> {
    plan: &'p Plan,
    /// For each state in turn: its total rate out, the chance of going next to each later one, and the rate in from each.
    pivots: Vec<T>,
    onward: Vec<T>,
    inward: Vec<T>,
}

impl<T: Magnitude> Factors<'_, T> {
    /// The mean time spent in each state before the chain is lost, if it starts by `law`.
    pub fn sojourns(&self, law: &[T]) -> Vec<T> {
        let mut values: Vec<T> = self.plan.order.iter().map(|&state| law[state as usize]).collect();
        let (mut entry, mut local) = (0, Vec::new());
        for front in &self.plan.fronts {
            local.clear();
            local.extend(front.members().map(|rank| values[rank]));
            for slot in 0..front.pivots.len() {
                let (entering, later) = (local[slot], &mut local[slot + 1..]);
                later
                    .iter_mut()
                    .zip(&self.onward[entry..])
                    .for_each(|(value, &share)| *value = *value + entering * share);
                entry += later.len();
            }
            front.members().zip(&local).for_each(|(rank, &value)| values[rank] = value);
        }
        for front in self.plan.fronts.iter().rev() {
            local.clear();
            local.extend(front.members().map(|rank| values[rank]));
            for (slot, rank) in front.pivots.clone().enumerate().rev() {
                entry -= local.len() - slot - 1;
                let entering = local[slot + 1..]
                    .iter()
                    .zip(&self.inward[entry..])
                    .fold(local[slot], |sum, (&time, &rate)| sum + time * rate);
                local[slot] = entering / self.pivots[rank];
                values[rank] = local[slot];
            }
        }
        self.plan.ranks.iter().map(|&rank| values[rank as usize]).collect()
    }
}
