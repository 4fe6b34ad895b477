//! The tables of an exact law and of an estimated one: in full, or as a summary.

use super::exact::ExactSolution;
use super::fleming_viot::{GroupEstimate, QuarterEstimate};
use super::generator::Generator;
use super::moments::{ColumnMoments, PooledMean, WeightedTotals, column_moments};
use super::tuning::{DRIFT_ERRORS, GROUPS, UNSEEN_EVENTS};
use super::wide::{Magnitude, WideFloat};
use crate::analysis::vector_field::unknown_names;
use crate::expr::brief;
use crate::graph::{Graph, StateId};
use crate::results::{Cell, Table};
use crate::space::PlaceId;
use std::collections::BTreeMap;

/// One row: `rate`, `mean_time`, the moments and `log10_rate`.
fn summary_table(graph: &Graph, rate: WideFloat, moments: &[ColumnMoments]) -> Table {
    let mut table = Table::new(["rate", "mean_time"]);
    let mut row: Vec<Cell> = Vec::new();
    let plain = rate.narrow();
    let logarithm = rate.log10();
    if rate.is_zero() || plain.is_normal() {
        row.extend([plain.into(), (1.0 / plain).into()]);
    } else {
        let written = |power: f64| Cell::from(format!("{:.9}e{}", 10f64.powf(power - power.floor()), power.floor()));
        row.extend([written(logarithm), written(-logarithm)]);
        table.notes.push("The rate is too small for most programs to read; use log10_rate.".into());
    }

    for (name, moments) in graph.columns().into_iter().zip(moments) {
        table.columns.extend([format!("{name}_mean"), format!("{name}_sd")]);
        row.extend([moments.mean.into(), moments.sd.into()]);
    }
    table.columns.push("log10_rate".into());
    row.push(logarithm.into());
    table.rows.push(row);
    table
}

pub fn exact_table(generator: &Generator, exact: &ExactSolution, summary: bool) -> Table {
    let mut table = if summary { exact_summary(generator, exact) } else { exact_probabilities(generator, exact) };
    let states = exact.chain.len();
    table.notes.push(if exact.law.rate.is_some() {
        format!("This is exact, for a chain of {states} states before absorption.")
    } else if exact.chain.absorption.iter().any(|&rate| rate > 0.0) {
        format!("The chain, of {states} states, may escape absorption for ever. This is its stationary law if it does.")
    } else {
        format!("The chain, of {states} states, is never absorbed, so this is its stationary law.")
    });
    if let Some(mass) = exact.mass_at_cut {
        table.notes.push(format!("The counts were cut off, with a mass of {} at the cut.", brief(mass)));
    }
    if !exact.law.converged {
        table.notes.push("warning: the iteration had not converged, so the last digits are in doubt.".into());
    }
    table
}

fn exact_summary(generator: &Generator, ExactSolution { chain, law, .. }: &ExactSolution) -> Table {
    let divisor = generator.divisor_of_total();
    let weighted = |state: usize| {
        let of_states = chain.counts(state).chunks(generator.places);
        let totals = of_states.map(|counts| counts.iter().sum::<u64>() as f64 / divisor).collect();
        WeightedTotals { totals, weight: law.probabilities[state] }
    };
    let moments = column_moments(generator.graph, (0..chain.len()).map(weighted));
    summary_table(generator.graph, law.rate.unwrap_or(WideFloat::ZERO), &moments)
}

/// A row for each state of the chain, sorted by its counts.
fn exact_probabilities(generator: &Generator, ExactSolution { chain, law, .. }: &ExactSolution) -> Table {
    let places = generator.places;
    let mut table = Table::new(unknown_names(generator.graph, places).into_iter().chain(["probability".into()]));
    let mut order: Vec<usize> = (0..chain.len()).collect();
    order.sort_unstable_by_key(|&state| chain.counts(state));
    for state in order {
        let counts = chain.counts(state).iter().enumerate();
        let amounts = counts.map(|(index, &count)| count as f64 / generator.divisor_at(PlaceId::new(index % places)));
        table.rows.push(amounts.chain([law.probabilities[state]]).map(Cell::from).collect());
    }
    table
}

/// One group's moments of each column, in each of the two quarters.
struct QuarterMoments {
    third: Vec<ColumnMoments>,
    last: Vec<ColumnMoments>,
}

/// Pools a statistic of a column's means in the third and the last quarter.
fn pool_means(groups: &[QuarterMoments], column: usize, statistic: impl Fn(f64, f64) -> f64) -> PooledMean {
    let values: Vec<f64> =
        groups.iter().map(|group| statistic(group.third[column].mean, group.last[column].mean)).collect();
    PooledMean::of(&values)
}

pub fn estimated_table(graph: &Graph, groups: &[GroupEstimate], summary: bool) -> Table {
    let quarters = || groups.iter().flat_map(GroupEstimate::quarters);
    let moments_of = |quarter: &QuarterEstimate| column_moments(graph, quarter.law.iter().cloned());
    let moments: Vec<QuarterMoments> = groups
        .iter()
        .map(|group| QuarterMoments { third: moments_of(&group.third), last: moments_of(&group.last) })
        .collect();
    let rates: Vec<f64> = groups.iter().map(GroupEstimate::rate).collect();
    let rate = PooledMean::of(&rates);

    let mut table = if summary {
        let whole_law = quarters().flat_map(|quarter| quarter.law.iter().cloned());
        let mut table = summary_table(graph, rate.mean.into(), &column_moments(graph, whole_law));
        table.columns.push("rate_se".into());
        table.rows[0].push(rate.error.into());
        for (column, name) in graph.columns().into_iter().enumerate() {
            table.columns.push(format!("{name}_mean_se"));
            table.rows[0].push(pool_means(&moments, column, |third, last| 0.5 * third + 0.5 * last).error.into());
        }
        table
    } else {
        estimated_probabilities(graph, groups)
    };

    if rate.mean == 0.0 {
        let most = brief(UNSEEN_EVENTS / quarters().map(|quarter| quarter.time).sum::<f64>());
        table.notes.push(format!(
            "No copy was absorbed, so all that is known of the rate is that it is very likely below {most}."
        ));
    }
    let drifts = |state: &StateId| {
        let change = pool_means(&moments, state.index(), |third, last| last - third);
        change.mean.abs() > DRIFT_ERRORS * change.error
    };
    if let Some(state) = graph.state_ids().find(drifts) {
        let name = &graph.states[state];
        table
            .notes
            .push(format!("warning: {name} was still drifting at the end, so the copies have not settled into a law."));
    }
    table
}

/// A row for each value of the totals that was seen.
fn estimated_probabilities(graph: &Graph, groups: &[GroupEstimate]) -> Table {
    // Each group's mass, by the bits of the totals. These are not negative, so their bits are in their order.
    let mut masses: BTreeMap<Vec<u64>, [f64; GROUPS]> = BTreeMap::new();
    for (index, group) in groups.iter().enumerate() {
        for WeightedTotals { totals, weight } in group.quarters().into_iter().flat_map(|quarter| &quarter.law) {
            let bits = totals.iter().map(|total| total.to_bits()).collect();
            masses.entry(bits).or_default()[index] += 0.5 * weight;
        }
    }

    let mut table = Table::new(graph.states.iter().map(String::as_str).chain(["probability", "probability_se"]));
    for (bits, of_groups) in masses {
        let probability = PooledMean::of(&of_groups);
        let totals = bits.into_iter().map(f64::from_bits);
        table.rows.push(totals.chain([probability.mean, probability.error]).map(Cell::from).collect());
    }
    table
}
