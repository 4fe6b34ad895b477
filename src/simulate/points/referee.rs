//! Deciding when one method hands over to the other. It goes by counted work, so a seed always gives the same run.

use super::population::Key;
use super::thinning::Thinning;
use super::world::World;
use crate::graph::{KernelId, StateId};

#[derive(Clone)]
pub struct Referee {
    /// The work at which the method in charge is next reviewed.
    pub due: f64,
    /// The work and the trait steps at the last review.
    reviewed: f64,
    steps: u64,
    /// How far thinning has fallen behind what the direct method would have cost.
    debt: f64,
    /// How many times its own start-up the direct method works, before thinning is tried again.
    patience: f64,
}

impl Referee {
    pub fn new() -> Self {
        Self { due: 0.0, reviewed: 0.0, steps: 0, debt: 0.0, patience: 8.0 }
    }

    pub fn thinning_begins(&mut self, world: &World) {
        (self.reviewed, self.steps, self.debt) = (world.work, world.motion.steps, 0.0);
        self.due = world.work + interval(world);
    }

    /// `start_up` is the work that it took to find everyone's rates.
    pub fn direct_begins(&mut self, world: &World, start_up: f64) {
        self.patience *= 2.0;
        self.due = world.work + self.patience * (start_up + 256.0);
    }

    /// Whether thinning has by now lost more than it costs to change.
    pub fn dismisses(&mut self, thinning: &mut Thinning, world: &mut World) -> bool {
        let (spent, mut searched) = (world.work - self.reviewed, 0.0);
        let (mut direct, mut start_up) = (0.0, 0.0);
        for (state, turnover) in world.plan.graph.state_ids().zip(&mut thinning.turnover) {
            let [own, others] = neighbours(world, state, &mut searched);
            direct += std::mem::take(turnover) as f64 * (3.0 + 0.5 * own + others);
            start_up += world.populations[state].len() as f64 * (1.0 + 0.5 * own);
        }
        // The direct method too has to find all rates again at each step.
        direct += (world.motion.steps - std::mem::replace(&mut self.steps, world.motion.steps)) as f64 * start_up;
        self.debt = (self.debt + spent - direct).max(0.0);
        self.reviewed = world.work;
        self.due = world.work + interval(world) + 8.0 * searched;
        self.debt > 2.0 * start_up
    }
}

/// Enough work that a review, which looks at every individual and bounds every term, is a small part of it.
fn interval(world: &World) -> f64 {
    let terms: usize = world.plan.rules.iter().map(|rule| 1 + rule.terms.len()).sum();
    (4 * world.size() + 8 * terms + 32) as f64
}

/// From a few individuals of a state: how many neighbours each has in its own sums, and in how many sums it is.
fn neighbours(world: &mut World, state: StateId, searched: &mut f64) -> [f64; 2] {
    let (plan, size) = (world.plan, world.populations[state].len());
    let sample = size.min(4);
    let mut count = |kernel: KernelId, among: StateId| {
        let (grid, mut found) = (plan.pair_grid[kernel], 0.0);
        world.populations[among].file(&plan.grids, grid);
        for rank in 0..sample {
            let (focal, others) = (world.focal(Key { state, index: rank * size / sample }), &world.populations[among]);
            *searched += 0.2 * others.beds(grid).around(focal.point, |_, _, _| found += 1.0) as f64;
        }
        2.0 + found / sample.max(1) as f64
    };
    let own =
        plan.kinds[state].sums.iter().map(|&sum| plan.summed(sum)).map(|(kernel, rival)| count(kernel, rival)).sum();
    let readers =
        StateId::enumerate(&plan.kinds).flat_map(|(reader, kind)| kind.sums.iter().map(move |&sum| (reader, sum)));
    let readers = readers.filter(|&(_, sum)| plan.summed(sum).1 == state);
    [own, readers.map(|(reader, sum)| count(plan.summed(sum).0, reader)).sum()]
}
