//! An SBML level 3 version 2 document, and its XML. The names here are those of the SBML specification.

use super::formula::{SbmlFormula, SbmlVariable};
use super::xml::{XmlWriter, decimal};
use crate::error::Result;
use crate::space::PlaceId;
use std::collections::HashSet;

#[derive(Default)]
pub struct SbmlDocument {
    pub name: String,
    /// The id of each place.
    pub compartments: Vec<String>,
    pub species: Vec<SbmlSpecies>,
    /// The parameters that never change. Each rule has a parameter too.
    pub constants: Vec<NamedValue>,
    pub rules: Vec<AssignmentRule>,
    pub reactions: Vec<SbmlReaction>,
    pub events: Vec<SbmlEvent>,
}

/// A parameter, or a species with its starting amount.
pub struct NamedValue {
    pub id: String,
    pub name: String,
    pub value: f64,
    /// Becomes an initial assignment, so that it follows the parameters that it reads.
    pub definition: Option<SbmlFormula>,
}

pub struct SbmlSpecies {
    pub amount: NamedValue,
    pub compartment: PlaceId,
}

/// A parameter that equals a formula at all times.
pub struct AssignmentRule {
    pub id: String,
    pub formula: SbmlFormula,
}

pub struct SbmlReaction {
    pub id: String,
    pub name: String,
    pub reactants: Vec<SpeciesReference>,
    pub products: Vec<SpeciesReference>,
    /// How often it fires.
    pub law: SbmlFormula,
}

/// So many of one species, on one side of a reaction.
#[derive(PartialEq)]
pub struct SpeciesReference {
    pub species: String,
    pub count: u32,
}

pub struct SbmlEvent {
    pub id: String,
    pub trigger: SbmlFormula,
    pub assignments: Vec<EventAssignment>,
}

pub struct EventAssignment {
    /// The id of a species.
    pub variable: String,
    pub value: SbmlFormula,
}

impl SbmlDocument {
    pub fn write(&self) -> Result<String> {
        let mut xml = XmlWriter::default();
        xml.line(r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        let root = [("xmlns", "http://www.sbml.org/sbml/level3/version2/core"), ("level", "3"), ("version", "2")];
        let model = [("name", &*self.name), ("substanceUnits", "item"), ("extentUnits", "item")];
        xml.element("sbml", &root, |xml| xml.element("model", &model, |xml| self.write_model(xml)))?;
        Ok(xml.text)
    }

    fn write_model(&self, xml: &mut XmlWriter) -> Result<()> {
        xml.list("listOfCompartments", &self.compartments, |xml, id| {
            xml.empty("compartment", &[("id", id), ("spatialDimensions", "3"), ("size", "1"), ("constant", "true")])
        })?;
        xml.list("listOfSpecies", &self.species, |xml, species| self.write_species(xml, species))?;
        self.write_parameters(xml)?;
        self.write_initial_assignments(xml)?;
        xml.list("listOfRules", &self.rules, |xml, rule| {
            xml.element("assignmentRule", &[("variable", &rule.id)], |xml| xml.math(&rule.formula))
        })?;

        let species_ids = self.species.iter().map(|species| species.amount.id.as_str()).collect();
        xml.list("listOfReactions", &self.reactions, |xml, reaction| reaction.write(xml, &species_ids))?;
        xml.list("listOfEvents", &self.events, |xml, event| event.write(xml))
    }

    fn write_species(&self, xml: &mut XmlWriter, species: &SbmlSpecies) -> Result<()> {
        let amount = &species.amount;
        xml.empty(
            "species",
            &[
                ("id", &amount.id),
                ("name", amount.other_name()),
                ("compartment", &self.compartments[species.compartment]),
                ("initialAmount", &double(amount.value)),
                ("hasOnlySubstanceUnits", "true"),
                ("boundaryCondition", "false"),
                ("constant", "false"),
            ],
        )
    }

    fn write_parameters(&self, xml: &mut XmlWriter) -> Result<()> {
        if self.constants.is_empty() && self.rules.is_empty() {
            return Ok(());
        }
        xml.element("listOfParameters", &[], |xml| {
            for constant in &self.constants {
                let name = constant.other_name();
                let value = double(constant.value);
                xml.empty(
                    "parameter",
                    &[("id", &constant.id), ("name", name), ("value", &value), ("constant", "true")],
                )?;
            }
            for rule in &self.rules {
                xml.empty("parameter", &[("id", &rule.id), ("constant", "false")])?;
            }
            Ok(())
        })
    }

    fn write_initial_assignments(&self, xml: &mut XmlWriter) -> Result<()> {
        let values = self.constants.iter().chain(self.species.iter().map(|species| &species.amount));
        let defined = values.filter_map(|value| Some((&value.id, value.definition.as_ref()?)));
        xml.list("listOfInitialAssignments", defined, |xml, (id, formula)| {
            xml.element("initialAssignment", &[("symbol", id)], |xml| xml.math(formula))
        })
    }
}

impl NamedValue {
    /// Its name, or nothing if that is the same as its id.
    fn other_name(&self) -> &str {
        if self.name == self.id { "" } else { &self.name }
    }
}

impl SbmlReaction {
    fn write(&self, xml: &mut XmlWriter, species_ids: &HashSet<&str>) -> Result<()> {
        xml.element("reaction", &[("id", &self.id), ("name", &self.name), ("reversible", "false")], |xml| {
            xml.list("listOfReactants", &self.reactants, |xml, reactant| reactant.write(xml))?;
            xml.list("listOfProducts", &self.products, |xml, product| product.write(xml))?;
            xml.list("listOfModifiers", self.modifiers(species_ids), |xml, id| {
                xml.empty("modifierSpeciesReference", &[("species", &id)])
            })?;
            xml.element("kineticLaw", &[], |xml| xml.math(&self.law))
        })
    }

    /// The species that the law reads, and that are neither reactants nor products. SBML wants them listed.
    fn modifiers(&self, species_ids: &HashSet<&str>) -> Vec<String> {
        let takes_part = |id: &str| self.reactants.iter().chain(&self.products).any(|listed| listed.species == id);
        let mut modifiers = Vec::new();
        for variable in self.law.variables() {
            if let SbmlVariable::Id(id) = variable
                && species_ids.contains(&*id)
                && !takes_part(&id)
            {
                modifiers.push(id);
            }
        }
        modifiers
    }
}

impl SpeciesReference {
    fn write(&self, xml: &mut XmlWriter) -> Result<()> {
        let count = self.count.to_string();
        xml.empty("speciesReference", &[("species", &self.species), ("stoichiometry", &count), ("constant", "true")])
    }
}

impl SbmlEvent {
    fn write(&self, xml: &mut XmlWriter) -> Result<()> {
        xml.element("event", &[("id", &self.id), ("useValuesFromTriggerTime", "false")], |xml| {
            xml.element("trigger", &[("initialValue", "false"), ("persistent", "true")], |xml| {
                xml.condition(&self.trigger)
            })?;
            xml.list("listOfEventAssignments", &self.assignments, |xml, assignment| {
                xml.element("eventAssignment", &[("variable", &assignment.variable)], |xml| xml.math(&assignment.value))
            })
        })
    }
}

/// A number as XML Schema spells it.
fn double(value: f64) -> String {
    decimal(value).replace("inf", "INF")
}
