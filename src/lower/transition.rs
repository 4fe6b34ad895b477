//! Transitions and `when` lines: writing out their sugar, and holding them to the model's family.
//!
//! One line may give several transitions: `G, S -> F` gives one for each list of reactants, and `net A` gives a birth
//! and a death. They share the line's label and rate.

use super::error::{TraitFinding, TransitionFinding};
use super::lowering::Lowering;
use super::reads::Reads;
use super::reported::{Lowered, Reported, collect_all};
use crate::diagnostic::Span;
use crate::expr::{Expr, Op};
use crate::graph::{Assignment, Family, Formula, Intervention, Net, Per, Product, Reactant, StateId, Transition};
use crate::space::{Location, Space};
use crate::syntax::{ArrowTerm, Name, Scheme, Statement, StatementKind, TransitionLine, WhenLine};
use std::collections::HashSet;

/// The most individuals that one transition can take.
const MOST_REACTANTS: u64 = 100;

impl<'s> Lowering<'s> {
    /// Lowers everything that changes the state.
    pub(super) fn dynamics(&mut self) {
        for statement in self.statements() {
            use StatementKind::*;
            // A line's faults have been reported, and no other line depends on it.
            let _: Lowered<()> = match &statement.kind {
                Transition(line) => self.transition_line(line, statement),
                When(line) => self.when_line(line, statement),
                Motion(line) if self.can_check_traits() => self.motion_line(line),
                Motion(_) => continue,
                Param(_) | Let(_) | Observe(_) | Map(_) | Function(_) | States(_) | Scale(_) | Space(_) | Sites(_)
                | Kernel(_) | Trait(_) | Init(_) => continue,
            };
        }
    }

    /// Traits are read through kernels too, so a fault in either would only lead to false errors here.
    fn can_check_traits(&self) -> bool {
        self.traits_are_known && self.kernels_are_known
    }

    fn transition_line(&mut self, line: &'s TransitionLine, statement: &Statement) -> Lowered<()> {
        // A faulty rate is replaced by 0, so that the rest of the line can still be checked.
        let rate = self.formula(&line.rate, "a rate", Reads::RATE);
        let has_rate = rate.is_ok();
        let shared = Transition {
            label: line.label.clone(),
            scheme: String::new(),
            line: statement.line,
            reactants: Vec::new(),
            products: Vec::new(),
            rate: rate.unwrap_or(Expr::Number(0.0)),
            per: if line.total.is_some() { Per::Place } else { Per::Choice },
            net: None,
        };
        let transitions = match &line.scheme {
            Scheme::Net(states) => collect_all(states.iter().map(|state| self.net(state, &shared)))?.concat(),
            Scheme::Arrow { reactants, products } => self.arrows(reactants, products, &shared)?,
        };

        let mut seen = HashSet::new();
        for transition in transitions {
            let mut reactants = transition.reactants.clone();
            reactants.sort_unstable();
            // The two halves of a `net` have the same reactant on purpose.
            let is_second_half = matches!(transition.net, Some(Net::Deaths));
            if !is_second_half && !seen.insert(reactants) {
                return self.fail(TransitionFinding::GivenTwice { span: statement.span, scheme: transition.scheme });
            }
            if let Some(fault) = self.fault_in_family(&transition, line.total.unwrap_or(statement.span)) {
                return self.fail(fault);
            }
            if has_rate && self.can_check_traits() {
                self.check_inheritance(&transition, statement.span)?;
                self.warn_of_bad_constant(&transition.rate, line.rate.span);
            }
            self.graph.transitions.push(transition);
        }
        Ok(())
    }

    /// `net A at r` is `A -> 2 A at max(r, 0)` and `A -> 0 at max(-r, 0)`.
    fn net(&mut self, name: &'s Name, shared: &Transition) -> Lowered<[Transition; 2]> {
        let state = self.state_named(name)?;
        let half = |signed_rate: Formula, products: Vec<Product>, net: Net| Transition {
            scheme: format!("net {name}"),
            reactants: vec![Reactant { state, count: 1 }],
            products,
            rate: Expr::call(Op::Max, [signed_rate, Expr::Number(0.0)]),
            net: Some(net),
            ..shared.clone()
        };
        let parent_and_child = Product { state, count: 2, via: None, traits: Vec::new() };
        let births = half(shared.rate.clone(), vec![parent_and_child], Net::Births(shared.rate.clone()));
        let deaths = half(-shared.rate.clone(), Vec::new(), Net::Deaths);
        Ok([births, deaths])
    }

    /// A transition from each of the left sides to the right side.
    fn arrows(
        &mut self,
        left_sides: &'s [Vec<ArrowTerm>],
        right_side: &'s [ArrowTerm],
        shared: &Transition,
    ) -> Lowered<Vec<Transition>> {
        let reactant_lists = collect_all(left_sides.iter().map(|side| self.reactants(side)));
        let products = collect_all(right_side.iter().map(|term| self.product(term)))?;
        if let Some(second) = right_side.iter().filter(|term| term.via.is_some()).nth(1) {
            return self.fail(TransitionFinding::SecondVia { span: second.span });
        }

        let mut transitions = Vec::new();
        for (left_side, reactants) in left_sides.iter().zip(reactant_lists?) {
            let scheme = format!("{} -> {}", self.quote_side(left_side), self.quote_side(right_side));
            transitions.push(Transition { scheme, reactants, products: products.clone(), ..shared.clone() });
        }
        Ok(transitions)
    }

    fn quote_side(&self, side: &[ArrowTerm]) -> String {
        if side.is_empty() {
            return "0".to_owned();
        }
        let terms: Vec<String> = side.iter().map(|term| self.quote(term.span)).collect();
        terms.join(" + ")
    }

    /// Each state once, so that `A + A` is `2 A`.
    fn reactants(&mut self, terms: &'s [ArrowTerm]) -> Lowered<Vec<Reactant>> {
        let states = collect_all(terms.iter().map(|term| self.state_named(&term.state)))?;
        let mut reactants: Vec<Reactant> = Vec::new();
        for (term, state) in terms.iter().zip(states) {
            if term.via.is_some() || !term.traits.is_empty() {
                return self.fail(TransitionFinding::ReactantLikeProduct { span: term.span });
            }
            match reactants.iter_mut().find(|reactant| reactant.state == state) {
                Some(reactant) => reactant.count = reactant.count.saturating_add(term.count),
                None => reactants.push(Reactant { state, count: term.count }),
            }
        }
        Ok(reactants)
    }

    fn product(&mut self, term: &'s ArrowTerm) -> Lowered<Product> {
        let via = term.via.as_ref().map(|kernel| self.kernel_named(kernel)).transpose();
        let state = self.state_named(&term.state)?;
        if term.via.is_some() && term.count != 1 {
            return self.fail(TransitionFinding::ViaOfSeveral { span: term.span, state: term.state.clone() });
        }
        if !term.traits.is_empty() && !self.can_check_traits() {
            return Err(Reported);
        }
        let via = via?;
        let traits = self.trait_formulas(state, &term.traits, "a product's trait", Reads::RATE)?;
        Ok(Product { state, count: term.count, via, traits })
    }

    /// The first reason, if there is one, why the model's family cannot have this transition.
    fn fault_in_family(&self, transition: &Transition, span: Span) -> Option<TransitionFinding> {
        use TransitionFinding::*;
        let reactants: u64 = transition.reactants.iter().map(|reactant| u64::from(reactant.count)).sum();
        let products: u64 = transition.products.iter().map(|product| u64::from(product.count)).sum();
        let is_total = transition.per == Per::Place;
        let has_via = transition.via().is_some();

        if is_total && transition.net.is_some() {
            return Some(TotalOfNet { span });
        }
        match self.graph.family {
            Family::Sites | Family::Points if is_total => return Some(TotalWithoutCounts { span }),
            Family::Sites if has_via => return Some(SiteMoves { span }),
            Family::Sites if reactants != 1 || products != 1 => return Some(SiteNotOneToOne { span }),
            Family::Points if reactants > 1 => return Some(PointsMeet { span }),
            Family::Points if has_via && reactants == 0 => return Some(ArrivalVia { span }),
            Family::Sites | Family::Counts | Family::Points => {}
        }
        if has_via && matches!(self.graph.space, Space::Mixed) {
            return Some(ViaWithoutSpace { span });
        }
        if reactants > MOST_REACTANTS {
            return Some(TooManyReactants { span, limit: MOST_REACTANTS });
        }
        None
    }

    /// Checks that the traits read exist, and that each product gets every trait of its state.
    fn check_inheritance(&mut self, transition: &Transition, span: Span) -> Lowered<()> {
        let parent = transition.focal();
        self.check_traits_read(&transition.rate, parent, span)?;
        for product in &transition.products {
            for set in &product.traits {
                self.check_traits_read(&set.formula, parent, span)?;
            }
            if let Some(kernel) = product.via {
                self.check_kernel_traits(kernel, parent, &[product.state], span)?;
            }
            self.check_traits_given(product, parent, span)?;
        }
        Ok(())
    }

    /// A product inherits from its parent any trait of the same name that it does not set.
    fn check_traits_given(&mut self, product: &Product, parent: Option<StateId>, span: Span) -> Lowered<()> {
        for needed in self.graph.traits.iter().filter(|declared| declared.state == product.state) {
            let is_set = product.traits.iter().any(|set| set.name == needed.name);
            let is_inherited = parent.is_some_and(|parent| self.find_trait(parent, needed.name).is_some());
            if !is_set && !is_inherited {
                let state = self.graph.states[product.state].clone();
                let name = self.graph.trait_names[needed.name].clone();
                return self.fail(TraitFinding::NothingToInherit { span, state, name });
            }
        }
        Ok(())
    }

    /// Only a warning, since the rate may never apply to anyone.
    fn warn_of_bad_constant(&mut self, formula: &Formula, span: Span) {
        if formula.reads(|&symbol| Reads::of(symbol) != Reads::NOTHING) {
            return;
        }
        let rate = self.value_at(formula, &Location::default());
        if !(0.0..f64::INFINITY).contains(&rate) {
            self.report(TransitionFinding::BadConstantRate { span, rate });
        }
    }

    fn when_line(&mut self, line: &'s WhenLine, statement: &Statement) -> Lowered<()> {
        if self.graph.family != Family::Counts || !matches!(self.graph.space, Space::Mixed) {
            return self.fail(TransitionFinding::MisplacedWhen { span: statement.span });
        }
        let allowed = Reads::TIME.with(Reads::STATES);
        let condition = self.formula(&line.condition, "a condition", allowed);
        let assignments = collect_all(line.assignments.iter().enumerate().map(|(index, binding)| {
            let state = self.state_named(&binding.name);
            let formula = self.formula(&binding.value, "a new count", allowed);
            self.check_set_once(&binding.name, &line.assignments[..index])?;
            Ok(Assignment { state: state?, formula: formula? })
        }));
        let intervention = Intervention { condition: condition?, assignments: assignments?, line: statement.line };
        self.graph.interventions.push(intervention);
        Ok(())
    }
}
