//! Reactions to transitions.

use super::inventory::Kind;
use super::signs::Amounts;
use super::symbols::Role;
use super::xml::{Element, Result};
use super::{Importer, Math, Moment, Term};
use crate::data::sbml::kinetics::{Factors, vanishes};
use crate::expr::Expr;
use std::collections::HashMap;

pub struct Transition {
    pub label: String,
    pub scheme: Scheme,
    pub rate: Math,
}

pub enum Scheme {
    /// The states taken and given, with how many of each.
    Arrow { sides: [Vec<(usize, u32)>; 2], is_total: bool },
    /// Births or deaths of a state, by the sign of the rate.
    Net(usize),
}

/// A state, and how many of it a reaction takes and gives.
type Share = (usize, [u32; 2]);

fn reversed(shares: &[Share]) -> Vec<Share> {
    shares.iter().map(|&(state, [taken, given])| (state, [given, taken])).collect()
}

impl<'a> Importer<'a> {
    /// Transitions whose rates are never negative, and which together change the amounts as the law says.
    pub fn transitions(&mut self, index: usize) -> Result<Vec<Transition>> {
        let symbol = &self.inventory.symbols[index];
        let id = symbol.id;
        let law = self.definition(index, Moment::Run)?;
        let shares = self.shares(symbol.element)?;
        if shares.iter().all(|(_, [taken, given])| taken == given) {
            return Ok(vec![self.transition(id.into(), &shares, law)]);
        }
        if symbol.element.flag("reversible", true)?
            && let Some([forward, backward]) = self.two_reactions(&law, &shares)
        {
            let mut transitions = self.by_sign(id, "negative", &shares, forward);
            transitions.extend(self.by_sign(&format!("{id}_back"), "negative", &reversed(&shares), backward));
            return Ok(transitions);
        }
        Ok(self.by_sign(id, "back", &shares, law))
    }

    /// The forward and backward rates of a law that is one less the other. A half that goes on without its reactants
    /// is not a reaction, only a term of the law.
    fn two_reactions(&self, law: &Math, shares: &[Share]) -> Option<[Math; 2]> {
        let halves = self.halves(law).filter(|halves| !halves.subtracted.is_empty())?;
        let known = |term: &Term| self.start_value(&Expr::Var(*term));
        let stops = |rate: &Math, shares: &[Share]| {
            shares.iter().all(|&(state, [taken, given])| taken <= given || vanishes(rate, &Term::State(state), &known))
        };
        let [forward, backward] = [halves.added, halves.subtracted].map(Expr::sum);
        (stops(&forward, shares) && stops(&backward, &reversed(shares))).then_some([forward, backward])
    }

    /// A reaction runs forward where its law is positive, and backward where it is negative. `suffix` labels the latter.
    fn by_sign(&self, label: &str, suffix: &str, shares: &[Share], law: Math) -> Vec<Transition> {
        if self.is_non_negative(&law, Amounts::Real) {
            return vec![self.transition(label.into(), shares, law)];
        }
        let changed: Vec<&Share> = shares.iter().filter(|(_, [taken, given])| taken != given).collect();
        let mut factors = self.factors(&law);
        if let [&(state, [taken, given])] = changed[..]
            && taken.abs_diff(given) == 1
            && factors.remove(&Expr::Var(Term::State(state)))
        {
            let rate = if given > taken { factors.product() } else { -factors.product() };
            return vec![Transition { label: label.into(), scheme: Scheme::Net(state), rate }];
        }
        let [forward, backward] = self.parts_by_sign(&law);
        vec![
            self.transition(label.into(), shares, forward),
            self.transition(format!("{label}_{suffix}"), &reversed(shares), backward),
        ]
    }

    /// Those of a law, less the compartments that cancel.
    fn factors(&self, law: &Math) -> Factors<Term> {
        let mut factors = Factors::of(law);
        factors
            .cancel(|divisor| matches!(divisor, Expr::Var(Term::Constant(index)) if self.values[*index].is_normal()));
        factors
    }

    /// By mass action where the law has each reactant as a factor. `2 A` keeps its total rate, since the equations
    /// would read A(A − 1) as A², which is not what SBML means.
    fn transition(&self, label: String, shares: &[Share], law: Math) -> Transition {
        let mut sides = [Vec::new(), Vec::new()];
        for &(state, counts @ [taken, given]) in shares {
            // Only the net change counts in SBML, while a transition waits for all its reactants.
            // An exponent that is a parameter may be set to 0.
            let is_needed = taken == 1 && vanishes(&law, &Term::State(state), &|_| f64::NAN);
            let spare = if is_needed { 0 } else { taken.min(given) };
            for (side, count) in sides.iter_mut().zip(counts).filter(|&(_, count)| count > spare) {
                side.push((state, count - spare));
            }
        }
        let mut factors = self.factors(&law);
        let whole = factors.clone();
        let is_total =
            !sides[0].iter().all(|&(state, count)| count == 1 && factors.remove(&Expr::Var(Term::State(state))));
        let rate = if is_total { whole } else { factors }.product();
        Transition { label, scheme: Scheme::Arrow { sides, is_total }, rate }
    }

    fn shares(&mut self, reaction: Element<'a>) -> Result<Vec<Share>> {
        let (mut amounts, mut positions) = (Vec::new(), HashMap::new());
        for (side, list) in ["listOfReactants", "listOfProducts"].into_iter().enumerate() {
            for reference in reaction.list(list) {
                let index = self.inventory.target(reference, "species", &[Kind::Species])?;
                let species = self.inventory.symbols[index].element;
                if species.flag("boundaryCondition", false)? {
                    continue;
                }
                if self.roles[index] != Role::State {
                    let (reaction, species) = (reaction.title(), species.title());
                    return reference
                        .refuse(format!("{reaction} changes {species}, which is constant or set by a rule"));
                }
                let position = *positions.entry(index).or_insert(amounts.len());
                if position == amounts.len() {
                    amounts.push((index, [0.0; 2]));
                }
                let amount = self.stoichiometry(reference, species)?;
                amounts[position].1[if amount < 0.0 { 1 - side } else { side }] += amount.abs();
            }
        }
        let is_count = |amount: &f64| amount.fract() == 0.0 && *amount <= f64::from(u32::MAX);
        let whole = |(index, amounts): (usize, [f64; 2])| match amounts.iter().find(|amount| !is_count(amount)) {
            None => Ok((index, amounts.map(|amount| amount as u32))),
            Some(amount) => reaction.refuse(format!(
                "the stoichiometry of `{}` in {} is {amount}, and only whole numbers can be represented",
                self.inventory.symbols[index].id,
                reaction.title()
            )),
        };
        amounts.into_iter().map(whole).collect()
    }

    /// With the conversion factor, if there is one.
    fn stoichiometry(&mut self, reference: Element<'a>, species: Element<'a>) -> Result<f64> {
        let mut amount = match (reference.child("stoichiometryMath").and_then(Element::math), reference.attribute("id"))
        {
            (Some(math), _) => self.formula(math, Moment::Run.into())?,
            (None, Some(id)) => self.read(self.inventory.find(id, None, reference)?, Moment::Run)?,
            (None, None) => reference.number("stoichiometry")?.unwrap_or(1.0).into(),
        };
        if let Some(owner) =
            [species, self.inventory.model].into_iter().find(|own| own.attribute("conversionFactor").is_some())
        {
            amount = amount
                * self.read(self.inventory.target(owner, "conversionFactor", &[Kind::Parameter])?, Moment::Run)?;
        }
        for term in amount.variables() {
            let Term::Constant(index) = term else {
                return reference
                    .refuse(format!("the stoichiometry of {} varies, which cannot be represented", species.title()));
            };
            self.in_stoichiometry.insert(index);
        }
        Ok(self.start_value(&amount))
    }
}
