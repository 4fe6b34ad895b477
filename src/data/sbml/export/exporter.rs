//! The document so far, and the ids that the parts of the rate-graph have been given in it.
//!
//! Each formula of the model is written out once for each place, in terms of those ids. So whatever a formula reads has
//! to be added before the formula is.

use super::document::{EventAssignment, SbmlDocument, SbmlEvent};
use super::formula::{SbmlFormula, SbmlVariable, read};
use crate::data::sbml::names::UniqueNames;
use crate::error::{Result, caps};
use crate::expr::Expr;
use crate::expr::print::spelled;
use crate::graph::{Formula, Graph, KernelId, Symbol, Who};
use crate::space::{PlaceId, Space};
use std::collections::HashMap;
use std::path::Path;

/// Roughly what one species or reaction takes, as a tree and as text.
const BYTES_PER_ELEMENT: f64 = 2000.0;

/// Where a formula is read that is the same in every place, or is in a model with only one.
pub const FIRST_PLACE: PlaceId = PlaceId::new(0);

/// Refuses a document of so many species, reactions or weights that it would not fit in memory.
pub fn afford_elements(elements: usize) -> Result<()> {
    caps::afford(elements as f64 * BYTES_PER_ELEMENT, "the SBML")
}

/// What the file takes from the limit equations, so that it can give their solution.
pub struct Limit {
    /// The mean start, state by state and place by place: counts, or shares of sites.
    pub start: Vec<f64>,
    /// For each transition from which `scale` drops a term, how often it fires in a place without that term.
    pub rates: Vec<Option<Formula>>,
}

/// The weight that a kernel gives to one patch, as seen from a focal one.
#[derive(Clone)]
pub struct PatchWeight {
    pub other: PlaceId,
    pub weight: SbmlFormula,
}

pub struct Exporter<'g> {
    pub graph: &'g Graph,
    pub limit: Limit,
    pub document: SbmlDocument,
    names: UniqueNames,
    /// The ids of the output columns: first the states, then the observables.
    pub columns: Vec<String>,
    /// Ids by state and place.
    pub species: Vec<Vec<String>>,
    /// Ids by parameter, and by place for one that varies.
    pub parameters: Vec<Vec<String>>,
    /// For each kernel in use, by focal place, the weights that may be other than 0.
    pub weights: HashMap<KernelId, Vec<Vec<PatchWeight>>>,
    /// Ids by kernel sum and place. They count the focal one too.
    pub sums: Vec<Vec<String>>,
    /// The id of the parameter that keeps individuals from meeting themselves, once it has been needed.
    pub self_exclusion: Option<String>,
}

impl<'g> Exporter<'g> {
    pub fn new(graph: &'g Graph, limit: Limit) -> Self {
        let name = Path::new(&graph.file).file_stem().unwrap_or_default().to_string_lossy().into();
        let mut exporter = Self {
            graph,
            limit,
            document: SbmlDocument { name, ..SbmlDocument::default() },
            names: UniqueNames::default(),
            columns: Vec::new(),
            species: Vec::new(),
            parameters: Vec::new(),
            weights: HashMap::new(),
            sums: Vec::new(),
            self_exclusion: None,
        };
        // Simulators name their clock so.
        exporter.names.reserve(["time"]);
        exporter.columns = graph.columns().iter().map(|column| exporter.fresh(column)).collect();
        exporter
    }

    /// A new id like `name`. SBML allows only ASCII letters, digits and underscores, and no digit first.
    pub fn fresh(&mut self, name: &str) -> String {
        let mut id = String::new();
        if name.starts_with(|c: char| c.is_ascii_digit()) {
            id.push('_');
        }
        for character in name.chars() {
            match spelled(character) {
                Some(greek) => id += greek,
                None if character.is_ascii_alphanumeric() => id.push(character),
                None if character.is_ascii() => id.push('_'),
                None => id += &format!("u{:04X}", character as u32),
            }
        }
        self.names.fresh(&id)
    }

    pub fn is_well_mixed(&self) -> bool {
        matches!(self.graph.space, Space::Mixed)
    }

    /// `name` with the patch's number, if there are patches.
    pub fn at_place(&self, name: &str, place: PlaceId) -> String {
        if self.is_well_mixed() { name.into() } else { format!("{name}_{}", patch_number(place)) }
    }

    /// The formula as it is read at a place, with its functions written out.
    pub fn formula(&self, formula: &Formula, place: PlaceId) -> SbmlFormula {
        self.formula_between(formula, place, place)
    }

    /// The same for a kernel's formula, which reads two places.
    pub fn formula_between(&self, formula: &Formula, focal: PlaceId, other: PlaceId) -> SbmlFormula {
        formula.substitute(&mut |&symbol| self.symbol(symbol, focal, other)).inlined()
    }

    /// What a symbol reads. Outside a kernel, `other` is the focal place too.
    pub fn symbol(&self, symbol: Symbol, focal: PlaceId, other: PlaceId) -> SbmlFormula {
        let space = &self.graph.space;
        let place = if symbol.who() == Who::Other { other } else { focal };
        let offset = |axis: usize| space.locate(other).point[axis] - space.locate(focal).point[axis];
        match symbol {
            Symbol::Time => Expr::Var(SbmlVariable::Time),
            Symbol::Param(parameter) => read(&self.parameters[parameter][FIRST_PLACE]),
            Symbol::ByPatch(parameter, _) => read(&self.parameters[parameter][place]),
            Symbol::State(state) => self.in_model_units(read(&self.species[state][place]), place),
            Symbol::Global(state) => read(&self.columns[state]),
            Symbol::Sum(sum) => read(&self.sums[sum][place]),
            Symbol::Dist => (offset(0) * offset(0) + offset(1) * offset(1)).sqrt().into(),
            Symbol::Offset(axis) => offset(axis).into(),
            Symbol::Coordinate(..) | Symbol::Patch(_) | Symbol::Map(..) | Symbol::Trait(..) => {
                self.graph.read_local(symbol, &space.locate(place)).into()
            }
        }
    }

    /// An event for each `when` line.
    pub fn add_events(&mut self) {
        for (number, intervention) in (1..).zip(&self.graph.interventions) {
            let mut assignments = Vec::new();
            for assignment in &intervention.assignments {
                let variable = self.species[assignment.state][FIRST_PLACE].clone();
                assignments.push(EventAssignment { variable, value: self.formula(&assignment.formula, FIRST_PLACE) });
            }
            let id = self.fresh(&format!("when_{number}"));
            let trigger = self.formula(&intervention.condition, FIRST_PLACE);
            self.document.events.push(SbmlEvent { id, trigger, assignments });
        }
    }
}

/// As a model counts its patches, from 1.
pub fn patch_number(place: PlaceId) -> usize {
    place.index() + 1
}
