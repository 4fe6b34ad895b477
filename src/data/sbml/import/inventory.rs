//! What an SBML model declares, and what sets each of its symbols.

use super::xml::{Element, Result};
use crate::data::excerpt;
use std::collections::HashMap;

const MODEL_LISTS: [(&str, &[&str]); 12] = [
    ("listOfFunctionDefinitions", &["functionDefinition"]),
    ("listOfUnitDefinitions", &["unitDefinition"]),
    ("listOfCompartmentTypes", &["compartmentType"]),
    ("listOfSpeciesTypes", &["speciesType"]),
    ("listOfCompartments", &["compartment"]),
    ("listOfSpecies", &["species"]),
    ("listOfParameters", &["parameter"]),
    ("listOfInitialAssignments", &["initialAssignment"]),
    ("listOfRules", &["assignmentRule", "rateRule", "algebraicRule"]),
    ("listOfConstraints", &["constraint"]),
    ("listOfReactions", &["reaction"]),
    ("listOfEvents", &["event"]),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Function,
    Compartment,
    Species,
    Parameter,
    /// A parameter of the reaction with this index.
    Local(usize),
    Reaction,
    Stoichiometry,
}

/// Anything that a formula can name.
#[derive(Clone)]
pub struct Symbol<'a> {
    pub id: &'a str,
    pub kind: Kind,
    pub element: Element<'a>,
    /// The formula of its initial assignment.
    pub initial: Option<Element<'a>>,
    /// The formula of its assignment rule.
    pub rule: Option<Element<'a>>,
    /// The formulas that events assign to it.
    pub assigned: Vec<Element<'a>>,
}

pub struct Inventory<'a> {
    pub model: Element<'a>,
    pub symbols: Vec<Symbol<'a>>,
    /// Symbols by id, and for local parameters by their reaction too.
    index: HashMap<(Option<usize>, &'a str), usize>,
}

impl<'a> Inventory<'a> {
    pub fn take(root: Element<'a>) -> Result<Self> {
        let model = core_model(root)?;
        let mut inventory = Self { model, symbols: Vec::new(), index: HashMap::new() };
        for (list, kind) in [
            ("listOfFunctionDefinitions", Kind::Function),
            ("listOfCompartments", Kind::Compartment),
            ("listOfSpecies", Kind::Species),
            ("listOfParameters", Kind::Parameter),
        ] {
            model.list(list).try_for_each(|element| inventory.declare(element, kind))?;
        }
        model.list("listOfReactions").try_for_each(|reaction| inventory.declare_reaction(reaction))?;
        inventory.note_assignments()?;
        Ok(inventory)
    }

    /// The symbol that `id` means, in the kinetic law of `reaction` or elsewhere.
    pub fn find(&self, id: &str, reaction: Option<usize>, place: Element) -> Result<usize> {
        match self.index.get(&(reaction, id)).or_else(|| self.index.get(&(None, id))) {
            Some(&index) => Ok(index),
            None => place.refuse(format!("{} is not declared in the model", excerpt(id))),
        }
    }

    /// The symbol that an attribute of `element` names.
    pub fn target(&self, element: Element, attribute: &str, kinds: &[Kind]) -> Result<usize> {
        let index = self.find(element.required(attribute)?, None, element)?;
        if kinds.contains(&self.symbols[index].kind) {
            return Ok(index);
        }
        element.refuse(format!(
            "{} cannot be the `{attribute}` of <{}>",
            self.symbols[index].element.title(),
            element.tag()
        ))
    }

    fn declare(&mut self, element: Element<'a>, kind: Kind) -> Result<()> {
        let (id, scope) = (element.id()?, if let Kind::Local(reaction) = kind { Some(reaction) } else { None });
        if self.index.insert((scope, id), self.symbols.len()).is_some() {
            return element.refuse(format!("`{id}` is declared twice"));
        }
        self.symbols.push(Symbol { id, kind, element, initial: None, rule: None, assigned: Vec::new() });
        Ok(())
    }

    fn declare_reaction(&mut self, reaction: Element<'a>) -> Result<()> {
        let index = self.symbols.len();
        self.declare(reaction, Kind::Reaction)?;
        reaction.allow(&["listOfReactants", "listOfProducts", "listOfModifiers", "kineticLaw"])?;
        if reaction.flag("fast", false)? {
            return reaction
                .refuse(format!("{} is fast, and instant equilibria cannot be represented", reaction.title()));
        }
        if let Some(law) = reaction.child("kineticLaw") {
            let mut locals = law.list("listOfLocalParameters").chain(law.list("listOfParameters"));
            locals.try_for_each(|local| self.declare(local, Kind::Local(index)))?;
        }
        let references = reaction.list("listOfReactants").chain(reaction.list("listOfProducts"));
        let mut named = references.filter(|reference| reference.attribute("id").is_some());
        named.try_for_each(|reference| self.declare(reference, Kind::Stoichiometry))
    }

    fn note_assignments(&mut self) -> Result<()> {
        let events = self.model.list("listOfEvents").flat_map(|event| event.list("listOfEventAssignments"));
        for setter in self.model.list("listOfInitialAssignments").chain(self.model.list("listOfRules")).chain(events) {
            let Some(math) = setter.math() else { continue };
            if matches!(setter.tag(), "rateRule" | "algebraicRule") {
                let cause = "cannot be represented: amounts change only by whole steps, in reactions and events";
                return setter.refuse(format!("{} {cause}", setter.title()));
            }
            let attribute = if setter.tag() == "initialAssignment" { "symbol" } else { "variable" };
            let index = self.target(setter, attribute, &Kind::VALUED)?;
            let symbol = &mut self.symbols[index];
            let clashes = match setter.tag() {
                "initialAssignment" => symbol.initial.replace(math).is_some(),
                "assignmentRule" => symbol.rule.replace(math).is_some() || symbol.initial.is_some(),
                _ => {
                    symbol.assigned.push(math);
                    symbol.rule.is_some()
                }
            };
            if clashes {
                return setter.refuse(format!("{} clashes with another assignment to it", setter.title()));
            }
        }
        Ok(())
    }
}

impl Kind {
    /// What can be assigned to.
    pub const VALUED: [Self; 4] = [Self::Compartment, Self::Species, Self::Parameter, Self::Stoichiometry];
}

/// The `<model>`, provided that it needs nothing beyond SBML core.
fn core_model(root: Element) -> Result<Element> {
    if root.tag() != "sbml" {
        return root.refuse(format!("the file is XML but not SBML: it opens with <{}>", root.tag()));
    }
    let level = root.required("level")?;
    if !matches!(level, "2" | "3") {
        return root.refuse(format!("SBML level {} cannot be read; convert it to level 2 or 3", excerpt(level)));
    }
    for attribute in root.0.attributes().filter(|own| own.name() == "required" && matches!(own.value(), "true" | "1")) {
        let namespace = attribute.namespace().unwrap_or_default();
        // This one only announces the operators of version 2, which are read anyway.
        if !namespace.contains("l3v2extendedmath") {
            let package = excerpt(namespace.rsplit('/').nth(1).unwrap_or(namespace));
            return root.refuse(format!("the model needs the SBML package {package}, and only SBML core can be read"));
        }
    }
    let Some(model) = root.child("model") else { return root.refuse("the file holds no <model>") };
    model.allow(&MODEL_LISTS.map(|(list, _)| list))?;
    for (list, members) in MODEL_LISTS {
        model.child(list).map_or(Ok(()), |list| list.allow(members))?;
    }
    match model.list("listOfConstraints").find(|constraint| constraint.math().is_some()) {
        Some(constraint) => {
            constraint.refuse("a constraint cannot be represented; remove it to run the model unchecked")
        }
        None => Ok(model),
    }
}
