//! Drawing a recipe from a seed.

mod rates;
mod transitions;

use super::dice::Dice;
use super::recipe::*;
use ecoc::Family;
use std::ops::Range;

pub fn draw(seed: u64) -> Recipe {
    let mut dice = Dice::new(seed, "recipe");
    let family = dice.pick(&[[Family::Counts; 5].as_slice(), &[Family::Sites; 3], &[Family::Points; 2]].concat());
    let space = space(&mut dice, family);
    let averaged = family == Family::Counts && matches!(space, Space::Lattice { .. }) && dice.chance(0.4);
    let is_listed = matches!(space.placement(), Placement::Listed { .. });
    let recipe = Recipe {
        family,
        space,
        states: Vec::new(),
        transitions: Vec::new(),
        interventions: Vec::new(),
        observables: Vec::new(),
        until: dice.pick(&[2.0, 5.0, 5.0, 10.0, 10.0, 30.0, 100.0]),
        scaled: family != Family::Sites && !averaged && dice.chance(0.25),
        averaged,
        sites: if is_listed { dice.pick(&[20, 40, 110]) } else { 1000 },
        trait_grid: None,
        units: Units { time: 1.0, amounts: Vec::new(), length: dice.pick(&[1.0, 10.0, 50.0]), trait_range: 1.0 },
        shuffle: None,
        copies: 1,
        nudge: None,
    };
    let themes = Themes {
        spread: dice.chance(0.4),
        rough: dice.chance(0.4),
        forced: dice.chance(0.3),
        patchy: dice.chance(0.4),
    };
    let mut drawing = Drawing { dice, themes, recipe, kernels: Vec::new() };
    drawing.states();

    drawing.transitions();
    drawing.interventions();
    drawing.observables();
    drawing.effort();
    drawing.recipe
}

fn space(dice: &mut Dice, family: Family) -> Space {
    let boundary = dice.pick(&[Boundary::Periodic, Boundary::Periodic, Boundary::Reflecting, Boundary::Open]);
    let axes = dice.pick(&[1, 1, 1, 2]);
    let side = if axes == 1 { dice.pick(&[6, 6, 12, 12, 30, 30, 70, 210]) } else { dice.pick(&[4, 6, 9, 16]) };
    let lattice = Space::Lattice { side, axes, boundary };
    // A default grid over a plane takes seconds.
    let is_default = dice.chance(if axes == 1 { 0.15 } else { 0.01 });
    let cells = if axes == 1 { dice.pick(&[50, 64, 125]) } else { dice.pick(&[20, 25]) };
    let listed = Placement::Listed { seed: dice.seed() };
    let placement = dice.pick(&[Placement::Uniform, Placement::Uniform, Placement::Sloping, listed]);
    let continuous = Space::Continuous {
        axes,
        boundary,
        origin: dice.pick(&[0.0, 0.0, -0.5, 100.0]),
        grid: (!is_default).then_some(cells),
        placement: if family == Family::Sites { placement } else { Placement::Uniform },
    };
    let patches = Space::Patches(dice.pick(&[2, 2, 2, 3, 3, 4]));
    match family {
        Family::Sites => dice.pick(&[Space::Mixed, Space::Mixed, patches, lattice, continuous.clone(), continuous]),
        Family::Counts => dice.pick(&[Space::Mixed, Space::Mixed, Space::Mixed, patches, lattice]),
        _ => dice.pick(&[Space::Mixed, continuous]),
    }
}

/// What a model is about. Features come in themes, so that plain models are common too.
struct Themes {
    /// Rates, levels and starts many orders apart.
    spread: bool,
    /// Thresholds and kinks.
    rough: bool,
    /// Rates that read the time.
    forced: bool,
    /// Rates that read the place.
    patchy: bool,
}

struct Drawing {
    dice: Dice,
    themes: Themes,
    recipe: Recipe,
    /// Those drawn so far, which are mostly used again.
    kernels: Vec<Kernel>,
}

impl Drawing {
    fn any_state(&mut self) -> usize {
        self.dice.below(self.recipe.states.len())
    }

    /// A number from the usual range, or now and then from the wide one.
    fn spread(&mut self, usual: Range<f64>, wide: Range<f64>) -> f64 {
        let range = if self.themes.spread && self.dice.chance(0.3) { wide } else { usual };
        self.dice.round(range.start, range.end)
    }

    fn states(&mut self) {
        let family = self.recipe.family;
        let count = match family {
            Family::Sites => self.dice.pick(&[2, 2, 3, 3, 4]),
            Family::Counts if self.recipe.space == Space::Mixed => self.dice.pick(&[1, 2, 2, 3, 3, 4]),
            Family::Counts => self.dice.pick(&[1, 1, 2, 2, 3]),
            _ => self.dice.pick(&[1, 1, 1, 2]),
        };
        let has_traits = family == Family::Points
            && match self.recipe.space {
                Space::Continuous { axes, grid, .. } => axes == 1 && grid.is_some() && self.dice.chance(0.08),
                _ => true,
            };
        let origin = self.dice.pick(&[0.0, 0.0, 0.1, -0.5]);
        for (index, name) in ["A", "B", "C", "D"].into_iter().take(count).enumerate() {
            if index == 0 || (family != Family::Sites && self.dice.chance(0.3)) {
                let amount =
                    if self.recipe.averaged { self.dice.round(1.0, 8.0) } else { self.spread(1e3..1e5, 1e3..1e12) };
                self.recipe.units.amounts.push(amount);
            }
            let most = if family == Family::Sites { 0.9 / (count - 1) as f64 } else { 1.5 };
            let mut start = self.start(index, most);
            if family == Family::Sites && index == count - 1 {
                start = Start::Rest;
            }
            let own_trait = (has_traits && (index == 0 || self.dice.chance(0.6))).then(|| Trait {
                origin,
                start: self.fresh_trait(),
                drift: None,
                noise: None,
            });
            self.recipe.states.push(State {
                name: name.into(),
                pool: self.recipe.units.amounts.len() - 1,
                start,
                own_trait,
            });
        }
        for state in 0..count {
            self.trait_motion(state);
        }
    }

    /// Keeps the runs short where each step is costly.
    fn effort(&mut self) {
        let recipe = &mut self.recipe;
        if recipe.has_traits() && (recipe.space != Space::Mixed || self.dice.chance(0.8)) {
            recipe.trait_grid = Some(self.dice.pick(&[16, 25, 40]));
        }
        if recipe.has_traits() || recipe.has_default_grid() || recipe.space.axes() == 2 {
            recipe.until = self.dice.pick(&[1.0, 2.0, 5.0]);
        }
        // Stiff equations over many cells take seconds, so only some models have them.
        if (recipe.has_traits() || recipe.space.axes() > 0) && self.dice.chance(0.8) {
            for rate in recipe.rates_mut() {
                rate.constant = rate.constant.min(30.0);
            }
        }
    }

    fn start(&mut self, state: usize, most: f64) -> Start {
        let mean = if state > 0 && self.dice.chance(0.2) { 0.0 } else { self.spread(0.05..most, 1e-12..0.01) };
        let profile = match self.recipe.space {
            Space::Mixed => None,
            _ => self.dice.chance(0.6).then(|| self.place_factor()),
        };
        let draw = match self.recipe.family {
            _ if self.dice.chance(0.75) => Draw::None,
            Family::Sites => Draw::Uniform,
            Family::Counts => self.dice.pick(&[Draw::Poisson, Draw::Poisson, Draw::Uniform, Draw::PoissonOfUniform]),
            _ => Draw::Poisson,
        };
        Start::Formula { mean, profile, draw }
    }

    /// A value of a trait that does not come from a parent.
    fn fresh_trait(&mut self) -> TraitValue {
        let value = self.dice.round(0.05, 0.6);
        self.dice.pick(&[
            TraitValue::Fixed(0.0),
            TraitValue::Fixed(value),
            TraitValue::Uniform(value, value + 0.3),
            TraitValue::Uniform(0.0, 1.0),
        ])
    }

    fn trait_motion(&mut self, state: usize) {
        let Some(mut own_trait) = self.recipe.states[state].own_trait.clone() else { return };
        if self.dice.chance(0.65) {
            let mut factors = Vec::new();
            if self.dice.chance(0.6) {
                let level = self.dice.pick(&[1.0, 1.0, 0.5, 0.8]);
                factors.push(Factor { input: Input::Trait(own_trait.origin), shape: Shape::Room, level });
            }
            if self.dice.chance(0.35) {
                factors.push(self.bounded_factor(Some(state)));
            }
            own_trait.drift = Some(Rate { constant: self.dice.round(0.05, 1.0), factors });
        }
        if self.dice.chance(0.35) {
            let form =
                self.dice.pick(&[NoiseForm::Even, NoiseForm::Even, NoiseForm::SquareRoot, NoiseForm::WrightFisher]);
            own_trait.noise = Some(Noise { form, strength: self.dice.round(0.03, 0.5) });
        }
        self.recipe.states[state].own_trait = Some(own_trait);
    }

    fn interventions(&mut self) {
        if self.recipe.family != Family::Counts || self.recipe.space != Space::Mixed {
            return;
        }
        let counter = self.recipe.states.iter().position(|state| state.name == "Tally");
        if self.dice.chance(0.15) {
            let period = self.dice.pick(&[0.1, 0.2, 0.03, 0.07, 0.25]);
            let moment = self.moment();
            let trigger = self.dice.pick(&[Trigger::At(moment), Trigger::Every(period), Trigger::EachSeason(period)]);
            let change = Change {
                state: self.any_state(),
                kept: self.dice.pick(&[0.0, 0.5, 1.0]),
                added: self.dice.round(0.05, 0.5),
            };
            self.recipe.interventions.push(Intervention { trigger, changes: vec![change] });
        }
        if self.dice.chance(0.15) {
            // The count is set well clear of its trigger, or noise would cross that again at any size.
            let state = self.any_state();
            let level = self.dice.round(0.2, 1.5);
            let (trigger, added) = self.dice.pick(&[
                (Trigger::Above(state, level), 0.4 * level),
                (Trigger::Below(state, level), 2.0 * level),
                (Trigger::Grazing(state, level), 0.4 * level),
            ]);
            let mut changes = vec![Change { state, kept: 0.0, added }];
            if let Some(counter) = counter
                && counter != state
            {
                changes.push(Change { state: counter, kept: 1.0, added: 0.1 });
            }
            self.recipe.interventions.push(Intervention { trigger, changes });
        }
    }

    fn observables(&mut self) {
        while self.dice.chance(0.25) {
            let input = Input::Column(self.any_state());
            let shape = self.dice.pick(&[Shape::Linear, Shape::Saturating, Shape::Hinge, Shape::Root]);
            self.recipe.observables.push(Factor { input, shape, level: self.dice.round(0.2, 2.0) });
        }
    }
}
