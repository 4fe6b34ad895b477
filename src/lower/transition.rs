//! Transitions and `when` lines: writing out their sugar, and holding them to the model's family.

use super::scope::Reads;
use super::{Lowered, Lowering, Reported, all};
use crate::diagnostic::{Code, Span};
use crate::expr::{Expr, Op};
use crate::graph::{Assignment, Reactant, TraitId};
use crate::graph::{Family, Formula, Intervention, Net, Per, Product, Transition};
use crate::space::{Location, Space};
use crate::syntax::{Binding, Name, Node, Scheme, Statement, StatementKind, Term, TransitionLine};
use std::collections::HashSet;

impl<'s> Lowering<'s> {
    /// Lowers everything that changes the state. `sound` says that the traits and kernels can be relied on.
    pub(super) fn transitions(&mut self, sound: bool) {
        for statement in self.statements() {
            let _: Lowered<()> = match &statement.kind {
                StatementKind::Transition(line) => self.transition_line(line, statement, sound),
                StatementKind::When { condition, assignments } => self.intervention(condition, assignments, statement),
                StatementKind::Motion { noise, state, name, value } if sound => self.motion(*noise, state, name, value),
                _ => Ok(()),
            };
        }
    }

    fn transition_line(&mut self, line: &'s TransitionLine, statement: &Statement, sound: bool) -> Lowered<()> {
        let rate = self.formula(&line.rate, "a rate", Reads::RATE);
        let blank = Transition {
            label: line.label.clone(),
            scheme: String::new(),
            line: statement.line,
            reactants: Vec::new(),
            products: Vec::new(),
            rate: rate.clone().unwrap_or(Expr::Number(0.0)),
            per: if line.total.is_some() { Per::Place } else { Per::Choice },
            net: None,
        };
        let transitions = match &line.scheme {
            Scheme::Net(states) => all(states.iter().map(|state| self.net(state, &blank)))?.concat(),
            Scheme::Arrow { reactants, products } => self.arrows(reactants, products, &blank, sound)?,
        };
        let mut seen = HashSet::new();
        for transition in transitions {
            let mut reactants = transition.reactants.clone();
            reactants.sort_unstable();
            if !matches!(transition.net, Some(Net::Deaths)) && !seen.insert(reactants) {
                let twice = Code::Repeated.at(statement.span, format!("this line gives `{}` twice", transition.scheme));
                return self.fail(twice.help("a comma separates transitions, and `+` joins the reactants of one"));
            }
            self.check_family(&transition, line, statement.span)?;
            if sound && rate.is_ok() {
                self.check_inheritance(&transition, statement.span)?;
                self.warn_of_bad_constant(&transition, line.rate.span);
            }
            self.graph.transitions.push(transition);
        }
        Ok(())
    }

    fn net(&mut self, name: &'s Name, blank: &Transition) -> Lowered<[Transition; 2]> {
        let state = self.state_named(name)?;
        let half = |rate: Formula, products: Vec<Product>, net: Net| Transition {
            scheme: format!("net {}", name.text),
            reactants: vec![Reactant { state, count: 1 }],
            products,
            rate: Expr::call(Op::Max, [rate, Expr::Number(0.0)]),
            net: Some(net),
            ..blank.clone()
        };
        let (rate, twins) = (&blank.rate, Product { state, count: 2, via: None, traits: Vec::new() });
        Ok([half(rate.clone(), vec![twins], Net::Births(rate.clone())), half(-rate.clone(), Vec::new(), Net::Deaths)])
    }

    fn arrows(
        &mut self,
        sides: &'s [Vec<Term>],
        terms: &'s [Term],
        blank: &Transition,
        sound: bool,
    ) -> Lowered<Vec<Transition>> {
        let reactants = all(sides.iter().map(|side| self.reactants(side)));
        let products = all(terms.iter().map(|term| self.product(term, sound)))?;
        if let Some(second) = terms.iter().filter(|term| term.via.is_some()).nth(1) {
            return self.fail(Code::Transition.at(second.span, "only one product can go `via` a kernel"));
        }
        let written = |side: &[Term]| match side {
            [] => "0".to_owned(),
            _ => side.iter().map(|term| self.quote(term.span)).collect::<Vec<_>>().join(" + "),
        };
        let transitions = sides.iter().zip(reactants?).map(|(side, reactants)| Transition {
            scheme: format!("{} -> {}", written(side), written(terms)),
            reactants,
            products: products.clone(),
            ..blank.clone()
        });
        Ok(transitions.collect())
    }

    fn reactants(&mut self, terms: &'s [Term]) -> Lowered<Vec<Reactant>> {
        let states = all(terms.iter().map(|term| self.state_named(&term.state)))?;
        let mut reactants: Vec<Reactant> = Vec::new();
        for (term, state) in terms.iter().zip(states) {
            if term.via.is_some() || !term.traits.is_empty() {
                return self.fail(Code::Transition.at(term.span, "only a product can set traits or go `via` a kernel"));
            }
            match reactants.iter_mut().find(|reactant| reactant.state == state) {
                Some(reactant) => reactant.count = reactant.count.saturating_add(term.count),
                None => reactants.push(Reactant { state, count: term.count }),
            }
        }
        Ok(reactants)
    }

    fn product(&mut self, term: &'s Term, sound: bool) -> Lowered<Product> {
        let via = term.via.as_ref().map(|kernel| self.kernel_named(kernel)).transpose();
        let state = self.state_named(&term.state)?;
        if term.via.is_some() && term.count != 1 {
            let help = format!(
                "write `{0} + {0} via …`: the product just before `via` is the one that lands elsewhere",
                term.state.text
            );
            return self.fail(Code::Transition.at(term.span, "`via` sends one individual").help(help));
        }
        if !sound && !term.traits.is_empty() {
            return Err(Reported);
        }
        Ok(Product {
            state,
            count: term.count,
            via: via?,
            traits: self.set_traits(state, &term.traits, "a product's trait", Reads::RATE)?,
        })
    }

    fn check_family(&mut self, transition: &Transition, line: &TransitionLine, span: Span) -> Lowered<()> {
        let reactants: u64 = transition.reactants.iter().map(|reactant| u64::from(reactant.count)).sum();
        let products: u64 = transition.products.iter().map(|product| u64::from(product.count)).sum();
        let (family, via) = (self.graph.family, transition.via().is_some());
        let (message, help) = match family {
            _ if line.total.is_some() && transition.net.is_some() => {
                ("`net` is a rate for each individual", "remove `total`")
            }
            Family::Sites | Family::Points if line.total.is_some() => {
                ("only count models have `total` rates", "give the rate for each one")
            }
            Family::Sites if via => ("sites do not move", "let the receiving site read a kernel sum: `G -> F at W[F]`"),
            Family::Sites if reactants != 1 || products != 1 => (
                "a site changes from one state to one other",
                "write `S -> I at beta * I`; sites are never born and never die",
            ),
            Family::Points if reactants > 1 => {
                ("points have no shared place to meet in", "let one of them read a kernel sum: `A -> 0 at K[B]`")
            }
            Family::Points if via && reactants == 0 => {
                ("an arrival has no parent to be sent from", "make its rate depend on the place")
            }
            _ if via && matches!(self.graph.space, Space::Mixed) => {
                ("`via` needs a space to move in", "add a `space` line")
            }
            _ if reactants > 100 => {
                ("a transition has at most 100 reactants", "use a `when` line to remove many at once")
            }
            _ => return Ok(()),
        };
        self.fail(Code::Transition.at(line.total.unwrap_or(span), message).help(help))
    }

    /// Checks that the traits read exist, and that each product gets all of its own.
    fn check_inheritance(&mut self, transition: &Transition, span: Span) -> Lowered<()> {
        let parent = transition.focal();
        self.check_traits(&transition.rate, parent, span)?;
        for product in &transition.products {
            product.traits.iter().try_for_each(|set| self.check_traits(&set.formula, parent, span))?;
            if let Some(kernel) = product.via {
                self.check_kernel_traits(kernel, parent, &[product.state], span)?;
            }
            let given = |name: TraitId| {
                product.traits.iter().any(|set| set.name == name)
                    || parent.is_some_and(|parent| self.find_trait(parent, name).is_some())
            };
            if let Some(unset) = self.graph.traits.iter().find(|own| own.state == product.state && !given(own.name)) {
                let (state, name) = (&self.graph.states[product.state], &self.graph.trait_names[unset.name]);
                let orphan = Code::Trait.at(span, format!("the new {state} has no `{name}` to inherit"));
                return self.fail(orphan.help(format!("set it: `{state}({name} = …)`")));
            }
        }
        Ok(())
    }

    /// Only a warning, since the rate may never apply to anyone.
    fn warn_of_bad_constant(&mut self, transition: &Transition, span: Span) {
        if transition.rate.reads(|&symbol| Reads::of(symbol) != Reads::NOTHING) {
            return;
        }
        let rate = self.value_at(&transition.rate, &Location::default());
        if !(0.0..f64::INFINITY).contains(&rate) {
            let help = "a rate is finite and not negative; a run stops as soon as this one applies";
            self.report(Code::BadRate.at(span, format!("this rate is {}", crate::expr::brief(rate))).help(help));
        }
    }

    fn intervention(&mut self, condition: &'s Node, bindings: &'s [Binding], statement: &Statement) -> Lowered<()> {
        if self.graph.family != Family::Counts || !matches!(self.graph.space, Space::Mixed) {
            let help = "let a rate depend on `t` instead, as in `if(25 <= t < 26, 10, 0)`";
            return self
                .fail(Code::Transition.at(statement.span, "only well-mixed count models have `when`").help(help));
        }
        let allowed = Reads::TIME | Reads::STATES;
        let condition = self.formula(condition, "a condition", allowed);
        let assignments = all(bindings.iter().enumerate().map(|(index, Binding { name, value })| {
            let (state, formula) = (self.state_named(name), self.formula(value, "a new count", allowed));
            if bindings[..index].iter().any(|earlier| earlier.name.text == name.text) {
                return self.fail(Code::Repeated.at(name.span, format!("`{}` is set twice", name.text)));
            }
            Ok(Assignment { state: state?, formula: formula? })
        }));
        self.graph.interventions.push(Intervention {
            condition: condition?,
            assignments: assignments?,
            line: statement.line,
        });
        Ok(())
    }
}
