//! The imported model, set out as `.eco` text.

use super::events::Intervention;
use super::inventory::Kind;
use super::reactions::{Scheme, Transition};
use super::symbols::Role;
use super::{Importer, Math, Parts, Term};
use crate::expr::print::{Dialect, Spelling};
use crate::expr::{Function, Op};
use crate::graph::SELF_EXCLUSION;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

const LINE_WIDTH: usize = 100;

struct Listing<'l> {
    importer: &'l Importer<'l>,
    /// The built-in names that have been written, which the model must not hide.
    built_ins: BTreeSet<&'static str>,
    /// The constants that have been written.
    read: Vec<usize>,
    /// The functions and named formulas that have been written.
    called: Vec<Arc<Function<Term>>>,
}

impl Spelling<Term> for Listing<'_> {
    fn variable(&mut self, term: &Term) -> String {
        match *term {
            Term::Time => "t".into(),
            Term::State(index) => self.importer.states[index].clone(),
            Term::Constant(index) => {
                self.read.push(index);
                self.importer.names[index].clone()
            }
        }
    }

    fn function(&mut self, function: &Arc<Function<Term>>) -> String {
        self.called.push(function.clone());
        function.name.clone()
    }

    fn uses(&mut self, op: Op) {
        self.built_ins.extend(if op == Op::Pi { Some("pi") } else { op.name() });
    }
}

/// The text, and the built-in names that it uses.
pub fn write(importer: &Importer, parts: &Parts) -> (String, BTreeSet<&'static str>) {
    let mut listing = Listing { importer, built_ins: BTreeSet::new(), read: Vec::new(), called: Vec::new() };
    let states = parts.starts.iter().map(|(index, _)| importer.states[*index].clone());
    let body = [
        listing.transitions(&parts.transitions),
        parts.interventions.iter().map(|intervention| listing.intervention(intervention)).collect(),
        parts
            .observables
            .iter()
            .map(|(name, formula)| format!("observe {name} = {}", listing.formula(formula)))
            .collect(),
        listing.start(&parts.starts),
    ];
    // Only what is read gets defined, so the text is made from the bottom up.
    let mut definitions = listing.definitions();
    let used = listing.used_parameters();
    definitions.extend(listing.definitions());
    let definitions = importer.names.iter().filter_map(|name| definitions.remove(name)).collect();
    let head = [listing.heading(), listing.parameters(&used), vec![wrapped("states", states)], definitions];
    let sections: Vec<String> =
        head.iter().chain(&body).filter(|lines| !lines.is_empty()).map(|lines| lines.join("\n") + "\n").collect();
    (sections.join("\n"), listing.built_ins)
}

impl Listing<'_> {
    fn formula(&mut self, formula: &Math) -> String {
        formula.code_with(Dialect::Eco, self, &[])
    }

    fn heading(&self) -> Vec<String> {
        let Importer { inventory, roles, states, names, columns, reserved, .. } = self.importer;
        let title = inventory.model.description().or_else(|| inventory.model.id().ok().map(String::from));
        let mut lines: Vec<String> = title.into_iter().map(|title| format!("# {title}")).collect();
        lines.push("# Imported from SBML. Species are amounts, counted in individuals.".into());
        for (index, symbol) in inventory.symbols.iter().enumerate() {
            let state = &states[index];
            if reserved.contains(&symbol.id) && !matches!(symbol.kind, Kind::Local(_) | Kind::Reaction) {
                let (name, id) = (columns[index].as_ref().unwrap_or(&names[index]), symbol.id);
                lines.push(format!("# {name} is the model's {id}, a name that is taken here."));
            }
            lines.extend(match roles[index] {
                Role::State => symbol.element.description().map(|name| format!("# {state}: {name}")),
                Role::Switch => Some(format!("# {state} records which event last set {}.", symbol.id)),
                _ => None,
            });
        }
        let copies = &states[inventory.symbols.len()..];
        lines
            .extend(copies.iter().map(|copy| format!("# {copy} keeps an amount for an event that fires with others.")));
        lines
    }

    /// The formulas of the parameters that what has been printed reads.
    fn used_parameters(&mut self) -> HashMap<usize, String> {
        let importer = self.importer;
        let mut used = HashMap::new();
        while let Some(index) = self.read.pop() {
            used.entry(index).or_insert_with(|| self.formula(&importer.constants[&index]));
        }
        used
    }

    /// Those that are not used stay as comments, where they draw no warning.
    fn parameters(&mut self, used: &HashMap<usize, String>) -> Vec<String> {
        let importer = self.importer;
        let mut lines = Vec::new();
        for (&index, formula) in &importer.constants {
            let (symbol, name) = (&importer.inventory.symbols[index], &importer.names[index]);
            let remark = symbol.element.description().map_or_else(String::new, |name| format!("  # {name}"));
            let is_written_in = importer.in_stoichiometry.contains(&index);
            lines.push(match used.get(&index) {
                Some(value) if is_written_in => {
                    format!("param {name} = {value}  # The stoichiometries do not follow it.")
                }
                Some(value) if name == SELF_EXCLUSION => {
                    format!("param {name} = {value}  # The limit equations read it as 0.")
                }
                Some(value) => format!("param {name} = {value}{remark}"),
                None if is_written_in => format!("# In the stoichiometries: {name} = {}", self.formula(formula)),
                None => format!("# Not used: {name} = {}", self.formula(formula)),
            });
        }
        lines
    }

    /// The lines that define what has been called since the last time, by name.
    fn definitions(&mut self) -> HashMap<String, String> {
        let mut lines = HashMap::new();
        while let Some(function) = self.called.pop() {
            let Function { name, arguments, body } = &*function;
            lines.entry(name.clone()).or_insert_with(|| match body.code_with(Dialect::Eco, self, arguments) {
                body if arguments.is_empty() => format!("let {name} = {body}"),
                body => format!("fn {name}({}) = {body}", arguments.join(", ")),
            });
        }
        lines
    }

    fn transitions(&mut self, transitions: &[Transition]) -> Vec<String> {
        let width = transitions.iter().map(|own| own.label.len() + 1).filter(|&width| width <= 24).max().unwrap_or(0);
        let states = &self.importer.states;
        let side = |side: &Vec<(usize, u32)>| {
            let term = |&(state, count): &(usize, u32)| match count {
                1 => states[state].clone(),
                _ => format!("{count} {}", states[state]),
            };
            if side.is_empty() { "0".into() } else { side.iter().map(term).collect::<Vec<_>>().join(" + ") }
        };
        let line = |Transition { label, scheme, rate }: &Transition| {
            let scheme = match scheme {
                Scheme::Net(state) => format!("net {} at", states[*state]),
                Scheme::Arrow { sides: [taken, given], .. } if taken == given => {
                    return format!("# {label} changes no amount.");
                }
                Scheme::Arrow { sides: [taken, given], is_total } => {
                    format!("{} -> {} at{}", side(taken), side(given), if *is_total { " total" } else { "" })
                }
            };
            format!("{:width$} {scheme} {}", format!("{label}:"), self.formula(rate))
        };
        transitions.iter().map(line).collect()
    }

    fn intervention(&mut self, Intervention { condition, assignments }: &Intervention) -> String {
        wrapped(&format!("when {}:", self.formula(condition)), self.assignments(assignments))
    }

    fn start(&mut self, starts: &[(usize, Math)]) -> Vec<String> {
        let is_fraction = |amount: f64| (amount - amount.round()).abs() > 1e-9;
        let mut lines = Vec::new();
        if starts.iter().any(|(_, amount)| is_fraction(self.importer.start_value(amount))) {
            lines.push("# `solve` starts from these amounts as they are, and `simulate` rounds them.".into());
        }
        lines.push(wrapped("init", self.assignments(starts)));
        lines
    }

    fn assignments(&mut self, values: &[(usize, Math)]) -> Vec<String> {
        values
            .iter()
            .map(|(state, value)| format!("{} = {}", self.importer.states[*state], self.formula(value)))
            .collect()
    }
}

/// A list after `opening`, which goes on to a new line after a comma.
fn wrapped(opening: &str, items: impl IntoIterator<Item = String>) -> String {
    let (mut text, mut line_start) = (opening.to_string(), 0);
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
