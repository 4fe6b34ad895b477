//! Curves and surfaces of equilibria, such as a conserved quantity that is not linear gives.
//!
//! On one, the Jacobian is singular. But so it is at a multiple root, and where the term that matters has been lost to
//! underflow or round-off. These are told apart by looking for other equilibria along the null space.

use super::tuning::{
    CLOSED_GAP, FADING_FACTORS, FADING_IMBALANCE, FADING_STEPS, FAINT_RATE, GAP_HALVINGS, MOST_OPEN_DIRECTIONS,
    NEARLY_OPEN, NEIGHBOUR_DISTANCE, SHARES_OF_GAP, SILENT_RATE, UNDERFLOW_DEPTH, UNDERFLOW_DIVISOR, UNDERFLOWING_FLOW,
    WHOLLY_OPEN,
};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::newton::{BalanceEquations, Newton, active_unknowns};
use crate::analysis::vector_field::{PhasePoint, VectorField};

/// Whether an equilibrium stands alone.
pub enum Isolation {
    Isolated,
    /// The equations leave a direction open, but no other equilibrium was found along it.
    Degenerate,
    /// With equilibria close by.
    Continuum(Vec<PhasePoint>),
    /// It is no equilibrium: the term that would move it is lost in the round-off of others that cancel.
    Spurious,
}

/// `sizes` are likely sizes for the unknowns that are absent.
pub fn isolation(field: &mut VectorField, laws: &ConservationLaws, point: &PhasePoint, sizes: &[f64]) -> Isolation {
    let linear = field.linearise(0.0, &point.values);
    let present = active_unknowns(&linear, laws, point);
    let of_present = BalanceEquations::new(field, laws, &linear, point, &present);
    if of_present.equations.iter().any(|equation| equation.gross > 0.0 && equation.gross < UNDERFLOWING_FLOW) {
        return Isolation::Spurious;
    }
    let open = of_present.open_columns(point, WHOLLY_OPEN);
    let mut along_open = open.clone();
    for direction in of_present.open_directions(point, WHOLLY_OPEN, |_| 1.0).rows {
        let moves = |&unknown: &usize| direction.coefficients[unknown] != 0.0 && !open.contains(&unknown);
        along_open.extend(present.iter().copied().filter(moves));
    }
    if along_open.iter().take(2 * MOST_OPEN_DIRECTIONS).any(|&column| underflows(field, point, column))
        || fades(field, laws, point, &open)
    {
        return Isolation::Spurious;
    }

    // A continuum may also lead away from a face, so the absent unknowns count from here on.
    let size = |column: usize| match point.values[column] {
        _ if column >= sizes.len() => 1.0,
        0.0 => NEIGHBOUR_DISTANCE * sizes[column],
        value => value,
    };
    let of_all = BalanceEquations::new(field, laws, &linear, point, &laws.kept);
    let directions = of_all.open_directions(point, NEARLY_OPEN, |column| 1.0 / size(column));
    if directions.rows.is_empty() {
        return Isolation::Isolated;
    }

    let pinned = directions.pivots();
    let mut neighbours = Vec::new();
    for direction in directions.rows.iter().filter(|direction| direction.pivot < sizes.len()).take(MOST_OPEN_DIRECTIONS)
    {
        let moved = direction.pivot;
        let signs: &[f64] = if point.values[moved] > 0.0 { &[1.0, -1.0] } else { &[1.0] };
        for sign in signs {
            let distance = sign * NEIGHBOUR_DISTANCE * size(moved);
            let mut guess = point.clone();
            for (value, along) in guess.values.iter_mut().zip(&direction.coefficients) {
                *value = (*value + distance * along).max(0.0);
            }
            let Some(found) = Newton::pinning(&pinned).find(field, laws, guess) else { continue };
            if !neighbours.is_empty() || open.contains(&moved) || !fades(field, laws, &found, &pinned) {
                neighbours.push(found);
            }
        }
    }
    if neighbours.is_empty() { Isolation::Degenerate } else { Isolation::Continuum(neighbours) }
}

/// Whether a rate is 0 only because an unknown is so great that the rate is too small for a double, as exp(−A) may be.
fn underflows(field: &mut VectorField, point: &PhasePoint, unknown: usize) -> bool {
    let mut values = point.values.clone();
    let rates = field.rates(0.0, &values);
    let mut silent: Vec<usize> = (0..rates.len()).filter(|&source| rates[source].abs() < SILENT_RATE).collect();
    // Dividing the least double changes nothing, so the search has to stop before it.
    let least = (UNDERFLOW_DEPTH * point.values[unknown]).max(f64::MIN_POSITIVE);
    while unknown < field.size() && values[unknown] > least && !silent.is_empty() {
        values[unknown] /= UNDERFLOW_DIVISOR;
        let rates = field.rates(0.0, &values);
        if silent.iter().any(|&source| (SILENT_RATE..FAINT_RATE).contains(&rates[source].abs())) {
            return true;
        }
        silent.retain(|&source| rates[source].abs() < SILENT_RATE);
    }
    false
}

/// Whether the balance is lost little by little as an `open` unknown is scaled up or down. A true continuum goes on, or
/// ends outright.
fn fades(field: &mut VectorField, laws: &ConservationLaws, point: &PhasePoint, open: &[usize]) -> bool {
    let Some(&scaled) = open.iter().find(|&&column| column < field.size() && point.values[column] > 0.0) else {
        return false;
    };
    FADING_FACTORS.into_iter().any(|factor| {
        let mut other = point.clone();
        for _ in 0..FADING_STEPS {
            other.values[scaled] *= factor;
            if other.values[scaled] > field.ceiling() {
                break;
            }
            let outcome = Newton::pinning(open).iterate(field, laws, other);
            if !outcome.is_root {
                return outcome.imbalance < FADING_IMBALANCE;
            }
            other = outcome.point;
        }
        false
    })
}

/// Two equilibria with none known between them.
struct OpenGap {
    first: PhasePoint,
    last: PhasePoint,
    halvings: usize,
}

/// Whether two points lie on separate continua. The gaps between them are halved again and again by points in between,
/// and only on one continuum do they all close.
pub fn are_apart(field: &mut VectorField, laws: &ConservationLaws, a: &PhasePoint, b: &PhasePoint) -> bool {
    let units: Vec<f64> = a.values.iter().zip(&b.values).map(|(a, b)| a.max(*b)).collect();
    let unknowns: Vec<usize> = laws.kept.iter().copied().filter(|&unknown| units[unknown] > 0.0).collect();
    let mut gaps = vec![OpenGap { first: a.clone(), last: b.clone(), halvings: 0 }];
    while let Some(OpenGap { first, last, halvings }) = gaps.pop() {
        let difference = |at: usize| (first.values[at] - last.values[at]).abs() / units[at];
        if unknowns.iter().all(|&unknown| difference(unknown) < CLOSED_GAP) {
            continue;
        }
        if halvings >= GAP_HALVINGS {
            return true;
        }

        // The unknowns that are held part of the way are those that change most, both along the continuum and in all.
        let weight = |column: usize| if unknowns.contains(&column) { difference(column) / units[column] } else { 0.0 };
        let mut part_way = |from: &PhasePoint, to: &PhasePoint, share: f64| {
            let linear = field.linearise(0.0, &from.values);
            let balance = BalanceEquations::new(field, laws, &linear, from, &unknowns);
            let pinned = balance.open_directions(from, NEARLY_OPEN, weight).pivots();
            let mut between = from.clone();
            for (value, target) in between.values[..field.size()].iter_mut().zip(&to.values) {
                *value += share * (target - *value);
            }
            Newton::pinning(&pinned).find(field, laws, between)
        };
        let from_either_end = |share: f64| part_way(&first, &last, share).or_else(|| part_way(&last, &first, share));
        let Some(middle) = SHARES_OF_GAP.into_iter().find_map(from_either_end) else { return true };
        gaps.push(OpenGap { first, last: middle.clone(), halvings: halvings + 1 });
        gaps.push(OpenGap { first: middle, last, halvings: halvings + 1 });
    }
    false
}
