//! The bifurcation diagram: every branch of equilibria over a range of one parameter.

mod branches;
mod curve;
mod cycle;
mod follow;
mod junction;
mod range;
mod special;

use super::conservation::ties;
use super::equilibria::uniform_note;
use super::search::Sampler;
use super::setting::{require_finite, require_steady};
use crate::error::{Error, Result};
use crate::expr::brief;
use crate::limit::Average;
use crate::results::{Cell, Table};
use branches::Branch;
use curve::{Continuation, Point, Special, Variants};
use cycle::Cycle;
use range::Range;
use std::collections::HashMap;
use std::f64::consts::TAU;

/// The most values of the parameter at which a cycle is looked for.
const CYCLES: usize = 24;

/// By branch and row.
type Cycles = HashMap<(usize, usize), Cycle>;

pub fn bifurcate(variants: &Variants, name: &str, range: [f64; 2], average: Option<Average>) -> Result<Table> {
    if !(range[0].is_finite() && range[1].is_finite()) || range[0] == range[1] {
        return Err(Error::usage(format!("the range of {name} needs two different, finite ends")));
    }
    let range = Range { low: range[0].min(range[1]), high: range[0].max(range[1]) };
    let graph = variants(range.at(0.5077))?;
    require_finite(&graph, "bifurcate", true)?;
    require_steady(&graph, "bifurcate")?;
    if variants(range.high)?.space.places() != graph.space.places() {
        return Err(Error::usage(format!("{name} sets the number of places, and so cannot be varied smoothly")));
    }
    let mut continuation = Continuation::new(&graph, average, variants, range)?;
    let mut notes = Vec::new();
    if let Some(note) = uniform_note(&continuation.flow, average) {
        notes.push(note + " Stability is to uniform changes; `ecoc equilibria` tests waves too.");
    }
    notes.extend(continuation.laws.counters_note(&continuation.flow));
    let seeds = branches::seeds(&mut continuation, &mut notes)?;
    let branches = branches::follow_all(&mut continuation, seeds, name, &mut notes);
    let cycles = cycles(&mut continuation, &branches)?;
    notes.extend(cycle_note(&branches, &cycles, name));
    notes.push(format!(
        "Branches were followed from the equilibria found at {} values of {name}, and from each branch point. One that \
         meets none of these can be missed.",
        range.searched().len() + range.searched_too().len()
    ));
    let mut table = tabulate(&mut continuation, &branches, &cycles, name)?;
    table.notes = notes;
    Ok(table)
}

/// The cycles at rows where no branch is stable.
fn cycles(continuation: &mut Continuation, branches: &[Branch]) -> Result<Cycles> {
    let share = |point: &Point| continuation.range.share(point.parameter());
    let steps = branches.iter().flat_map(|branch| branch.points.windows(2));
    let held: Vec<[f64; 2]> = (steps.filter(|ends| ends.iter().all(|end| end.spectrum.growing() == 0)))
        .map(|ends| [share(&ends[0]), share(&ends[1])])
        .collect();
    let is_bare = |share: f64| !held.iter().any(|[a, b]| (a.min(*b) - 1e-9..=a.max(*b) + 1e-9).contains(&share));
    let mut rows: Vec<((usize, usize), &Point)> = Vec::new();
    for (number, branch) in branches.iter().enumerate() {
        for (row, point) in branch.points.iter().enumerate() {
            if point.spectrum.growing() > 0 && is_bare(share(point)) {
                rows.push(((number, row), point));
            }
        }
    }
    // A cycle belongs with the equilibrium that it winds around.
    let winding: Vec<usize> = rows.iter().filter(|row| row.1.spectrum.leading().im > 0.0).map(|row| row.0.0).collect();
    if !winding.is_empty() {
        rows.retain(|row| winding.contains(&row.0.0));
    }
    rows.sort_by(|a, b| a.1.parameter().total_cmp(&b.1.parameter()));
    let mut cycles = HashMap::new();
    let mut last = None;
    let count = rows.len().min(CYCLES);
    for (key, point) in (0..count).rev().map(|index| rows[index * (rows.len() - 1) / (count - 1).max(1)]) {
        continuation.go_to(point.parameter())?;
        let start = cycle_start(continuation, point, last.take());
        let leading = point.spectrum.leading();
        let turn = TAU / if leading.im > 0.0 { leading.im } else { leading.re };
        if let Some(cycle) = cycle::find(&mut continuation.flow, &continuation.laws, &start, turn) {
            last = Some(cycle.state.clone());
            cycles.insert(key, cycle);
        }
    }
    Ok(cycles)
}

/// The `last` cycle is the best guess, but it may not have this value's conserved totals.
fn cycle_start(continuation: &Continuation, point: &Point, last: Option<Vec<f64>>) -> Vec<f64> {
    let state = &point.position.values[..continuation.flow.size()];
    let mut change: Vec<f64> = match last {
        Some(last) => last.iter().zip(state).map(|(last, own)| last - own).collect(),
        None => {
            let mut sampler = Sampler::new(&continuation.flow);
            sampler.learn(&continuation.usual);
            sampler.learn(state);
            sampler.inside(1.0).iter().zip(state).map(|(other, own)| 0.1 * (other - own)).collect()
        }
    };
    for tie in ties(&continuation.laws.conserved, state) {
        tie.complete(&mut change);
    }
    let room = |(value, change): (&f64, &f64)| if value + change < 0.0 { -0.99 * value / change } else { 1.0 };
    let share = state.iter().zip(&change).map(room).fold(1.0, f64::min);
    state.iter().zip(&change).map(|(value, change)| value + share * change).collect()
}

fn cycle_note(branches: &[Branch], cycles: &Cycles, name: &str) -> Option<String> {
    let span = |values: Vec<f64>| {
        Some([values.iter().copied().reduce(f64::min)?, values.into_iter().reduce(f64::max)?].map(brief))
    };
    let [from, to] = span(cycles.keys().map(|&(branch, row)| branches[branch].points[row].parameter()).collect())?;
    let periods = span(cycles.values().filter_map(|cycle| cycle.period).collect());
    let mut note = format!("Where nothing is stable, integration found oscillations from {name} = {from} to {to}");
    note += &periods.map_or(String::new(), |[least, most]| format!(", with periods from {least} to {most}"));
    note += "; the last columns give their ranges.";
    if cycles.values().any(|cycle| cycle.period.is_none()) {
        note += " Where the period is empty, the solution had not come to repeat itself.";
    }
    Some(note)
}

fn tabulate(continuation: &mut Continuation, branches: &[Branch], cycles: &Cycles, name: &str) -> Result<Table> {
    let kept = continuation.laws.kept.clone();
    let all_names = continuation.flow.names();
    let names = || kept.iter().map(|&unknown| all_names[unknown].as_str());
    let mut table = Table::new(["branch", name].into_iter().chain(names()).chain(["stability", "point"]));
    if !cycles.is_empty() {
        table.columns.push("period".into());
        table.columns.extend(names().flat_map(|name| [format!("{name}_min"), format!("{name}_max")]));
    }
    for (number, branch) in branches.iter().enumerate() {
        for (index, point) in branch.points.iter().enumerate() {
            continuation.go_to(point.parameter())?;
            let in_units = |value: f64| Cell::from(value.max(0.0) * continuation.flow.unit());
            let special = match point.special {
                Some(Special::Fold) => "fold",
                Some(Special::Branch) => "branch",
                Some(Special::Hopf) => "hopf",
                None => "",
            };
            let mut row: Vec<Cell> = vec![((number + 1) as f64).into(), point.parameter().into()];
            row.extend(kept.iter().map(|&unknown| in_units(point.position.values[unknown])));
            let is_stable = point.special.is_some() && point.spectrum.growing() == 0;
            row.extend([if is_stable { "stable" } else { point.spectrum.word() }.into(), special.into()]);
            if let Some(cycle) = cycles.get(&(number, index)) {
                row.push(cycle.period.map_or("".into(), Cell::from));
                row.extend(kept.iter().flat_map(|&unknown| cycle.ranges[unknown].map(in_units)));
            }
            row.resize(table.columns.len(), "".into());
            table.rows.push(row);
        }
    }
    Ok(table)
}
