//! One replicate's counts. Every engine of the family works on this, so a run can pass from one to another.

use super::rule::RuleRate;
use crate::graph::StateId;
use crate::space::PlaceId;

/// Counts are doubles, which hold every whole number up to the limit exactly and which rates read without conversion.
#[derive(Clone)]
pub struct CountState {
    pub time: f64,
    pub events: u64,
    /// Place by place, each state in turn.
    pub counts: Vec<f64>,
    /// By state, over all places.
    pub totals: Vec<f64>,
    /// By rule: this replicate's copy, for its scratch space.
    pub rates: Vec<RuleRate>,
}

/// Where a state's count in a place is in [`CountState::counts`], for a model with so many `states`.
#[inline(always)]
pub fn count_index(place: PlaceId, state: StateId, states: usize) -> usize {
    place.index() * states + state.index()
}

impl CountState {
    #[inline]
    pub fn count(&self, place: PlaceId, state: StateId) -> f64 {
        self.counts[count_index(place, state, self.totals.len())]
    }

    #[inline]
    pub fn add(&mut self, place: PlaceId, state: StateId, amount: f64) {
        self.counts[count_index(place, state, self.totals.len())] += amount;
        self.totals[state] += amount;
    }

    /// The individuals of all states in all places.
    #[inline]
    pub fn individuals(&self) -> f64 {
        self.totals.iter().sum()
    }
}
