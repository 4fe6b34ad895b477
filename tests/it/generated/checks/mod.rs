//! What can be checked of a model without knowing its answer.

mod bifurcation;
mod equilibria;
mod exports;
mod finite;
mod simulation;
mod solving;

use super::recipe::{Recipe, Space};
use super::trial::{Checked, Trial};
use ecoc::Family;

pub struct Check {
    pub name: &'static str,
    pub applies: fn(&Recipe) -> bool,
    /// The share of the cheapest such models that get it.
    pub share: f64,
    /// How many times as much it costs on a model, which divides the share.
    pub cost: fn(&Recipe) -> f64,
    pub run: fn(&Recipe, &mut Trial) -> Checked,
}

impl Check {
    const fn new(name: &'static str, share: f64, run: fn(&Recipe, &mut Trial) -> Checked) -> Self {
        Self { name, applies: |_| true, share, cost: cost_of_solving, run }
    }

    const fn only(self, applies: fn(&Recipe) -> bool) -> Self {
        Self { applies, ..self }
    }

    const fn costing(self, cost: fn(&Recipe) -> f64) -> Self {
        Self { cost, ..self }
    }

    const fn of_long_run(self) -> Self {
        self.only(Recipe::has_equilibria).costing(cost_of_searching)
    }
}

pub const CHECKS: &[Check] = &[
    Check::new("totals", 1.0, solving::totals).costing(|_| 1.0),
    Check::new("tight", 1.0, solving::tight).costing(|recipe| cost_of_solving(recipe).min(2.5)),
    Check::new("units", 1.0, solving::units),
    Check::new("order", 0.4, solving::order),
    Check::new("idle", 0.4, solving::idle),
    Check::new("copies", 0.2, solving::copies).only(has_places_and_no_when),
    Check::new("limit", 0.3, simulation::limit).only(finite::has_limit).costing(cost_of_simulating),
    Check::new("sd", 0.08, simulation::spread).only(has_places_and_no_when),
    Check::new("engines", 0.2, simulation::engines).costing(cost_of_simulating),
    Check::new("still", 1.0, equilibria::still).of_long_run(),
    Check::new("stability", 1.0, equilibria::stability).of_long_run(),
    Check::new("ending", 1.0, equilibria::ending).of_long_run(),
    Check::new("rewritten", 0.7, equilibria::rewritten).of_long_run(),
    Check::new("bifurcate", 0.1, bifurcation::branches).of_long_run(),
    Check::new("python", 0.08, exports::python).only(exports::suits_python),
    Check::new("r", 0.1, exports::r).only(has_places),
    Check::new("sbml", 1.0, exports::sbml).only(has_places),
];

fn cost_of_solving(recipe: &Recipe) -> f64 {
    if recipe.has_default_grid() {
        4.0
    } else if recipe.space.axes() > 0 || recipe.has_traits() {
        2.5
    } else {
        1.0
    }
}

fn cost_of_simulating(recipe: &Recipe) -> f64 {
    if finite::has_neighbours(recipe) { 3.0 } else { 1.0 }
}

fn cost_of_searching(recipe: &Recipe) -> f64 {
    let unknowns = recipe.states.len() * recipe.space.patches();
    (unknowns as f64 / 2.0).powi(2).max(1.0) * cost_of_solving(recipe)
}

fn has_places_and_no_when(recipe: &Recipe) -> bool {
    has_places(recipe) && recipe.interventions.is_empty()
}

/// Whether it is a model of sites or counts, well mixed or on patches.
fn has_places(recipe: &Recipe) -> bool {
    recipe.family != Family::Points && matches!(recipe.space, Space::Mixed | Space::Patches(_))
}
