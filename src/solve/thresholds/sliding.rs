//! The share of time above a threshold that keeps a solution on it.
//!
//! If the gap would rise at the rate `rise` below the threshold and fall at the rate `fall` above it, that share is
//! rise / (rise + fall). Sliding places may affect each other, so their shares are set in turn until all have settled,
//! as in the method of Gauss and Seidel.

use super::threshold::{GapSide, Gaps, ThresholdId};
use crate::expr::Op;
use crate::graph::StateId;
use crate::solve::equations::PlaceEquations;
use crate::solve::pointwise::Slot;
use crate::solve::tuning::thresholds::{self, SETTLED};
use crate::solve::vector::add_scaled;

/// One moment, and room for the slopes at it.
struct SlopesAt<'a> {
    time: f64,
    unknowns: &'a [f64],
    slopes: &'a mut [f64],
}

/// Places on one threshold whose shares are set together.
#[derive(Clone, Copy)]
struct PlaceBatch<'a> {
    id: ThresholdId,
    places: &'a [usize],
    gaps: &'a Gaps,
}

/// How fast each side of a threshold would take a place back to it.
#[derive(Clone, Copy)]
struct ReturnRates {
    /// From below.
    rise: f64,
    /// From above.
    fall: f64,
}

impl ReturnRates {
    /// The share of time above at which the two cancel, or else the side that the place leaves by.
    fn share_above(self) -> f64 {
        if self.rise <= 0.0 {
            0.0
        } else if self.fall <= 0.0 {
            1.0
        } else {
            self.rise / (self.rise + self.fall)
        }
    }
}

impl PlaceEquations<'_> {
    pub fn is_sliding(&self) -> bool {
        self.thresholds.iter().any(|threshold| !threshold.sliding_places.is_empty())
    }

    /// Writes the slopes, with the shares that keep each sliding place on its threshold, or as near as they can. They
    /// are NaN if the shares do not settle.
    pub fn evaluate_sliding(&mut self, time: f64, unknowns: &[f64], slopes: &mut [f64]) {
        let has_settled = self.settle_shares(&mut SlopesAt { time, unknowns, slopes });
        self.derive_fields(time, unknowns);
        self.evaluate_locally(time, unknowns, slopes);
        if !has_settled {
            slopes.fill(f64::NAN);
            return;
        }

        // Round-off must not take an empty place off zero.
        for threshold in &self.thresholds {
            let Some(state) = threshold.runs_out else { continue };
            for &place in &threshold.sliding_places {
                if self.fields.given[threshold.above_field][place] < 1.0 {
                    slopes[self.layout.unknown(state, place)] = 0.0;
                }
            }
        }
    }

    /// Sweeps over the sliding places until their shares stay as they are, and tells whether they came to.
    fn settle_shares(&mut self, at: &mut SlopesAt) -> bool {
        let gaps = self.all_gaps(at.time, at.unknowns);
        let sliding: Vec<Vec<usize>> =
            self.thresholds.iter().map(|threshold| threshold.sliding_places.clone()).collect();
        let mut batches = Vec::new();
        for (id, places) in ThresholdId::enumerate(&sliding) {
            for places in places.chunks(self.batch_size(id, places)) {
                batches.push(PlaceBatch { id, places, gaps: &gaps[id] });
            }
        }

        // One place alone is right after one sweep.
        let is_alone = batches.len() == 1 && batches[0].places.len() == 1;
        let are_all_empty = batches.iter().all(|batch| self.thresholds[batch.id].runs_out.is_some());
        let max_sweeps = if are_all_empty { thresholds::MAX_SWEEPS_WHEN_EMPTY } else { thresholds::MAX_SWEEPS };
        for _ in 0..max_sweeps {
            let mut has_settled = true;
            for &batch in &batches {
                has_settled &= self.balance(batch, at);
            }
            if has_settled || is_alone {
                return true;
            }
        }
        false
    }

    /// How many of the `places` on a threshold go in one batch.
    fn batch_size(&mut self, id: ThresholdId, places: &[usize]) -> usize {
        let is_one_by_one =
            places.len() < 2 || (places.len() <= thresholds::ONE_BY_ONE && !self.switch_together(id, places));
        if is_one_by_one { 1 } else { places.len() }
    }

    /// Whether some places read just the same, as they do a total. They then cross at the same moments, and so have one
    /// share. Many other shares would keep the gap closed too, so these cannot be set one by one.
    fn switch_together(&mut self, id: ThresholdId, places: &[usize]) -> bool {
        if self.thresholds[id].reads.iter().any(|slot| matches!(slot, Slot::Unknown(_))) {
            return false;
        }
        // Slopes that follow no pattern of a model's.
        let slopes: Vec<f64> = (0..self.layout.places() * self.layout.graph.states.len())
            .map(|unknown| 2.0 + (unknown as f64).sin())
            .collect();
        self.thresholds[id].reads.clone().into_iter().all(|slot| {
            let changes = self.rate_of_change(slot, &slopes);
            let first = changes[places[0]];
            places.iter().all(|&place| (changes[place] - first).abs() <= thresholds::CLOSED * first.abs())
        })
    }

    /// Sets the shares of a batch, and tells whether they were right already.
    fn balance(&mut self, batch: PlaceBatch, at: &mut SlopesAt) -> bool {
        let shares = &self.fields.given[self.thresholds[batch.id].above_field];
        let earlier_shares: Vec<f64> = batch.places.iter().map(|&place| shares[place]).collect();
        let return_rates = self.return_rates(batch, at);

        let threshold = &mut self.thresholds[batch.id];
        // Near a threshold that is not at zero, the share is a small difference of large flows.
        let round_off = if threshold.runs_out.is_some() { thresholds::SETTLED_WHEN_EMPTY } else { SETTLED };
        let mut has_settled = true;
        for ((&place, rates), earlier) in batch.places.iter().zip(return_rates).zip(earlier_shares) {
            let share = rates.share_above();
            has_settled &= (share - earlier).abs() <= SETTLED * share + round_off;
            threshold.greatest_jump = threshold.greatest_jump.max(rates.rise + rates.fall);
            threshold.set_share(&mut self.fields.given, place, share);
        }
        has_settled
    }

    /// Tries a batch on each side of its threshold in turn, and leaves it above.
    fn return_rates(&mut self, batch: PlaceBatch, at: &mut SlopesAt) -> Vec<ReturnRates> {
        self.count_threshold_work(thresholds::BOTH_SIDES_WORK);
        // Each of many places has to see its own effect alone, and so what arrives from the others is held.
        let holds_arrivals = batch.places.len() > 1 && self.thresholds[batch.id].is_local();
        if holds_arrivals {
            self.derive_fields(at.time, at.unknowns);
        }
        let mut gap_rates_with = |share_above: f64| {
            for &place in batch.places {
                self.thresholds[batch.id].set_share(&mut self.fields.given, place, share_above);
            }
            if !holds_arrivals {
                self.derive_fields(at.time, at.unknowns);
            }
            self.evaluate_locally(at.time, at.unknowns, at.slopes);
            self.gap_rates(batch, at.slopes)
        };
        let below = gap_rates_with(0.0);
        let above = gap_rates_with(1.0);
        below.into_iter().zip(above).map(|(below, above)| ReturnRates { rise: below, fall: -above }).collect()
    }

    /// How fast the gaps of a batch change at these slopes, by the chain rule.
    fn gap_rates(&mut self, batch: PlaceBatch, slopes: &[f64]) -> Vec<f64> {
        let mut rates = vec![0.0; batch.places.len()];
        for (input, partials) in batch.gaps.partials.iter().enumerate() {
            let changes = self.rate_of_change(self.thresholds[batch.id].reads[input], slopes);
            for (rate, &place) in rates.iter_mut().zip(batch.places) {
                *rate += Op::Times.value(changes[place], partials[place], 0.0);
            }
        }
        rates
    }

    /// How fast a slot changes at each place. NaN for a derived field that is not an integral of a sum of states.
    fn rate_of_change(&mut self, slot: Slot, slopes: &[f64]) -> Vec<f64> {
        let places = self.layout.places();
        let of_state = |state: StateId| &slopes[self.layout.unknowns_of(state)];
        match slot {
            Slot::Time => vec![1.0; places],
            Slot::Given(_) => vec![0.0; places],
            Slot::Unknown(state) => of_state(state).to_vec(),
            Slot::Total(state) => vec![self.layout.totals(of_state(state)).sum(); places],
            Slot::Derived(index) => {
                let mut changes = vec![f64::NAN; places];
                if let Some(integral) = self.derived[index].as_integral()
                    && !integral.summed_states.is_empty()
                {
                    let mut summed = vec![0.0; places];
                    for &state in &integral.summed_states {
                        add_scaled(&mut summed, 1.0, of_state(state));
                    }
                    self.operators.built[integral.operator].apply(&summed, &mut changes);
                }
                changes
            }
        }
    }

    /// Where a gap is closed, the solution slides if both sides push it back, and rests if nothing moves it there.
    /// Otherwise it keeps the side that the sign gave it.
    pub(super) fn decide_closed_gaps(
        &mut self,
        id: ThresholdId,
        places: &[usize],
        gaps: &Gaps,
        time: f64,
        unknowns: &[f64],
    ) {
        let mut slopes = vec![0.0; unknowns.len()];
        for places in places.chunks(self.batch_size(id, places)) {
            let batch = PlaceBatch { id, places, gaps };
            let sides_by_sign: Vec<GapSide> = places.iter().map(|&place| self.thresholds[id].sides[place]).collect();
            for &place in places {
                self.thresholds[id].set_side(&mut self.fields.given, place, GapSide::Tie);
            }
            self.evaluate(time, unknowns, &mut slopes);
            let rates_if_tied = self.gap_rates(batch, &slopes);
            let return_rates = self.return_rates(batch, &mut SlopesAt { time, unknowns, slopes: &mut slopes });

            let threshold = &mut self.thresholds[id];
            let given = &mut self.fields.given;
            for (index, &place) in places.iter().enumerate() {
                let ReturnRates { rise, fall } = return_rates[index];
                if rise > 0.0 && fall > 0.0 {
                    threshold.set_side(given, place, GapSide::Sliding);
                    threshold.set_share(given, place, return_rates[index].share_above());
                } else if rates_if_tied[index] == 0.0 && rise.min(fall) == 0.0 && rise.max(fall) > 0.0 {
                    threshold.set_side(given, place, GapSide::Tie);
                } else {
                    threshold.set_side(given, place, sides_by_sign[index]);
                }
            }
        }
    }
}
