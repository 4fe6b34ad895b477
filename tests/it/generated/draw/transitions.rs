//! Drawing transitions. Each changes the states of one pool only, so that every pool can have a unit of its own.

use super::Drawing;
use crate::generated::recipe::*;
use ecoc::Family;

impl Drawing {
    pub(super) fn transitions(&mut self) {
        let is_closed = self.recipe.family == Family::Sites || self.dice.chance(0.2);
        let states = self.recipe.states.len();
        for state in 0..states {
            if is_closed { self.conversion(state) } else { self.life_history(state) }
        }
        for _ in 0..self.dice.below(3) + usize::from(is_closed) {
            let state = self.any_state();
            if is_closed { self.conversion(state) } else { self.interaction(state) }
        }
        if self.recipe.family != Family::Sites && self.recipe.space != Space::Mixed {
            for state in 0..states {
                if self.dice.chance(0.55) {
                    self.movement(state);
                }
            }
        }
        if self.recipe.family == Family::Counts && self.dice.chance(0.12) {
            self.counter();
        }
    }

    /// Adds a transition, in which products that are not the first reactant carrying on get a trait.
    fn add(&mut self, reactants: &[usize], products: &[usize], rate: Rate) -> &mut Transition {
        let parent_has_trait = reactants.first().is_some_and(|&state| self.recipe.states[state].own_trait.is_some());
        let mut made = Vec::new();
        for (index, &state) in products.iter().enumerate() {
            let fresh = self.fresh_trait();
            let trait_value = if index == 0 && reactants.first() == Some(&state) {
                TraitValue::Inherited
            } else if parent_has_trait {
                let mutated = TraitValue::Mutated(self.dice.round(0.01, 0.2));
                self.dice.pick(&[fresh, fresh, TraitValue::Inherited, mutated, TraitValue::Halved])
            } else {
                fresh
            };
            made.push(Product { state, trait_value });
        }
        let transition =
            Transition { reactants: reactants.to_vec(), products: made, via: None, kind: Kind::PerCapita, rate };
        self.recipe.transitions.push(transition);
        self.recipe.transitions.last_mut().unwrap()
    }

    /// Another state of the same pool.
    fn partner(&mut self, state: usize) -> Option<usize> {
        let states = &self.recipe.states;
        let others: Vec<usize> =
            (0..states.len()).filter(|&other| other != state && states[other].pool == states[state].pool).collect();
        (!others.is_empty()).then(|| self.dice.pick(&others))
    }

    fn life_history(&mut self, state: usize) {
        match self.dice.below(6) {
            0 | 1 => {
                self.birth(state);
                self.crowding(state);
            }
            2 => self.net_growth(state),
            3 | 4 => {
                let rate = self.bounded_rate(None);
                self.add(&[], &[state], rate);
            }
            _ => self.shedding(state),
        }
        if self.dice.chance(0.5) { self.death(state) } else { self.conversion(state) }
    }

    fn interaction(&mut self, state: usize) {
        let other = self.any_state();
        match self.dice.below(if self.recipe.family == Family::Counts { 7 } else { 3 }) {
            0 => self.death(state),
            1 => self.conversion(state),
            2 => self.shedding(state),
            3 => {
                let rate = self.bounded_rate(None);
                self.add(&[other, state], &[other], rate);
            }
            4 => {
                let product: Vec<usize> = self.partner(state).into_iter().collect();
                let rate = self.bounded_rate(None);
                self.add(&[state, state], &product, rate);
            }
            _ => self.harvest(state),
        }
    }

    fn birth(&mut self, state: usize) {
        let rate = self.bounded_rate(Some(state));
        let via = (self.recipe.space != Space::Mixed && self.dice.chance(0.6)).then(|| self.kernel());
        let litter = if via.is_none() && self.dice.chance(0.15) { 3 } else { 2 };
        self.add(&[state], &vec![state; litter], rate).via = via;
    }

    fn crowding(&mut self, state: usize) {
        let factor = Factor { input: self.density(state, Some(state)), shape: Shape::Linear, level: 1.0 };
        let constant = self.spread(0.3..2.0, 1e-4..1e4);
        self.add(&[state], &[], Rate { constant, factors: vec![factor] });
    }

    fn net_growth(&mut self, state: usize) {
        let mut rate = self.bounded_rate(Some(state));
        rate.constant = self.spread(0.3..3.0, 1e-3..1e3);
        rate.factors.truncate(1);
        let input = self.density(state, Some(state));
        rate.factors.push(Factor { input: input.clone(), shape: Shape::Room, level: self.dice.round(0.7, 2.0) });
        if self.dice.chance(0.35) {
            rate.factors.push(Factor { input, shape: Shape::Excess, level: self.spread(0.05..0.5, 1e-8..0.05) });
        }
        self.add(&[state], &[state, state], rate).kind = Kind::Net;
    }

    /// Another state makes this one, and is not used up.
    fn shedding(&mut self, state: usize) {
        let source = self.any_state();
        let rate = self.bounded_rate(Some(source));
        self.add(&[source], &[source, state], rate);
        if source == state || self.dice.chance(0.6) {
            self.crowding(state);
        }
    }

    fn death(&mut self, state: usize) {
        let mut rate = self.free_rate(Some(state));
        if let Some(own_trait) = &self.recipe.states[state].own_trait
            && self.dice.chance(0.15)
        {
            let level = self.dice.round(1e-4, 0.05);
            let spike = Factor { input: Input::Trait(own_trait.origin), shape: Shape::Spike, level };
            rate = Rate { constant: self.dice.round(0.2, 2.0), factors: vec![spike] };
        }
        self.add(&[state], &[], rate);
    }

    fn conversion(&mut self, state: usize) {
        let Some(partner) = self.partner(state) else { return self.death(state) };
        let is_counts = self.recipe.family == Family::Counts;
        if is_counts && self.dice.chance(0.12) {
            return self.harvest(state);
        }
        if is_counts && self.dice.chance(0.25) {
            let rate = self.bounded_rate(None);
            self.add(&[state, partner], &[partner, partner], rate);
            return;
        }
        let mut rate = self.free_rate(Some(state));
        if self.dice.chance(0.35) {
            rate.constant = self.spread(0.5..5.0, 1e-3..1e3);
            rate.factors.truncate(1);
            rate.factors.push(Factor { input: self.density(partner, Some(state)), shape: Shape::Linear, level: 1.0 });
        }
        self.add(&[state], &[partner], rate);
    }

    /// A rate for the whole place, which need not slow down as the state runs out.
    fn harvest(&mut self, state: usize) {
        let product: Vec<usize> = self.partner(state).into_iter().collect();
        let mut rate = self.bounded_rate(None);
        rate.constant = self.dice.round(0.05, 1.5);
        if self.dice.chance(0.4) {
            let level = self.spread(0.05..1.0, 1e-10..1e-3);
            rate.factors.push(Factor { input: Input::State(state), shape: Shape::Saturating, level });
        }
        self.add(&[state], &product, rate).kind = Kind::Total;
    }

    fn movement(&mut self, state: usize) {
        let mut rate = self.bounded_rate(Some(state));
        rate.constant = self.spread(0.1..3.0, 1e-6..1e3);
        if self.recipe.averaged {
            // Counts are Poisson only if they move without regard to one another.
            rate.factors.clear();
        }
        self.add(&[state], &[state], rate).via = Some(self.kernel());
    }

    /// A state that only counts the firings of one transition.
    fn counter(&mut self) {
        let index = self.dice.below(self.recipe.transitions.len());
        let counter = self.recipe.states.len();
        let transition = &mut self.recipe.transitions[index];
        let Some(changed) = (0..counter).find(|&state| transition.jump(state) != 0.0) else { return };
        if transition.kind == Kind::Net || transition.via.is_some() {
            return;
        }
        transition.products.push(Product { state: counter, trait_value: TraitValue::Inherited });
        let start = Start::Formula { mean: 0.0, profile: None, draw: Draw::None };
        self.recipe.states.push(State {
            name: "Tally".into(),
            pool: self.recipe.states[changed].pool,
            start,
            own_trait: None,
        });
    }
}
