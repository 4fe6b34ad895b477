//! What an SBML model declares, and what sets each of its symbols.

use super::error::{ImportError, ImportResult};
use super::variable::SymbolId;
use super::xml::Element;
use std::collections::HashMap;

/// The lists that a `<model>` may hold, each with the tags that its members may have.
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
pub enum SymbolKind {
    Function,
    Compartment,
    Species,
    Parameter,
    /// A parameter that only this reaction can read.
    Local(SymbolId),
    Reaction,
    /// A reactant or product that has an id, which stands for its stoichiometry.
    Stoichiometry,
}

/// Anything that a formula can name.
#[derive(Clone)]
pub struct SbmlSymbol<'a> {
    pub id: &'a str,
    pub kind: SymbolKind,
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
    pub symbols: Vec<SbmlSymbol<'a>>,
    /// Symbols by id, and for local parameters by their reaction too.
    index: HashMap<(Option<SymbolId>, &'a str), SymbolId>,
}

impl<'a> Inventory<'a> {
    pub fn take(root: Element<'a>) -> ImportResult<Self> {
        let model = core_model(root)?;
        let mut inventory = Self { model, symbols: Vec::new(), index: HashMap::new() };
        for (list, kind) in [
            ("listOfFunctionDefinitions", SymbolKind::Function),
            ("listOfCompartments", SymbolKind::Compartment),
            ("listOfSpecies", SymbolKind::Species),
            ("listOfParameters", SymbolKind::Parameter),
        ] {
            for element in model.list(list) {
                inventory.declare(element, kind)?;
            }
        }
        for reaction in model.list("listOfReactions") {
            inventory.declare_reaction(reaction)?;
        }
        inventory.note_assignments()?;
        Ok(inventory)
    }

    /// The symbol that `id` means, in the kinetic law of `reaction` or elsewhere. `used_in` is blamed if there is none.
    pub fn find(&self, id: &str, reaction: Option<SymbolId>, used_in: Element) -> ImportResult<SymbolId> {
        match self.index.get(&(reaction, id)).or_else(|| self.index.get(&(None, id))) {
            Some(&symbol) => Ok(symbol),
            None => used_in.refuse(ImportError::Undeclared { id: id.into() }),
        }
    }

    /// The symbol that an attribute of `element` names, which has to be of one of these kinds.
    pub fn target(&self, element: Element, attribute: &'static str, kinds: &[SymbolKind]) -> ImportResult<SymbolId> {
        let id = self.find(element.required(attribute)?, None, element)?;
        let symbol = &self.symbols[id];
        if kinds.contains(&symbol.kind) {
            return Ok(id);
        }
        let target = symbol.element.title();
        element.refuse(ImportError::WrongKindOfTarget { target, attribute, tag: element.tag().into() })
    }

    fn declare(&mut self, element: Element<'a>, kind: SymbolKind) -> ImportResult<SymbolId> {
        let id = element.id()?;
        let reaction = if let SymbolKind::Local(reaction) = kind { Some(reaction) } else { None };
        let symbol = SymbolId::new(self.symbols.len());
        if self.index.insert((reaction, id), symbol).is_some() {
            return element.refuse(ImportError::DeclaredTwice { id: id.into() });
        }
        self.symbols.push(SbmlSymbol { id, kind, element, initial: None, rule: None, assigned: Vec::new() });
        Ok(symbol)
    }

    /// A reaction, with the symbols that are declared inside it.
    fn declare_reaction(&mut self, reaction: Element<'a>) -> ImportResult<()> {
        let id = self.declare(reaction, SymbolKind::Reaction)?;
        reaction.allow(&["listOfReactants", "listOfProducts", "listOfModifiers", "kineticLaw"])?;
        if reaction.flag("fast")?.unwrap_or(false) {
            return reaction.refuse(ImportError::FastReaction(reaction.title()));
        }
        if let Some(law) = reaction.child("kineticLaw") {
            for local in law.list("listOfLocalParameters").chain(law.list("listOfParameters")) {
                self.declare(local, SymbolKind::Local(id))?;
            }
        }
        for reference in reaction.list("listOfReactants").chain(reaction.list("listOfProducts")) {
            if reference.attribute("id").is_some() {
                self.declare(reference, SymbolKind::Stoichiometry)?;
            }
        }
        Ok(())
    }

    /// Gives each symbol the formulas that set it. One with a rule may have no other.
    fn note_assignments(&mut self) -> ImportResult<()> {
        let model = self.model;
        let in_events = model.list("listOfEvents").flat_map(|event| event.list("listOfEventAssignments"));
        for setter in model.list("listOfInitialAssignments").chain(model.list("listOfRules")).chain(in_events) {
            let Some(math) = setter.math() else { continue };
            if matches!(setter.tag(), "rateRule" | "algebraicRule") {
                return setter.refuse(ImportError::ContinuousRule(setter.title()));
            }
            let attribute = if setter.tag() == "initialAssignment" { "symbol" } else { "variable" };
            let id = self.target(setter, attribute, &SymbolKind::VALUED)?;
            let symbol = &mut self.symbols[id];
            let clashes = match setter.tag() {
                "initialAssignment" => symbol.initial.replace(math).is_some(),
                "assignmentRule" => symbol.rule.replace(math).is_some() || symbol.initial.is_some(),
                _ => {
                    symbol.assigned.push(math);
                    symbol.rule.is_some()
                }
            };
            if clashes {
                return setter.refuse(ImportError::AssignedTwice(setter.title()));
            }
        }
        Ok(())
    }
}

impl SymbolKind {
    /// What can be assigned to.
    pub const VALUED: [Self; 4] = [Self::Compartment, Self::Species, Self::Parameter, Self::Stoichiometry];

    /// The attribute that holds the value of a symbol of this kind, if it has one.
    pub fn value_attribute(self) -> &'static str {
        match self {
            Self::Compartment => "size",
            Self::Species => "initialAmount",
            Self::Stoichiometry => "stoichiometry",
            Self::Parameter | Self::Local(_) | Self::Function | Self::Reaction => "value",
        }
    }
}

/// The `<model>`, provided that it needs nothing beyond SBML core.
fn core_model(root: Element) -> ImportResult<Element> {
    if root.tag() != "sbml" {
        return root.refuse(ImportError::NotSbml { tag: root.tag().into() });
    }
    let level = root.required("level")?;
    if !matches!(level, "2" | "3") {
        return root.refuse(ImportError::Level { level: level.into() });
    }
    refuse_required_packages(root)?;

    let Some(model) = root.child("model") else { return root.refuse(ImportError::NoModel) };
    model.allow(&MODEL_LISTS.map(|(list, _)| list))?;
    for (list, members) in MODEL_LISTS {
        if let Some(list) = model.child(list) {
            list.allow(members)?;
        }
    }
    match model.list("listOfConstraints").find(|constraint| constraint.math().is_some()) {
        Some(constraint) => constraint.refuse(ImportError::Constraint),
        None => Ok(model),
    }
}

/// A package says that it is required if it changes the mathematics.
fn refuse_required_packages(root: Element) -> ImportResult<()> {
    for attribute in root.0.attributes() {
        let is_required = attribute.name() == "required" && matches!(attribute.value(), "true" | "1");
        let namespace = attribute.namespace().unwrap_or_default();
        // This one only announces the operators of version 2, which are read anyway.
        if is_required && !namespace.contains("l3v2extendedmath") {
            let package = namespace.rsplit('/').nth(1).unwrap_or(namespace);
            return root.refuse(ImportError::Package { package: package.into() });
        }
    }
    Ok(())
}
