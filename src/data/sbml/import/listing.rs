//! The imported model, set out as `.eco` text.
//!
//! Only what is read gets defined. So the text is made from the bottom up: first the transitions and the rest of the
//! body, and then the definitions and parameters that were met in writing them.

use super::events::ImportedWhen;
use super::importer::Importer;
use super::inventory::SymbolKind;
use super::parts::{ImportedModel, ImportedObservable};
use super::reactions::{ImportedScheme, ImportedTransition, SchemeTerm};
use super::role::SymbolRole;
use super::variable::{AssignedAmount, ImportedFormula, ImportedVariable, SymbolId};
use crate::error::advice::Task;
use crate::expr::print::{Dialect, Spelling};
use crate::expr::{Function, Op};
use crate::graph::SELF_EXCLUSION;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

const LINE_WIDTH: usize = 100;
/// A longer label sticks out, and does not push the other transitions to the right.
const WIDEST_LABEL: usize = 24;
/// A starting amount this near to a whole number is that number but for rounding.
const ROUNDING: f64 = 1e-9;

pub struct Listing {
    pub text: String,
    /// The built-in names that it uses, which the model must not hide.
    pub built_ins: BTreeSet<&'static str>,
}

pub fn write(importer: &Importer, model: &ImportedModel) -> Listing {
    let mut writer = ListingWriter { importer, built_ins: BTreeSet::new(), read: Vec::new(), called: Vec::new() };
    let transitions = writer.transitions(&model.transitions);
    let interventions = model.interventions.iter().map(|line| writer.intervention(line)).collect();
    let observables = model.observables.iter().map(|observable| writer.observable(observable)).collect();
    let start = writer.start(&model.starts);

    // Definitions read parameters, and the formulas of parameters may call further functions.
    let mut definitions = writer.definitions();
    let used_parameters = writer.used_parameters();
    definitions.extend(writer.definitions());
    let definitions = importer.names.iter().filter_map(|name| definitions.remove(name)).collect();

    let heading = heading(importer);
    let parameters = writer.parameters(&used_parameters);
    let states = vec![wrapped("states", model.starts.iter().map(|start| importer.states[start.state].clone()))];

    let mut sections = Vec::new();
    for lines in [heading, parameters, states, definitions, transitions, interventions, observables, start] {
        if !lines.is_empty() {
            sections.push(lines.join("\n") + "\n");
        }
    }
    Listing { text: sections.join("\n"), built_ins: writer.built_ins }
}

/// Comments on where the model came from, and on the names that need explaining.
fn heading(importer: &Importer) -> Vec<String> {
    let Importer { inventory, roles, states, names, columns, reserved, .. } = importer;
    let mut lines = Vec::new();
    if let Some(title) = inventory.model.description().or_else(|| inventory.model.id().ok().map(String::from)) {
        lines.push(format!("# {title}"));
    }
    lines.push("# Imported from SBML. Species are amounts, counted in individuals.".into());

    for (id, symbol) in SymbolId::enumerate(&inventory.symbols) {
        if reserved.contains(&symbol.id) && !matches!(symbol.kind, SymbolKind::Local(_) | SymbolKind::Reaction) {
            let name = columns[id].as_ref().unwrap_or(&names[id]);
            lines.push(format!("# {name} is the model's {}, a name that is taken here.", symbol.id));
        }
        let state = &states[id];
        if roles[id] == SymbolRole::State
            && let Some(description) = symbol.element.description()
        {
            lines.push(format!("# {state}: {description}"));
        } else if roles[id] == SymbolRole::Switch {
            lines.push(format!("# {state} records which event last set {}.", symbol.id));
        }
    }
    for copy in &states[inventory.symbols.len()..] {
        lines.push(format!("# {copy} keeps an amount for an event that fires with others."));
    }
    lines
}

/// Writes lines, and notes what their formulas use.
struct ListingWriter<'l> {
    importer: &'l Importer<'l>,
    /// The built-in names that have been written.
    built_ins: BTreeSet<&'static str>,
    /// The constants that have been written, and not yet defined.
    read: Vec<SymbolId>,
    /// The functions and named formulas that have been written, and not yet defined.
    called: Vec<Arc<Function<ImportedVariable>>>,
}

impl Spelling<ImportedVariable> for ListingWriter<'_> {
    fn variable(&mut self, variable: &ImportedVariable) -> String {
        match *variable {
            ImportedVariable::Time => "t".into(),
            ImportedVariable::State(id) => self.importer.states[id].clone(),
            ImportedVariable::Constant(id) => {
                self.read.push(id);
                self.importer.names[id].clone()
            }
        }
    }

    fn function(&mut self, function: &Arc<Function<ImportedVariable>>) -> String {
        self.called.push(function.clone());
        function.name.clone()
    }

    fn uses(&mut self, op: Op) {
        let name = if op == Op::Pi { Some("pi") } else { op.name() };
        if let Some(name) = name {
            self.built_ins.insert(name);
        }
    }
}

impl ListingWriter<'_> {
    fn formula(&mut self, formula: &ImportedFormula) -> String {
        formula.code_with(Dialect::Eco, self, &[])
    }

    /// The formulas of the parameters that what has been written reads, and of those that they read in turn.
    fn used_parameters(&mut self) -> HashMap<SymbolId, String> {
        let importer = self.importer;
        let mut used = HashMap::new();
        while let Some(id) = self.read.pop() {
            used.entry(id).or_insert_with(|| self.formula(&importer.constants[&id]));
        }
        used
    }

    /// Those that are not used stay as comments, where they draw no warning.
    fn parameters(&mut self, used: &HashMap<SymbolId, String>) -> Vec<String> {
        let importer = self.importer;
        let mut lines = Vec::new();
        for (&id, formula) in &importer.constants {
            let name = &importer.names[id];
            let is_in_stoichiometry = importer.in_stoichiometry.contains(&id);
            let line = match used.get(&id) {
                Some(value) if is_in_stoichiometry => {
                    format!("param {name} = {value}  # The stoichiometries do not follow it.")
                }
                Some(value) if name == SELF_EXCLUSION => {
                    format!("param {name} = {value}  # The limit equations read it as 0.")
                }
                Some(value) => match importer.inventory.symbols[id].element.description() {
                    Some(description) => format!("param {name} = {value}  # {description}"),
                    None => format!("param {name} = {value}"),
                },
                None if is_in_stoichiometry => format!("# In the stoichiometries: {name} = {}", self.formula(formula)),
                None => format!("# Not used: {name} = {}", self.formula(formula)),
            };
            lines.push(line);
        }
        lines
    }

    /// The lines that define what has been called since the last time, by name.
    fn definitions(&mut self) -> HashMap<String, String> {
        let mut lines = HashMap::new();
        while let Some(function) = self.called.pop() {
            lines.entry(function.name.clone()).or_insert_with(|| self.definition(&function));
        }
        lines
    }

    fn definition(&mut self, function: &Function<ImportedVariable>) -> String {
        let Function { name, arguments, body } = function;
        let body = body.code_with(Dialect::Eco, self, arguments);
        if arguments.is_empty() {
            format!("let {name} = {body}")
        } else {
            format!("fn {name}({}) = {body}", arguments.join(", "))
        }
    }

    fn transitions(&mut self, transitions: &[ImportedTransition]) -> Vec<String> {
        let widths = transitions.iter().map(|transition| transition.label.len() + ":".len());
        let label_width = widths.filter(|&width| width <= WIDEST_LABEL).max().unwrap_or(0);
        transitions.iter().map(|transition| self.transition(transition, label_width)).collect()
    }

    fn transition(&mut self, transition: &ImportedTransition, label_width: usize) -> String {
        let ImportedTransition { label, scheme, rate } = transition;
        let scheme = match scheme {
            ImportedScheme::Net(state) => format!("net {} at", self.importer.states[*state]),
            ImportedScheme::Arrow { reactants, products, .. } if reactants == products => {
                return format!("# {label} changes no amount.");
            }
            ImportedScheme::Arrow { reactants, products, is_total } => {
                let at = if *is_total { "at total" } else { "at" };
                format!("{} -> {} {at}", self.side(reactants), self.side(products))
            }
        };
        format!("{:label_width$} {scheme} {}", format!("{label}:"), self.formula(rate))
    }

    /// One side of an arrow.
    fn side(&self, terms: &[SchemeTerm]) -> String {
        if terms.is_empty() {
            return "0".into();
        }
        let write = |&SchemeTerm { state, count }: &SchemeTerm| {
            let name = &self.importer.states[state];
            if count == 1 { name.clone() } else { format!("{count} {name}") }
        };
        terms.iter().map(write).collect::<Vec<_>>().join(" + ")
    }

    fn intervention(&mut self, line: &ImportedWhen) -> String {
        let opening = format!("when {}:", self.formula(&line.condition));
        wrapped(&opening, self.assignments(&line.assignments))
    }

    fn observable(&mut self, observable: &ImportedObservable) -> String {
        format!("observe {} = {}", observable.name, self.formula(&observable.formula))
    }

    fn start(&mut self, starts: &[AssignedAmount]) -> Vec<String> {
        let is_fraction = |amount: f64| (amount - amount.round()).abs() > ROUNDING;
        let mut lines = Vec::new();
        if starts.iter().any(|start| is_fraction(self.importer.start_value(&start.value))) {
            let solve = Task::Solve.name();
            let simulate = Task::Simulate.name();
            lines.push(format!("# `{solve}` starts from these amounts as they are, and `{simulate}` rounds them."));
        }
        lines.push(wrapped("init", self.assignments(starts)));
        lines
    }

    fn assignments(&mut self, assignments: &[AssignedAmount]) -> Vec<String> {
        let states = &self.importer.states;
        assignments
            .iter()
            .map(|AssignedAmount { state, value }| format!("{} = {}", states[*state], self.formula(value)))
            .collect()
    }
}

/// A list after `opening`, which goes on to a new line after a comma.
fn wrapped(opening: &str, items: impl IntoIterator<Item = String>) -> String {
    let mut text = opening.to_string();
    let mut line_start = 0;
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            text.push(',');
            if text.len() - line_start + item.len() > LINE_WIDTH {
                line_start = text.len();
                text += "\n   ";
            }
        }
        text.push(' ');
        text += &item;
    }
    text
}
