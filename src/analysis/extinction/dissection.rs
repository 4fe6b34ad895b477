//! The order in which a chain's states are eliminated, by nested dissection (George 1973).
//!
//! The states are cut in two by a thin separator, which is eliminated after both sides, and each side is cut in the
//! same way. Eliminating one side then never joins it to the other, so the factors stay sparse. A state's place in the
//! order is its *rank*.

use super::chain::{Chain, ChainJump};
use super::tuning::LEAF_STATES;
use std::ops::Range;

/// States that are eliminated together, and the later ones that they are then joined to. All are ranks.
pub struct Front {
    pub pivots: Range<usize>,
    pub later: Vec<u32>,
    /// How many earlier fronts hand their remainders to this one.
    pub children: usize,
}

impl Front {
    pub fn members(&self) -> impl Iterator<Item = usize> {
        self.pivots.clone().chain(self.later.iter().map(|&rank| rank as usize))
    }
}

pub struct Dissection {
    /// The state at each rank, and the rank of each state.
    pub order: Vec<u32>,
    pub ranks: Vec<u32>,
    /// Each comes after its children.
    pub fronts: Vec<Front>,
    /// For each state, the jumps into it.
    pub arrivals: Vec<Vec<ChainJump>>,
    /// Multiplications in one elimination, and numbers kept.
    pub work: f64,
    pub entries: f64,
}

impl Dissection {
    pub fn new(chain: &Chain) -> Self {
        let arrivals = chain.arrivals();
        let ranks = vec![u32::MAX; chain.len()];
        let mut dissection = Self { order: Vec::new(), ranks, fronts: Vec::new(), arrivals, work: 0.0, entries: 0.0 };
        let mut marks = vec![false; chain.len()];
        dissection.dissect(chain, (0..chain.len() as u32).collect(), &mut marks);
        dissection.join_fronts(chain);
        dissection
    }

    fn neighbours<'a>(&'a self, chain: &'a Chain, state: u32) -> impl Iterator<Item = u32> + 'a {
        chain.jumps(state as usize).iter().chain(&self.arrivals[state as usize]).map(|jump| jump.other)
    }

    /// Ranks some states: the two sides of a cut, and then the cut. The `marks` are all false before and after.
    fn dissect(&mut self, chain: &Chain, mut states: Vec<u32>, marks: &mut [bool]) {
        let mut children = 0;
        if states.len() > LEAF_STATES {
            let (below, above) = halves(chain, &states);
            for &state in &above {
                marks[state as usize] = true;
            }
            let (separator, rest): (Vec<u32>, Vec<u32>) =
                below.iter().partition(|&&state| self.neighbours(chain, state).any(|other| marks[other as usize]));
            for &state in &above {
                marks[state as usize] = false;
            }

            states = separator;
            for side in [rest, above] {
                if !side.is_empty() {
                    self.dissect(chain, side, marks);
                    children += 1;
                }
            }
        }

        let first = self.order.len();
        for state in states {
            self.ranks[state as usize] = self.order.len() as u32;
            self.order.push(state);
        }
        self.fronts.push(Front { pivots: first..self.order.len(), later: Vec::new(), children });
    }

    /// Finds the later states that each front is joined to, and from them the cost of the elimination.
    fn join_fronts(&mut self, chain: &Chain) {
        // The fronts whose parents are still to come.
        let mut waiting: Vec<usize> = Vec::new();
        for index in 0..self.fronts.len() {
            let Front { pivots, children, .. } = &self.fronts[index];
            let joined = self.order[pivots.clone()].iter().flat_map(|&state| self.neighbours(chain, state));
            let mut later: Vec<u32> = joined.map(|state| self.ranks[state as usize]).collect();
            for child in waiting.drain(waiting.len() - children..) {
                later.extend(&self.fronts[child].later);
            }
            later.retain(|&rank| rank as usize >= pivots.end);
            later.sort_unstable();
            later.dedup();

            let rest = later.len() as f64;
            let whole = (later.len() + pivots.len()) as f64;
            self.work += (whole.powi(3) - rest.powi(3)) / 3.0;
            self.entries += whole * whole - rest * rest;
            self.fronts[index].later = later;
            waiting.push(index);
        }
    }
}

/// The states up to the median of the count that varies most among them, and those above it, of which there are some.
fn halves(chain: &Chain, states: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let along = |axis: usize| states.iter().map(move |&state| chain.counts(state as usize)[axis]);
    let width = |axis: usize| along(axis).max().unwrap_or(0) - along(axis).min().unwrap_or(0);
    let axis = (0..chain.width).max_by_key(|&axis| width(axis)).unwrap_or(0);

    let mut counts: Vec<u64> = along(axis).collect();
    let top = counts.iter().copied().max().unwrap_or(0);
    let (_, &mut median, _) = counts.select_nth_unstable(states.len() / 2);
    states.iter().partition(|&&state| chain.counts(state as usize)[axis] <= median.min(top - 1))
}
