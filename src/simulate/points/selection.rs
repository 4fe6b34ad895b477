//! Method selection for individuals, by the policy of `simulate/selection.rs`.
//!
//! Thinning is reviewed now and then. What the direct method would have cost is estimated from how many individuals
//! have come and gone, and from the neighbours of a few of them.

use super::individual::IndividualKey;
use super::methods::thinning::PointThinning;
use super::state::PointState;
use super::tuning::{
    DIRECT_WORK_PER_CHANGE, DIRECT_WORK_PER_RIVAL, EMPTY_SEARCH, FIRST_BACK_OFF, LEAST_START_UP, NEIGHBOUR_SAMPLE,
    REVIEW_INTERVAL, REVIEW_INTERVAL_PER_INDIVIDUAL, REVIEW_INTERVAL_PER_SEARCH, REVIEW_INTERVAL_PER_TERM,
    SWITCH_ALLOWANCE, WORK_TO_COUNT_NEIGHBOUR,
};
use crate::graph::{KernelId, StateId};
use crate::simulate::selection::{BackOff, CostBalance, EngineVerdict};

#[derive(Clone)]
pub struct PointSelection {
    /// The work at which thinning is next reviewed, or the direct method hands back to it.
    pub next_review: f64,
    /// The work and the trait steps at the last review.
    work_at_review: f64,
    steps_at_review: u64,
    /// Thinning against the direct method.
    balance: CostBalance,
    /// Counted in start-ups of the direct method.
    back_off: BackOff,
}

impl PointSelection {
    pub fn new() -> Self {
        Self {
            next_review: 0.0,
            work_at_review: 0.0,
            steps_at_review: 0,
            balance: CostBalance::default(),
            back_off: BackOff::new(FIRST_BACK_OFF),
        }
    }

    pub fn thinning_begins(&mut self, replicate: &PointState) {
        self.balance = CostBalance::default();
        self.start_interval(replicate);
    }

    /// `start_up` is the work that it took to find everyone's rates.
    pub fn direct_begins(&mut self, replicate: &PointState, start_up: f64) {
        self.back_off.fail();
        self.next_review = replicate.work + self.back_off.period() as f64 * (start_up + LEAST_START_UP);
    }

    /// Whether thinning has by now lost more than it costs to change.
    pub fn review(&mut self, thinning: &mut PointThinning, replicate: &mut PointState) -> EngineVerdict {
        let mut counter = NeighbourCounter { work: 0.0 };
        let mut direct_work = 0.0;
        let mut start_up = 0.0;
        for state in replicate.model.graph.state_ids() {
            let rivals = counter.rivals(replicate, state);
            let affected = counter.affected(replicate, state);
            let changes = std::mem::take(&mut thinning.turnover[state]) as f64;
            direct_work += changes * (DIRECT_WORK_PER_CHANGE + DIRECT_WORK_PER_RIVAL * rivals + affected);
            start_up += replicate.populations[state].len() as f64 * (1.0 + DIRECT_WORK_PER_RIVAL * rivals);
        }
        // The direct method has to find all rates again at each step.
        direct_work += (replicate.motion.steps - self.steps_at_review) as f64 * start_up;

        self.balance.spend(replicate.work - self.work_at_review);
        self.balance.save(direct_work);
        self.balance.cap_lead(0.0);
        self.start_interval(replicate);
        self.next_review += REVIEW_INTERVAL_PER_SEARCH * counter.work;

        if self.balance.is_behind_by(SWITCH_ALLOWANCE * start_up) { EngineVerdict::Switch } else { EngineVerdict::Keep }
    }

    /// Leaves enough work until the next review that this, which looks at every individual and bounds every term, is a
    /// small part of it.
    fn start_interval(&mut self, replicate: &PointState) {
        let terms: usize = replicate.model.rules.iter().map(|rule| 1 + rule.terms.len()).sum();
        let interval =
            REVIEW_INTERVAL + REVIEW_INTERVAL_PER_INDIVIDUAL * replicate.size() + REVIEW_INTERVAL_PER_TERM * terms;
        self.work_at_review = replicate.work;
        self.steps_at_review = replicate.motion.steps;
        self.next_review = replicate.work + interval as f64;
    }
}

/// Estimates numbers of neighbours from a few individuals of a state.
struct NeighbourCounter {
    /// What its searches have cost.
    work: f64,
}

impl NeighbourCounter {
    /// How many neighbours an individual has in its own kernel sums.
    fn rivals(&mut self, replicate: &mut PointState, state: StateId) -> f64 {
        let model = replicate.model;
        let mut rivals = 0.0;
        for &sum in &model.states[state].sums {
            rivals += self.count(replicate, state, model.kernel_of(sum), model.rivals_of(sum));
        }
        rivals
    }

    /// In how many kernel sums of others an individual is.
    fn affected(&mut self, replicate: &mut PointState, state: StateId) -> f64 {
        let model = replicate.model;
        let mut affected = 0.0;
        for (reader, compiled) in StateId::enumerate(&model.states) {
            for &sum in compiled.sums.iter().filter(|&&sum| model.rivals_of(sum) == state) {
                affected += self.count(replicate, state, model.kernel_of(sum), reader);
            }
        }
        affected
    }

    /// The mean number in the state `among` that are within a kernel's reach of one in `state`, with an allowance for
    /// the search itself.
    fn count(&mut self, replicate: &mut PointState, state: StateId, kernel: KernelId, among: StateId) -> f64 {
        let model = replicate.model;
        let grid = model.pair_grid[kernel];
        replicate.populations[among].ensure_cell_list(&model.grids, grid);

        let size = replicate.populations[state].len();
        let sample = size.min(NEIGHBOUR_SAMPLE);
        let mut found = 0.0;
        for rank in 0..sample {
            let point = replicate.focal(IndividualKey { state, index: rank * size / sample }).point;
            let looked_at = replicate.populations[among].cell_list(grid).around(point, |_, _, _| found += 1.0);
            self.work += WORK_TO_COUNT_NEIGHBOUR * looked_at as f64;
        }
        EMPTY_SEARCH + found / sample.max(1) as f64
    }
}
