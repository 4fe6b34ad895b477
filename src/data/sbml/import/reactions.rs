//! Reactions to transitions.

use super::inventory::Kind;
use super::symbols::Role;
use super::xml::{Element, Result};
use super::{Importer, Math, Moment, Term};
use crate::data::sbml::kinetics::{Factors, vanishes};
use crate::expr::{Expr, Interval, Op, Program};
use std::collections::HashMap;

pub struct Transition {
    pub label: String,
    /// The states taken and given, with how many of each.
    pub sides: [Vec<(usize, u32)>; 2],
    pub rate: Math,
    pub is_total: bool,
}

/// A state, and how many of it a reaction takes and gives.
type Share = (usize, [u32; 2]);

/// The terms that a law adds and those that it subtracts. None of them can be negative.
type Halves = [Vec<Math>; 2];

impl<'a> Importer<'a> {
    /// One transition, or two for a reversible reaction.
    pub fn transitions(&mut self, index: usize) -> Result<Vec<Transition>> {
        let (reaction, id) = (self.inventory.symbols[index].element, self.inventory.symbols[index].id);
        let law = self.definition(index, Moment::Run)?;
        let shares = self.shares(reaction)?;
        let is_idle = shares.iter().all(|(_, [taken, given])| taken == given);
        if is_idle || !reaction.flag("reversible", true)? || self.is_non_negative(&law) {
            return Ok(vec![self.transition(id.into(), &shares, law)]);
        }
        let reversed: Vec<Share> = shares.iter().map(|&(state, [taken, given])| (state, [given, taken])).collect();
        // A half that goes on without its reactants is not a reaction, only a term of the law.
        let stops = |rate: &Math, shares: &[Share]| {
            shares.iter().all(|&(state, [taken, given])| taken <= given || vanishes(rate, &Term::State(state)))
        };
        match self.halves(&law).map(|halves| halves.map(Expr::sum)) {
            Some([forward, backward]) if stops(&forward, &shares) && stops(&backward, &reversed) => Ok(vec![
                self.transition(id.into(), &shares, forward),
                self.transition(format!("{id}_back"), &reversed, backward),
            ]),
            _ => reaction.refuse(format!(
                "{} is reversible, and its law is not a forward rate minus a backward rate that each stop \
                 without their reactants; write it as two reactions, or set reversible=\"false\" if the law is \
                 never negative",
                reaction.title()
            )),
        }
    }

    /// By mass action where the law has each reactant as a factor. `2 A` keeps its total rate, since the equations
    /// would read A(A − 1) as A², which is not what SBML means.
    fn transition(&self, label: String, shares: &[Share], law: Math) -> Transition {
        let mut sides = [Vec::new(), Vec::new()];
        for &(state, counts @ [taken, given]) in shares {
            // Only the net change counts in SBML, while a transition waits for all its reactants.
            let spare = if taken == 1 && vanishes(&law, &Term::State(state)) { 0 } else { taken.min(given) };
            for (side, count) in sides.iter_mut().zip(counts).filter(|&(_, count)| count > spare) {
                side.push((state, count - spare));
            }
        }
        let mut factors = Factors::of(&law);
        factors
            .cancel(|divisor| matches!(divisor, Expr::Var(Term::Constant(index)) if self.values[*index].is_normal()));
        let whole = Factors { above: factors.above.clone(), below: factors.below.clone() };
        let is_total =
            !sides[0].iter().all(|&(state, count)| count == 1 && factors.remove(&Expr::Var(Term::State(state))));
        Transition { label, sides, rate: if is_total { whole } else { factors }.product(), is_total }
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

    fn halves(&self, law: &Math) -> Option<Halves> {
        let swapped = |[added, subtracted]: Halves| [subtracted, added];
        match law {
            _ if self.is_non_negative(law) => Some([vec![law.clone()], Vec::new()]),
            Expr::Number(value) if *value < 0.0 => Some([Vec::new(), vec![Expr::Number(-value)]]),
            Expr::Call(Op::Neg, operands) => self.halves(&operands[0]).map(swapped),
            Expr::Call(Op::Add, terms) => terms.iter().try_fold(Halves::default(), |mut halves, term| {
                halves.iter_mut().zip(self.halves(term)?).for_each(|(half, more)| half.extend(more));
                Some(halves)
            }),
            Expr::Call(Op::Mul | Op::Div, _) => {
                let factors = Factors::of(law);
                let &[signed] = &self.signed_factors(&factors)?[..] else { return None };
                let scaled = |terms: Vec<Math>| {
                    let (mut above, is_empty) = (factors.above.clone(), terms.is_empty());
                    above[signed] = Expr::sum(terms);
                    if is_empty { Vec::new() } else { vec![Factors { above, below: factors.below.clone() }.product()] }
                };
                Some(self.halves(&factors.above[signed])?.map(scaled))
            }
            Expr::Apply(function, arguments) => self.halves(&function.applied(arguments)),
            _ => None,
        }
    }

    /// Whether the formula is surely not negative, for any counts and time.
    fn is_non_negative(&self, formula: &Math) -> bool {
        let by_shape = match formula {
            Expr::Call(Op::Add, terms) => terms.iter().all(|term| self.is_non_negative(term)),
            Expr::Call(Op::Mul | Op::Div, _) => {
                self.signed_factors(&Factors::of(formula)).is_some_and(|signed| signed.is_empty())
            }
            Expr::Apply(function, arguments) => {
                return self.is_non_negative(&function.applied(arguments));
            }
            _ => false,
        };
        let range = |term: &Term| match *term {
            Term::Constant(index) => Interval::point(self.values[index]),
            _ => Interval::new(0.0, f64::INFINITY),
        };
        by_shape || Program::of(&formula.inlined()).bound(range).low >= 0.0
    }

    /// Which factors above the line may be negative, if none below it can be. A(A − 1)(A − 2) never is.
    fn signed_factors(&self, factors: &Factors<Term>) -> Option<Vec<usize>> {
        let falls: Vec<_> = factors.above.iter().map(fall).collect();
        let is_falling = |index: usize| {
            falls[index].is_some_and(|(state, by)| {
                let count = |by| falls.iter().filter(|&&fall| fall == Some((state, by))).count();
                (0..by).all(|less| count(less) > 0)
            })
        };
        let signed =
            (0..falls.len()).filter(|&index| !is_falling(index) && !self.is_non_negative(&factors.above[index]));
        factors.below.iter().all(|divisor| self.is_non_negative(divisor)).then(|| signed.collect())
    }
}

/// The state A and whole number k of a factor A − k.
fn fall(factor: &Math) -> Option<(usize, u8)> {
    match (factor, factor.children()) {
        (&Expr::Var(Term::State(state)), _) => Some((state, 0)),
        (Expr::Call(Op::Add, _), &[Expr::Var(Term::State(state)), Expr::Number(step)]) => {
            Some((state, -step as u8)).filter(|&(_, by)| f64::from(by) == -step)
        }
        _ => None,
    }
}
