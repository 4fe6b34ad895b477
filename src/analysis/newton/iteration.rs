//! The iteration itself, and the search for the right side of each switch.

use super::balance::BalanceEquations;
use super::tuning::{
    BALANCED, CHANGES_OF_SIDE, FALLING, GREATEST_FACTOR, GREATEST_WEIGHT, LEAST_FACTOR, LONGEST_STEP_OF_FRACTIONS,
    MOST_BLOCKED_STEPS, NEWTON_ITERATIONS, ROUND_OFF, STALLED_IMBALANCE, STALLED_MOVE, VANISHED,
};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::linear_algebra::CANCELLED;
use crate::analysis::vector_field::{PhasePoint, VectorField};
use crate::graph::Family;
use crate::solve::vector::largest;

/// How Newton's method is to be run.
#[derive(Clone, Copy, Default)]
pub struct Newton<'a> {
    /// Unknowns that keep their values.
    pub pinned: &'a [usize],
    /// For each unknown, whether to solve for its growth per head; empty for none.
    pub per_head: &'a [bool],
}

/// Where the iteration ended.
pub struct NewtonOutcome {
    pub point: PhasePoint,
    pub imbalance: f64,
    pub is_root: bool,
}

impl<'a> Newton<'a> {
    pub fn pinning(pinned: &'a [usize]) -> Self {
        Self { pinned, per_head: &[] }
    }

    /// An equilibrium at which each switch is on its proper side, or slides where it can hold the state.
    pub fn find(self, field: &mut VectorField, laws: &ConservationLaws, mut point: PhasePoint) -> Option<PhasePoint> {
        for _ in 0..CHANGES_OF_SIDE {
            let outcome = self.iterate(field, laws, point);
            if !outcome.is_root {
                return None;
            }
            point = outcome.point;
            if !correct_sides(field, &mut point) {
                return with_true_sliding(field, laws, point);
            }
        }
        None
    }

    /// Iterates with every switch kept on its side, and no unknown going negative.
    pub fn iterate(self, field: &mut VectorField, laws: &ConservationLaws, mut point: PhasePoint) -> NewtonOutcome {
        let mut falls = vec![1.0; field.size()];
        let mut last_imbalance = f64::INFINITY;
        let mut last_move = f64::INFINITY;
        let mut blocked = 0;
        for _ in 0..NEWTON_ITERATIONS {
            let mut balance = BalanceEquations::at(field, laws, &point);
            let imbalance = balance.imbalance();
            let has_stalled = last_move < STALLED_MOVE && imbalance > STALLED_IMBALANCE * last_imbalance;
            if imbalance <= ROUND_OFF || has_stalled || !imbalance.is_finite() {
                return NewtonOutcome { point, imbalance, is_root: imbalance <= BALANCED };
            }
            last_imbalance = imbalance;

            balance.pin(self.pinned);
            if !self.per_head.is_empty() {
                balance.make_per_head(field, &point, self.per_head);
            }
            let step = balance.echelon(&point, CANCELLED).solve(balance.residuals());
            let is_blocked =
                |(&column, &step): (&usize, &f64)| column < falls.len() && step > 0.0 && point.values[column] == 0.0;
            blocked += usize::from(balance.columns.iter().zip(&step).any(is_blocked));
            last_move = take_step(field, &mut point, &balance.columns, &step, &mut falls);
            if blocked > MOST_BLOCKED_STEPS
                || laws.any_above(&point.values, field.ceiling())
                || !step.iter().all(|step| step.is_finite())
            {
                break;
            }
        }
        NewtonOutcome { point, imbalance: f64::INFINITY, is_root: false }
    }
}

/// Takes away a step, and gives the greatest share by which anything moved. `falls` holds the factor by which each
/// unknown has fallen without a pause.
fn take_step(field: &VectorField, point: &mut PhasePoint, columns: &[usize], step: &[f64], falls: &mut [f64]) -> f64 {
    let damping =
        if field.graph.family == Family::Sites { (LONGEST_STEP_OF_FRACTIONS / largest(step)).min(1.0) } else { 1.0 };
    let mut greatest_move = 0.0f64;
    let mut one_vanished = false;
    for (&column, step) in columns.iter().zip(step) {
        let before = point.values[column];
        let aim = before - damping * step;
        let is_zero = aim.abs() <= CANCELLED * before.abs();
        if column >= field.size() {
            point.values[column] = if is_zero { 0.0 } else { aim.clamp(-GREATEST_WEIGHT, GREATEST_WEIGHT) };
            greatest_move = greatest_move.max(step.abs());
        } else if before == 0.0 {
            point.values[column] = aim.max(0.0);
            greatest_move = greatest_move.max(f64::from(aim > 0.0));
        } else {
            let factor = if is_zero { 0.0 } else { (aim / before).clamp(LEAST_FACTOR, GREATEST_FACTOR) };
            point.values[column] = if factor == aim / before { aim } else { factor * before };
            falls[column] = if factor < FALLING { falls[column] * factor } else { 1.0 };
            one_vanished |= falls[column] < VANISHED;
            greatest_move = greatest_move.max((factor - 1.0).abs());
        }
    }

    // Those that feed each other, as the exposed and the infectious do, have to vanish together.
    if one_vanished {
        for (value, fall) in point.values.iter_mut().zip(falls) {
            if *fall < VANISHED.sqrt() {
                *value = 0.0;
                *fall = 1.0;
            }
        }
    }
    greatest_move
}

/// Moves each switch that is on the wrong side one step towards the other, and tells whether there was any.
fn correct_sides(field: &mut VectorField, point: &mut PhasePoint) -> bool {
    let levels = field.levels(0.0, &point.values).to_vec();
    let mut any = false;
    for column in field.switch_columns() {
        let weight = point.values[column];
        if !point.slides(column) {
            if field.is_on(column, levels[column - field.size()]) != (weight == 1.0) {
                point.slide(column);
                any = true;
            }
        } else if (-BALANCED..=1.0 + BALANCED).contains(&weight) {
            point.values[column] = weight.clamp(0.0, 1.0);
        } else {
            point.set_side(column, weight > 1.0);
            any = true;
        }
    }
    any
}

/// Lets just those switches slide that hold the state. None if the state needs a mixture that nothing keeps up, as on a
/// threshold from which both sides lead away, at once or through other states.
fn with_true_sliding(field: &mut VectorField, laws: &ConservationLaws, mut point: PhasePoint) -> Option<PhasePoint> {
    let linear = field.linearise(0.0, &point.values);
    for column in field.switch_columns() {
        if !point.slides(column) && !linear.is_on_threshold(column, CANCELLED) {
            continue;
        }
        let feedback = linear.feedback(column);
        if feedback < 0.0 {
            point.slide(column);
        } else if point.slides(column) {
            let mut as_written = point.clone();
            as_written.set_side(column, field.is_on(column, 0.0));
            if BalanceEquations::at(field, laws, &as_written).imbalance() <= BALANCED {
                point = as_written;
            } else if feedback > 0.0
                || linear.indirect_feedback(column, &point.sliding) > 0.0
                || BalanceEquations::at(field, laws, &point).open_columns(&point, CANCELLED).contains(&column)
            {
                return None;
            }
        }
    }
    Some(point)
}
