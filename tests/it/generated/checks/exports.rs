//! The printed programs and SBML against `solve`.

use crate::generated::agreement::{Tolerance, agree};
use crate::generated::interpreter::Language;
use crate::generated::recipe::{Placement, Recipe, Space};
use crate::generated::trial::{Checked, Stop, Trial, average, pure_rows, times};
use crate::generated::variants;
use ecoc::{Cell, Family, Model, Notation, Solver, Table};

/// A program has a grid of its own, and one over a plane takes minutes.
pub fn suits_python(recipe: &Recipe) -> bool {
    let is_listed = matches!(recipe.space.placement(), Placement::Listed { .. });
    recipe.family != Family::Points && (is_listed || !matches!(recipe.space, Space::Continuous { axes: 2, .. }))
}

pub fn python(recipe: &Recipe, trial: &mut Trial) -> Checked {
    let mut recipe = recipe.clone();
    if let Space::Continuous { grid, .. } = &mut recipe.space {
        *grid = None;
    }
    program(&recipe, trial, Language::Python, Notation::Python)
}

pub fn r(recipe: &Recipe, trial: &mut Trial) -> Checked {
    program(recipe, trial, Language::R, Notation::R)
}

fn in_any_units(recipe: &Recipe, trial: &mut Trial) -> Recipe {
    if trial.dice.chance(0.3) { variants::in_other_units(recipe, &mut trial.dice) } else { recipe.clone() }
}

fn program(recipe: &Recipe, trial: &mut Trial, language: Language, notation: Notation) -> Checked {
    let recipe = &in_any_units(recipe, trial);
    let solution = trial.solve(recipe)?;
    let text = trial.load(recipe)?.equations(notation, Some(average(recipe)))?;
    let times = times(recipe);
    trial.announce(&format!("printed and run until {}, every {}, {:?}", times.until(), times.at(1), average(recipe)));
    let output = trial.interpreters.run(language, trial.folder, &text, [times.until(), times.at(1)])?;
    let (warnings, lines): (Vec<&str>, Vec<&str>) = output.lines().partition(|line| line.starts_with("warning"));
    trial.warnings.extend(warnings.into_iter().map(String::from));
    let header = lines.first().ok_or_else(|| Stop::Disagreed("the program printed nothing".into()))?;
    let mut table = Table::new(header.split(','));
    for line in &lines[1..] {
        table.rows.push(line.split(',').map(|cell| Cell::from(cell.trim().parse().unwrap_or(f64::NAN))).collect());
    }
    agree(recipe, trial, &solution.rows, &pure_rows(recipe, &table)?, Tolerance::of(recipe))
}

pub fn sbml(recipe: &Recipe, trial: &mut Trial) -> Checked {
    let recipe = &in_any_units(recipe, trial);
    let solution = trial.solve(recipe)?;
    let text = trial.load(recipe)?.to_sbml()?;
    trial.announce(&format!("exported, imported and solved until {}", times(recipe).until()));
    let model = Model::parse(&text)?;
    let table = Solver::new(&model, times(recipe)).table()?;
    trial.heed_all(&table.notes);
    agree(recipe, trial, &solution.rows, &pure_rows(recipe, &table)?, Tolerance::STEPS)
}
