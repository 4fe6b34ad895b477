//! `bifurcate` against `equilibria`, and against itself.

use super::equilibria::{Equilibrium, distance, find, lacking, number, state_in, word};
use crate::generated::recipe::Recipe;
use crate::generated::render::parameter;
use crate::generated::trial::{Checked, Stop, Trial, average, average_flag};
use crate::generated::variants;
use ecoc::Analysis;

/// The multiples of a transition's constant between which it is varied. Bifurcations favour round values.
const RANGE: [f64; 2] = [0.2137, 3.871];
/// How many rows are looked for among the equilibria.
const TRIED: usize = 3;

#[derive(Debug)]
struct Point {
    multiple: f64,
    state: Vec<f64>,
    stability: String,
    /// Empty, or the kind of bifurcation.
    kind: String,
}

fn diagram(recipe: &Recipe, trial: &mut Trial, transition: usize) -> Checked<Vec<Point>> {
    let model = trial.load(recipe)?;
    let (name, value) = parameter(recipe, transition);
    let range = RANGE[0] * value..=RANGE[1] * value;
    trial.announce(&format!("bifurcate --vary {name}={:e}..{:e} {}", range.start(), range.end(), average_flag(recipe)));
    let table = Analysis::new(&model).average(average(recipe)).bifurcate(&name, range)?;
    trial.heed(&table.notes);
    let point = |row: usize| Point {
        multiple: number(&table, row, &name) / value,
        state: state_in(recipe, &table, row),
        stability: word(&table, row, "stability"),
        kind: word(&table, row, "point"),
    };
    Ok((0..table.rows.len()).map(point).collect())
}

pub fn branches(recipe: &Recipe, trial: &mut Trial) -> Checked {
    let transition = trial.dice.below(recipe.transitions.len());
    let at = |multiple: f64| {
        let mut other = recipe.clone();
        other.transitions[transition].rate.constant *= multiple;
        other
    };
    let equilibria_at = |multiple: f64, trial: &mut Trial| {
        let last = trial.last.clone();
        let equilibria = find(&at(multiple), trial)?;
        trial.last = last;
        if equilibria.has_continuum {
            Err(Stop::Undecided("its equilibria form a continuum"))
        } else {
            Ok(equilibria.found)
        }
    };
    let ends = [equilibria_at(RANGE[0], trial)?, equilibria_at(RANGE[1], trial)?];
    if ends.iter().all(Vec::is_empty) {
        return Err(Stop::Undecided("it has no equilibrium"));
    }
    let points = diagram(recipe, trial, transition)?;
    let is_near = |one: &[f64], other: &[f64]| distance(one, other, 1e-7) < 1e-4;

    for (end, equilibria) in RANGE.into_iter().zip(ends) {
        for equilibrium in equilibria.iter().filter(|equilibrium| equilibrium.stability != "neutral") {
            if !points
                .iter()
                .any(|point| (point.multiple / end - 1.0).abs() < 1e-6 && is_near(&point.state, &equilibrium.state))
            {
                let complaint = format!("no branch ends at {equilibrium:?}, at {end} times the constant");
                return lacking(&at(end), trial, equilibrium, complaint);
            }
        }
    }

    let special: Vec<&Point> = points.iter().filter(|point| !point.kind.is_empty()).collect();
    for _ in 0..TRIED.min(points.len()) {
        let point = &points[trial.dice.below(points.len())];
        // At a bifurcation, the least change of the parameter decides what there is.
        if special.iter().any(|special| (special.multiple / point.multiple - 1.0).abs() < 1e-6) {
            continue;
        }
        let equilibria = equilibria_at(point.multiple, trial)?;
        let complaint = format!("a branch has {point:?}, where the equilibria are {equilibria:?}");
        let twins: Vec<_> = equilibria.iter().filter(|equilibrium| is_near(&equilibrium.state, &point.state)).collect();
        if twins.is_empty() {
            let equilibrium = Equilibrium {
                state: point.state.clone(),
                stability: point.stability.clone(),
                growth: 0.0,
                frequency: 0.0,
            };
            return lacking(&at(point.multiple), trial, &equilibrium, complaint);
        }
        if twins.iter().all(|twin| twin.stability != point.stability && twin.stability != "patterned") {
            return Err(Stop::Disagreed(complaint));
        }
    }

    let other = variants::in_other_units(recipe, &mut trial.dice);
    let rewritten = diagram(&other, trial, transition)?;
    let twins: Vec<&Point> = rewritten.iter().filter(|point| !point.kind.is_empty()).collect();
    for (one, another, name) in [(&special, &twins, "other"), (&twins, &special, "plain")] {
        for point in one {
            if !another
                .iter()
                .any(|twin| twin.kind == point.kind && (twin.multiple / point.multiple - 1.0).abs() < 1e-4)
            {
                return Err(Stop::Disagreed(format!("in {name} units there is no {point:?}, but {another:?}")));
            }
        }
    }
    Ok(())
}
