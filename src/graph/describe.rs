//! The rate-graph written out: in brief, in full, for Graphviz and as JSON.

use super::{Family, Formula, Graph, Kernel, KernelForm, Per, Sites, Symbol, Transition};
use crate::expr::print::Dialect;
use crate::expr::{Expr, brief};
use crate::space::Space;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

/// The version of the JSON form. Keys may be added within a version, and none is changed or removed.
const JSON_VERSION: u32 = 1;

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Graph {
    fn code(&self, formula: &Formula) -> String {
        formula.code(Dialect::Eco, |&symbol| self.name_of(symbol))
    }

    fn family_word(&self) -> &'static str {
        match self.family {
            Family::Sites => "sites",
            Family::Counts => "counts",
            Family::Points => "points",
        }
    }

    fn space_phrase(&self) -> String {
        let (shape, domain) = match &self.space {
            Space::Mixed => return "one well-mixed place".into(),
            Space::Patches(patches) => {
                return format!("{} patch{}", patches.count, if patches.count == 1 { "" } else { "es" });
            }
            Space::Lattice(domain) => {
                let sides: Vec<String> = domain.nodes()[..domain.dimensions].iter().map(usize::to_string).collect();
                (format!("lattice of {} nodes", sides.join(" × ")), domain)
            }
            Space::Continuum(domain) => {
                let sides: Vec<String> =
                    (0..domain.dimensions).map(|axis| format!("{}..{}", domain.low[axis], domain.high[axis])).collect();
                (format!("{} {}", if domain.dimensions == 1 { "line" } else { "plane" }, sides.join(" × ")), domain)
            }
        };
        format!(
            "{shape}, {}{}",
            domain.boundary.word(),
            if domain.outline.is_some() { ", inside a map's outline" } else { "" }
        )
    }

    fn kernel_phrase(&self, kernel: &Kernel) -> String {
        match &kernel.form {
            KernelForm::BuiltIn { profile, width: Some(width), .. } => {
                format!("{}({})", profile.word(), self.code(width))
            }
            KernelForm::BuiltIn { profile, .. } => profile.word().into(),
            KernelForm::Formula { formula, within: Some(reach) } => {
                format!("{} within {}", self.code(formula), self.code(reach))
            }
            KernelForm::Formula { formula, .. } => self.code(formula),
            KernelForm::Matrix { .. } => format!("a {0} × {0} matrix", self.space.places()),
        }
    }

    /// What was understood, a line for each thing.
    pub fn overview(&self) -> String {
        let sites = self.sites.as_ref().map(|sites| {
            let how = match sites {
                Sites::Drawn { density: Some(_), .. } => ", drawn by their density for each replicate",
                Sites::Drawn { .. } => ", drawn uniformly for each replicate",
                Sites::Listed(_) => ", from a table",
                _ => "",
            };
            format!("{}{how}", sites.count(&self.space))
        });
        let traits = self.traits.iter().map(|own| format!("{}.{}", self.states[own.state], self.trait_names[own.name]));
        let listed = |names: Vec<String>| match names.len() {
            0 => None,
            1..=20 => Some(names.join(", ")),
            many => Some(format!("{}, … ({many} in all)", names[..10].join(", "))),
        };
        let lines = [
            ("family", Some(self.family_word().to_owned())),
            ("space", Some(self.space_phrase())),
            ("sites", sites),
            (
                "scale",
                self.scale.map(|index| {
                    format!("{} = {}", self.parameters[index].name, brief(self.parameters[index].values[0]))
                }),
            ),
            ("states", listed(self.states.clone())),
            ("traits", listed(traits.collect())),
            ("observables", listed(self.observables.iter().map(|own| own.name.clone()).collect())),
            ("transitions", Some(self.transitions.len().to_string())),
            ("when", (!self.interventions.is_empty()).then(|| counted(self.interventions.len(), "line"))),
        ];
        lines.into_iter().filter_map(|(what, text)| Some(format!("{what:<12} {}\n", text?))).collect()
    }

    /// What a formula reads besides parameters with one value.
    fn reads(&self, formula: &Formula) -> Vec<String> {
        formula
            .variables()
            .into_iter()
            .filter(|symbol| !matches!(symbol, Symbol::Param(_)))
            .map(|symbol| self.name_of(symbol))
            .collect()
    }

    /// The named functions and expressions that rates use, as a model defines them.
    fn functions(&self) -> Vec<String> {
        let mut found = BTreeMap::new();
        let motions = self.traits.iter().flat_map(|own| own.drift.iter().chain(&own.noise));
        let kernels = self
            .kernels
            .iter()
            .filter_map(|own| if let KernelForm::Formula { formula, .. } = &own.form { Some(formula) } else { None });
        for formula in self.transitions.iter().map(|own| &own.rate).chain(motions).chain(kernels) {
            formula.visit(&mut |node| {
                let Expr::Apply(function, _) = node else { return };
                found.entry(function.name.clone()).or_insert_with(|| {
                    let arguments = if function.arguments.is_empty() {
                        String::new()
                    } else {
                        format!("({})", function.arguments.join(", "))
                    };
                    format!(
                        "{}{arguments} = {}",
                        function.name,
                        function.code(Dialect::Eco, |&symbol| self.name_of(symbol))
                    )
                });
            });
        }
        found.into_values().collect()
    }

    fn rate_phrase(&self, transition: &Transition) -> String {
        format!("{}{}", if transition.per == Per::Place { "total " } else { "" }, self.code(&transition.rate))
    }

    pub fn to_text(&self) -> String {
        let transition = |own: &Transition| {
            let mut changes: Vec<String> =
                own.local_changes().iter().map(|&(state, by)| format!("{} {by:+}", self.states[state])).collect();
            changes.extend(
                own.via().map(|(kernel, state)| format!("{} +1 via {}", self.states[state], self.kernels[kernel].name)),
            );
            let or_nothing =
                |names: Vec<String>| if names.is_empty() { "nothing".to_owned() } else { names.join(", ") };
            let (reads, changes) = (or_nothing(self.reads(&own.rate)), or_nothing(changes));
            format!("{} at {}\n      reads {reads}; changes {changes}", own.title(), self.rate_phrase(own))
        };
        let motions = self.traits.iter().flat_map(|own| {
            let name = format!("{}.{}", self.states[own.state], self.trait_names[own.name]);
            let line = |word: &str, formula: &Option<Formula>| {
                Some(format!("{word} {name} = {}", self.code(formula.as_ref()?)))
            };
            [
                Some(format!("{name} in {}..{}", own.range[0], own.range[1])),
                line("drift", &own.drift),
                line("noise", &own.noise),
            ]
        });
        let interventions = self.interventions.iter().map(|own| {
            let sets: Vec<String> = own
                .assignments
                .iter()
                .map(|(state, value)| format!("{} = {}", self.states[*state], self.code(value)))
                .collect();
            format!("when {}: {}", self.code(&own.condition), sets.join(", "))
        });
        let parameters = self.parameters.iter().map(|own| match own.by_patch {
            true => format!("{} by patch", own.name),
            false => format!("{} = {}", own.name, own.values[0]),
        });
        let sections: [(&str, Vec<String>); 6] = [
            ("Parameters", parameters.collect()),
            ("Functions", self.functions()),
            ("Kernels", self.kernels.iter().map(|own| format!("{} = {}", own.name, self.kernel_phrase(own))).collect()),
            ("Traits", motions.flatten().collect()),
            ("Transitions", self.transitions.iter().map(transition).collect()),
            ("Interventions", interventions.collect()),
        ];
        let written = sections.iter().filter(|section| !section.1.is_empty());
        written.fold(self.overview(), |text, (title, lines)| format!("{text}\n{title}\n  {}\n", lines.join("\n  ")))
    }

    /// States are ellipses, transitions boxes and kernel sums diamonds. Dashed arrows show what is read.
    pub fn to_dot(&self) -> String {
        let quoted = |text: &str| {
            format!(
                "\"{}\"",
                text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n")
            )
        };
        let mut lines = vec!["rankdir=LR".to_owned()];
        lines.extend(self.states.iter().enumerate().map(|(index, name)| format!("s{index} [label={}]", quoted(name))));
        for (index, sum) in self.sums.iter().enumerate() {
            lines.push(format!("k{index} [label={}, shape=diamond]", quoted(&self.name_of(Symbol::Sum(index)))));
            lines.extend(sum.states.iter().map(|state| format!("s{state} -> k{index} [style=dashed]")));
        }
        let times = |count: u32| if count == 1 { String::new() } else { format!(" [label=\"{count}\"]") };
        for (index, own) in self.transitions.iter().enumerate() {
            let label = own.label.as_ref().map_or(String::new(), |label| format!("{label}\n")) + &self.rate_phrase(own);
            lines.push(format!("t{index} [label={}, shape=box]", quoted(&label)));
            lines.extend(own.reactants.iter().map(|&(state, count)| format!("s{state} -> t{index}{}", times(count))));
            lines.extend(own.products.iter().map(|product| {
                let via = product
                    .via
                    .map(|kernel| format!(" [label={}]", quoted(&format!("via {}", self.kernels[kernel].name))));
                format!("t{index} -> s{}{}", product.state, via.unwrap_or_else(|| times(product.count)))
            }));
            let read = own.rate.variables().into_iter().filter_map(|symbol| match symbol {
                Symbol::State(state) | Symbol::Global(state) => Some(format!("s{state}")),
                Symbol::Sum(sum) => Some(format!("k{sum}")),
                _ => None,
            });
            lines.extend(read.collect::<BTreeSet<_>>().iter().map(|node| format!("{node} -> t{index} [style=dashed]")));
        }
        format!("digraph rate_graph {{\n  {};\n}}", lines.join(";\n  "))
    }

    pub fn to_json(&self) -> String {
        let state = |index: usize| self.states[index].as_str();
        let code = |formula: &Option<Formula>| formula.as_ref().map(|formula| self.code(formula));
        let sets = |names: &[String], sets: &[(usize, Formula)]| -> BTreeMap<String, String> {
            sets.iter().map(|(index, formula)| (names[*index].clone(), self.code(formula))).collect()
        };
        let transition = |own: &Transition| {
            let products = own.products.iter().map(|product| {
                let via = product.via.map(|kernel| &self.kernels[kernel].name);
                json!({"state": state(product.state), "count": product.count, "via": via, "traits": sets(&self.trait_names, &product.traits)})
            });
            json!({
                "label": own.label,
                "line": own.line,
                "reactants": own.reactants.iter().map(|&(index, count)| json!({"state": state(index), "count": count})).collect::<Value>(),
                "products": products.collect::<Value>(),
                "rate": self.code(&own.rate),
                "total": own.per == Per::Place,
                "reads": self.reads(&own.rate),
                "changes": own.local_changes().iter().map(|&(index, by)| (state(index), by)).collect::<BTreeMap<_, _>>(),
            })
        };
        let sums = self.sums.iter().enumerate().map(|(index, sum)| {
            let states: Vec<&str> = sum.states.iter().map(|&index| state(index)).collect();
            json!({"name": self.name_of(Symbol::Sum(index)), "kernel": self.kernels[sum.kernel].name, "states": states, "all": sum.all})
        });
        let traits = self.traits.iter().map(|own| {
            let (drift, noise) = (code(&own.drift), code(&own.noise));
            json!({"state": state(own.state), "name": self.trait_names[own.name], "range": own.range, "drift": drift, "noise": noise})
        });
        let parameters = self
            .parameters
            .iter()
            .map(|own| (&own.name, if own.by_patch { json!(own.values) } else { json!(own.values[0]) }));
        let interventions = self
            .interventions
            .iter()
            .map(|own| json!({"when": self.code(&own.condition), "sets": sets(&self.states, &own.assignments)}));
        let graph = json!({
            "version": JSON_VERSION,
            "family": self.family_word(),
            "space": self.space_phrase(),
            "sites": self.sites.as_ref().map(|sites| sites.count(&self.space)),
            "scale": self.scale.map(|index| &self.parameters[index].name),
            "states": self.states,
            "parameters": parameters.collect::<BTreeMap<_, _>>(),
            "functions": self.functions(),
            "kernels": self.kernels.iter().map(|own| (&own.name, self.kernel_phrase(own))).collect::<BTreeMap<_, _>>(),
            "sums": sums.collect::<Value>(),
            "traits": traits.collect::<Value>(),
            "transitions": self.transitions.iter().map(transition).collect::<Value>(),
            "interventions": interventions.collect::<Value>(),
            "observables": self.observables.iter().map(|own| json!({"name": own.name, "value": self.code(&own.formula)})).collect::<Value>(),
        });
        format!("{graph:#}")
    }
}
