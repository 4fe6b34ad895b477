//! Cutting a model down to what it needs to show a fault.

use super::checks::Check;
use super::recipe::{Draw, Recipe, Start};

pub fn reduce(mut recipe: Recipe, check: &Check, mut still_fails: impl FnMut(&Recipe) -> bool) -> Recipe {
    while let Some(smaller) =
        simpler(&recipe).into_iter().find(|smaller| (check.applies)(smaller) && still_fails(smaller))
    {
        recipe = smaller;
    }
    recipe
}

/// Every recipe that lacks one thing.
fn simpler(recipe: &Recipe) -> Vec<Recipe> {
    let mut all = Vec::new();
    let mut without = |change: &dyn Fn(&mut Recipe)| {
        let mut smaller = recipe.clone();
        change(&mut smaller);
        all.push(smaller);
    };
    if recipe.transitions.len() > 1 {
        for index in 0..recipe.transitions.len() {
            without(&|recipe| drop(recipe.transitions.remove(index)));
        }
    }
    for index in 0..recipe.interventions.len() {
        without(&|recipe| drop(recipe.interventions.remove(index)));
    }
    if !recipe.observables.is_empty() {
        without(&|recipe| recipe.observables.clear());
    }
    if recipe.scaled {
        without(&|recipe| recipe.scaled = false);
    }
    for (index, rate) in recipe.rates().enumerate() {
        for factor in 0..rate.factors.len() {
            without(&|recipe| drop(recipe.rates_mut().nth(index).unwrap().factors.remove(factor)));
        }
    }
    for (index, state) in recipe.states.iter().enumerate() {
        if let Start::Formula { mean, profile, draw } = &state.start
            && (profile.is_some() || *draw != Draw::None)
        {
            without(&|recipe| {
                recipe.states[index].start = Start::Formula { mean: *mean, profile: None, draw: Draw::None }
            });
        }
        let Some(own_trait) = &state.own_trait else { continue };
        if own_trait.drift.is_some() {
            without(&|recipe| recipe.states[index].own_trait.as_mut().unwrap().drift = None);
        }
        if own_trait.noise.is_some() {
            without(&|recipe| recipe.states[index].own_trait.as_mut().unwrap().noise = None);
        }
    }
    all
}
