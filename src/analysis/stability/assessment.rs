//! The stability of one equilibrium, by whichever method suits it.
//!
//! What is absent stays so unless it is brought in. So the unknowns that are present are assessed apart from those that
//! are absent, whose part of the spectrum holds their invasion rates.

use super::jacobian::ReducedJacobian;
use super::perturbations::Perturbations;
use super::tuning::{
    GREATEST_UNCERTAINTY, MASKING_DECAY, ON_THRESHOLD, ROUND_OFF_MARGIN, UNMOVED, UNRELIABLE_CHANGE, WELL_DETERMINED,
};
use crate::analysis::conservation::ConservationLaws;
use crate::analysis::linear_algebra::{CANCELLED, Spectrum};
use crate::analysis::newton::{BALANCED, BalanceEquations, Newton, ROUND_OFF, active_unknowns, relative_gap};
use crate::analysis::vector_field::{Linearisation, PhasePoint, SlidingMode, VectorField};
use crate::error::Result;
use crate::graph::TransitionId;

pub struct Stability {
    pub spectrum: Spectrum,
    /// A transition whose rate is not smooth in the unknowns that are present, and one in those that are absent.
    pub kink_in_present: Option<TransitionId>,
    pub kink_in_absent: Option<TransitionId>,
}

impl Stability {
    pub fn kink(&self) -> Option<TransitionId> {
        self.kink_in_present.or(self.kink_in_absent)
    }
}

/// `sizes` are likely sizes of the unknowns, which matter only for those that are absent.
pub fn assess(
    field: &mut VectorField,
    laws: &ConservationLaws,
    point: &PhasePoint,
    sizes: &[f64],
) -> Result<Stability> {
    let linear = field.linearise(0.0, &point.values);
    if SlidingMode::new(&linear, &[], &point.sliding).is_none()
        && let Some(released) = with_one_released(field, laws, point)
    {
        return assess(field, laws, &released, sizes);
    }

    let mut present = active_unknowns(&linear, laws, point);
    // What an emptied state passes on is absent, but the Jacobian has to take it together with that state.
    let unheld_zeros = unheld_zeros(field, laws, point);
    if present.iter().any(|unknown| unheld_zeros.contains(unknown))
        && Perturbations::of_absent(field, laws, point, &unheld_zeros, sizes).kink(field, &linear).is_some()
    {
        present.retain(|unknown| !unheld_zeros.contains(unknown));
    }
    let absent = laws.all_but(&present);
    let of_present = Perturbations::of_present(laws, point, &present);
    let of_absent = Perturbations::of_absent(field, laws, point, &absent, sizes);

    // Adds the eigenvalues of one part, and gives its kink if it has one.
    let mut values = Vec::new();
    let mut add_part = |perturbations: &Perturbations, unknowns: &[usize], sliding: &[usize]| -> Result<_> {
        let jacobian = ReducedJacobian::new(&linear, &laws.conserved, point, unknowns, sliding);
        let unheld = if jacobian.is_none() { sliding.first().copied() } else { None };
        let kink = match unheld.or_else(|| threshold_in_reach(field, &linear, point, perturbations)) {
            Some(column) => Some(field.switch(column).transition),
            None => perturbations.kink(field, &linear),
        };
        match jacobian {
            Some(jacobian) if kink.is_none() => values.extend(jacobian.spectrum()?.values),
            _ => values.push(perturbations.growth(field)),
        }
        Ok(kink)
    };
    let kink_in_present = add_part(&of_present, &present, &point.sliding)?;
    let kink_in_absent = add_part(&of_absent, &absent, &[])?;
    Ok(Stability { spectrum: Spectrum::new(values), kink_in_present, kink_in_absent })
}

/// Emptied states that pass all they get on to each other do not hold their sum at 0. A little of it then gathers in
/// the one that is emptied most slowly, and this is the same state with that one's `total` rate in full.
fn with_one_released(field: &mut VectorField, laws: &ConservationLaws, point: &PhasePoint) -> Option<PhasePoint> {
    for &column in &point.sliding {
        if field.unknown_at_zero(column).is_none() {
            continue;
        }
        let mut released = point.clone();
        released.turn_on(column);
        let outcome = Newton::default().iterate(field, laws, released);
        let are_shares = outcome.point.sliding.iter().all(|&other| (0.0..=1.0).contains(&outcome.point.values[other]));
        if outcome.is_root && are_shares && relative_gap(laws, &outcome.point, point) < UNMOVED {
            return Some(outcome.point);
        }
    }
    None
}

/// The unknowns that are 0 without being held there by a threshold.
fn unheld_zeros(field: &VectorField, laws: &ConservationLaws, point: &PhasePoint) -> Vec<usize> {
    let is_held = |unknown: usize| point.sliding.iter().any(|&column| field.unknown_at_zero(column) == Some(unknown));
    laws.kept.iter().copied().filter(|&unknown| point.values[unknown] == 0.0 && !is_held(unknown)).collect()
}

/// A switch that some of these perturbations would change.
fn threshold_in_reach(
    field: &VectorField,
    linear: &Linearisation,
    point: &PhasePoint,
    perturbations: &Perturbations,
) -> Option<usize> {
    field.switch_columns().into_iter().find(|&column| {
        let weight = point.values[column];
        let is_at_edge = if point.slides(column) {
            weight > 1.0 - ON_THRESHOLD || (weight < ON_THRESHOLD && linear.level(column).gross > 0.0)
        } else {
            linear.is_on_threshold(column, ON_THRESHOLD)
        };
        is_at_edge && perturbations.moves(&linear.normal(column))
    })
}

/// The same as [`assess`], for an equilibrium that may be a multiple root. Round-off then leaves it uncertain by enough
/// to move an eigenvalue off 0, and such a one is put back.
pub fn assess_closely(
    field: &mut VectorField,
    laws: &ConservationLaws,
    point: &PhasePoint,
    sizes: &[f64],
) -> Result<Stability> {
    let mut stability = assess(field, laws, point, sizes)?;

    // How far round-off in the equations could move the root. It is made uneven, so that no symmetry cancels it.
    let balance = BalanceEquations::at(field, laws, point);
    let imbalance = ROUND_OFF_MARGIN * balance.imbalance().clamp(ROUND_OFF, BALANCED);
    let uneven = |row: usize| 1.0 + 0.5 * (row as f64).sin();
    let round_off =
        balance.equations.iter().enumerate().map(|(row, equation)| imbalance * uneven(row) * equation.gross);
    let uncertainty = balance.echelon(point, CANCELLED).solve(round_off.collect());
    let share = uncertainty.iter().zip(balance.sizes(point)).map(|(by, size)| by.abs() / size).fold(0.0, f64::max);
    if share < WELL_DETERMINED || stability.kink().is_some() {
        return Ok(stability);
    }

    let mut values = stability.spectrum.values.clone();
    for sign in [-1.0, 1.0] {
        let mut other = point.clone();
        for (&column, by) in balance.columns.iter().zip(&uncertainty) {
            other.values[column] += sign * by * (GREATEST_UNCERTAINTY / share).min(1.0);
        }
        for (value, moved) in values.iter_mut().zip(assess(field, laws, &other, sizes)?.spectrum.values) {
            if (value.re - moved.re).abs() > UNRELIABLE_CHANGE * value.re.abs() {
                value.re = 0.0;
            }
        }
    }
    stability.spectrum = Spectrum::new(values);
    Ok(stability)
}

/// Whether trajectories that start near a smooth equilibrium do the opposite of what its spectrum says.
pub fn is_contradicted(
    field: &mut VectorField,
    laws: &ConservationLaws,
    point: &PhasePoint,
    sizes: &[f64],
    spectrum: &Spectrum,
) -> bool {
    let claimed = spectrum.leading().re;
    if claimed == 0.0 {
        return false;
    }
    let present = active_unknowns(&field.linearise(0.0, &point.values), laws, point);
    let absent = unheld_zeros(field, laws, point);
    let mut parts = vec![
        Perturbations::of_present(laws, point, &present),
        Perturbations::of_absent(field, laws, point, &absent, sizes),
    ];
    parts.retain(|part| !part.is_empty());
    if parts.is_empty() {
        return false;
    }

    let mut measured = parts.iter().map(|part| part.sample_growth(field));
    let contradicts_growth = |growth: f64| growth < 0.0 && -MASKING_DECAY * growth < claimed;
    if claimed < 0.0 { measured.any(|growth| growth > 0.0) } else { measured.all(contradicts_growth) }
}
