//! Transitions to reactions: one in each place, or with `via` one for each pair of places.

use super::document::{SbmlReaction, SpeciesReference};
use super::exporter::{Exporter, PatchWeight, patch_number};
use super::formula::{SbmlFormula, SbmlVariable, read};
use crate::data::sbml::kinetics::vanishes;
use crate::expr::{Expr, Op};
use crate::graph::{Formula, Per, Reactant, SELF_EXCLUSION, Symbol, Transition, TransitionId};
use crate::space::PlaceId;

impl Exporter<'_> {
    pub fn add_reactions(&mut self, id: TransitionId) {
        let transition = &self.graph.transitions[id];
        let numbered = format!("transition{}", id.index() + 1);
        let label = transition.label.as_ref().unwrap_or(&numbered);
        for place in PlaceId::all(self.graph.space.places()) {
            let name = self.at_place(label, place);
            let mut law = self.law(transition, place);
            if let Some(rate) = &self.limit.rates[id] {
                // The parameter that tells a simulation from the equations also chooses between their rates.
                let in_limit = self.formula(rate, place);
                let is_simulation = self.excluded(1.0.into());
                law = Expr::call(Op::If, [is_simulation, law, in_limit]);
            }

            let Some(via) = transition.via() else {
                self.add_reaction(transition, &name, place, place, law);
                continue;
            };
            for PatchWeight { other, weight } in self.weights[&via.kernel][place].clone() {
                let name = format!("{name}_to_{}", patch_number(other));
                self.add_reaction(transition, &name, place, other, weight * law.clone());
            }
        }
    }

    /// `target` is where a product with `via` goes. A reaction that would change nothing is left out.
    fn add_reaction(&mut self, transition: &Transition, name: &str, place: PlaceId, target: PlaceId, law: SbmlFormula) {
        let mut reactants = Vec::new();
        for &Reactant { state, count } in &transition.reactants {
            reactants.push(SpeciesReference { species: self.species[state][place].clone(), count });
        }

        let mut products: Vec<SpeciesReference> = Vec::new();
        for product in &transition.products {
            let destination = if product.via.is_some() { target } else { place };
            let species = &self.species[product.state][destination];
            match products.iter_mut().find(|listed| listed.species == *species) {
                Some(listed) => listed.count = listed.count.saturating_add(product.count),
                None => products.push(SpeciesReference { species: species.clone(), count: product.count }),
            }
        }

        if reactants != products {
            let id = self.fresh(name);
            let name = transition.scheme.clone();
            self.document.reactions.push(SbmlReaction { id, name, reactants, products, law });
        }
    }

    /// The rate at which the transition fires in a place.
    fn law(&mut self, transition: &Transition, place: PlaceId) -> SbmlFormula {
        let rate = self.rate(transition, place);
        let mut factors = vec![rate.clone()];
        let mut conditions = Vec::new();
        for &Reactant { state, count } in &transition.reactants {
            let id = self.species[state][place].clone();
            let stops_without_reactant = match transition.per {
                Per::Choice => {
                    // A (A − 1) …: the ways to choose the reactants in turn.
                    for chosen in 0..count {
                        factors.push(read(&id) - self.excluded(f64::from(chosen).into()));
                    }
                    true
                }
                Per::Place => count == 1 && vanishes(&rate, &SbmlVariable::Id(id.clone()), &|_| f64::NAN),
            };
            // A rate need only be defined where there is someone for it to apply to.
            if !stops_without_reactant || may_be_undefined(&transition.rate) {
                let too_few = self.excluded(f64::from(count - 1).into());
                conditions.push(Expr::call(Op::Greater, [read(&id), too_few]));
            }
        }

        let law = Expr::product(factors);
        match conditions.into_iter().reduce(|a, b| Expr::call(Op::And, [a, b])) {
            Some(condition) => Expr::call(Op::If, [condition, law, 0.0.into()]),
            None => law,
        }
    }

    /// The rate, with the focal one taken out of its kernel sums.
    fn rate(&mut self, transition: &Transition, place: PlaceId) -> SbmlFormula {
        let mut translate = |&symbol: &Symbol| {
            let whole = self.symbol(symbol, place, place);
            let Symbol::Sum(id) = symbol else { return whole };
            let sum = &self.graph.sums[id];
            match self.weights[&sum.kernel][place].iter().find(|entry| entry.other == place) {
                Some(at_home) if sum.leaves_out(transition.focal()) => {
                    let focal_one = self.in_model_units(at_home.weight.clone(), place);
                    whole - self.excluded(focal_one)
                }
                _ => whole,
            }
        };
        transition.rate.substitute(&mut translate).inlined()
    }

    /// An amount that is there because nobody meets themselves. The equations leave it out, so it is multiplied by a
    /// parameter of the SBML model that can be set to 0.
    fn excluded(&mut self, amount: SbmlFormula) -> SbmlFormula {
        if amount.is_zero() {
            return amount;
        }
        let id = match self.self_exclusion.take() {
            Some(id) => id,
            None => self.add_constant(SELF_EXCLUSION.into(), 1.0, None),
        };
        let product = amount * read(&id);
        self.self_exclusion = Some(id);
        product
    }
}

/// Whether a population stands in a divisor, a root, a logarithm or a power that is not whole.
fn may_be_undefined(rate: &Formula) -> bool {
    let is_whole = |exponent: &Formula| exponent.as_number().is_some_and(|value| value >= 0.0 && value.fract() == 0.0);
    let mut found = false;
    rate.inlined().visit(&mut |node| {
        let operand = match node {
            Expr::Call(Op::Div | Op::Mod, operands) => &operands[1],
            Expr::Call(Op::Log | Op::Log10 | Op::Sqrt, operands) => &operands[0],
            Expr::Call(Op::Pow, operands) if !is_whole(&operands[1]) => &operands[0],
            _ => return,
        };
        found = found || operand.reads(|symbol| symbol.is_population());
    });
    found
}
