//! The states that a model can reach before it is absorbed, and the jumps between them.
//!
//! In this folder a *state* of the chain is a whole vector of counts. They are numbered in the order in which a
//! breadth-first search from the start meets them.

use super::generator::Generator;
use crate::error::Result;
use crate::graph::StateId;
use std::collections::HashMap;

/// A jump, seen from one of its ends.
#[derive(Clone, Copy)]
pub struct ChainJump {
    /// The state at the other end.
    pub other: u32,
    pub rate: f64,
}

/// A jump that is left out, since it would have taken a count past its cap.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct CutJump {
    pub from: usize,
    /// The index of that count.
    pub count: usize,
}

/// State 0 is the start.
#[derive(Default)]
pub struct Chain {
    /// How many counts a state has.
    pub width: usize,
    counts: Vec<u64>,
    /// Where each state's jumps begin.
    starts: Vec<usize>,
    jumps: Vec<ChainJump>,
    /// The rate at which each state is absorbed.
    pub absorption: Vec<f64>,
    /// In order, and each once.
    pub cut: Vec<CutJump>,
}

impl Chain {
    /// None if there are more than `most` states.
    pub fn new(
        generator: &mut Generator,
        start: &[u64],
        caps: &[u64],
        extinct: Option<StateId>,
        most: usize,
    ) -> Result<Option<Self>> {
        let mut chain = Self { width: start.len(), counts: start.to_vec(), starts: vec![0], ..Self::default() };
        // None stands for an absorbed state.
        let mut numbers: HashMap<Box<[u64]>, Option<u32>> = HashMap::from([(start.into(), Some(0))]);
        let mut targets = Vec::new();
        let mut rates = Vec::new();
        // States that have been met but not yet left have their counts listed, and nothing else.
        while chain.len() * chain.width < chain.counts.len() {
            let state = chain.len();
            targets.clear();
            rates.clear();
            generator.visit_jumps(chain.counts(state), &mut |counts, rate| {
                targets.extend_from_slice(counts);
                rates.push(rate);
            })?;

            let mut absorption = 0.0;
            for (counts, &rate) in targets.chunks(chain.width).zip(&rates) {
                if let Some(over) = counts.iter().zip(caps).position(|(count, cap)| count > cap) {
                    chain.cut.push(CutJump { from: state, count: over });
                    continue;
                }
                let number = match numbers.get(counts) {
                    Some(&number) => number,
                    None => {
                        let number =
                            if generator.is_absorbed(counts, extinct)? { None } else { Some(chain.list(counts)) };
                        numbers.insert(counts.into(), number);
                        number
                    }
                };
                match number {
                    Some(other) => chain.jumps.push(ChainJump { other, rate }),
                    None => absorption += rate,
                }
            }
            chain.starts.push(chain.jumps.len());
            chain.absorption.push(absorption);
            if chain.counts.len() > most * chain.width {
                return Ok(None);
            }
        }
        chain.cut.sort_unstable();
        chain.cut.dedup();
        Ok(Some(chain))
    }

    /// Lists a new state, and gives its number.
    fn list(&mut self, counts: &[u64]) -> u32 {
        let number = self.counts.len() / self.width;
        self.counts.extend_from_slice(counts);
        number as u32
    }

    pub fn len(&self) -> usize {
        self.absorption.len()
    }

    pub fn counts(&self, state: usize) -> &[u64] {
        &self.counts[state * self.width..][..self.width]
    }

    /// The jumps out of a state.
    pub fn jumps(&self, state: usize) -> &[ChainJump] {
        &self.jumps[self.starts[state]..self.starts[state + 1]]
    }

    /// For each state, the jumps into it.
    pub fn arrivals(&self) -> Vec<Vec<ChainJump>> {
        let mut arrivals = vec![Vec::new(); self.len()];
        for state in 0..self.len() {
            for jump in self.jumps(state) {
                arrivals[jump.other as usize].push(ChainJump { other: state as u32, rate: jump.rate });
            }
        }
        arrivals
    }

    /// Whether there is a state from which it cannot be absorbed.
    pub fn may_last_for_ever(&self) -> bool {
        let arrivals = self.arrivals();
        let mut can_end: Vec<bool> = self.absorption.iter().map(|&rate| rate > 0.0).collect();
        let mut waiting: Vec<usize> = (0..self.len()).filter(|&state| can_end[state]).collect();
        while let Some(state) = waiting.pop() {
            for jump in &arrivals[state] {
                let from = jump.other as usize;
                if !can_end[from] {
                    can_end[from] = true;
                    waiting.push(from);
                }
            }
        }
        can_end.contains(&false)
    }
}
