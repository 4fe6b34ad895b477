//! The states that a model can reach before it is absorbed, and the jumps between them.

use super::jumps::Jumps;
use crate::error::Result;
use std::collections::HashMap;

/// State 0 is the start.
#[derive(Default)]
pub struct Chain {
    /// How many counts a state has.
    pub width: usize,
    counts: Vec<u64>,
    /// Where each state's jumps begin.
    starts: Vec<usize>,
    jumps: Vec<(u32, f64)>,
    /// The rate at which each state is absorbed.
    pub absorption: Vec<f64>,
    /// A state, and a count that a jump from it would have taken past its cap. Such jumps are left out.
    pub cut: Vec<(usize, usize)>,
}

/// Whether a state ends the chain: by having lost the `extinct` state, or with none named, by having no exit.
pub fn is_absorbed(jumps: &mut Jumps, counts: &[u64], extinct: Option<usize>) -> Result<bool> {
    if let Some(state) = extinct {
        return Ok(counts[state * jumps.places..][..jumps.places].iter().all(|&count| count == 0));
    }
    let mut exits = false;
    jumps.from(counts, &mut |_, _| exits = true)?;
    Ok(!exits)
}

impl Chain {
    /// None if there are more than `most` states.
    pub fn new(
        jumps: &mut Jumps,
        start: &[u64],
        caps: &[u64],
        extinct: Option<usize>,
        most: usize,
    ) -> Result<Option<Self>> {
        let mut chain = Self { width: start.len(), counts: start.to_vec(), starts: vec![0], ..Self::default() };
        // None stands for an absorbed state.
        let mut numbers: HashMap<Box<[u64]>, Option<u32>> = HashMap::from([(start.into(), Some(0))]);
        let (mut targets, mut rates) = (Vec::new(), Vec::new());
        while chain.len() * chain.width < chain.counts.len() {
            let (state, mut absorption) = (chain.len(), 0.0);
            targets.clear();
            rates.clear();
            jumps.from(chain.counts(state), &mut |counts, rate| {
                targets.extend_from_slice(counts);
                rates.push(rate);
            })?;
            for (counts, &rate) in targets.chunks(chain.width).zip(&rates) {
                if let Some(over) = counts.iter().zip(caps).position(|(count, cap)| count > cap) {
                    chain.cut.push((state, over));
                    continue;
                }
                let number = match numbers.get(counts) {
                    Some(&number) => number,
                    None => {
                        let number = (!is_absorbed(jumps, counts, extinct)?)
                            .then_some((chain.counts.len() / chain.width) as u32);
                        chain.counts.extend(counts.iter().filter(|_| number.is_some()));
                        numbers.insert(counts.into(), number);
                        number
                    }
                };
                match number {
                    Some(number) => chain.jumps.push((number, rate)),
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

    pub fn len(&self) -> usize {
        self.absorption.len()
    }

    pub fn counts(&self, state: usize) -> &[u64] {
        &self.counts[state * self.width..][..self.width]
    }

    /// Where to, and at what rate.
    pub fn jumps(&self, state: usize) -> &[(u32, f64)] {
        &self.jumps[self.starts[state]..self.starts[state + 1]]
    }

    /// For each state, the jumps into it: where from, and at what rate.
    pub fn arrivals(&self) -> Vec<Vec<(u32, f64)>> {
        let mut arrivals = vec![Vec::new(); self.len()];
        for state in 0..self.len() {
            self.jumps(state).iter().for_each(|&(to, rate)| arrivals[to as usize].push((state as u32, rate)));
        }
        arrivals
    }

    /// Whether there is a state from which it cannot be absorbed.
    pub fn may_last_for_ever(&self) -> bool {
        let (arrivals, mut doomed) =
            (self.arrivals(), self.absorption.iter().map(|&rate| rate > 0.0).collect::<Vec<_>>());
        let mut waiting: Vec<usize> = (0..self.len()).filter(|&state| doomed[state]).collect();
        while let Some(state) = waiting.pop() {
            let newly = |&from: &usize| !std::mem::replace(&mut doomed[from], true);
            waiting.extend(arrivals[state].iter().map(|jump| jump.0 as usize).filter(newly));
        }
        doomed.contains(&false)
    }
}
