//! Parameters, functions, named expressions, observables and maps, each lowered after those it uses.
//!
//! The order comes from a depth-first search through the names that each definition mentions. A name that is met
//! again while its definition is still open closes a cycle.

use super::error::DefinitionFinding;
use super::lowering::Lowering;
use super::meaning::{Meaning, NameKind};
use super::reads::Reads;
use super::reported::{Lowered, collect_all};
use super::scope::Scope;
use super::value::over_whole_space;
use crate::diagnostic::Span;
use crate::expr::Expr;
use crate::graph::{Family, Formula, Observable, Parameter, ParameterId, Symbol, Who};
use crate::space::{PlaceId, Space};
use crate::syntax::{Name, Node, NodeKind, StatementKind};
use std::collections::HashSet;

/// The state of the search. It has a stack of its own, as a chain of parameters may be too long for recursion.
#[derive(Default)]
struct DependencySearch<'s> {
    /// Each is waiting for the next.
    open: Vec<OpenDefinition<'s>>,
    met: HashSet<&'s str>,
}

struct OpenDefinition<'s> {
    name: &'s str,
    /// The names that it mentions and that are still to be visited, last first.
    needs: Vec<&'s Name>,
}

/// The right-hand side of a parameter.
enum ParameterForm {
    Single(Formula),
    /// One formula a patch.
    List(Vec<Formula>),
}

impl ParameterForm {
    fn of_numbers(values: &[f64]) -> Self {
        match values {
            &[value] => Self::Single(Expr::Number(value)),
            several => Self::List(several.iter().map(|&value| Expr::Number(value)).collect()),
        }
    }

    fn in_patch(&self, patch: PlaceId) -> &Formula {
        match self {
            Self::Single(formula) => formula,
            Self::List(formulas) => &formulas[patch],
        }
    }

    fn into_formulas(self) -> Vec<Formula> {
        match self {
            Self::Single(formula) => vec![formula],
            Self::List(formulas) => formulas,
        }
    }
}

impl<'s> Lowering<'s> {
    /// Lowers the definitions that the space did not need, in the order written as far as their needs allow.
    pub(super) fn definitions(&mut self) {
        for statement in self.statements() {
            use StatementKind::*;
            match &statement.kind {
                Param(bindings) | Let(bindings) | Observe(bindings) | Map(bindings) => {
                    for binding in bindings {
                        self.define(&binding.name);
                    }
                }
                Function(line) => self.define(&line.name),
                States(_) | Scale(_) | Space(_) | Sites(_) | Kernel(_) | Trait(_) | Motion(_) | Init(_) | When(_)
                | Transition(_) => {}
            }
        }
        self.add_observables();
        self.graph.scale = self.scale().unwrap_or(None);
    }

    /// They go in the order written, which is that of the output's columns.
    fn add_observables(&mut self) {
        let mut entries: Vec<_> = self.names.values().filter(|entry| entry.kind == NameKind::Observable).collect();
        entries.sort_by_key(|entry| entry.span.start);
        for entry in entries {
            if let Meaning::Function { function, .. } = &entry.meaning {
                let formula = over_whole_space(&function.body);
                self.graph.observables.push(Observable { name: function.name.clone(), formula });
            }
        }
    }

    /// Lowers a definition after all that it uses. Does nothing for any other name, or for one that is done.
    pub(super) fn define(&mut self, name: &'s Name) {
        let mut search = DependencySearch::default();
        self.open_definition(name, &mut search);
        while let Some(innermost) = search.open.last_mut() {
            if let Some(need) = innermost.needs.pop() {
                self.open_definition(need, &mut search);
            } else {
                self.finish_definition(innermost.name);
                search.open.pop();
            }
        }
    }

    fn open_definition(&mut self, name: &'s Name, search: &mut DependencySearch<'s>) {
        let Some(entry) = self.names.get(name.text.as_str()) else { return };
        let Meaning::Pending { arguments, body } = entry.meaning else { return };
        if !search.met.insert(&name.text) {
            self.report_cycle(name, &search.open);
            return;
        }

        let mut needs = body.mentions();
        needs.retain(|need| arguments.iter().all(|argument| argument.text != need.text));
        needs.reverse();
        self.used.extend(needs.iter().map(|need| need.text.as_str()));
        search.open.push(OpenDefinition { name: &name.text, needs });
    }

    fn report_cycle(&mut self, met_again: &Name, open: &[OpenDefinition]) {
        let cycle = open.iter().skip_while(|definition| definition.name != met_again.text);
        let names: Vec<String> = cycle.map(|definition| definition.name.to_owned()).collect();
        for name in &names {
            self.set_meaning(name, Meaning::Failed);
        }
        self.report(DefinitionFinding::Cycle { span: met_again.span, names });
    }

    fn set_meaning(&mut self, name: &str, meaning: Meaning<'s>) {
        if let Some(entry) = self.names.get_mut(name) {
            entry.meaning = meaning;
        }
    }

    /// Lowers a definition whose needs have been met, unless it turned out to be in a cycle.
    fn finish_definition(&mut self, name: &'s str) {
        let entry = &self.names[name];
        let Meaning::Pending { arguments, body } = entry.meaning else { return };
        let meaning = match entry.kind {
            NameKind::Parameter => self.parameter(name, body).map(Meaning::Parameter),
            NameKind::Map => self.map(name, body).map(Meaning::Map),
            NameKind::Observable => self.observable(name, body),
            NameKind::Function | NameKind::Let => self.function(name, arguments, body),
            // These have their meanings as soon as they are declared.
            NameKind::State | NameKind::Kernel | NameKind::Trait => return,
        };
        self.set_meaning(name, meaning.unwrap_or(Meaning::Failed));
    }

    fn observable(&mut self, name: &str, body: &'s Node) -> Lowered<Meaning<'s>> {
        let mut value = self.whole_value(body, &Scope::of_observable())?;
        value.reads = value.reads.with(Reads::OBSERVABLES);
        Ok(Meaning::function(name, &[], value))
    }

    /// A function may read anything. What it does read is checked wherever it is called.
    fn function(&mut self, name: &str, arguments: &'s [Name], body: &'s Node) -> Lowered<Meaning<'s>> {
        if let Some(file) = body.argument_of("interpolate").and_then(Node::as_text) {
            if let Some(second) = arguments.get(1) {
                return self.fail(DefinitionFinding::CurveWithTwoArguments { span: second.span });
            }
            let read = self.data_at(body.span, self.source.files.curve(file, name))?;
            self.warn_of_decimal_mark(body.span, read.warning.clone());
            return Ok(Meaning::Curve(read.curve.clone()));
        }

        let mut seen = HashSet::new();
        for argument in arguments {
            if !seen.insert(&argument.text) {
                let function = name.to_owned();
                return self.fail(DefinitionFinding::ArgumentTwice { function, argument: argument.clone() });
            }
        }
        let scope = Scope { arguments, ..Scope::new("a function", Reads::EVERYTHING) };
        Ok(Meaning::function(name, arguments, self.value(body, &scope)?))
    }

    fn parameter(&mut self, name: &str, body: &'s Node) -> Lowered<ParameterId> {
        let written = if let NodeKind::List(entries) = &body.kind {
            self.list(entries)?
        } else {
            let allowed = if matches!(self.graph.space, Space::Patches(_)) { Reads::PLACE } else { Reads::NOTHING };
            ParameterForm::Single(self.formula(body, "a parameter", allowed)?)
        };
        let Some(values) = self.replacements.get(name) else {
            return self.add_parameter(name.to_owned(), written, body.span);
        };
        let id = self.add_parameter(name.to_owned(), ParameterForm::of_numbers(values), body.span)?;
        self.graph.parameters[id].replaced = Some(Expr::sum(written.into_formulas()));
        Ok(id)
    }

    /// A list inside a larger expression becomes a parameter named by its text.
    pub(super) fn unnamed_list(&mut self, entries: &'s [Node], span: Span) -> Lowered<Symbol> {
        let list = self.list(entries)?;
        let id = self.add_parameter(self.quote(span), list, span)?;
        Ok(Symbol::ByPatch(id, Who::Focal))
    }

    fn list(&mut self, entries: &'s [Node]) -> Lowered<ParameterForm> {
        if let Some(inner) = entries.iter().find(|entry| matches!(entry.kind, NodeKind::List(_))) {
            return self.fail(DefinitionFinding::NestedList { span: inner.span });
        }
        let formulas = entries.iter().map(|entry| self.formula(entry, "an entry of a list", Reads::NOTHING));
        Ok(ParameterForm::List(collect_all(formulas)?))
    }

    /// Works out a parameter's values, and adds it to the graph.
    fn add_parameter(&mut self, name: String, form: ParameterForm, span: Span) -> Lowered<ParameterId> {
        let by_patch = match &form {
            ParameterForm::Single(formula) => formula.reads(|symbol| symbol.is_local()),
            ParameterForm::List(formulas) => {
                self.check_one_a_patch(&name, formulas.len(), span)?;
                true
            }
        };

        let places = if by_patch { self.graph.space.places() } else { 1 };
        let mut values = Vec::with_capacity(places);
        for place in PlaceId::all(places) {
            let value = self.value_at(form.in_patch(place), &self.graph.space.locate(place));
            if value.is_nan() {
                return self.fail(DefinitionFinding::NotANumber { span, name, patch: by_patch.then_some(place) });
            }
            values.push(value);
        }
        Ok(self.push_parameter(Parameter { name, definition: form.into_formulas(), replaced: None, values, by_patch }))
    }

    pub(super) fn push_parameter(&mut self, parameter: Parameter) -> ParameterId {
        let id = ParameterId::new(self.graph.parameters.len());
        self.graph.parameters.push(parameter);
        id
    }

    /// Checks that a list with so many values has one for each patch.
    fn check_one_a_patch(&mut self, name: &str, values: usize, span: Span) -> Lowered<()> {
        let name = name.to_owned();
        if !matches!(self.graph.space, Space::Patches(_)) {
            return self.fail(if self.space_is_known {
                DefinitionFinding::ListWithoutPatches { span, name }
            } else {
                DefinitionFinding::ListBeforeSpace { span, name }
            });
        }
        let patches = self.graph.space.places();
        if values != patches {
            return self.fail(DefinitionFinding::ListOfWrongLength { span, name, values, patches });
        }
        Ok(())
    }

    fn scale(&mut self) -> Lowered<Option<ParameterId>> {
        let pick = |kind: &'s StatementKind| if let StatementKind::Scale(names) = kind { Some(names) } else { None };
        let Some((names, statement)) = self.only_statement("scale", pick) else { return Ok(None) };
        let id = self.parameter_named(&names[0])?;
        if self.graph.family == Family::Sites {
            return self.fail(DefinitionFinding::ScaleOfSites { span: statement.span });
        }

        let parameter = &self.graph.parameters[id];
        let value = parameter.values[0];
        let is_usable = names.len() == 1 && !parameter.by_patch && value > 0.0 && value.is_finite();
        if !is_usable {
            return self.fail(DefinitionFinding::BadScale { span: statement.span });
        }
        Ok(Some(id))
    }
}
