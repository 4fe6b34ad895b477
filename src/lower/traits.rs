//! `trait`, `drift` and `noise` lines, and the check that whoever reads a trait has it.

use super::scope::Reads;
use super::{Lowered, Lowering, all};
use crate::diagnostic::{Code, Span};
use crate::graph::{Family, Formula, KernelForm, Symbol, Trait, Who};
use crate::graph::{KernelId, StateId, TraitFormula, TraitId};
use crate::syntax::{Binding, Name, Node, Statement, StatementKind};

impl<'s> Lowering<'s> {
    pub(super) fn traits(&mut self) -> Lowered<()> {
        let declared = self.statements().iter().filter_map(|statement| {
            let StatementKind::Trait { state, name, range } = &statement.kind else { return None };
            Some(self.declare_trait(state, name, range, statement))
        });
        all(declared).map(drop)
    }

    fn declare_trait(
        &mut self,
        state: &'s Name,
        name: &'s Name,
        range: &'s Node,
        statement: &Statement,
    ) -> Lowered<()> {
        if self.graph.family == Family::Sites {
            let help = "remove the `sites` line to model individuals";
            return self.fail(Code::Trait.at(statement.span, "sites cannot have traits").help(help));
        }
        let (state, name, range) = (self.state_named(state), self.trait_named(name), self.range(range, Code::Trait));
        let own = Trait {
            state: state?,
            name: name?,
            range: range.map(|[low, high]| crate::expr::Interval::new(low, high))?,
            drift: None,
            noise: None,
            line: statement.line,
        };
        if let Some(first) = self.find_trait(own.state, own.name) {
            let help = format!("the first is line {}", self.graph.traits[first].line);
            return self.fail(Code::Repeated.at(statement.span, "this trait is declared twice").help(help));
        }
        self.graph.traits.push(own);
        Ok(())
    }

    pub(super) fn find_trait(&self, state: StateId, name: TraitId) -> Option<usize> {
        self.graph.traits.iter().position(|own| own.state == state && own.name == name)
    }

    /// The trait of a state, which has to have it.
    fn trait_of(&mut self, state: StateId, name: TraitId, span: Span) -> Lowered<usize> {
        self.find_trait(state, name).ok_or_else(|| {
            let (state, name) = (&self.graph.states[state], &self.graph.trait_names[name]);
            let help = format!("declare it with `trait {state}.{name} in low..high`");
            self.report(Code::Trait.at(span, format!("{state} has no trait `{name}`")).help(help))
        })
    }

    pub(super) fn motion(&mut self, noise: bool, state: &'s Name, name: &'s Name, node: &'s Node) -> Lowered<()> {
        let word = if noise { "noise" } else { "drift" };
        let formula = self.formula(node, &format!("a trait's {word}"), Reads::RATE);
        let (owner, index) = (self.state_named(state)?, self.trait_named(name)?);
        let (own, formula) = (self.trait_of(owner, index, name.span)?, formula?);
        self.check_traits(&formula, Some(owner), node.span)?;
        let own = &mut self.graph.traits[own];
        if (if noise { &mut own.noise } else { &mut own.drift }).replace(formula).is_some() {
            return self.fail(
                Code::Repeated
                    .at(name.span, format!("this trait already has a {word}"))
                    .help("add the two up in one line"),
            );
        }
        Ok(())
    }

    /// `(r = …, h = …)` after a state.
    pub(super) fn set_traits(
        &mut self,
        state: StateId,
        bindings: &'s [Binding],
        noun: &str,
        allowed: Reads,
    ) -> Lowered<Vec<TraitFormula>> {
        all(bindings.iter().enumerate().map(|(index, Binding { name, value })| {
            let (own, formula) = (self.trait_named(name), self.formula(value, noun, allowed | Reads::DRAWS));
            self.trait_of(state, own?, name.span)?;
            if bindings[..index].iter().any(|earlier| earlier.name.text == name.text) {
                return self.fail(Code::Repeated.at(name.span, format!("`{}` is set twice", name.text)));
            }
            Ok(TraitFormula { name: own?, formula: formula? })
        }))
    }

    /// Checks that the focal one, and the others in each kernel sum, have the traits that a formula reads of them.
    pub(super) fn check_traits(&mut self, formula: &Formula, focal: Option<StateId>, span: Span) -> Lowered<()> {
        if self.graph.traits.is_empty() {
            return Ok(());
        }
        formula.variables().into_iter().try_for_each(|symbol| match symbol {
            Symbol::Trait(name, _) => self.focal_trait(focal, name, span),
            Symbol::Sum(index) => {
                let sum = self.graph.sums[index].clone();
                self.check_kernel_traits(sum.kernel, focal, &sum.states, span)
            }
            _ => Ok(()),
        })
    }

    pub(super) fn check_kernel_traits(
        &mut self,
        kernel: KernelId,
        focal: Option<StateId>,
        others: &[StateId],
        span: Span,
    ) -> Lowered<()> {
        let KernelForm::Formula { formula, .. } = &self.graph.kernels[kernel].form else { return Ok(()) };
        formula.variables().into_iter().try_for_each(|symbol| match symbol {
            Symbol::Trait(name, Who::Focal) => self.focal_trait(focal, name, span),
            Symbol::Trait(name, Who::Other) => {
                others.iter().try_for_each(|&state| self.trait_of(state, name, span).map(drop))
            }
            _ => Ok(()),
        })
    }

    fn focal_trait(&mut self, focal: Option<StateId>, name: TraitId, span: Span) -> Lowered<()> {
        let Some(state) = focal else {
            let message =
                format!("an arrival has no parent, so there is no `{}` to read", self.graph.trait_names[name]);
            return self.fail(Code::Trait.at(span, message));
        };
        self.trait_of(state, name, span).map(drop)
    }
}
