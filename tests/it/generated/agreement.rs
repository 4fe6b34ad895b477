//! Whether two solutions agree, given how sensitive the model itself is.
//!
//! Near a saddle, in chaos or on a threshold, no method can give many digits. So a gap also passes if a slight change to
//! the model's numbers opens one as wide. That is measured, row by row, and only when it is needed.

use super::recipe::{Nudge, Recipe};
use super::trial::{Checked, Stop, Trial, columns};

#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub relative: f64,
    /// A value below this share of its column's peak is judged as if it were that large.
    pub floor: f64,
    /// The relative change to the model that counts as slight.
    pub nudge: f64,
}

impl Tolerance {
    /// Where only time steps differ. The manual allows each of the two solutions 1e-5.
    pub const STEPS: Self = Self { relative: 2e-5, floor: 1e-4, nudge: 1e-7 };
    /// Where grids may differ too, and for traits, of which the manual promises three digits.
    pub const GRIDS: Self = Self { relative: 3e-3, floor: 0.3, nudge: 1e-4 };

    pub fn of(recipe: &Recipe) -> Self {
        // On a grid, steps across jumps are held only to the grid's accuracy.
        let steps_across_jumps = recipe.has_grid() && recipe.has_jumps();
        if recipe.has_default_grid() || recipe.has_traits() || steps_across_jumps { Self::GRIDS } else { Self::STEPS }
    }
}

/// Nudged models that are tried. A tie falls on either side, so one is overlooked once in 2 to this power.
const NUDGES: u64 = 16;
/// How much wider than a nudge's gap another may be.
const MARGIN: f64 = 10.0;

pub type Rows = [Vec<f64>];

/// The largest value of a column, or its unit if it is always 0.
pub fn peak(rows: &Rows, column: usize) -> f64 {
    let peak = rows.iter().map(|row| row[column].abs()).fold(0.0, f64::max);
    if peak > 0.0 { peak } else { 1.0 }
}

/// Widens each entry of `allowed` to `margin` times the gap that a nudge opens there.
pub fn allow_for(nudge: Nudge, margin: f64, recipe: &Recipe, trial: &mut Trial, allowed: &mut Rows) {
    let nudged = Recipe { nudge: Some(nudge), ..recipe.clone() };
    let Ok(plain) = trial.aside(|trial| trial.solve(recipe)) else { return };
    let Ok(moved) = trial.aside(|trial| trial.solve(&nudged)) else { return };
    for (row, allowed) in allowed.iter_mut().enumerate() {
        for (column, allowed) in allowed.iter_mut().enumerate() {
            *allowed = allowed.max(margin * (moved.rows[row][column] - plain.rows[row][column]).abs());
        }
    }
}

/// Holds `found` to `expected`, the recipe's own solution. Further columns of `found` are not looked at.
pub fn agree(recipe: &Recipe, trial: &mut Trial, expected: &Rows, found: &Rows, tolerance: Tolerance) -> Checked {
    if found.len() != expected.len() {
        return Err(Stop::Disagreed(format!("there are {} rows for {}", found.len(), expected.len())));
    }
    let mut allowed = expected.to_vec();
    for row in &mut allowed {
        for (column, value) in row.iter_mut().enumerate() {
            *value = tolerance.relative * (value.abs() + tolerance.floor * peak(expected, column));
        }
    }
    for seed in 0.. {
        let Some((row, column)) = worst(expected, found, &allowed) else { break };
        if seed == NUDGES || !trial.warnings.is_empty() {
            let name = &columns(recipe)[column].name;
            return Err(Stop::Disagreed(format!(
                "in row {row}, {name} is {:e} of its unit, and `solve` gives {:e} ± {:.1e}",
                found[row][column], expected[row][column], allowed[row][column]
            )));
        }
        allow_for(Nudge { seed, size: tolerance.nudge, trickle: 0.0 }, MARGIN, recipe, trial, &mut allowed);
        if seed == 0 {
            trial.marks.push("comparisons that needed a nudge".into());
        }
    }
    Ok(())
}

/// The row and column of the gap that most exceeds what is allowed.
pub fn worst(expected: &Rows, found: &Rows, allowed: &Rows) -> Option<(usize, usize)> {
    let mut worst = None;
    let mut greatest = 1.0;
    for row in 0..expected.len() {
        for column in 0..expected[row].len() {
            let excess = (found[row][column] - expected[row][column]).abs() / allowed[row][column];
            if excess.is_nan() {
                return Some((row, column));
            }
            if excess > greatest {
                greatest = excess;
                worst = Some((row, column));
            }
        }
    }
    worst
}
