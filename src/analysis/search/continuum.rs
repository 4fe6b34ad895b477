//! Curves and surfaces of equilibria, such as a conserved quantity that is not linear gives.

use crate::analysis::conservation::Laws;
use crate::analysis::flow::{CANCELLED, Flow, Phase};
use crate::analysis::newton::{Balance, Newton, active};

/// Equations that leave a direction open but for this share of their terms may do so truly.
const OPEN: f64 = 1e-9;
/// How far along such a direction another equilibrium is looked for, as a share of the unknowns.
const REACH: f64 = 1e-2;
/// The most directions that are tried.
const DIRECTIONS: usize = 4;

/// A gap of this share of the unknowns has closed, and one that is left after so many halvings never will.
const CLOSED: f64 = 0.15;
const HALVINGS: usize = 7;

pub enum Surroundings {
    Isolated,
    /// The equations leave a direction open, but no other equilibrium was found along it.
    Degenerate,
    /// With equilibria close by.
    Continuum(Vec<Phase>),
    /// It is no equilibrium: the term that would move it is lost in the round-off of others that cancel.
    Illusion,
}

/// `sizes` are likely sizes for the unknowns that are absent.
pub fn surroundings(flow: &mut Flow, laws: &Laws, phase: &Phase, sizes: &[f64]) -> Surroundings {
    let linear = flow.linearise(0.0, &phase.values);
    let present = active(&linear, laws, phase);
    let own = Balance::new(flow, laws, &linear, phase, &present);
    // Flows that have all but underflowed have no digits to balance with.
    if own.equations.iter().any(|equation| equation.gross > 0.0 && equation.gross < 1e-290) {
        return Surroundings::Illusion;
    }
    let open = own.open_columns(phase, 10.0 * CANCELLED);
    let mut along_open = open.clone();
    for direction in own.open_directions(phase, 10.0 * CANCELLED, |_| 1.0) {
        let moves = |&unknown: &usize| direction.coefficients[unknown] != 0.0 && !open.contains(&unknown);
        along_open.extend(present.iter().copied().filter(moves));
    }
    if along_open.iter().take(2 * DIRECTIONS).any(|&column| underflows(flow, phase, column))
        || fades(flow, laws, phase, &open)
    {
        return Surroundings::Illusion;
    }
    // A continuum may also lead away from a face.
    let size = |column: usize| match phase.values[column] {
        _ if column >= sizes.len() => 1.0,
        0.0 => REACH * sizes[column],
        value => value,
    };
    let balance = Balance::new(flow, laws, &linear, phase, &laws.kept);
    let directions = balance.open_directions(phase, OPEN, |column| 1.0 / size(column));
    let pinned: Vec<usize> = directions.iter().map(|direction| direction.unknown).collect();
    let mut neighbours = Vec::new();
    for direction in directions.iter().filter(|own| own.unknown < sizes.len()).take(DIRECTIONS) {
        let moved = direction.unknown;
        for way in [REACH, -REACH].into_iter().filter(|&way| way > 0.0 || phase.values[moved] > 0.0) {
            let mut other = phase.clone();
            for (value, along) in other.values.iter_mut().zip(&direction.coefficients) {
                *value = (*value + way * size(moved) * along).max(0.0);
            }
            let found = Newton { pinned: &pinned, ..Newton::default() }.find(flow, laws, other);
            if let Some(found) = found
                && (!neighbours.is_empty() || open.contains(&moved) || !fades(flow, laws, &found, &pinned))
            {
                neighbours.push(found);
            }
        }
    }
    match (neighbours.is_empty(), directions.is_empty()) {
        (false, _) => Surroundings::Continuum(neighbours),
        (true, false) => Surroundings::Degenerate,
        (true, true) => Surroundings::Isolated,
    }
}

/// Whether a rate is 0 only because an unknown is so great that the rate is too small for a double, as exp(−A) may be.
fn underflows(flow: &mut Flow, phase: &Phase, unknown: usize) -> bool {
    let mut values = phase.values.clone();
    let rates = flow.rates(0.0, &values);
    let mut silent: Vec<usize> = (0..rates.len()).filter(|&source| rates[source].abs() < 1e-250).collect();
    // Dividing the least double changes nothing, so the search has to stop before it.
    let least = (1e-50 * phase.values[unknown]).max(f64::MIN_POSITIVE);
    while unknown < flow.size() && values[unknown] > least && !silent.is_empty() {
        values[unknown] /= 1.5;
        let rates = flow.rates(0.0, &values);
        if silent.iter().any(|&source| (1e-250..1e-90).contains(&rates[source].abs())) {
            return true;
        }
        silent.retain(|&source| rates[source].abs() < 1e-250);
    }
    false
}

/// Whether the balance is lost little by little as an `open` unknown is scaled up or down. A true continuum goes on, or
/// ends outright.
fn fades(flow: &mut Flow, laws: &Laws, phase: &Phase, open: &[usize]) -> bool {
    let Some(&scaled) = open.iter().find(|&&column| column < flow.size() && phase.values[column] > 0.0) else {
        return false;
    };
    [1e-4, 1e4].into_iter().any(|factor| {
        let mut other = phase.clone();
        for _ in 0..8 {
            other.values[scaled] *= factor;
            if other.values[scaled] > flow.ceiling() {
                break;
            }
            let outcome = Newton { pinned: open, ..Newton::default() }.iterate(flow, laws, other);
            if !outcome.is_root {
                return outcome.imbalance < 1e-6;
            }
            other = outcome.phase;
        }
        false
    })
}

/// Whether two points lie on separate continua. The gaps between them are halved again and again by points in between,
/// and only on one continuum do they all close.
pub fn are_apart(flow: &mut Flow, laws: &Laws, a: &Phase, b: &Phase) -> bool {
    let units: Vec<f64> = a.values.iter().zip(&b.values).map(|(a, b)| a.max(*b)).collect();
    let unknowns: Vec<usize> = laws.kept.iter().copied().filter(|&unknown| units[unknown] > 0.0).collect();
    let mut gaps = vec![([a.clone(), b.clone()], 0)];
    while let Some((ends, halvings)) = gaps.pop() {
        let difference = |at: usize| (ends[0].values[at] - ends[1].values[at]).abs() / units[at];
        if unknowns.iter().all(|&unknown| difference(unknown) < CLOSED) {
            continue;
        }
        // The unknowns that are held part of the way are those that change most, both along the continuum and in all.
        let weight = |column: usize| if unknowns.contains(&column) { difference(column) / units[column] } else { 0.0 };
        let from_end = |(side, share): (usize, f64)| {
            let linear = flow.linearise(0.0, &ends[side].values);
            let balance = Balance::new(flow, laws, &linear, &ends[side], &unknowns);
            let pinned: Vec<usize> =
                balance.open_directions(&ends[side], OPEN, weight).iter().map(|own| own.unknown).collect();
            let mut between = ends[side].clone();
            for (own, other) in between.values[..flow.size()].iter_mut().zip(&ends[1 - side].values) {
                *own += share * (other - *own);
            }
            Newton { pinned: &pinned, ..Newton::default() }.find(flow, laws, between)
        };
        let mut tries = [(0, 0.5), (1, 0.5), (0, 0.2), (1, 0.2)].into_iter().filter(|_| halvings < HALVINGS);
        let Some(found) = tries.find_map(from_end) else { return true };
        let [first, last] = ends;
        gaps.push(([first, found.clone()], halvings + 1));
        gaps.push(([found, last], halvings + 1));
    }
    false
}
