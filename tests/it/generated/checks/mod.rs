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
    /// The share of those models that get it, which is less for a costly check.
    pub share: f64,
    pub run: fn(&Recipe, &mut Trial) -> Checked,
}

pub const CHECKS: &[Check] = &[
    Check { name: "totals", applies: always, share: 1.0, run: solving::totals },
    Check { name: "tight", applies: always, share: 1.0, run: solving::tight },
    Check { name: "units", applies: always, share: 1.0, run: solving::units },
    Check { name: "order", applies: always, share: 0.5, run: solving::order },
    Check { name: "idle", applies: always, share: 0.5, run: solving::idle },
    Check { name: "copies", applies: solving::can_be_copied, share: 0.4, run: solving::copies },
    Check { name: "limit", applies: finite::has_limit, share: 0.3, run: simulation::limit },
    Check { name: "engines", applies: always, share: 0.3, run: simulation::engines },
    Check { name: "still", applies: Recipe::has_equilibria, share: 1.0, run: equilibria::still },
    Check { name: "stability", applies: Recipe::has_equilibria, share: 1.0, run: equilibria::stability },
    Check { name: "ending", applies: Recipe::has_equilibria, share: 1.0, run: equilibria::ending },
    Check { name: "rewritten", applies: Recipe::has_equilibria, share: 1.0, run: equilibria::rewritten },
    Check { name: "bifurcate", applies: Recipe::has_equilibria, share: 0.25, run: bifurcation::branches },
    Check { name: "python", applies: exports::suits_python, share: 0.08, run: exports::python },
    Check { name: "r", applies: has_places, share: 0.1, run: exports::r },
    Check { name: "sbml", applies: has_places, share: 1.0, run: exports::sbml },
];

fn always(_: &Recipe) -> bool {
    true
}

/// Whether it is a model of sites or counts, well mixed or on patches.
fn has_places(recipe: &Recipe) -> bool {
    recipe.family != Family::Points && matches!(recipe.space, Space::Mixed | Space::Patches(_))
}
