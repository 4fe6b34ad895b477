//! A whole diagram, from the model to its table.

use super::branches::{Branch, follow_all};
use super::continuation::{Continuation, Variants};
use super::oscillations::{CyclesByRow, DiagramRow, cycle_note, find_cycles};
use super::point::SpecialPoint;
use super::range::ContinuationRange;
use super::seeds::find_seeds;
use super::tuning::MIDDLE_SHARE;
use crate::analysis::error::AnalysisError;
use crate::analysis::notes::uniform_note;
use crate::analysis::requirements::{require_autonomous, require_patches_or_uniform};
use crate::error::Result;
use crate::error::advice::Task;
use crate::limit::Average;
use crate::results::{Cell, Table};

/// The diagram of the parameter with this `name`, between two `ends` in either order.
pub fn bifurcate(variants: &Variants, name: &str, ends: [f64; 2], average: Option<Average>) -> Result<Table> {
    let [from, to] = ends;
    if !(from.is_finite() && to.is_finite()) || from == to {
        return Err(AnalysisError::BadRange { parameter: name.into() }.into());
    }
    let range = ContinuationRange { low: from.min(to), high: from.max(to) };
    let graph = variants(range.at(MIDDLE_SHARE))?;
    require_patches_or_uniform(&graph, Task::Bifurcate)?;
    require_autonomous(&graph, Task::Bifurcate)?;
    if variants(range.high)?.space.places() != graph.space.places() {
        return Err(AnalysisError::ParameterSetsPlaces { parameter: name.into() }.into());
    }

    let mut continuation = Continuation::new(&graph, average, variants, range)?;
    let mut notes = Vec::new();
    if let Some(note) = uniform_note(&continuation.field, average) {
        notes.push(format!("{note} Stability is to uniform changes; `{}` tests waves too.", Task::Equilibria));
    }
    notes.extend(continuation.laws.counters_note(&continuation.field));
    let seeds = find_seeds(&mut continuation, &mut notes)?;
    let branches = follow_all(&mut continuation, seeds, name, &mut notes);
    let cycles = find_cycles(&mut continuation, &branches)?;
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

fn tabulate(continuation: &mut Continuation, branches: &[Branch], cycles: &CyclesByRow, name: &str) -> Result<Table> {
    let kept = continuation.laws.kept.clone();
    let all_names = continuation.field.names();
    let names = || kept.iter().map(|&unknown| all_names[unknown].as_str());
    let mut table = Table::new(["branch", name].into_iter().chain(names()).chain(["stability", "point"]));
    if !cycles.is_empty() {
        table.columns.push("period".into());
        table.columns.extend(names().flat_map(|name| [format!("{name}_min"), format!("{name}_max")]));
    }

    for (number, branch) in branches.iter().enumerate() {
        for (index, point) in branch.points.iter().enumerate() {
            continuation.go_to(point.parameter())?;
            let in_units = |value: f64| Cell::from(value.max(0.0) * continuation.field.unit());
            let mut row: Vec<Cell> = vec![((number + 1) as f64).into(), point.parameter().into()];
            row.extend(kept.iter().map(|&unknown| in_units(point.position.values[unknown])));

            // A special point is neutral, but is shown with the stable branch that it ends.
            let ends_stable = point.special.is_some() && point.spectrum.growing() == 0;
            row.push(if ends_stable { "stable" } else { point.spectrum.word() }.into());
            row.push(point.special.map_or("", SpecialPoint::word).into());

            if let Some(cycle) = cycles.get(&DiagramRow { branch: number, point: index }) {
                row.push(cycle.period.map_or("".into(), Cell::from));
                for &unknown in &kept {
                    row.push(in_units(cycle.swings[unknown].low));
                    row.push(in_units(cycle.swings[unknown].high));
                }
            }
            row.resize(table.columns.len(), "".into());
            table.rows.push(row);
        }
    }
    Ok(table)
}
