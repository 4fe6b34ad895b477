//! The quasi-stationary law of the finite system, and its rate of extinction.

mod chain;
mod elimination;
mod exact;
mod jumps;
mod law;
mod particles;
mod wide;

use super::setting::{names, require_steady};
use crate::diagnostic::nearest;
use crate::error::{Error, Result};
use crate::expr::brief;
use crate::graph::{Graph, Prepared, Symbol};
use crate::results::{Cell, Table};
use exact::Exact;
use jumps::Jumps;
use std::collections::BTreeMap;
use wide::{Magnitude, Wide};

#[derive(Clone, Debug)]
pub struct Request {
    /// The state whose loss ends the chain. By default, it ends where nothing more can happen.
    pub extinct: Option<String>,
    /// Asks for an estimate from so many copies, whatever the size of the chain.
    pub particles: Option<usize>,
    pub seed: u64,
    /// A fixed step for traits.
    pub dt: Option<f64>,
}

/// What a group of copies found over a stretch of its run.
struct Estimate {
    rate: f64,
    /// The time watched, over all its copies.
    time: f64,
    /// Totals, with weights that sum to 1.
    law: Vec<(Vec<f64>, f64)>,
}

fn starts_absorbed() -> Error {
    Error::run(
        "the model starts where it has already been absorbed, so there is no law to find. Give it another `init`.",
    )
}

/// The law, or with `summary` its rate and moments.
pub fn qsd(graph: &Prepared, request: &Request, summary: bool) -> Result<Table> {
    require_steady(graph, "qsd")?;
    let find = |name: &String| {
        graph.states.iter().position(|state| state == name).ok_or_else(|| {
            let near = nearest(name, graph.states.iter().map(String::as_str));
            let advice = near.map_or(String::new(), |near| format!("; did you mean {near}?"));
            Error::usage(format!("{} has no state `{name}`{advice}", graph.file))
        })
    };
    let extinct = request.extinct.as_ref().map(find).transpose()?;
    if request.particles.is_none() && exact::may_apply(graph) {
        let mut jumps = Jumps::new(graph)?;
        if let Some(exact) = exact::solve(graph, &mut jumps, extinct)? {
            return Ok(exact_table(&jumps, &exact, summary));
        }
    }
    let (groups, copies) = particles::estimate(graph, extinct, request)?;
    let mut table = estimated_table(graph, groups, summary);
    let why = if request.particles.is_some() { "This" } else { "The chain is too large to solve exactly, so this" };
    let how = format!("{copies} copies in {} independent groups, with seed {}", particles::GROUPS, request.seed);
    table
        .notes
        .insert(0, format!("{why} is a Fleming–Viot estimate from {how}. Columns ending in _se are standard errors."));
    Ok(table)
}

/// The mean and standard deviation of each output column, under a law of the totals.
fn moments(graph: &Graph, law: impl Iterator<Item = (Vec<f64>, f64)>) -> Vec<[f64; 2]> {
    let (mut observables, mut mass) = (graph.compile_observables(), 0.0);
    let mut sums = vec![[0.0; 2]; graph.states.len() + graph.observables.len()];
    for (totals, weight) in law.filter(|own| own.1 > 0.0) {
        observables.run(|&symbol| if let Symbol::Global(state) = symbol { totals[state] } else { f64::NAN });
        let before = mass;
        mass += weight;
        let values = totals.iter().copied().chain((0..graph.observables.len()).map(|index| observables.output(index)));
        for ([mean, squares], value) in sums.iter_mut().zip(values) {
            *squares += (value - *mean).powi(2) * before * (weight / mass);
            *mean += (value - *mean) * (weight / mass);
        }
    }
    sums.into_iter().map(|[mean, squares]| [mean, (squares / mass).sqrt()]).collect()
}

/// One row: `rate`, `mean_time`, the moments and `log10_rate`.
fn summary_table(graph: &Graph, rate: Wide, moments: &[[f64; 2]]) -> Table {
    let of_columns = graph.columns().into_iter().flat_map(|name| [format!("{name}_mean"), format!("{name}_sd")]);
    let mut table =
        Table::new(["rate".into(), "mean_time".into()].into_iter().chain(of_columns).chain(["log10_rate".into()]));
    let (plain, logarithm) = (rate.narrow(), rate.log10());
    let written = |power: f64| Cell::from(format!("{:.9}e{}", 10f64.powf(power - power.floor()), power.floor()));
    let is_beyond = !rate.is_zero() && !plain.is_normal();
    let rates =
        if is_beyond { [written(logarithm), written(-logarithm)] } else { [plain.into(), (1.0 / plain).into()] };
    table.rows.push(
        rates.into_iter().chain(moments.iter().flatten().chain([&logarithm]).map(|&value| value.into())).collect(),
    );
    table.notes.extend(is_beyond.then(|| "The rate is too small for most programs to read; use log10_rate.".into()));
    table
}

fn exact_table(jumps: &Jumps, Exact { chain, law, cut }: &Exact, summary: bool) -> Table {
    let (graph, places) = (jumps.graph, jumps.places);
    let mut table = if summary {
        let divisor = jumps.divisor(None);
        let totals = |state: usize| {
            chain.counts(state).chunks(places).map(|counts| counts.iter().sum::<u64>() as f64 / divisor).collect()
        };
        let moments = moments(graph, (0..chain.len()).map(|state| (totals(state), law.probabilities[state])));
        summary_table(graph, law.rate.unwrap_or(Wide::ZERO), &moments)
    } else {
        let mut table = Table::new(names(graph, places).into_iter().chain(["probability".into()]));
        let mut order: Vec<usize> = (0..chain.len()).collect();
        order.sort_unstable_by_key(|&state| chain.counts(state));
        for state in order {
            let counts = chain.counts(state).iter().enumerate();
            let amounts = counts.map(|(index, &count)| count as f64 / jumps.divisor(Some(index % places)));
            table.rows.push(amounts.chain([law.probabilities[state]]).map(Cell::from).collect());
        }
        table
    };
    table.notes.push(match law.rate {
        Some(_) => format!("This is exact, for a chain of {} states before absorption.", chain.len()),
        None if chain.absorption.iter().any(|&rate| rate > 0.0) => {
            format!(
                "The chain, of {} states, may escape absorption for ever. This is its stationary law if it does.",
                chain.len()
            )
        }
        None => format!("The chain, of {} states, is never absorbed, so this is its stationary law.", chain.len()),
    });
    table.notes.extend(cut.map(|mass| format!("The counts were cut off, with a mass of {} at the cut.", brief(mass))));
    table.notes.extend(
        (!law.converged).then(|| "warning: the iteration had not converged, so the last digits are in doubt.".into()),
    );
    table
}

/// The mean of independent estimates, and its standard error.
fn pooled(values: &[f64]) -> [f64; 2] {
    let (count, mean) = (values.len() as f64, values.iter().sum::<f64>() / values.len() as f64);
    [mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt()]
}

fn estimated_table(graph: &Graph, groups: Vec<[Estimate; 2]>, summary: bool) -> Table {
    let weighted = |estimate: &Estimate| moments(graph, estimate.law.iter().cloned());
    let means: Vec<[Vec<[f64; 2]>; 2]> = groups.iter().map(|quarters| quarters.each_ref().map(weighted)).collect();
    let of_means = |column: usize, weights: [f64; 2]| {
        pooled(&means.iter().map(|[a, b]| weights[0] * a[column][0] + weights[1] * b[column][0]).collect::<Vec<_>>())
    };
    let rates: Vec<f64> = groups.iter().map(|[a, b]| (a.rate * a.time + b.rate * b.time) / (a.time + b.time)).collect();
    let [rate, rate_error] = pooled(&rates);
    let mut table = if summary {
        let all = groups.iter().flatten().flat_map(|estimate| estimate.law.iter().cloned());
        let mut table = summary_table(graph, rate.into(), &moments(graph, all));
        table.columns.push("rate_se".into());
        table.rows[0].push(rate_error.into());
        for (column, name) in graph.columns().into_iter().enumerate() {
            table.columns.push(format!("{name}_mean_se"));
            table.rows[0].push(of_means(column, [0.5; 2])[1].into());
        }
        table
    } else {
        let mut masses: BTreeMap<Vec<u64>, [f64; particles::GROUPS]> = BTreeMap::new();
        for (group, quarters) in groups.iter().enumerate() {
            for (totals, weight) in quarters.iter().flat_map(|estimate| &estimate.law) {
                masses.entry(totals.iter().map(|total| total.to_bits()).collect()).or_default()[group] += 0.5 * weight;
            }
        }
        let mut table = Table::new(graph.states.iter().map(String::as_str).chain(["probability", "probability_se"]));
        let row = |(totals, masses): (Vec<u64>, [f64; particles::GROUPS])| {
            totals.into_iter().map(f64::from_bits).chain(pooled(&masses)).map(Cell::from).collect()
        };
        table.rows = masses.into_iter().map(row).collect();
        table
    };
    if rate == 0.0 {
        let most = brief(3.0 / groups.iter().flatten().map(|estimate| estimate.time).sum::<f64>());
        table.notes.push(format!(
            "No copy was absorbed, so all that is known of the rate is that it is very likely below {most}."
        ));
    }
    let drifts = |&state: &usize| matches!(of_means(state, [-1.0, 1.0]), [change, error] if change.abs() > 5.0 * error);
    if let Some(name) = (0..graph.states.len()).find(drifts).map(|state| &graph.states[state]) {
        table
            .notes
            .push(format!("warning: {name} was still drifting at the end, so the copies have not settled into a law."));
    }
    table
}
