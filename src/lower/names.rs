//! Declaring a model's names, and looking them up. All of them share one namespace.

use super::error::NameFinding;
use super::lowering::Lowering;
use super::meaning::{Meaning, NameEntry, NameKind};
use super::reported::{Lowered, Reported};
use crate::diagnostic::{MOST_SHOWN, nearest};
use crate::error::caps;
use crate::expr::Op;
use crate::graph::{Family, KernelId, MapId, ParameterId, StateId, TraitId};
use crate::syntax::{Binding, FunctionLine, Name, StatementKind, is_keyword};

impl<'s> Lowering<'s> {
    /// Enters every name, and settles the family.
    pub(super) fn declare(&mut self) {
        let mut kernels = 0;
        let mut has_sites = false;
        let mut has_points = false;
        for statement in self.statements() {
            let line = statement.line;
            match &statement.kind {
                StatementKind::Param(bindings) => self.declare_bindings(bindings, NameKind::Parameter, line),
                StatementKind::Let(bindings) => self.declare_bindings(bindings, NameKind::Let, line),
                StatementKind::Observe(bindings) => self.declare_bindings(bindings, NameKind::Observable, line),
                StatementKind::Map(bindings) => self.declare_bindings(bindings, NameKind::Map, line),
                StatementKind::Function(FunctionLine { name, arguments, body }) => {
                    self.enter(name, NameKind::Function, Meaning::Pending { arguments, body }, line);
                }
                StatementKind::States(names) => {
                    for name in names {
                        self.declare_state(name, line);
                    }
                }
                StatementKind::Kernel(kernel) => {
                    self.enter(&kernel.name, NameKind::Kernel, Meaning::Kernel(KernelId::new(kernels)), line);
                    kernels += 1;
                }
                StatementKind::Trait(declared) => {
                    has_points = true;
                    self.declare_trait_name(&declared.name, line);
                }
                StatementKind::Sites(_) => has_sites = true,
                StatementKind::Space(space) => has_points |= ["line", "plane"].contains(&space.shape.text.as_str()),
                // These declare nothing.
                StatementKind::Scale(_)
                | StatementKind::Motion(_)
                | StatementKind::Init(_)
                | StatementKind::When(_)
                | StatementKind::Transition(_) => {}
            }
        }

        self.graph.family = if has_sites {
            Family::Sites
        } else if has_points {
            Family::Points
        } else {
            Family::Counts
        };
    }

    fn declare_bindings(&mut self, bindings: &'s [Binding], kind: NameKind, line: usize) {
        for Binding { name, value } in bindings {
            self.enter(name, kind, Meaning::Pending { arguments: &[], body: value }, line);
        }
    }

    fn declare_state(&mut self, name: &'s Name, line: usize) {
        let in_backticks = name.span.text_in(self.text).starts_with('`');
        if is_keyword(&name.text) && !in_backticks {
            self.report(NameFinding::KeywordAsState { name: name.clone() });
        }
        if self.graph.states.len() == caps::STATES {
            self.report(NameFinding::TooManyStates { span: name.span });
        }
        let state = StateId::new(self.graph.states.len());
        self.enter(name, NameKind::State, Meaning::State(state), line);
        self.graph.states.push(name.text.clone());
    }

    /// Several states may have a trait of one name.
    fn declare_trait_name(&mut self, name: &'s Name, line: usize) {
        if !self.graph.trait_names.contains(&name.text) {
            let id = TraitId::new(self.graph.trait_names.len());
            self.enter(name, NameKind::Trait, Meaning::Trait(id), line);
            self.graph.trait_names.push(name.text.clone());
        }
    }

    fn enter(&mut self, name: &'s Name, kind: NameKind, meaning: Meaning<'s>, line: usize) {
        if name.text == "t" {
            self.report(NameFinding::TimeDefined { span: name.span });
        }
        if let Some(first) = self.names.get_mut(name.text.as_str()) {
            // Which of the two is meant is anyone's guess, so uses of the name raise no further errors.
            first.meaning = Meaning::Failed;
            let twice =
                NameFinding::DefinedTwice { name: name.clone(), first_kind: first.kind, first_line: first.line };
            self.report(twice);
        } else {
            self.names.insert(&name.text, NameEntry { kind, meaning, span: name.span, line });
        }
    }

    /// A declared name with the span of its declaration, for a message about it.
    pub(super) fn as_declared(&self, name: &str) -> Name {
        Name { text: name.to_owned(), span: self.names[name].span }
    }

    /// What a name was declared as, if it was. This does not count as a use.
    pub(super) fn kind_of(&self, name: &str) -> Option<NameKind> {
        self.names.get(name).map(|entry| entry.kind)
    }

    /// What a declared name stands for. Looking counts as a use.
    pub(super) fn look_up(&mut self, name: &'s Name) -> Option<NameEntry<'s>> {
        self.used.insert(&name.text);
        self.names.get(name.text.as_str()).cloned()
    }

    /// The meaning of a name that has to be of one kind. It may still be pending, or have failed.
    fn meaning_as(&mut self, name: &'s Name, wanted: NameKind) -> Lowered<Meaning<'s>> {
        let Some(NameEntry { kind, meaning, line, .. }) = self.look_up(name) else {
            return self.fail_as_unknown(name, Some(wanted), &[]);
        };
        if kind == wanted || matches!(meaning, Meaning::Failed) {
            return Ok(meaning);
        }
        self.fail(NameFinding::WrongKind { name: name.clone(), kind, wanted, line })
    }

    pub(super) fn state_named(&mut self, name: &'s Name) -> Lowered<StateId> {
        let Meaning::State(state) = self.meaning_as(name, NameKind::State)? else { return Err(Reported) };
        Ok(state)
    }

    pub(super) fn kernel_named(&mut self, name: &'s Name) -> Lowered<KernelId> {
        let Meaning::Kernel(kernel) = self.meaning_as(name, NameKind::Kernel)? else { return Err(Reported) };
        Ok(kernel)
    }

    pub(super) fn trait_named(&mut self, name: &'s Name) -> Lowered<TraitId> {
        let Meaning::Trait(id) = self.meaning_as(name, NameKind::Trait)? else { return Err(Reported) };
        Ok(id)
    }

    pub(super) fn map_named(&mut self, name: &'s Name) -> Lowered<MapId> {
        let Meaning::Map(map) = self.meaning_as(name, NameKind::Map)? else { return Err(Reported) };
        Ok(map)
    }

    pub(super) fn parameter_named(&mut self, name: &'s Name) -> Lowered<ParameterId> {
        let Meaning::Parameter(id) = self.meaning_as(name, NameKind::Parameter)? else { return Err(Reported) };
        Ok(id)
    }

    /// Reports a name that means nothing, with the nearest one that does. `wanted` is none in a formula, where a name
    /// of any kind may stand. `also_known` are names that have a meaning only here.
    pub(super) fn fail_as_unknown<T>(
        &mut self,
        name: &Name,
        wanted: Option<NameKind>,
        also_known: &[&str],
    ) -> Lowered<T> {
        let is_in_unread_line = self.source.parsed.unread.iter().any(|words| words.contains(&name.text));
        // The search is slow in a large model, and is not worth it once both errors and warnings fill their lists.
        if is_in_unread_line || self.diagnostics.len() > 2 * MOST_SHOWN {
            return Err(Reported);
        }

        let mut known = also_known.to_vec();
        for (declared, entry) in &self.names {
            if wanted.is_none_or(|wanted| wanted == entry.kind) {
                known.push(declared);
            }
        }
        if wanted.is_none() {
            known.extend(Op::FUNCTIONS.map(|(word, ..)| word));
        }
        let nearest = nearest(&name.text, known).map(str::to_owned);
        self.fail(NameFinding::Unknown { name: name.clone(), wanted, nearest })
    }

    /// Refuses a binding whose name an earlier one of its list has already set.
    pub(super) fn check_set_once(&mut self, name: &Name, earlier: &[Binding]) -> Lowered<()> {
        if earlier.iter().any(|binding| binding.name.text == name.text) {
            return self.fail(NameFinding::SetTwice { name: name.clone() });
        }
        Ok(())
    }

    pub(super) fn warn_of_unused(&mut self) {
        let mut unused = Vec::new();
        for (&name, entry) in &self.names {
            let is_output = matches!(entry.kind, NameKind::State | NameKind::Observable | NameKind::Trait);
            if !is_output && !self.used.contains(name) {
                unused.push(self.as_declared(name));
            }
        }
        unused.extend(self.unread_mappings.iter().copied().cloned());
        unused.sort_by_key(|name| name.span.start);
        for name in unused {
            self.report(NameFinding::Unused { name });
        }
    }
}
