//! The rate-graph as JSON, for other programs. Formulas are strings, in the syntax of a model.

use crate::graph::{Graph, Intervention, Parameter, Per, Product, SumId, Symbol, Trait, Transition};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// The version of the JSON form. Keys may be added within a version, and none is changed or removed.
const JSON_VERSION: u32 = 1;

impl Graph {
    pub fn to_json(&self) -> String {
        let parameters: BTreeMap<_, _> =
            self.parameters.iter().map(|parameter| (&parameter.name, parameter_json(parameter))).collect();
        let kernels: BTreeMap<_, _> =
            self.kernels.iter().map(|kernel| (&kernel.name, self.kernel_phrase(kernel))).collect();
        let sums: Value = SumId::all(self.sums.len()).map(|sum| self.sum_json(sum)).collect();
        let traits: Value = self.traits.iter().map(|declared| self.trait_json(declared)).collect();
        let transitions: Value = self.transitions.iter().map(|transition| self.transition_json(transition)).collect();
        let interventions: Value = self.interventions.iter().map(|when| self.intervention_json(when)).collect();
        let observables: Value = self
            .observables
            .iter()
            .map(|observable| json!({"name": observable.name, "value": self.code(&observable.formula)}))
            .collect();

        let graph = json!({
            "version": JSON_VERSION,
            "family": self.family_word(),
            "space": self.space_phrase(),
            "sites": self.sites.as_ref().map(|sites| sites.count(&self.space)),
            "scale": self.scale.map(|scale| &self.parameters[scale].name),
            "states": self.states,
            "parameters": parameters,
            "functions": self.function_definitions(),
            "kernels": kernels,
            "sums": sums,
            "traits": traits,
            "transitions": transitions,
            "interventions": interventions,
            "observables": observables,
        });
        format!("{graph:#}")
    }

    fn sum_json(&self, id: SumId) -> Value {
        let sum = &self.sums[id];
        let states: Vec<&String> = sum.states.iter().map(|&state| &self.states[state]).collect();
        json!({
            "name": self.name_of(Symbol::Sum(id)),
            "kernel": self.kernels[sum.kernel].name,
            "states": states,
            "all": sum.all,
        })
    }

    fn trait_json(&self, declared: &Trait) -> Value {
        json!({
            "state": self.states[declared.state],
            "name": self.trait_names[declared.name],
            "range": [declared.range.low, declared.range.high],
            "drift": declared.drift.as_ref().map(|drift| self.code(drift)),
            "noise": declared.noise.as_ref().map(|noise| self.code(noise)),
        })
    }

    fn transition_json(&self, transition: &Transition) -> Value {
        let reactants: Value = transition
            .reactants
            .iter()
            .map(|reactant| json!({"state": self.states[reactant.state], "count": reactant.count}))
            .collect();
        let products: Value = transition.products.iter().map(|product| self.product_json(product)).collect();
        let changes: BTreeMap<_, _> =
            transition.local_changes().iter().map(|change| (&self.states[change.state], change.by)).collect();
        json!({
            "label": transition.label,
            "line": transition.line,
            "reactants": reactants,
            "products": products,
            "rate": self.code(&transition.rate),
            "total": transition.per == Per::Place,
            "reads": self.names_read(&transition.rate),
            "changes": changes,
        })
    }

    fn product_json(&self, product: &Product) -> Value {
        let traits: BTreeMap<_, _> =
            product.traits.iter().map(|set| (&self.trait_names[set.name], self.code(&set.formula))).collect();
        json!({
            "state": self.states[product.state],
            "count": product.count,
            "via": product.via.map(|kernel| &self.kernels[kernel].name),
            "traits": traits,
        })
    }

    fn intervention_json(&self, intervention: &Intervention) -> Value {
        let sets: BTreeMap<_, _> =
            intervention.assignments.iter().map(|set| (&self.states[set.state], self.code(&set.formula))).collect();
        json!({"when": self.code(&intervention.condition), "sets": sets})
    }
}

fn parameter_json(parameter: &Parameter) -> Value {
    if parameter.by_patch { json!(parameter.values) } else { json!(parameter.values[0]) }
}
