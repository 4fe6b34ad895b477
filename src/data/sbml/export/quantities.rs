//! Parameters, species and output columns.

use super::document::Quantity;
use super::{Exporter, Math, read};
use crate::expr::Expr;
use crate::graph::{Graph, Sites, Start};
use crate::space::Space;

impl<'g> Exporter<'g> {
    pub fn add_parameters(&mut self) {
        for parameter in &self.graph.parameters {
            let mut ids = Vec::new();
            for (place, &value) in parameter.values.iter().enumerate() {
                let name =
                    if parameter.by_patch { self.at_place(&parameter.name, place) } else { parameter.name.clone() };
                let definition = parameter.definition.get(place).or(parameter.definition.first());
                ids.push(self.add_constant(name, value, definition.map(|formula| self.formula(formula, place))));
            }
            self.parameters.push(ids);
        }
    }

    /// Gives the new parameter's id.
    pub fn add_constant(&mut self, name: String, value: f64, definition: Option<Math>) -> String {
        let id = self.fresh(&name);
        let definition = definition.filter(|formula| formula.as_number().is_none());
        self.document.constants.push(Quantity { id: id.clone(), name, value, definition });
        id
    }

    /// The number of sites in each place, in the sites family.
    fn sites(&self) -> Option<&'g [u64]> {
        if let Some(Sites::InPlaces(sites)) = &self.graph.sites { Some(sites) } else { None }
    }

    /// An amount at a place in the model's units: for sites, as a fraction of those there.
    pub fn share(&self, amount: Math, place: usize) -> Math {
        amount / self.sites().map_or(1.0, |sites| sites[place].max(1) as f64).into()
    }

    /// Whether the output columns are the species themselves.
    fn reports_species(&self) -> bool {
        matches!(self.graph.space, Space::Mixed) && self.sites().is_none()
    }

    pub fn add_species(&mut self) {
        let graph = self.graph;
        self.species = vec![Vec::new(); graph.states.len()];
        for place in 0..graph.space.places() {
            let compartment = self.at_place(if matches!(graph.space, Space::Mixed) { "place" } else { "patch" }, place);
            let compartment = self.fresh(&compartment);
            self.document.compartments.push(compartment);
            for (state, (value, definition)) in self.start(place).into_iter().enumerate() {
                let suffix = if self.sites().is_some() { "_sites" } else { "" };
                let name = self.at_place(&format!("{}{suffix}", graph.states[state]), place);
                let id = if self.reports_species() { self.columns[state].clone() } else { self.fresh(&name) };
                self.species[state].push(id.clone());
                self.document.species.push((Quantity { id, name, value, definition }, place));
            }
        }
    }

    /// Each state's mean amount, and its formula if that reads parameters.
    fn start(&self, place: usize) -> Vec<(f64, Option<Math>)> {
        let means = self.limit.start.iter().skip(place).step_by(self.graph.space.places());
        match (&self.graph.start, self.sites()) {
            (Start::Counts(counts), _) => {
                let follows = |formula: &Math| !formula.has_draw() && formula.as_number().is_none();
                let formulas = counts.iter().map(|(count, _)| Some(self.formula(count, place)).filter(follows));
                means.copied().zip(formulas).collect()
            }
            (Start::Probabilities { .. }, Some(sites)) => {
                means.map(|share| (without_noise(share * sites[place] as f64), None)).collect()
            }
            _ => unreachable!("well-mixed and patch models start from counts or probabilities"),
        }
    }

    /// Rules for the columns that `simulate` and `solve` print.
    pub fn add_columns(&mut self) {
        let all_sites = self.sites().map_or(1.0, |sites| sites.iter().map(|&sites| sites as f64).sum());
        if !self.reports_species() {
            for (column, species) in self.columns.iter().zip(&self.species) {
                let total = Expr::sum(species.iter().map(|id| read(id)));
                self.document.rules.push((column.clone(), total / all_sites.into()));
            }
        }
        for (column, observable) in self.columns[self.species.len()..].iter().zip(&self.graph.observables) {
            self.document.rules.push((column.clone(), self.formula(&observable.formula, 0)));
        }
    }
}

/// What the exported file cannot say of the model.
pub fn notes(graph: &Graph) -> Vec<String> {
    let note = |line: usize, what: &str| format!("{}: SBML has no random start, so {what}", graph.cite(line));
    match &graph.start {
        Start::Counts(counts) => {
            let random = counts.iter().zip(&graph.states).filter(|((count, _), _)| count.has_draw());
            random
                .map(|((_, line), state)| note(*line, &format!("{state} starts at its mean, as in `solve`")))
                .collect()
        }
        Start::Probabilities { formulas, exactly, line, .. } if !exactly || formulas.iter().any(Expr::has_draw) => {
            vec![note(*line, "the sites start in their mean numbers, as in `solve`")]
        }
        Start::Probabilities { .. } | Start::SiteStates(_) | Start::Points(_) => Vec::new(),
    }
}

/// 0.7 of 100 sites is 70, whatever the last bit says.
fn without_noise(amount: f64) -> f64 {
    if (amount - amount.round()).abs() <= 1e-12 * amount { amount.round() } else { amount }
}
