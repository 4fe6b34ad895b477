//! The same model, written another way.

use super::dice::Dice;
use super::recipe::{Draw, Recipe, Start, State};
use ecoc::Family;

/// Units change by up to this many factors of ten.
const DECADES: usize = 9;
/// The most individuals that a unit stands for, which leaves room below the language's limit of 10¹⁵.
const MOST: f64 = 1e12;

pub fn in_other_units(recipe: &Recipe, dice: &mut Dice) -> Recipe {
    let mut other = recipe.clone();
    other.units.time *= dice.unit(DECADES);
    other.units.length *= dice.unit(DECADES);
    other.units.trait_range *= dice.unit(DECADES);
    // Half the time the states keep theirs, since a warning about less than one individual would excuse everything.
    if !recipe.averaged && dice.chance(0.5) {
        for amount in &mut other.units.amounts {
            *amount = MOST.min(*amount * dice.unit(DECADES));
        }
    }
    other
}

pub fn reordered(recipe: &Recipe, dice: &mut Dice) -> Recipe {
    Recipe { shuffle: Some(dice.seed()), ..recipe.clone() }
}

/// With one more state, of any size, that nothing reads or changes.
pub fn with_idle_state(recipe: &Recipe, dice: &mut Dice) -> Recipe {
    let mut other = recipe.clone();
    let mean = if recipe.family == Family::Sites { 0.0 } else { 1.0 };
    let start = Start::Formula { mean, profile: None, draw: Draw::None };
    other.states.push(State { name: "Idle".into(), pool: other.units.amounts.len(), start, own_trait: None });
    other.units.amounts.push(if recipe.averaged { 3.0 } else { dice.round(10.0, MOST).round() });
    other
}
