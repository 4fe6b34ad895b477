//! The share of time above a threshold that keeps a solution on it.

use super::{Gaps, Side};
use crate::expr::Op;
use crate::graph::StateId;
use crate::solve::equations::{Equations, Stage};
use crate::solve::pointwise::Slot;
use crate::solve::vector::add_scaled;

/// Up to this many places on one threshold are solved for one by one, with all their effects on each other.
const ONE_BY_ONE: usize = 8;
/// Shares that move by less than this part of themselves have settled.
const SETTLED: f64 = 1e-12;
/// Sweeps over the thresholds after which the shares are taken never to settle. What flows down a chain of empty
/// patches gets one patch further in each, so those have more.
const SWEEPS: usize = 60;
const SWEEPS_WHEN_EMPTY: usize = 5000;

/// One moment, and room for the slopes at it.
struct Moment<'a> {
    time: f64,
    unknowns: &'a [f64],
    slopes: &'a mut [f64],
}

impl Equations<'_> {
    pub(in crate::solve) fn is_sliding(&self) -> bool {
        self.thresholds.iter().any(|threshold| !threshold.sliding.is_empty())
    }

    /// Writes the slopes, with the shares that keep each sliding place on its threshold, or as near as they can.
    pub(in crate::solve) fn slide(&mut self, time: f64, unknowns: &[f64], slopes: &mut [f64]) {
        let gaps = self.all_gaps(time, unknowns);
        let mut moment = Moment { time, unknowns, slopes };
        let mut batches = Vec::new();
        for index in 0..self.thresholds.len() {
            let places = &self.thresholds[index].sliding;
            batches.extend(places.chunks(self.batch_size(index, places.len())).map(|batch| (index, batch.to_vec())));
        }
        let all_empty = batches.iter().all(|batch| self.thresholds[batch.0].runs_out.is_some());
        let is_alone = matches!(&batches[..], [(_, batch)] if batch.len() == 1);
        let mut has_settled = false;
        for _ in 0..if all_empty { SWEEPS_WHEN_EMPTY } else { SWEEPS } {
            has_settled = true;
            for (index, batch) in &batches {
                has_settled &= self.balance(*index, batch, &gaps[*index], &mut moment) || is_alone;
            }
            if has_settled {
                break;
            }
        }
        self.evaluate_as_sided(time, unknowns, slopes);
        if !has_settled {
            return slopes.fill(f64::NAN);
        }
        // Round-off must not take an empty place off zero.
        for threshold in &self.thresholds {
            let Some(state) = threshold.runs_out else { continue };
            for &place in threshold.sliding.iter().filter(|&&place| self.inputs.given[threshold.above][place] < 1.0) {
                slopes[state.index() * self.layout.places() + place] = 0.0;
            }
        }
    }

    fn batch_size(&self, index: usize, places: usize) -> usize {
        if places <= ONE_BY_ONE && !self.thresholds[index].is_uniform() { 1 } else { places.max(1) }
    }

    /// Sets the shares of a batch of places, and tells whether they were right already.
    fn balance(&mut self, index: usize, batch: &[usize], gaps: &Gaps, moment: &mut Moment) -> bool {
        let above = self.thresholds[index].above;
        let earlier: Vec<f64> = batch.iter().map(|&place| self.inputs.given[above][place]).collect();
        let [from_below, from_above] = self.rates_on_both_sides(index, batch, gaps, moment);
        // Near a threshold that is not at zero, the share is a small difference of large flows.
        let round_off = if self.thresholds[index].runs_out.is_some() { 1e-250 } else { SETTLED };
        let mut has_settled = true;
        for (at, &place) in batch.iter().enumerate() {
            let (rise, fall) = (from_below[at], -from_above[at]);
            let share = match () {
                () if rise <= 0.0 => 0.0,
                () if fall <= 0.0 => 1.0,
                () => rise / (rise + fall),
            };
            has_settled &= (share - earlier[at]).abs() <= SETTLED * share + round_off;
            self.thresholds[index].jump = self.thresholds[index].jump.max(rise + fall);
            self.set_share(index, &[place], share);
        }
        has_settled
    }

    /// How fast the gaps of a batch of places would change below the threshold, and above it.
    fn rates_on_both_sides(
        &mut self,
        index: usize,
        batch: &[usize],
        gaps: &Gaps,
        moment: &mut Moment,
    ) -> [Vec<f64>; 2] {
        self.count_threshold_work(4.0);
        // Each of many places has to see its own effect alone, and so what arrives from the others is held.
        let holds_arrivals = batch.len() > 1 && self.thresholds[index].is_local();
        if holds_arrivals {
            self.derive_fields(moment.time, moment.unknowns);
        }
        [0.0, 1.0].map(|share| {
            self.set_share(index, batch, share);
            if !holds_arrivals {
                self.derive_fields(moment.time, moment.unknowns);
            }
            self.evaluate_locally(moment.time, moment.unknowns, moment.slopes);
            self.gap_rates(index, batch, gaps, moment.slopes)
        })
    }

    /// How fast the gaps change at these slopes, by the chain rule. NaN if a gap reads a Poisson average.
    fn gap_rates(&mut self, index: usize, batch: &[usize], gaps: &Gaps, slopes: &[f64]) -> Vec<f64> {
        let places = self.layout.places();
        let of_state = |state: StateId| &slopes[state.index() * places..][..places];
        let mut rates = vec![0.0; batch.len()];
        for (&slot, partials) in self.thresholds[index].reads.iter().zip(&gaps.partials) {
            let mut change = vec![f64::NAN; places];
            match slot {
                Slot::Time => change.fill(1.0),
                Slot::Given(_) => change.fill(0.0),
                Slot::Unknown(state) => change.copy_from_slice(of_state(state)),
                Slot::Total(state) => change.fill(self.layout.totals(of_state(state)).sum()),
                Slot::Derived(stage) => match &self.stages[stage] {
                    Stage::Integral { operator, states, .. } if !states.is_empty() => {
                        let mut summed = vec![0.0; places];
                        for &state in states {
                            add_scaled(&mut summed, 1.0, of_state(state));
                        }
                        self.operators.built[*operator].apply(&summed, &mut change);
                    }
                    Stage::Integral { .. } | Stage::Expectation(_) => {}
                },
            }
            for (rate, &place) in rates.iter_mut().zip(batch) {
                *rate += Op::Times.value(change[place], partials[place], 0.0);
            }
        }
        rates
    }

    /// Where a gap is closed, the solution slides if both sides push it back, and rests if nothing moves it there.
    pub(super) fn decide_closed_gaps(
        &mut self,
        index: usize,
        places: &[usize],
        gaps: &Gaps,
        time: f64,
        unknowns: &[f64],
    ) {
        let mut slopes = vec![0.0; unknowns.len()];
        for batch in places.chunks(self.batch_size(index, places.len())) {
            let by_sign: Vec<Side> = batch.iter().map(|&place| self.thresholds[index].sides[place]).collect();
            for &place in batch {
                self.set_side(index, place, Side::Tie);
            }
            self.evaluate(time, unknowns, &mut slopes);
            let on_it = self.gap_rates(index, batch, gaps, &slopes);
            let mut moment = Moment { time, unknowns, slopes: &mut slopes };
            let [from_below, from_above] = self.rates_on_both_sides(index, batch, gaps, &mut moment);
            for (at, &place) in batch.iter().enumerate() {
                let (rise, fall) = (from_below[at], -from_above[at]);
                if rise > 0.0 && fall > 0.0 {
                    self.set_side(index, place, Side::Sliding);
                    self.set_share(index, &[place], rise / (rise + fall));
                } else {
                    let has_arrived = on_it[at] == 0.0 && rise.min(fall) == 0.0 && rise.max(fall) > 0.0;
                    self.set_side(index, place, if has_arrived { Side::Tie } else { by_sign[at] });
                }
            }
        }
    }
}
