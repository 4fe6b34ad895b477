//! The thresholds as the integrator sees them: each place takes a side of each, and holds it until a crossing.

use super::crossing;
use super::extraction::ThresholdScope;
use super::threshold::{GapSide, Gaps, StateThreshold, ThresholdId};
use crate::solve::equations::PlaceEquations;
use crate::solve::time::{DenseOutput, Thresholds};
use crate::solve::tuning::thresholds::{CIRCLING, CLOSED, STRAYED};

/// The places at which one threshold's gap is too small for its sign to decide the side.
struct ClosedGaps {
    id: ThresholdId,
    places: Vec<usize>,
    gaps: Gaps,
}

impl Thresholds for PlaceEquations<'_> {
    fn choose_sides(&mut self, time: f64, unknowns: &mut [f64]) {
        let mut all_closed = Vec::new();
        for id in ThresholdId::all(self.thresholds.len()) {
            if !self.thresholds[id].is_local() {
                self.derive_fields(time, unknowns);
            }
            self.move_to_nearest_whole_number(id, time, unknowns);
            let gaps = self.gaps(id, time, unknowns);
            let places = self.take_sides_by_sign(id, &gaps);
            all_closed.push(ClosedGaps { id, places, gaps });
        }
        // These need the slopes, and so the sides of all other thresholds.
        for closed in all_closed {
            self.decide_closed_gaps(closed.id, &closed.places, &closed.gaps, time, unknowns);
        }
    }

    fn first_crossing(&mut self, step: &dyn DenseOutput) -> Option<f64> {
        crossing::first_crossing(self, step)
    }

    fn runs_out(&self, unknown: usize) -> bool {
        let state = self.layout.state_of(unknown);
        self.thresholds.iter().any(|threshold| threshold.runs_out == Some(state))
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.threshold_work)
    }

    fn stop_locating(&mut self) -> bool {
        if self.thresholds.iter().all(|threshold| threshold.runs_out.is_some()) {
            return false;
        }
        let mut crossings = self.thresholds.iter().flat_map(|threshold| &threshold.crossings);
        self.has_circled |= crossings.any(|&count| count > CIRCLING);
        self.thresholds.retain(|threshold| threshold.runs_out.is_some());
        self.compile(ThresholdScope::OnlyRunningOut);
        true
    }
}

impl PlaceEquations<'_> {
    /// Where a rate acts on its threshold only through another state, the solution circles ever faster. Steps across
    /// the jumps then keep up a swing as wide as the square root of the tolerance.
    pub fn warning_of_circling(&self) -> Option<String> {
        let warning = "warning: the solution crosses a threshold in a rate back and forth too often to be followed, \
                       and the swings about it that remain may be the solver's own. Expect two or three digits. A \
                       steep but smooth function in place of the jump is solved more exactly";
        self.has_circled.then(|| warning.into())
    }

    /// A threshold's gaps. The derived fields have to be up to date, unless it is local.
    fn gaps(&mut self, id: ThresholdId, time: f64, unknowns: &[f64]) -> Gaps {
        self.count_threshold_work(1.0);
        self.thresholds[id].gaps(self.fields.values(self.layout.places(), time, unknowns))
    }

    /// By threshold.
    pub(super) fn all_gaps(&mut self, time: f64, unknowns: &[f64]) -> Vec<Gaps> {
        if !self.thresholds.iter().all(StateThreshold::is_local) {
            self.count_threshold_work(1.0);
            self.derive_fields(time, unknowns);
        }
        ThresholdId::all(self.thresholds.len()).map(|id| self.gaps(id, time, unknowns)).collect()
    }

    pub(super) fn count_threshold_work(&mut self, evaluations: f64) {
        self.threshold_work += evaluations;
        self.budget.spend(evaluations);
    }

    /// Moves a threshold of `floor`, `ceil` or `mod` to the step that is now nearest at each place.
    fn move_to_nearest_whole_number(&mut self, id: ThresholdId, time: f64, unknowns: &[f64]) {
        let Some(field) = self.thresholds[id].whole_number_field else { return };
        let gaps = self.gaps(id, time, unknowns);
        for (place, gap) in gaps.gap.iter().enumerate() {
            if gap.is_finite() && gap.round() != 0.0 {
                self.fields.given[field][place] += gap.round();
                self.thresholds[id].crossings[place] = 0;
            }
        }
    }

    /// Takes each side from the sign of its gap, and gives the places at which the gap is closed.
    fn take_sides_by_sign(&mut self, id: ThresholdId, gaps: &Gaps) -> Vec<usize> {
        let threshold = &mut self.thresholds[id];
        threshold.sliding_places.clear();
        let mut closed = Vec::new();
        for (place, &gap) in gaps.gap.iter().enumerate() {
            let is_inside = self.layout.is_inside(place);
            let old_side = threshold.sides[place];
            let side = if gap > 0.0 {
                GapSide::Above
            } else if threshold.runs_out.is_some() && is_inside {
                // An empty place can lose only what it gains.
                GapSide::Sliding
            } else if gap < 0.0 {
                GapSide::Below
            } else {
                GapSide::Tie
            };
            threshold.set_side(&mut self.fields.given, place, side);
            if matches!((old_side, side), (GapSide::Above, GapSide::Below) | (GapSide::Below, GapSide::Above)) {
                threshold.crossings[place] += 1;
            }

            let closed_within = if old_side == GapSide::Sliding { STRAYED } else { CLOSED };
            if threshold.runs_out.is_none() && is_inside && gap.abs() <= closed_within * gaps.size[place] {
                closed.push(place);
            }
        }
        closed
    }
}
