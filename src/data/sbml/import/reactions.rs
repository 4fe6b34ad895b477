//! Reactions to transitions.
//!
//! An SBML kinetic law is a net rate, and may be negative. A transition's rate may not. So a reaction becomes one
//! transition if its law is never negative, and otherwise two, or a `net` line.

use super::error::{ImportError, ImportResult};
use super::importer::Importer;
use super::inventory::SymbolKind;
use super::role::SymbolRole;
use super::signs::{Amounts, OpposedRates};
use super::variable::{ImportedFormula, ImportedVariable, ReadAt, SymbolId, amount_of};
use super::xml::Element;
use crate::data::sbml::kinetics::{LawFactors, vanishes};
use crate::expr::Expr;
use std::collections::HashMap;

pub struct ImportedTransition {
    pub label: String,
    pub scheme: ImportedScheme,
    pub rate: ImportedFormula,
}

pub enum ImportedScheme {
    /// `reactants -> products`, at a total rate or else by mass action.
    Arrow { reactants: Vec<SchemeTerm>, products: Vec<SchemeTerm>, is_total: bool },
    /// Births or deaths of a state, by the sign of the rate.
    Net(SymbolId),
}

/// So many of one state, on one side of an arrow.
#[derive(PartialEq)]
pub struct SchemeTerm {
    pub state: SymbolId,
    pub count: u32,
}

/// A state, and how many of it a reaction takes and gives.
#[derive(Clone, Copy)]
struct Participant<Count = u32> {
    state: SymbolId,
    taken: Count,
    given: Count,
}

/// Those of the backward reaction.
fn reversed(participants: &[Participant]) -> Vec<Participant> {
    participants.iter().map(|forward| Participant { taken: forward.given, given: forward.taken, ..*forward }).collect()
}

impl<'a> Importer<'a> {
    /// Transitions whose rates are never negative, and which together change the amounts as the law says.
    pub fn transitions(&mut self, reaction: SymbolId) -> ImportResult<Vec<ImportedTransition>> {
        let symbol = &self.inventory.symbols[reaction];
        let id = symbol.id;
        let law = self.definition(reaction, ReadAt::Run)?;
        let participants = self.participants(symbol.element)?;
        if participants.iter().all(|participant| participant.taken == participant.given) {
            return Ok(vec![self.transition(id.into(), &participants, law)]);
        }
        if symbol.element.flag("reversible")?.unwrap_or(true)
            && let Some(OpposedRates { forward, backward }) = self.two_reactions(&law, &participants)
        {
            let mut transitions = self.by_sign(id, "negative", &participants, forward);
            transitions.extend(self.by_sign(&format!("{id}_back"), "negative", &reversed(&participants), backward));
            return Ok(transitions);
        }
        Ok(self.by_sign(id, "back", &participants, law))
    }

    /// The forward and backward rates of a law that is one less the other. A half that goes on without its reactants
    /// is not a reaction, only a term of the law.
    fn two_reactions(&self, law: &ImportedFormula, participants: &[Participant]) -> Option<OpposedRates> {
        let terms = self.terms_by_sign(law)?;
        if terms.subtracted.is_empty() {
            return None;
        }
        let forward = Expr::sum(terms.added);
        let backward = Expr::sum(terms.subtracted);
        let are_reactions = self.stops_without_reactants(&forward, participants)
            && self.stops_without_reactants(&backward, &reversed(participants));
        are_reactions.then_some(OpposedRates { forward, backward })
    }

    /// Whether a rate is zero once any state that it uses up is gone.
    fn stops_without_reactants(&self, rate: &ImportedFormula, participants: &[Participant]) -> bool {
        let known = |variable: &ImportedVariable| self.start_value(&Expr::Var(*variable));
        let mut used_up = participants.iter().filter(|participant| participant.taken > participant.given);
        used_up.all(|participant| vanishes(rate, &ImportedVariable::State(participant.state), &known))
    }

    /// A reaction runs forward where its law is positive, and backward where it is negative. `suffix` labels the
    /// latter.
    fn by_sign(
        &self,
        label: &str,
        suffix: &str,
        participants: &[Participant],
        law: ImportedFormula,
    ) -> Vec<ImportedTransition> {
        if self.is_non_negative(&law, Amounts::Real) {
            return vec![self.transition(label.into(), participants, law)];
        }

        // One state that changes by one, at a rate per head, is a `net` line.
        let changed: Vec<&Participant> =
            participants.iter().filter(|participant| participant.taken != participant.given).collect();
        let mut factors = self.factors(&law);
        if let [&Participant { state, taken, given }] = changed[..]
            && taken.abs_diff(given) == 1
            && factors.remove(&amount_of(state))
        {
            let rate = if given > taken { factors.product() } else { -factors.product() };
            return vec![ImportedTransition { label: label.into(), scheme: ImportedScheme::Net(state), rate }];
        }

        let OpposedRates { forward, backward } = self.positive_and_negative_parts(&law);
        vec![
            self.transition(label.into(), participants, forward),
            self.transition(format!("{label}_{suffix}"), &reversed(participants), backward),
        ]
    }

    /// Those of a law, less the compartments that cancel.
    fn factors(&self, law: &ImportedFormula) -> LawFactors<ImportedVariable> {
        let mut factors = LawFactors::of(law);
        factors.cancel(
            |divisor| matches!(divisor, Expr::Var(ImportedVariable::Constant(id)) if self.values[*id].is_normal()),
        );
        factors
    }

    /// By mass action where the law has each reactant as a factor. `2 A` keeps its total rate, since the equations
    /// would read A(A − 1) as A², which is not what SBML means.
    fn transition(&self, label: String, participants: &[Participant], law: ImportedFormula) -> ImportedTransition {
        let mut reactants = Vec::new();
        let mut products = Vec::new();
        for &Participant { state, taken, given } in participants {
            // Only the net change counts in SBML, while a transition waits for all its reactants. So one stays on both
            // sides only if the law needs it. An exponent that is a parameter may be set to 0, and is not counted on.
            let is_needed = taken == 1 && vanishes(&law, &ImportedVariable::State(state), &|_| f64::NAN);
            let cancelled = if is_needed { 0 } else { taken.min(given) };
            if taken > cancelled {
                reactants.push(SchemeTerm { state, count: taken - cancelled });
            }
            if given > cancelled {
                products.push(SchemeTerm { state, count: given - cancelled });
            }
        }

        let total = self.factors(&law);
        let mut per_capita = total.clone();
        let is_mass_action =
            reactants.iter().all(|reactant| reactant.count == 1 && per_capita.remove(&amount_of(reactant.state)));
        let rate = if is_mass_action { per_capita.product() } else { total.product() };
        let scheme = ImportedScheme::Arrow { reactants, products, is_total: !is_mass_action };
        ImportedTransition { label, scheme, rate }
    }

    /// Each state that a reaction lists, once, in order of appearance.
    fn participants(&mut self, reaction: Element<'a>) -> ImportResult<Vec<Participant>> {
        let sums = self.sum_stoichiometries(reaction)?;
        let whole = |state: SymbolId, amount: f64| {
            if amount.fract() == 0.0 && amount <= f64::from(u32::MAX) {
                return Ok(amount as u32);
            }
            let species = self.inventory.symbols[state].id.into();
            reaction.refuse(ImportError::FractionalStoichiometry { species, reaction: reaction.title(), amount })
        };
        let mut participants = Vec::new();
        for Participant { state, taken, given } in sums {
            participants.push(Participant { state, taken: whole(state, taken)?, given: whole(state, given)? });
        }
        Ok(participants)
    }

    /// The sums of the stoichiometries of each state. Only these have to be whole, not each term of them.
    fn sum_stoichiometries(&mut self, reaction: Element<'a>) -> ImportResult<Vec<Participant<f64>>> {
        let mut sums = Vec::new();
        let mut positions = HashMap::new();
        for list in ["listOfReactants", "listOfProducts"] {
            for reference in reaction.list(list) {
                let state = self.inventory.target(reference, "species", &[SymbolKind::Species])?;
                let species = self.inventory.symbols[state].element;
                if species.flag("boundaryCondition")?.unwrap_or(false) {
                    continue;
                }
                if self.roles[state] != SymbolRole::State {
                    let cause = ImportError::ChangesConstant { reaction: reaction.title(), species: species.title() };
                    return reference.refuse(cause);
                }

                let position = *positions.entry(state).or_insert_with(|| {
                    sums.push(Participant { state, taken: 0.0, given: 0.0 });
                    sums.len() - 1
                });
                // A negative amount belongs on the other side.
                let amount = self.stoichiometry(reference, species)?;
                let is_reactant = list == "listOfReactants";
                let is_taken = if amount < 0.0 { !is_reactant } else { is_reactant };
                let sum = if is_taken { &mut sums[position].taken } else { &mut sums[position].given };
                *sum += amount.abs();
            }
        }
        Ok(sums)
    }

    /// With the conversion factor of the species, or else of the model, if there is one.
    fn stoichiometry(&mut self, reference: Element<'a>, species: Element<'a>) -> ImportResult<f64> {
        let mut amount = if let Some(math) = reference.child("stoichiometryMath").and_then(Element::math) {
            self.formula(math, ReadAt::Run.into())?
        } else if let Some(id) = reference.attribute("id") {
            self.read(self.inventory.find(id, None, reference)?, ReadAt::Run)?
        } else {
            reference.number("stoichiometry")?.unwrap_or(1.0).into()
        };

        let has_factor = |element: &Element| element.attribute("conversionFactor").is_some();
        if let Some(owner) = [species, self.inventory.model].into_iter().find(has_factor) {
            let factor = self.inventory.target(owner, "conversionFactor", &[SymbolKind::Parameter])?;
            amount = amount * self.read(factor, ReadAt::Run)?;
        }

        for variable in amount.variables() {
            let ImportedVariable::Constant(constant) = variable else {
                return reference.refuse(ImportError::VaryingStoichiometry(species.title()));
            };
            self.in_stoichiometry.insert(constant);
        }
        Ok(self.start_value(&amount))
    }
}
