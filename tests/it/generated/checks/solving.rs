//! `solve` against itself.

use crate::generated::agreement::{Tolerance, agree};
use crate::generated::recipe::Recipe;
use crate::generated::trial::{Accuracy, Checked, Stop, Trial, times};
use crate::generated::variants;
use ecoc::Fields;
use std::ops::ControlFlow;

/// Numbers of unknowns past which the solver has ever changed its ways, the costly ones more rarely.
const THRESHOLDS: [usize; 12] = [64, 64, 64, 64, 200, 200, 200, 256, 600, 1000, 1000, 1024];
/// Where work is split between threads, and forcing is no longer watched at every place.
const RARE_THRESHOLDS: [usize; 3] = [5000, 8192, 16_384];

/// No state is negative, and what the transitions conserve is conserved.
pub fn totals(recipe: &Recipe, trial: &mut Trial) -> Checked {
    let solution = trial.solve(recipe)?;
    if let Some(value) = solution.unknowns.iter().flatten().find(|value| !(value.is_finite() && **value >= 0.0)) {
        return Err(Stop::Disagreed(format!("a state is {value:e}")));
    }
    let share = if recipe.has_traits() { 1e-6 } else { 1e-7 };
    for row in &solution.rows {
        conserves(recipe, &solution.rows[0], row, share)?;
    }
    Ok(())
}

pub fn conserves(recipe: &Recipe, start: &[f64], later: &[f64], share: f64) -> Checked {
    for weights in recipe.conserved() {
        let total = |row: &[f64]| weights.iter().zip(row).map(|(weight, value)| weight * value).sum::<f64>();
        if (total(later) - total(start)).abs() > share * total(start) {
            let change = format!("from {:e} to {:e}", total(start), total(later));
            return Err(Stop::Disagreed(format!("the total with weights {weights:?} goes {change}")));
        }
    }
    Ok(())
}

/// The defaults against far shorter steps, and finer grids where `solve` chose them.
pub fn tight(recipe: &Recipe, trial: &mut Trial) -> Checked {
    let solution = trial.solve(recipe)?;
    let rtol = if recipe.has_traits() { 1e-9 } else { 1e-11 };
    let mut accuracy = Accuracy { rtol: Some(rtol), ..Accuracy::of(recipe) };
    if recipe.has_default_grid() {
        accuracy = finer_grids(recipe, trial)?;
    }
    let tighter = trial.solve_to(recipe, accuracy)?;
    let outcome = agree(recipe, trial, &solution.rows, &tighter.rows, Tolerance::of(recipe));
    if outcome.is_ok() || accuracy.rtol != Some(1e-11) || !trial.warnings.is_empty() {
        return outcome;
    }
    // Where errors pile up, the default may be the tighter of the two.
    let tightest = trial.solve_to(recipe, Accuracy { rtol: Some(1e-13), ..accuracy })?;
    agree(recipe, trial, &solution.rows, &tightest.rows, Tolerance::of(recipe))
}

fn finer_grids(recipe: &Recipe, trial: &mut Trial) -> Checked<Accuracy> {
    let mut accuracy = Accuracy::of(recipe);
    if recipe.has_traits() {
        accuracy.trait_grid = Some(1024);
        return Ok(accuracy);
    }
    let model = trial.load(recipe)?;
    accuracy.solver(&model, recipe, times(recipe)).fields(true).run(|row| {
        if let Some(Fields::Grid(fields)) = row.fields {
            accuracy.grid = fields.axes.iter().map(|axis| 2 * axis.points.len().max(100)).max();
        }
        ControlFlow::Break(())
    })?;
    Ok(accuracy)
}

fn same_solution(recipe: &Recipe, other: &Recipe, trial: &mut Trial) -> Checked {
    let solution = trial.solve(recipe)?;
    let mut rows = trial.solve(other)?.rows;
    for row in &mut rows {
        row.drain(recipe.states.len()..other.states.len());
    }
    agree(recipe, trial, &solution.rows, &rows, Tolerance::of(recipe))
}

pub fn units(recipe: &Recipe, trial: &mut Trial) -> Checked {
    same_solution(recipe, &variants::in_other_units(recipe, &mut trial.dice), trial)
}

pub fn order(recipe: &Recipe, trial: &mut Trial) -> Checked {
    same_solution(recipe, &variants::reordered(recipe, &mut trial.dice), trial)
}

pub fn idle(recipe: &Recipe, trial: &mut Trial) -> Checked {
    same_solution(recipe, &variants::with_idle_state(recipe, &mut trial.dice), trial)
}

pub fn copies(recipe: &Recipe, trial: &mut Trial) -> Checked {
    let mut threshold = trial.dice.pick(&THRESHOLDS);
    // A kernel costs the square of the patches.
    if !recipe.has_kernel(|_| true) && trial.dice.chance(0.02) {
        threshold = trial.dice.pick(&RARE_THRESHOLDS) * recipe.states.len();
    }
    let copies = threshold / (recipe.states.len() * recipe.places()) + 1;
    same_solution(recipe, &Recipe { copies, ..recipe.clone() }, trial)
}
