//! Making a recipe fit to be simulated.

use crate::generated::recipe::*;
use crate::generated::trial::{Checked, Stop, Trial};
use ecoc::Family;

/// Events cost time, so rates are capped, and so are the length of the run and the growth of a population.
const FASTEST: f64 = 4.0;
const LONGEST: f64 = 4.0;
const LARGEST: f64 = 6.0;
/// A level, start or kernel's width below this would hold too few individuals to be near the limit.
const LEAST: f64 = 0.1;

/// Whether the simulation tends to `solve`. That of sites does not if each keeps a fixed number of neighbours.
pub fn has_limit(recipe: &Recipe) -> bool {
    let has_few_neighbours =
        recipe.has_kernel(|profile| matches!(profile, Profile::Nearest | Profile::Diamond | Profile::Square));
    recipe.family != Family::Sites
        || !(has_few_neighbours || matches!(recipe.space.placement(), Placement::Listed { .. }))
}

/// The same structure with its scales drawn together.
pub fn tamed(recipe: &Recipe, trial: &mut Trial) -> Checked<Recipe> {
    let mut tame = recipe.clone();
    tame.averaged = false;
    tame.until = recipe.until.min(if has_neighbours(recipe) { LONGEST / 2.0 } else { LONGEST });
    for rate in tame.rates_mut() {
        rate.constant = rate.constant.min(FASTEST);
        for factor in &mut rate.factors {
            tame_factor(factor);
        }
    }
    for kernel in tame.transitions.iter_mut().filter_map(|transition| transition.via.as_mut()) {
        kernel.width = kernel.width.max(LEAST);
    }
    for state in &mut tame.states {
        if let Start::Formula { mean, profile, .. } = &mut state.start {
            *mean = if *mean > 0.0 { mean.max(LEAST) } else { 0.0 };
            if let Some(factor) = profile {
                tame_factor(factor);
            }
        }
    }
    for intervention in &mut tame.interventions {
        // A count jumps over so narrow a band.
        if let Trigger::Grazing(state, level) = intervention.trigger {
            intervention.trigger = Trigger::Above(state, level);
        }
    }
    if let Space::Lattice { side, axes, .. } = &mut tame.space {
        *side = (*side).min(if *axes == 1 { 12 } else { 4 });
    }
    for _ in 0..4 {
        let rough = Recipe { trait_grid: Some(16), ..sized(&tame, 1000) };
        let solution = trial.aside(|trial| trial.solve(&rough))?;
        if solution.unknowns.iter().flatten().all(|&value| value < LARGEST) {
            return Ok(tame);
        }
        tame.until /= 2.0;
    }
    Err(Stop::Undecided("it grows too fast to be simulated"))
}

fn tame_factor(factor: &mut Factor) {
    match &mut factor.input {
        Input::Time | Input::Position(_) | Input::Map(_) => return,
        Input::Trait(_) => return factor.level = factor.level.max(0.005),
        Input::Sum { kernel, .. } => kernel.width = kernel.width.max(LEAST),
        Input::ByPatch(values) => *values = values.iter().map(|value| value.max(LEAST)).collect(),
        Input::State(_) | Input::Global(_) | Input::Column(_) | Input::Share(..) => {}
    }
    factor.level = factor.level.max(LEAST);
}

/// Without draws that scale the whole start, since those never average out.
pub fn with_narrow_start(mut recipe: Recipe) -> Recipe {
    for state in &mut recipe.states {
        if let Start::Formula { draw: draw @ (Draw::Uniform | Draw::PoissonOfUniform), .. } = &mut state.start {
            *draw = if recipe.family == Family::Sites { Draw::None } else { Draw::Poisson };
        }
    }
    recipe
}

/// With this many sites, or individuals to the unit: in a place if there are places, and otherwise in all.
pub fn sized(recipe: &Recipe, size: usize) -> Recipe {
    let mut other = recipe.clone();
    other.units.amounts.fill(size as f64);
    other.sites = size;
    if let (Family::Sites, Space::Lattice { side, axes, .. }) = (recipe.family, &mut other.space) {
        *side = (size as f64).powf(1.0 / *axes as f64).ceil() as usize;
    }
    other
}

/// Whether an event costs as much as it has neighbours, so that large sizes are out of reach.
pub fn has_neighbours(recipe: &Recipe) -> bool {
    recipe.family == Family::Points || (recipe.family == Family::Sites && recipe.space.axes() > 0)
}
