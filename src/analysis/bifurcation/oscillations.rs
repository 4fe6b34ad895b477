//! The rows of a diagram at which cycles are looked for, and where each search starts.
//!
//! Cycles are not continued. They are found by integration at some of the values where no equilibrium is stable.

use super::branches::Branch;
use super::continuation::Continuation;
use super::cycle::{Cycle, find_cycle};
use super::point::ContinuationPoint;
use super::range::ContinuationRange;
use super::tuning::{COVERED_MARGIN, CYCLE_START_SHARE, GREATEST_TAKEN, MOST_CYCLES};
use crate::analysis::sampler::Sampler;
use crate::error::Result;
use crate::expr::brief;
use std::collections::HashMap;
use std::f64::consts::TAU;

/// A point of a branch, by their indices.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DiagramRow {
    pub branch: usize,
    pub point: usize,
}

impl DiagramRow {
    fn of(self, branches: &[Branch]) -> &ContinuationPoint {
        &branches[self.branch].points[self.point]
    }
}

pub type CyclesByRow = HashMap<DiagramRow, Cycle>;

/// The cycles at some of the rows where no branch is stable, from the greatest value of the parameter down.
pub fn find_cycles(continuation: &mut Continuation, branches: &[Branch]) -> Result<CyclesByRow> {
    let rows = rows_without_attractor(continuation.range, branches);
    let count = rows.len().min(MOST_CYCLES);
    let mut cycles = HashMap::new();
    let mut last = None;
    for index in (0..count).rev() {
        let row = rows[index * (rows.len() - 1) / (count - 1).max(1)];
        let point = row.of(branches);
        continuation.go_to(point.parameter())?;
        let start = cycle_start(continuation, point, last.take());
        let leading = point.spectrum.leading();
        let likely_period = TAU / if leading.im > 0.0 { leading.im } else { leading.re };
        if let Some(cycle) = find_cycle(&mut continuation.field, &continuation.laws, &start, likely_period) {
            last = Some(cycle.state.clone());
            cycles.insert(row, cycle);
        }
    }
    Ok(cycles)
}

/// The unstable rows at whose values no branch is stable, in the order of the parameter.
fn rows_without_attractor(range: ContinuationRange, branches: &[Branch]) -> Vec<DiagramRow> {
    let share = |point: &ContinuationPoint| range.share(point.parameter());
    let mut covered = Vec::new();
    for step in branches.iter().flat_map(|branch| branch.points.windows(2)) {
        if step.iter().all(|end| end.spectrum.growing() == 0) {
            let from = share(&step[0]);
            let to = share(&step[1]);
            covered.push(from.min(to) - COVERED_MARGIN..=from.max(to) + COVERED_MARGIN);
        }
    }

    let mut rows = Vec::new();
    for (number, branch) in branches.iter().enumerate() {
        for (index, point) in branch.points.iter().enumerate() {
            let at = share(point);
            if point.spectrum.growing() > 0 && !covered.iter().any(|shares| shares.contains(&at)) {
                rows.push(DiagramRow { branch: number, point: index });
            }
        }
    }

    // A cycle belongs with the equilibrium that it winds around.
    let foci = rows.iter().filter(|row| row.of(branches).spectrum.leading().im > 0.0);
    let with_focus: Vec<usize> = foci.map(|row| row.branch).collect();
    if !with_focus.is_empty() {
        rows.retain(|row| with_focus.contains(&row.branch));
    }
    rows.sort_by(|a, b| a.of(branches).parameter().total_cmp(&b.of(branches).parameter()));
    rows
}

/// The `last` cycle is the best guess, but it may not have this value's conserved totals.
fn cycle_start(continuation: &Continuation, point: &ContinuationPoint, last: Option<Vec<f64>>) -> Vec<f64> {
    let state = &point.position.values[..continuation.field.size()];
    let change: Vec<f64> = match last {
        Some(last) => last.iter().zip(state).map(|(last, value)| last - value).collect(),
        None => {
            let mut sampler = Sampler::new(&continuation.field);
            sampler.learn(&continuation.usual);
            sampler.learn(state);
            sampler.inside(1.0).iter().zip(state).map(|(other, value)| CYCLE_START_SHARE * (other - value)).collect()
        }
    };
    let change = continuation.laws.solved_at(state).completed(change);

    let room =
        |(value, change): (&f64, &f64)| if value + change < 0.0 { -GREATEST_TAKEN * value / change } else { 1.0 };
    let share = state.iter().zip(&change).map(room).fold(1.0, f64::min);
    state.iter().zip(&change).map(|(value, change)| value + share * change).collect()
}

pub fn cycle_note(branches: &[Branch], cycles: &CyclesByRow, name: &str) -> Option<String> {
    let values = written_range(cycles.keys().map(|row| row.of(branches).parameter()))?;
    let mut note = format!("Where nothing is stable, integration found oscillations from {name} = {values}");
    if let Some(periods) = written_range(cycles.values().filter_map(|cycle| cycle.period)) {
        note += &format!(", with periods from {periods}");
    }
    note += "; the last columns give their ranges.";
    if cycles.values().any(|cycle| cycle.period.is_none()) {
        note += " Where the period is empty, the solution had not come to repeat itself.";
    }
    Some(note)
}

/// Such as "2 to 5". None if there are no values.
fn written_range(values: impl Iterator<Item = f64> + Clone) -> Option<String> {
    let least = values.clone().reduce(f64::min)?;
    let greatest = values.reduce(f64::max)?;
    Some(format!("{} to {}", brief(least), brief(greatest)))
}
