//! Telling whether two equilibria are the same one.

use super::balance::BalanceEquations;
use super::tuning::{IMBALANCE_BETWEEN, SHARES_BETWEEN, SURELY_DISTINCT, SURELY_SAME};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::linear_algebra::CANCELLED;
use crate::analysis::vector_field::{PhasePoint, VectorField};

/// The greatest share by which an unknown differs between two points.
pub fn relative_gap(laws: &ConservationLaws, a: &PhasePoint, b: &PhasePoint) -> f64 {
    let share = |&unknown: &usize| {
        let one = a.values[unknown];
        let other = b.values[unknown];
        if one == other { 0.0 } else { (one - other).abs() / one.max(other) }
    };
    laws.kept.iter().map(share).fold(0.0, f64::max)
}

/// Whether two equilibria are one. Those at a multiple root are known less well, but the equations balance all the way
/// between them.
pub fn coincide(field: &mut VectorField, laws: &ConservationLaws, a: &PhasePoint, b: &PhasePoint) -> bool {
    let gap = relative_gap(laws, a, b);
    if !(SURELY_SAME..=SURELY_DISTINCT).contains(&gap) {
        return gap < SURELY_SAME;
    }
    SHARES_BETWEEN.into_iter().all(|share| {
        let values = a.values.iter().zip(&b.values).map(|(a, b)| a + share * (b - a)).collect();
        let between = PhasePoint { values, sliding: a.sliding.clone() };
        let imbalance = BalanceEquations::at(field, laws, &between).imbalance();
        imbalance < CANCELLED.max(IMBALANCE_BETWEEN * BalanceEquations::at(field, laws, a).imbalance())
    })
}
