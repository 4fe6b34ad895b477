//! Drawing rates, their factors and their kernels.

use super::Drawing;
use crate::generated::recipe::*;
use ecoc::Family;

/// Shapes that lie between 0 and 1.
const SMOOTH: [Shape; 6] =
    [Shape::Saturating, Shape::Hill, Shape::Inhibited, Shape::Decaying, Shape::Sigmoid, Shape::Clumped];
const ROUGH: [Shape; 8] = [
    Shape::Above,
    Shape::Below,
    Shape::Band,
    Shape::Hinge,
    Shape::Capped,
    Shape::Vee,
    Shape::Stairs,
    Shape::ManyStairs,
];

impl Drawing {
    /// A rate with a bound, so that nothing grows faster than exponentially. `focal` is the one reactant, if there is one.
    pub(super) fn bounded_rate(&mut self, focal: Option<usize>) -> Rate {
        let count = self.dice.pick(&[0, 0, 1, 1, 1, 2]);
        let factors = (0..count).map(|_| self.bounded_factor(focal)).collect();
        Rate { constant: self.dice.round(0.2, 3.0), factors }
    }

    /// A rate at which something is lost or moved, which may be as fast as it likes.
    pub(super) fn free_rate(&mut self, focal: Option<usize>) -> Rate {
        let mut rate = self.bounded_rate(focal);
        rate.constant = self.spread(0.1..2.0, 1e-5..1e5);
        if self.dice.chance(0.35) {
            let state = self.any_state();
            let shape = self.dice.pick(&[Shape::Linear, Shape::Linear, Shape::Linear, Shape::Square, Shape::Root]);
            rate.factors.truncate(1);
            rate.factors.push(Factor { input: self.density(state, focal), shape, level: self.dice.pick(&[1.0, 0.2]) });
        }
        rate
    }

    fn shape(&mut self) -> Shape {
        if self.themes.rough && self.dice.chance(0.6) { self.dice.pick(&ROUGH) } else { self.dice.pick(&SMOOTH) }
    }

    pub(super) fn bounded_factor(&mut self, focal: Option<usize>) -> Factor {
        let origin = focal.and_then(|state| Some(self.recipe.states[state].own_trait.as_ref()?.origin));
        if self.themes.forced && self.dice.chance(0.45) {
            return self.time_factor();
        }
        if self.themes.patchy && self.recipe.space != Space::Mixed && self.dice.chance(0.35) {
            return self.place_factor();
        }
        if let Some(origin) = origin
            && self.dice.chance(0.6)
        {
            return Factor { input: Input::Trait(origin), shape: self.shape(), level: self.dice.round(0.1, 0.9) };
        }
        let state = self.any_state();
        let other = self.any_state();
        let shares_pool = self.recipe.states[other].pool == self.recipe.states[state].pool;
        if other != state && shares_pool && self.dice.chance(0.12) {
            return Factor { input: Input::Share(state, other), shape: Shape::Linear, level: 1.0 };
        }
        let most = if self.recipe.family == Family::Sites { 0.7 } else { 1.5 };
        Factor { input: self.density(state, focal), shape: self.shape(), level: self.spread(0.1..most, 1e-8..0.1) }
    }

    /// One of the ways to read how much there is of a state.
    pub(super) fn density(&mut self, state: usize, focal: Option<usize>) -> Input {
        let has_trait = |state: usize| self.recipe.states[state].own_trait.is_some();
        let compares_traits = has_trait(state) && focal.is_some_and(has_trait) && self.dice.chance(0.5);
        let by_kernel = match (&self.recipe.space, self.recipe.family) {
            (Space::Mixed, _) => compares_traits,
            (Space::Patches(_), _) | (_, Family::Counts) => self.dice.chance(0.3),
            _ => self.dice.chance(0.85),
        };
        if !by_kernel {
            let is_global = self.recipe.space != Space::Mixed && self.dice.chance(0.1);
            return if is_global { Input::Global(state) } else { Input::State(state) };
        }
        let mut kernel = self.kernel();
        if compares_traits {
            kernel.by_trait = Some(self.dice.pick(&[TraitWeight::Larger, TraitWeight::Similar(0.3)]));
            if kernel.profile != Profile::Everyone {
                kernel.profile = Profile::Tent;
            }
        }
        Input::Sum { kernel, state, all: self.dice.chance(0.2) }
    }

    pub(super) fn kernel(&mut self) -> Kernel {
        if self.kernels.is_empty() || self.dice.chance(0.3) {
            let kernel = self.new_kernel();
            self.kernels.push(kernel.clone());
            return kernel;
        }
        self.dice.pick(&self.kernels)
    }

    fn new_kernel(&mut self) -> Kernel {
        use Profile::*;
        let profile = match self.recipe.space {
            Space::Mixed => Everyone,
            Space::Patches(_) if self.dice.chance(0.4) => OtherPatches,
            Space::Patches(count) => {
                let mut weight = |_| self.spread(0.1..1.0, 1e-9..0.01);
                Matrix((0..count).map(|_| (0..count).map(&mut weight).collect()).collect())
            }
            // A series over a kernel with many different weights is refused.
            Space::Lattice { .. } if self.dice.chance(if self.recipe.averaged { 0.9 } else { 0.5 }) => {
                self.dice.pick(&[Nearest, Nearest, Nearest, Diamond, Square])
            }
            // This one is summed as a full matrix.
            _ if self.dice.chance(if self.recipe.space.axes() == 1 { 0.08 } else { 0.01 }) => Uneven,
            _ => self.dice.pick(&[Gaussian, Gaussian, Gaussian, Exponential, Disc, Disc, Tent, Lopsided]),
        };
        // A narrow kernel makes a front, but a given grid has to resolve it.
        let can_be_narrow = match self.recipe.space {
            Space::Continuous { axes, grid, .. } => axes == 1 && grid.is_none(),
            _ => true,
        };
        let width = if can_be_narrow && self.dice.chance(0.4) { 0.01 } else { self.dice.pick(&[0.12, 0.15, 0.2]) };
        Kernel { profile, width, by_trait: None }
    }

    /// A share of the run, which half the time falls on a row.
    pub(super) fn moment(&mut self) -> f64 {
        if self.dice.chance(0.5) {
            (1 + self.dice.below(ROWS - 1)) as f64 / ROWS as f64
        } else {
            self.dice.round(0.05, 0.9)
        }
    }

    fn time_factor(&mut self) -> Factor {
        let width = self.dice.round(1e-6, 0.05);
        let knots = (0..self.dice.pick(&[3, 5, 11, 41])).map(|_| self.dice.pick(&[0.0, 0.1, 0.4, 0.7, 1.0])).collect();
        let shape = self.dice.pick(&[
            Shape::Wave,
            Shape::Wave,
            Shape::Season,
            Shape::Above,
            Shape::Below,
            Shape::Decaying,
            Shape::Stairs,
            Shape::Pulse(width),
            Shape::Window(width),
            Shape::Curve(knots),
        ]);
        Factor { input: Input::Time, shape, level: self.moment() }
    }

    pub(super) fn place_factor(&mut self) -> Factor {
        if let Space::Patches(count) = self.recipe.space {
            let values = (0..count).map(|_| self.spread(0.2..1.0, 1e-6..0.1)).collect();
            return Factor { input: Input::ByPatch(values), shape: Shape::Linear, level: 1.0 };
        }
        if self.recipe.space.axes() == 2 && self.dice.chance(0.3) {
            let cells = self.dice.pick(&[2, 4, 5]);
            let mut value = |_| self.dice.pick(&[0.0, 0.2, 0.5, 1.0, 1.0]);
            let rows = (0..cells).map(|_| (0..cells).map(&mut value).collect()).collect();
            return Factor { input: Input::Map(rows), shape: Shape::Linear, level: 1.0 };
        }
        let axis = self.dice.below(self.recipe.space.axes());
        let shape =
            self.dice.pick(&[Shape::Below, Shape::Below, Shape::Above, Shape::Wave, Shape::Decaying, Shape::Hinge]);
        Factor { input: Input::Position(axis), shape, level: self.dice.round(0.1, 0.8) }
    }
}
