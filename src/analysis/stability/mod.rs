//! Whether an equilibrium is stable: by its Jacobian where the rates are smooth, and otherwise by small departures.

mod departures;
mod eigenvalues;
mod reduced;
mod waves;

pub use departures::Departures;
pub use eigenvalues::{Eigenvalue, Spectrum};
pub use reduced::Reduced;
pub use waves::{Waves, exceeds};

use super::conservation::Laws;
use super::flow::{CANCELLED, Flow, Linearisation, Phase, Sliding};
use super::newton::{BALANCED, Balance, Newton, ROUND_OFF, active, gap};
use crate::error::Result;

/// A state this close to a threshold, as a share of what is compared, is on it.
const ON_THRESHOLD: f64 = 1e-9;

pub struct Verdict {
    pub spectrum: Spectrum,
    /// A transition whose rate is not smooth in the unknowns that are present, and one in those that are absent.
    pub kink_in_present: Option<usize>,
    pub kink_in_absent: Option<usize>,
}

impl Verdict {
    pub fn kink(&self) -> Option<usize> {
        self.kink_in_present.or(self.kink_in_absent)
    }
}

/// `sizes` are likely sizes of the unknowns, which matter only for those that are absent.
///
/// What is absent stays so unless it is brought in, so it is judged apart from what is present.
pub fn judge(flow: &mut Flow, laws: &Laws, phase: &Phase, sizes: &[f64]) -> Result<Verdict> {
    let linear = flow.linearise(0.0, &phase.values);
    if Sliding::new(&linear, &[], &phase.sliding).is_none()
        && let Some(looser) = with_one_let_go(flow, laws, phase)
    {
        return judge(flow, laws, &looser, sizes);
    }
    let mut present = active(&linear, laws, phase);
    // What an emptied state passes on is absent, but the Jacobian has to take it together with that state.
    let unheld_zeros = unheld_zeros(flow, laws, phase);
    if present.iter().any(|unknown| unheld_zeros.contains(unknown))
        && Departures::of_absent(flow, laws, phase, &unheld_zeros, sizes).kink(flow, &linear).is_some()
    {
        present.retain(|unknown| !unheld_zeros.contains(unknown));
    }
    let absent: Vec<usize> = laws.kept.iter().copied().filter(|own| present.binary_search(own).is_err()).collect();
    let mut values = Vec::new();
    let mut kinks = Vec::new();
    for (departures, unknowns, sliding) in [
        (Departures::of_present(laws, phase, &present), &present, &phase.sliding[..]),
        (Departures::of_absent(flow, laws, phase, &absent, sizes), &absent, &[]),
    ] {
        let reduced = Reduced::new(&linear, &laws.conserved, phase, unknowns, sliding);
        let unheld = sliding.first().filter(|_| reduced.is_none()).copied();
        let threshold = unheld.or_else(|| threshold_in_reach(flow, &linear, phase, &departures));
        let kink = threshold.map(|column| flow.switch(column).transition).or_else(|| departures.kink(flow, &linear));
        match (kink, reduced) {
            (None, Some(reduced)) => values.extend(reduced.spectrum()?.values),
            _ => values.push(departures.growth(flow)),
        }
        kinks.push(kink);
    }
    Ok(Verdict { spectrum: Spectrum::new(values), kink_in_present: kinks[0], kink_in_absent: kinks[1] })
}

/// Emptied states that pass all they get on to each other do not hold their sum at 0. A little of it then gathers in the
/// one that is emptied most slowly, and this is the same state with that one's `total` rate in full.
fn with_one_let_go(flow: &mut Flow, laws: &Laws, phase: &Phase) -> Option<Phase> {
    for &column in &phase.sliding {
        if flow.unknown_at_zero(column).is_none() {
            continue;
        }
        let mut looser = phase.clone();
        looser.set_side(column, true);
        let outcome = Newton::default().iterate(flow, laws, looser);
        let are_shares = outcome.phase.sliding.iter().all(|&other| (0.0..=1.0).contains(&outcome.phase.values[other]));
        if outcome.is_root && are_shares && gap(laws, &outcome.phase, phase) < 1e-9 {
            return Some(outcome.phase);
        }
    }
    None
}

/// The unknowns that are 0 without being held there by a threshold.
fn unheld_zeros(flow: &Flow, laws: &Laws, phase: &Phase) -> Vec<usize> {
    let is_held = |unknown: usize| phase.sliding.iter().any(|&column| flow.unknown_at_zero(column) == Some(unknown));
    laws.kept.iter().copied().filter(|&unknown| phase.values[unknown] == 0.0 && !is_held(unknown)).collect()
}

/// A switch that some of these departures would change.
fn threshold_in_reach(flow: &Flow, linear: &Linearisation, phase: &Phase, departures: &Departures) -> Option<usize> {
    flow.switch_columns().into_iter().find(|&column| {
        let weight = phase.values[column];
        let is_at_edge = match phase.slides(column) {
            true => weight > 1.0 - ON_THRESHOLD || (weight < ON_THRESHOLD && linear.level(column).gross > 0.0),
            false => linear.is_on_threshold(column, ON_THRESHOLD),
        };
        is_at_edge && departures.moves(&linear.normal(column))
    })
}

/// The same for an equilibrium that may be a multiple root. Round-off then leaves it in doubt by enough to move an
/// eigenvalue off 0, and such a one is put back.
pub fn judge_closely(flow: &mut Flow, laws: &Laws, phase: &Phase, sizes: &[f64]) -> Result<Verdict> {
    let mut verdict = judge(flow, laws, phase, sizes)?;
    let balance = Balance::at(flow, laws, phase);
    let imbalance = 4.0 * balance.imbalance().clamp(ROUND_OFF, BALANCED);
    let uneven = |index: usize| 1.0 + 0.5 * (index as f64).sin();
    let round_off = balance.equations.iter().enumerate().map(|(row, own)| imbalance * uneven(row) * own.gross);
    let doubt = balance.echelon(phase, CANCELLED).solve(round_off.collect());
    let share = doubt.iter().zip(balance.sizes(phase)).map(|(doubt, size)| doubt.abs() / size).fold(0.0, f64::max);
    if share < 1e-9 || verdict.kink().is_some() {
        return Ok(verdict);
    }
    let mut values = verdict.spectrum.values.clone();
    for way in [-1.0, 1.0] {
        let mut other = phase.clone();
        for (&column, doubt) in balance.columns.iter().zip(&doubt) {
            other.values[column] += way * doubt * (1e-4 / share).min(1.0);
        }
        for (own, moved) in values.iter_mut().zip(judge(flow, laws, &other, sizes)?.spectrum.values) {
            if (own.re - moved.re).abs() > 0.5 * own.re.abs() {
                own.re = 0.0;
            }
        }
    }
    verdict.spectrum = Spectrum::new(values);
    Ok(verdict)
}

/// Whether solutions that start near a smooth equilibrium do the opposite of what its spectrum says.
pub fn is_belied(flow: &mut Flow, laws: &Laws, phase: &Phase, sizes: &[f64], spectrum: &Spectrum) -> bool {
    let claimed = spectrum.leading().re;
    if claimed == 0.0 {
        return false;
    }
    let present = active(&flow.linearise(0.0, &phase.values), laws, phase);
    let absent = unheld_zeros(flow, laws, phase);
    let both =
        [Departures::of_present(laws, phase, &present), Departures::of_absent(flow, laws, phase, &absent, sizes)];
    if both.iter().all(Departures::is_empty) {
        return false;
    }
    let mut measured = both.iter().filter(|departures| !departures.is_empty()).map(|own| own.sample_growth(flow));
    // A departure that dies away much faster than the claimed growth was not followed for long enough to show that.
    let belies_growth = |growth: f64| growth < 0.0 && -3.0 * growth < claimed;
    if claimed < 0.0 { measured.any(|growth| growth > 0.0) } else { measured.all(belies_growth) }
}
