//! Parameters, species and output columns.

use super::document::{AssignmentRule, NamedValue, SbmlSpecies};
use super::exporter::{Exporter, FIRST_PLACE};
use super::formula::{SbmlFormula, read};
use crate::error::advice::Task;
use crate::expr::Expr;
use crate::graph::{Graph, Sites, Start, StateId};
use crate::space::PlaceId;

/// An amount this near to a whole number, as a share of itself, is that number but for rounding.
const ROUNDING: f64 = 1e-12;

impl<'g> Exporter<'g> {
    pub fn add_parameters(&mut self) {
        for parameter in &self.graph.parameters {
            let mut ids = Vec::new();
            for (place, &value) in PlaceId::enumerate(&parameter.values) {
                let name =
                    if parameter.by_patch { self.at_place(&parameter.name, place) } else { parameter.name.clone() };
                let definition = parameter.definition.get(place.index()).or(parameter.definition.first());
                let definition = definition.map(|formula| self.formula(formula, place));
                ids.push(self.add_constant(name, value, definition));
            }
            self.parameters.push(ids);
        }
    }

    /// Gives the new parameter's id.
    pub fn add_constant(&mut self, name: String, value: f64, definition: Option<SbmlFormula>) -> String {
        let id = self.fresh(&name);
        let definition = definition.filter(|formula| formula.as_number().is_none());
        self.document.constants.push(NamedValue { id: id.clone(), name, value, definition });
        id
    }

    /// The number of sites in each place, in the sites family.
    fn sites(&self) -> Option<&'g [u64]> {
        if let Some(Sites::InPlaces(sites)) = &self.graph.sites { Some(sites) } else { None }
    }

    /// An amount at a place in the model's units: for sites, as a fraction of those there.
    pub fn in_model_units(&self, amount: SbmlFormula, place: PlaceId) -> SbmlFormula {
        let unit = self.sites().map_or(1.0, |sites| sites[place].max(1) as f64);
        amount / unit.into()
    }

    /// Whether the output columns are the species themselves.
    fn reports_species(&self) -> bool {
        self.is_well_mixed() && self.sites().is_none()
    }

    /// A compartment for each place, and in it a species for each state.
    pub fn add_species(&mut self) {
        let graph = self.graph;
        let kind_of_place = if self.is_well_mixed() { "place" } else { "patch" };
        let suffix = if self.sites().is_some() { "_sites" } else { "" };
        self.species = vec![Vec::new(); graph.states.len()];
        for place in PlaceId::all(graph.space.places()) {
            let compartment = self.fresh(&self.at_place(kind_of_place, place));
            self.document.compartments.push(compartment);
            for state in graph.state_ids() {
                let name = self.at_place(&format!("{}{suffix}", graph.states[state]), place);
                let id = if self.reports_species() { self.columns[state].clone() } else { self.fresh(&name) };
                self.species[state].push(id.clone());
                let (value, definition) = self.start(state, place);
                let amount = NamedValue { id, name, value, definition };
                self.document.species.push(SbmlSpecies { amount, compartment: place });
            }
        }
    }

    /// A state's mean starting amount, and its formula if that reads parameters.
    fn start(&self, state: StateId, place: PlaceId) -> (f64, Option<SbmlFormula>) {
        let mean = self.limit.start[state.index() * self.graph.space.places() + place.index()];
        match (&self.graph.start, self.sites()) {
            (Start::Counts(counts), _) => {
                let formula = self.formula(&counts[state].formula, place);
                let follows_parameters = !formula.has_draw() && formula.as_number().is_none();
                (mean, follows_parameters.then_some(formula))
            }
            (Start::Probabilities { .. }, Some(sites)) => (without_rounding_error(mean * sites[place] as f64), None),
            (Start::Probabilities { .. }, None) | (Start::SiteStates(_) | Start::Points(_), _) => {
                unreachable!("well-mixed and patch models start from counts or probabilities")
            }
        }
    }

    /// Rules for the columns that a simulation or a solution reports.
    pub fn add_columns(&mut self) {
        if !self.reports_species() {
            let all_sites = self.sites().map_or(1.0, |sites| sites.iter().map(|&sites| sites as f64).sum());
            for (column, species) in self.columns.iter().zip(&self.species) {
                let total = Expr::sum(species.iter().map(|id| read(id)));
                self.document.rules.push(AssignmentRule { id: column.clone(), formula: total / all_sites.into() });
            }
        }
        for (column, observable) in self.columns[self.species.len()..].iter().zip(&self.graph.observables) {
            let formula = self.formula(&observable.formula, FIRST_PLACE);
            self.document.rules.push(AssignmentRule { id: column.clone(), formula });
        }
    }
}

/// What the exported file cannot say of the model.
pub fn notes(graph: &Graph) -> Vec<String> {
    let mut notes = Vec::new();
    let mut note = |line: usize, what: &str| {
        notes.push(format!(
            "{}: SBML has no random start, so {what}, as in `{}`",
            graph.cite(line),
            Task::Solve.name()
        ));
    };
    match &graph.start {
        Start::Counts(counts) => {
            for (count, state) in counts.iter().zip(&graph.states) {
                if count.formula.has_draw() {
                    note(count.line, &format!("{state} starts at its mean"));
                }
            }
        }
        Start::Probabilities { formulas, exactly, line, .. } if !exactly || formulas.iter().any(Expr::has_draw) => {
            note(*line, "the sites start in their mean numbers");
        }
        Start::Probabilities { .. } | Start::SiteStates(_) | Start::Points(_) => {}
    }
    notes
}

/// 0.7 of 100 sites is 70, whatever the last bit says.
fn without_rounding_error(amount: f64) -> f64 {
    if (amount - amount.round()).abs() <= ROUNDING * amount { amount.round() } else { amount }
}
