//! From the outcomes of a law to masses at a trait's nodes.

use super::axis::{Masses, NodeMass, TraitAxis};
use super::law::{Outcome, Outcomes};

/// The masses at a trait's nodes of some outcomes inside its range.
pub fn deposit(outcomes: &Outcomes, axis: &TraitAxis) -> Masses {
    let masses_of = |outcome: &Outcome| axis.split(outcome.value).map(|share| share.times(outcome.chance));
    gathered(outcomes.iter().flat_map(masses_of))
}

/// The same for outcomes that scatter about a parent's value.
///
/// Sharing a value between two cells adds variance, which over many generations would pass for mutation. So the outcomes
/// are first drawn in towards their mean by just as much. Those at a station stay there.
pub fn deposit_mutants(outcomes: &Outcomes, axis: &TraitAxis) -> Masses {
    let (at_stations, spread) = part_by_stations(outcomes, axis);
    let points = &filled(&spread, axis);
    let chance = spread.iter().map(|outcome| outcome.chance).sum::<f64>().max(f64::MIN_POSITIVE);
    let mean = spread.iter().map(|outcome| outcome.value * outcome.chance).sum::<f64>() / chance;
    let variance: f64 = spread.iter().map(|outcome| (outcome.value - mean).powi(2) * outcome.chance).sum();

    let drawn_in = |factor: f64| {
        points.iter().flat_map(move |point| {
            let value = mean + factor * (point.value - mean);
            axis.about(value).map(|share| share.times(point.chance))
        })
    };
    let excess_variance = |factor: f64| {
        let squares = drawn_in(factor).map(|NodeMass { node, mass }| mass * (axis.nodes[node] - mean).powi(2));
        squares.sum::<f64>() - variance
    };
    let factor = factor_without_excess(excess_variance, 1e-6 * variance);
    gathered(drawn_in(factor).chain(deposit(&at_stations, axis)))
}

/// The excess is nearly linear in the square of the factor, so false position soon finds its zero.
fn factor_without_excess(excess_at: impl Fn(f64) -> f64, tolerance: f64) -> f64 {
    const MOST_ITERATIONS: usize = 40;
    struct End {
        square: f64,
        excess: f64,
    }

    let mut low = End { square: 0.0, excess: excess_at(0.0) };
    let mut high = End { square: 1.0, excess: excess_at(1.0) };
    let has_zero = low.excess < 0.0 && high.excess > 0.0;
    if !has_zero {
        return 1.0;
    }
    let mut square = 1.0_f64;
    for _ in 0..MOST_ITERATIONS {
        square = (low.square * high.excess - high.square * low.excess) / (high.excess - low.excess);
        let excess = excess_at(square.sqrt());
        if excess.abs() < tolerance {
            break;
        }
        if excess > 0.0 {
            high = End { square, excess };
        } else {
            low = End { square, excess };
        }
    }
    square.sqrt()
}

/// The outcomes that are at a station, and the others.
fn part_by_stations(outcomes: &Outcomes, axis: &TraitAxis) -> (Outcomes, Outcomes) {
    outcomes.iter().partition(|outcome| axis.station_at(outcome.value).is_some())
}

/// One mass for each node that has any, in order.
pub fn gathered(masses: impl Iterator<Item = NodeMass>) -> Masses {
    let mut masses: Masses = masses.filter(|part| part.mass > 0.0).collect();
    masses.sort_by_key(|part| part.node);
    let total = |parts: &[NodeMass]| NodeMass { node: parts[0].node, mass: parts.iter().map(|part| part.mass).sum() };
    masses.chunk_by(|a, b| a.node == b.node).map(total).collect()
}

/// Each outcome of a continuous law stands for the values halfway to its neighbours. Where cells are finer than that, it is
/// shared among them, so that none is left empty by chance.
pub fn filled(outcomes: &Outcomes, axis: &TraitAxis) -> Outcomes {
    /// A gap this many times that on the other side is a hole in the law.
    const HOLE: f64 = 3.0;

    let (mut filled, mut spread) = part_by_stations(outcomes, axis);
    spread.sort_by(|a, b| a.value.total_cmp(&b.value));
    for (rank, &Outcome { value, chance }) in spread.iter().enumerate() {
        let gap_before = if rank == 0 { f64::INFINITY } else { value - spread[rank - 1].value };
        let gap_after = spread.get(rank + 1).map_or(f64::INFINITY, |next| next.value - value);
        let reach_down = if gap_before > HOLE * gap_after { gap_after } else { gap_before };
        let reach_up = if gap_after > HOLE * gap_before { gap_before } else { gap_after };
        let low = (value - 0.5 * reach_down).max(axis.range.low);
        let high = (value + 0.5 * reach_up).min(axis.range.high);

        let first = axis.cell_of(low);
        let last = axis.cell_of(high);
        let is_coarse = last > first + 1 || high - low > 0.5 * axis.width(first).min(axis.width(last));
        let spans_anchor = last > first && axis.faces[last].is_anchor;
        if spread.len() == 1 || !(is_coarse || spans_anchor) {
            filled.push(Outcome { value, chance });
            continue;
        }
        for cell in first..=last {
            let from = axis.extent(cell).low.max(low);
            let to = axis.extent(cell).high.min(high);
            filled.push(Outcome { value: from.midpoint(to), chance: chance * (to - from) / (high - low) });
        }
    }
    filled
}
