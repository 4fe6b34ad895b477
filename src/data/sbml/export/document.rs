//! An SBML level 3 version 2 document.

use super::xml::{Writer, decimal};
use super::{Math, Term};
use crate::Result;
use std::collections::HashSet;

#[derive(Default)]
pub struct Document {
    pub name: String,
    pub compartments: Vec<String>,
    /// Each with the index of its compartment.
    pub species: Vec<(Quantity, usize)>,
    pub constants: Vec<Quantity>,
    /// Ids with their assignment rules.
    pub rules: Vec<(String, Math)>,
    pub reactions: Vec<Reaction>,
    pub events: Vec<Event>,
}

pub struct Quantity {
    pub id: String,
    pub name: String,
    pub value: f64,
    /// Becomes an initial assignment, so that it follows the parameters that it reads.
    pub definition: Option<Math>,
}

pub struct Reaction {
    pub id: String,
    pub name: String,
    pub reactants: Vec<(String, u32)>,
    pub products: Vec<(String, u32)>,
    pub law: Math,
}

pub struct Event {
    pub id: String,
    pub trigger: Math,
    pub assignments: Vec<(String, Math)>,
}

impl Document {
    pub fn write(&self) -> Result<String> {
        let mut xml = Writer::default();
        xml.line(r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        let root = [("xmlns", "http://www.sbml.org/sbml/level3/version2/core"), ("level", "3"), ("version", "2")];
        let model = [("name", &*self.name), ("substanceUnits", "item"), ("extentUnits", "item")];
        xml.element("sbml", &root, |xml| xml.element("model", &model, |xml| self.write_model(xml)))?;
        Ok(xml.text)
    }

    fn write_model(&self, xml: &mut Writer) -> Result<()> {
        xml.list("listOfCompartments", &self.compartments, |xml, id| {
            xml.empty("compartment", &[("id", id), ("spatialDimensions", "3"), ("size", "1"), ("constant", "true")])
        })?;
        xml.list("listOfSpecies", &self.species, |xml, (species, compartment)| {
            let own = [
                ("id", &*species.id),
                ("name", species.other_name()),
                ("compartment", &self.compartments[*compartment]),
            ];
            let kind = [("hasOnlySubstanceUnits", "true"), ("boundaryCondition", "false"), ("constant", "false")];
            xml.empty("species", &[&own[..], &[("initialAmount", &double(species.value))], &kind].concat())
        })?;
        let constants = self.constants.iter().map(|own| (&own.id, own.other_name(), double(own.value), "true"));
        let ruled = self.rules.iter().map(|(id, _)| (id, "", String::new(), "false"));
        xml.list("listOfParameters", constants.chain(ruled), |xml, (id, name, value, constant)| {
            xml.empty("parameter", &[("id", id), ("name", name), ("value", &value), ("constant", constant)])
        })?;
        let quantities = self.constants.iter().chain(self.species.iter().map(|(species, _)| species));
        let defined = quantities.filter_map(|own| Some((&own.id, own.definition.as_ref()?)));
        xml.list("listOfInitialAssignments", defined, |xml, (id, formula)| {
            xml.element("initialAssignment", &[("symbol", id)], |xml| xml.math(formula))
        })?;
        xml.list("listOfRules", &self.rules, |xml, (id, formula)| {
            xml.element("assignmentRule", &[("variable", id)], |xml| xml.math(formula))
        })?;
        let species = self.species.iter().map(|(species, _)| species.id.as_str()).collect();
        xml.list("listOfReactions", &self.reactions, |xml, reaction| reaction.write(xml, &species))?;
        xml.list("listOfEvents", &self.events, |xml, event| event.write(xml))
    }
}

impl Quantity {
    fn other_name(&self) -> &str {
        if self.name == self.id { "" } else { &self.name }
    }
}

impl Reaction {
    fn write(&self, xml: &mut Writer, species: &HashSet<&str>) -> Result<()> {
        xml.element("reaction", &[("id", &self.id), ("name", &self.name), ("reversible", "false")], |xml| {
            for (list, side) in [("listOfReactants", &self.reactants), ("listOfProducts", &self.products)] {
                xml.list(list, side, |xml, (id, count)| {
                    let count = count.to_string();
                    xml.empty("speciesReference", &[("species", id), ("stoichiometry", &count), ("constant", "true")])
                })?;
            }
            let takes_part = |id: &str| self.reactants.iter().chain(&self.products).any(|(own, _)| own == id);
            let modifiers = self.law.variables().into_iter().filter_map(|term| match term {
                Term::Id(id) if species.contains(&*id) && !takes_part(&id) => Some(id),
                _ => None,
            });
            xml.list("listOfModifiers", modifiers, |xml, id| {
                xml.empty("modifierSpeciesReference", &[("species", &id)])
            })?;
            xml.element("kineticLaw", &[], |xml| xml.math(&self.law))
        })
    }
}

impl Event {
    fn write(&self, xml: &mut Writer) -> Result<()> {
        xml.element("event", &[("id", &self.id), ("useValuesFromTriggerTime", "false")], |xml| {
            xml.element("trigger", &[("initialValue", "false"), ("persistent", "true")], |xml| {
                xml.condition(&self.trigger)
            })?;
            xml.list("listOfEventAssignments", &self.assignments, |xml, (id, value)| {
                xml.element("eventAssignment", &[("variable", id)], |xml| xml.math(value))
            })
        })
    }
}

/// A number as XML Schema spells it.
fn double(value: f64) -> String {
    decimal(value).replace("inf", "INF")
}
