//! `trait`, `drift` and `noise` lines, and the check that whoever reads a trait has it.

use super::error::{RangeOwner, TraitFinding};
use super::lowering::Lowering;
use super::reads::Reads;
use super::reported::{Lowered, collect_all};
use crate::diagnostic::Span;
use crate::graph::{Family, Formula, KernelForm, KernelId, StateId, Symbol, Trait, TraitFormula, TraitId, Who};
use crate::syntax::{Binding, MotionLine, MotionTerm, Statement, StatementKind, TraitLine};

impl<'s> Lowering<'s> {
    pub(super) fn traits(&mut self) -> Lowered<()> {
        let mut results = Vec::new();
        for statement in self.statements() {
            if let StatementKind::Trait(line) = &statement.kind {
                results.push(self.trait_line(line, statement));
            }
        }
        results.into_iter().collect()
    }

    fn trait_line(&mut self, line: &'s TraitLine, statement: &Statement) -> Lowered<()> {
        let span = statement.span;
        if self.graph.family == Family::Sites {
            return self.fail(TraitFinding::OfSites { span });
        }
        let state = self.state_named(&line.state);
        let name = self.trait_named(&line.name);
        let range = self.range(&line.range, RangeOwner::Trait);
        let new = Trait { state: state?, name: name?, range: range?, drift: None, noise: None, line: statement.line };

        if let Some(first) = self.find_trait(new.state, new.name) {
            return self.fail(TraitFinding::DeclaredTwice { span, first_line: self.graph.traits[first].line });
        }
        self.graph.traits.push(new);
        Ok(())
    }

    /// Where a state's trait stands in the graph's `traits`, if the state has it.
    pub(super) fn find_trait(&self, state: StateId, name: TraitId) -> Option<usize> {
        self.graph.traits.iter().position(|declared| declared.state == state && declared.name == name)
    }

    /// The same for a trait that the state has to have.
    fn require_trait(&mut self, state: StateId, name: TraitId, span: Span) -> Lowered<usize> {
        if let Some(position) = self.find_trait(state, name) {
            return Ok(position);
        }
        let state = self.graph.states[state].clone();
        let name = self.graph.trait_names[name].clone();
        self.fail(TraitFinding::Undeclared { span, state, name })
    }

    /// A `drift` or `noise` line.
    pub(super) fn motion_line(&mut self, line: &'s MotionLine) -> Lowered<()> {
        let formula = self.formula(&line.value, &format!("a trait's {}", line.term.word()), Reads::RATE);
        let state = self.state_named(&line.state)?;
        let name = self.trait_named(&line.name)?;
        let position = self.require_trait(state, name, line.name.span)?;
        let formula = formula?;
        self.check_traits_read(&formula, Some(state), line.value.span)?;

        let moving = &mut self.graph.traits[position];
        let earlier = match line.term {
            MotionTerm::Drift => moving.drift.replace(formula),
            MotionTerm::Noise => moving.noise.replace(formula),
        };
        if earlier.is_some() {
            return self.fail(TraitFinding::SecondMotion { span: line.name.span, term: line.term });
        }
        Ok(())
    }

    /// `(r = …, h = …)` after a state. The formulas may hold draws, besides what is `allowed`.
    pub(super) fn trait_formulas(
        &mut self,
        state: StateId,
        bindings: &'s [Binding],
        noun: &str,
        allowed: Reads,
    ) -> Lowered<Vec<TraitFormula>> {
        collect_all(bindings.iter().enumerate().map(|(index, binding)| {
            let name = self.trait_named(&binding.name);
            let formula = self.formula(&binding.value, noun, allowed.with(Reads::DRAWS));
            let name = name?;
            self.require_trait(state, name, binding.name.span)?;
            self.check_set_once(&binding.name, &bindings[..index])?;
            Ok(TraitFormula { name, formula: formula? })
        }))
    }

    /// Checks that the focal one, and the others in each kernel sum, have the traits that a formula reads of them.
    pub(super) fn check_traits_read(&mut self, formula: &Formula, focal: Option<StateId>, span: Span) -> Lowered<()> {
        if self.graph.traits.is_empty() {
            return Ok(());
        }
        for symbol in formula.variables() {
            if let Symbol::Trait(name, _) = symbol {
                self.require_focal_trait(focal, name, span)?;
            } else if let Symbol::Sum(id) = symbol {
                let sum = self.graph.sums[id].clone();
                self.check_kernel_traits(sum.kernel, focal, &sum.states, span)?;
            }
        }
        Ok(())
    }

    /// Checks the traits that a kernel reads, between a focal one and others in any of these states.
    pub(super) fn check_kernel_traits(
        &mut self,
        kernel: KernelId,
        focal: Option<StateId>,
        others: &[StateId],
        span: Span,
    ) -> Lowered<()> {
        let KernelForm::Formula { formula, .. } = &self.graph.kernels[kernel].form else { return Ok(()) };
        for symbol in formula.variables() {
            let Symbol::Trait(name, who) = symbol else { continue };
            match who {
                Who::Focal => self.require_focal_trait(focal, name, span)?,
                Who::Other => {
                    for &state in others {
                        self.require_trait(state, name, span)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn require_focal_trait(&mut self, focal: Option<StateId>, name: TraitId, span: Span) -> Lowered<()> {
        let Some(state) = focal else {
            return self.fail(TraitFinding::ReadWithoutParent { span, name: self.graph.trait_names[name].clone() });
        };
        self.require_trait(state, name, span)?;
        Ok(())
    }
}
