//! The whole-number jumps of a model, and the combinations of the unknowns that they leave alone.

use super::place_data::unknown_of;
use crate::analysis::linear_algebra::{CANCELLED, Combination, Matrix, TINY, unit_vector};
use crate::graph::{Change, Direction, Graph, KernelId, Net, Via};
use crate::limit::{IntegralId, System};
use crate::space::Boundary;
use std::ops::Range;

/// What a jump adds to one unknown, or to one combination of them.
#[derive(Clone, Copy)]
pub struct JumpEntry {
    pub index: usize,
    pub by: f64,
}

/// One way in which a transition can fire.
pub struct FiringChannel {
    /// The transition and the place, numbered transition by transition.
    pub source: usize,
    /// What the source's rate is multiplied by: a dispersal kernel's weight, or 1.
    pub weight: f64,
    jump: Range<usize>,
}

/// The jump of every channel.
#[derive(Default)]
pub struct Stoichiometry {
    /// The number of unknowns.
    pub size: usize,
    /// In the order of their sources.
    pub channels: Vec<FiringChannel>,
    changes: Vec<JumpEntry>,
}

/// Whole-number combinations that together stand for some unknowns.
pub struct Separation {
    /// Each is changed by one channel, and by none that is stronger.
    pub moving: Vec<Combination>,
    /// No channel changes these.
    pub still: Vec<Combination>,
}

impl Stoichiometry {
    /// `matrices` are those of the system's integrals, and `outflow` gives all that a kernel sends from a place.
    /// Nothing fires at a place that is not `inhabited`. The deaths of a `net` are its births at a negative rate.
    pub fn new(
        graph: &Graph,
        system: &System,
        matrices: &[Matrix],
        inhabited: &[bool],
        outflow: impl Fn(KernelId, usize) -> f64,
    ) -> Self {
        let places = inhabited.len();
        let mut all = Self { size: graph.states.len() * places, ..Self::default() };
        for (index, term) in system.terms.iter().enumerate() {
            if matches!(graph.transitions[index].net, Some(Net::Deaths)) {
                continue;
            }
            for place in (0..places).filter(|&place| inhabited[place]) {
                let source = index * places + place;
                let local = local_jump(&term.changes, place, places);
                let Some(Via { kernel, state }) = term.via else {
                    all.add(source, 1.0, &local, None);
                    continue;
                };

                // There is a channel for each place that the product can land in, and one for its loss over an edge.
                let Some(arrivals) = arrivals(system, kernel).map(|integral| &matrices[integral]) else { continue };
                let mut landed = 0.0;
                for to in 0..places {
                    all.add(source, arrivals[to][place], &local, Some(unknown_of(state, to, places)));
                    landed += arrivals[to][place];
                }
                let sent = outflow(kernel, place);
                if (sent - landed).abs() > CANCELLED * sent {
                    all.add(source, sent - landed, &local, None);
                }
            }
        }
        all
    }

    /// The jumps of each state's total over the whole space. An intervention may move a state that it sets by any
    /// amount.
    pub fn of_totals(graph: &Graph) -> Self {
        let mut all = Self { size: graph.states.len(), ..Self::default() };
        let leaks = graph.space.domain().is_some_and(|domain| domain.boundary == Boundary::Open);
        for (source, transition) in graph.transitions.iter().enumerate() {
            // The whole space is one place here.
            let local = local_jump(&transition.local_changes(), 0, 1);
            all.add(source, 1.0, &local, transition.via().map(|via| via.state.index()));
            if leaks {
                all.add(source, 1.0, &local, None);
            }
        }
        for assignment in graph.interventions.iter().flat_map(|intervention| &intervention.assignments) {
            all.add(graph.transitions.len(), 1.0, &[], Some(assignment.state.index()));
        }
        all
    }

    /// Adds a channel that makes a `local` jump and adds one to the unknown at its `landing`, unless that comes to
    /// nothing.
    fn add(&mut self, source: usize, weight: f64, local: &[JumpEntry], landing: Option<usize>) {
        if weight == 0.0 {
            return;
        }
        let first = self.changes.len();
        for entry in local {
            let by = entry.by + f64::from(landing == Some(entry.index));
            if by != 0.0 {
                self.changes.push(JumpEntry { index: entry.index, by });
            }
        }
        if let Some(index) = landing
            && local.iter().all(|entry| entry.index != index)
        {
            self.changes.push(JumpEntry { index, by: 1.0 });
        }
        if self.changes.len() > first {
            self.channels.push(FiringChannel { source, weight, jump: first..self.changes.len() });
        }
    }

    /// The unknowns that a channel changes, and by how much.
    pub fn jump(&self, channel: &FiringChannel) -> &[JumpEntry] {
        &self.changes[channel.jump.clone()]
    }

    /// Each of some unknowns by itself.
    pub fn singly(&self, unknowns: &[usize]) -> Vec<Combination> {
        unknowns.iter().map(|&unknown| unit_vector(self.size, unknown)).collect()
    }

    /// Eliminates the channels from some unknowns in whole numbers, the strongest first, given each source's strength.
    ///
    /// A fast exchange then cancels exactly from the sum that it conserves, and does not bury that sum's slow changes
    /// in round-off. Channels of no strength are left out. Sums of the smaller `amounts` are taken first, so that no
    /// small unknown becomes the difference of large ones.
    pub fn separate(&self, unknowns: &[usize], strengths: &[f64], amounts: &[f64]) -> Separation {
        self.separate_by(unknowns, |channel| (channel.weight * strengths[channel.source]).abs(), amounts)
    }

    /// The same with all channels alike, which leaves still what the jumps conserve.
    pub fn separate_plainly(&self, unknowns: &[usize]) -> Separation {
        self.separate_by(unknowns, |_| 1.0, &vec![1.0; self.size])
    }

    fn separate_by(&self, unknowns: &[usize], strength: impl Fn(&FiringChannel) -> f64, amounts: &[f64]) -> Separation {
        let mut channels: Vec<&FiringChannel> =
            self.channels.iter().filter(|channel| strength(channel) != 0.0).collect();
        channels.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
        let mut separation = Separation { moving: Vec::new(), still: self.singly(unknowns) };
        for channel in channels {
            let change = |sum: &[f64]| self.jump(channel).iter().map(|entry| entry.by * sum[entry.index]).sum::<f64>();
            let amount = |index: usize| {
                let terms = separation.still[index].iter().zip(amounts);
                terms.map(|(coefficient, amount)| coefficient.abs() * amount.max(TINY)).sum::<f64>()
            };
            let changed = (0..separation.still.len()).filter(|&index| change(&separation.still[index]) != 0.0);
            let Some(least) = changed.min_by(|&a, &b| amount(a).total_cmp(&amount(b))) else { continue };
            let pivot = separation.still.remove(least);
            for sum in &mut separation.still {
                let sum_change = change(sum);
                if sum_change != 0.0 {
                    cancel(sum, sum_change, &pivot, change(&pivot));
                }
            }
            separation.moving.push(pivot);
        }
        separation
    }
}

/// What some changes at one of so many `places` do to the unknowns.
pub fn local_jump(changes: &[Change], place: usize, places: usize) -> Vec<JumpEntry> {
    changes
        .iter()
        .map(|change| JumpEntry { index: unknown_of(change.state, place, places), by: change.by as f64 })
        .collect()
}

/// The integral that holds what a dispersal kernel brings to each place.
fn arrivals(system: &System, kernel: KernelId) -> Option<IntegralId> {
    system
        .integrals
        .iter()
        .position(|integral| integral.kernel == kernel && integral.direction == Direction::ToFocal)
        .map(IntegralId::new)
}

/// Adds to a `sum` so much of the `pivot` that their changes cancel, in the least whole numbers.
fn cancel(sum: &mut [f64], change: f64, pivot: &[f64], pivot_change: f64) {
    let mut divisor = 0.0;
    for (coefficient, other) in sum.iter_mut().zip(pivot) {
        *coefficient = pivot_change.abs() * *coefficient - change * pivot_change.signum() * other;
        if *coefficient != 0.0 && divisor != 1.0 {
            divisor = common_divisor(coefficient.abs(), divisor);
        }
    }
    for coefficient in sum {
        *coefficient /= divisor;
    }
}

fn common_divisor(a: f64, b: f64) -> f64 {
    if b > 0.0 { common_divisor(b, a % b) } else { a }
}
