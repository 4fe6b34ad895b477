//! From the outcomes of a law to masses at a trait's nodes.

use super::axis::{Axis, Masses};
use super::law::Outcomes;

/// The masses at a trait's nodes of some outcomes inside its range.
pub fn deposit(outcomes: &Outcomes, axis: &Axis) -> Masses {
    gathered(outcomes.iter().flat_map(|&(value, chance)| axis.split(value).map(|(node, share)| (node, share * chance))))
}

/// The same for outcomes that scatter about a parent's value.
///
/// Sharing a value between two cells adds variance, which over many generations would pass for mutation. So the outcomes
/// are first drawn in towards their mean by just as much. Those at a station stay there.
pub fn deposit_mutants(outcomes: &Outcomes, axis: &Axis) -> Masses {
    let (single, spread): (Outcomes, Outcomes) = outcomes.iter().partition(|own| axis.station_at(own.0).is_some());
    let points = &filled(&spread, axis);
    let share = spread.iter().map(|outcome| outcome.1).sum::<f64>().max(f64::MIN_POSITIVE);
    let mean = spread.iter().map(|(value, chance)| value * chance).sum::<f64>() / share;
    let variance: f64 = spread.iter().map(|(value, chance)| (value - mean).powi(2) * chance).sum();
    let masses = |factor: f64| {
        points.iter().flat_map(move |&(value, chance)| {
            axis.about(mean + factor * (value - mean)).map(|(node, share)| (node, share * chance))
        })
    };
    let excess = |factor: f64| {
        masses(factor).map(|(node, mass)| mass * (axis.nodes[node] - mean).powi(2)).sum::<f64>() - variance
    };
    // The excess is nearly linear in the square of the factor, so false position soon finds its zero.
    let (mut low, mut high) = ((0.0, excess(0.0)), (1.0, excess(1.0)));
    let mut square = 1.0_f64;
    for _ in 0..if low.1 < 0.0 && high.1 > 0.0 { 40 } else { 0 } {
        square = (low.0 * high.1 - high.0 * low.1) / (high.1 - low.1);
        let here = excess(square.sqrt());
        if here.abs() < 1e-6 * variance {
            break;
        }
        *if here > 0.0 { &mut high } else { &mut low } = (square, here);
    }
    gathered(masses(square.sqrt()).chain(deposit(&single, axis)))
}

/// One mass for each node that has any, in order.
pub fn gathered(masses: impl Iterator<Item = (usize, f64)>) -> Masses {
    let mut masses: Masses = masses.filter(|mass| mass.1 > 0.0).collect();
    masses.sort_by_key(|mass| mass.0);
    masses.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|mass| mass.1).sum())).collect()
}

/// Each outcome of a continuous law stands for the values halfway to its neighbours. Where cells are finer than that, it is
/// shared among them, so that none is left empty by chance.
pub fn filled(outcomes: &Outcomes, axis: &Axis) -> Outcomes {
    /// A gap this many times that on the other side is a hole in the law.
    const HOLE: f64 = 3.0;
    let (mut filled, mut spread): (Outcomes, Outcomes) =
        outcomes.iter().partition(|own| axis.station_at(own.0).is_some());
    spread.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (rank, &(value, chance)) in spread.iter().enumerate() {
        let before = rank.checked_sub(1).map_or(f64::INFINITY, |rank| value - spread[rank].0);
        let after = spread.get(rank + 1).map_or(f64::INFINITY, |next| next.0 - value);
        let low = (value - 0.5 * if before > HOLE * after { after } else { before }).max(axis.range[0]);
        let high = (value + 0.5 * if after > HOLE * before { before } else { after }).min(axis.range[1]);
        let [first, last] = [low, high].map(|end| axis.cell_of(end));
        let is_coarse = last > first + 1 || high - low > 0.5 * axis.width(first).min(axis.width(last));
        if spread.len() == 1 || !(is_coarse || (last > first && axis.faces[last].is_anchor)) {
            filled.push((value, chance));
            continue;
        }
        for extent in (first..=last).map(|cell| axis.extent(cell)) {
            let [from, to] = [extent.low.max(low), extent.high.min(high)];
            filled.push((from.midpoint(to), chance * (to - from) / (high - low)));
        }
    }
    filled
}
