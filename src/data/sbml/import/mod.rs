//! SBML levels 2 and 3 core, to `.eco` text. What the language cannot say is refused by name.

mod events;
mod formulas;
mod inventory;
mod listing;
mod naming;
mod operators;
mod reactions;
mod signs;
mod symbols;
mod xml;

use super::names::UniqueNames;
use crate::expr::Expr;
use events::Intervention;
use inventory::{Inventory, Kind};
use reactions::Transition;
use std::collections::{BTreeMap, HashMap, HashSet};
use symbols::Role;
use xml::{Element, Result};

/// What an imported formula reads. The indices are into the inventory's symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Term {
    Time,
    State(usize),
    Constant(usize),
}

type Math = Expr<Term>;

/// When a formula is read. At the start, every symbol is put in terms of constants.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Moment {
    Start,
    Run,
}

/// Its lists have an entry for each of the inventory's symbols.
struct Importer<'a> {
    inventory: &'a Inventory<'a>,
    reserved: &'a [&'static str],
    taken: UniqueNames,
    roles: Vec<Role>,
    /// The name of its parameter, `let` or function.
    names: Vec<String>,
    /// The name of its state, if it has one. After those of the symbols come the copies that events keep.
    states: Vec<String>,
    /// The name of the observable that reports it.
    columns: Vec<Option<String>>,
    /// The value of a constant, once it has been read.
    values: Vec<f64>,
    /// The definitions of the constants that have been read.
    constants: BTreeMap<usize, Math>,
    in_stoichiometry: HashSet<usize>,
    /// What each symbol stands for; `None` while that is being worked out.
    readings: HashMap<(usize, Moment), Option<Math>>,
    /// How many elements, and how many definitions, are being translated inside one another.
    depth: usize,
    chain: usize,
}

#[derive(Default)]
struct Parts {
    starts: Vec<(usize, Math)>,
    transitions: Vec<Transition>,
    interventions: Vec<Intervention>,
    observables: Vec<(String, Math)>,
}

/// The model as `.eco` text. `file` is its name, for messages.
pub fn import(text: &str, file: &str) -> crate::Result<String> {
    translate(text).map_err(|fault| fault.in_file(file))
}

fn translate(text: &str) -> Result<String> {
    let text = xml::with_declaration_first(text);
    let document = xml::parse(&text)?;
    let inventory = Inventory::take(Element(document.root_element()))?;
    let write = |reserved: &[&'static str]| {
        let mut importer = Importer::new(&inventory, reserved)?;
        importer.parts().map(|parts| listing::write(&importer, &parts))
    };
    // A model may have its own `pi` or `max`, unless it needs the built-in one too. That shows once it is written.
    let (text, built_ins) = write(&["t"])?;
    if built_ins.is_empty() {
        return Ok(text);
    }
    Ok(write(&built_ins.into_iter().chain(["t"]).collect::<Vec<_>>())?.0)
}

impl<'a> Importer<'a> {
    fn new(inventory: &'a Inventory<'a>, reserved: &'a [&'static str]) -> Result<Self> {
        let mut importer = Self {
            inventory,
            reserved,
            taken: UniqueNames::default(),
            roles: inventory.symbols.iter().map(Role::of).collect::<Result<_>>()?,
            names: Vec::new(),
            states: Vec::new(),
            columns: Vec::new(),
            values: vec![f64::NAN; inventory.symbols.len()],
            constants: BTreeMap::new(),
            in_stoichiometry: HashSet::new(),
            readings: HashMap::new(),
            depth: 0,
            chain: 0,
        };
        importer.choose_names();
        Ok(importer)
    }

    fn parts(&mut self) -> Result<Parts> {
        let mut parts = Parts::default();
        for (index, symbol) in self.inventory.symbols.iter().enumerate() {
            match (self.roles[index], symbol.kind) {
                (Role::State, _) => parts.starts.push((index, self.start(index)?)),
                (Role::Switch, _) => parts.starts.push((index, 0.0.into())),
                (_, Kind::Reaction) => parts.transitions.extend(self.transitions(index)?),
                // One with no finite value is no fault unless something reads it.
                (Role::Constant, kind) => {
                    let value = symbol.element.number(kind.value_attribute())?;
                    if kind == Kind::Species || symbol.initial.is_some() || value.is_some_and(f64::is_finite) {
                        self.read(index, Moment::Start)?;
                    }
                }
                _ => {}
            }
        }
        let model = self.inventory.model;
        if parts.starts.is_empty() {
            return model.refuse("the model has no species that reactions or events can change");
        }
        parts.interventions = self.interventions()?;
        parts.starts.extend((self.inventory.symbols.len()..self.states.len()).map(|copy| (copy, 0.0.into())));
        parts.observables = self.observables()?;
        Ok(parts)
    }

    fn observables(&mut self) -> Result<Vec<(String, Math)>> {
        let columns: Vec<(usize, String)> =
            self.columns.iter().enumerate().filter_map(|(index, column)| Some((index, column.clone()?))).collect();
        // Rules read one another, and only one that is read needs a `let` as well as a column.
        let mut rules = HashMap::new();
        for &(index, _) in &columns {
            if self.roles[index] == Role::Formula {
                rules.insert(index, self.definition(index, Moment::Run)?);
            }
        }
        let observable = |(index, column): (usize, String)| {
            let amount = match (self.roles[index], rules.remove(&index)) {
                (Role::Constant, _) => Expr::Var(Term::Constant(index)),
                (_, Some(rule)) if !self.readings.contains_key(&(index, Moment::Run)) => {
                    rule * self.volume(index, Moment::Run)?
                }
                _ => self.read(index, Moment::Run)? * self.volume(index, Moment::Run)?,
            };
            Ok((column, amount))
        };
        columns.into_iter().map(observable).collect()
    }
}
