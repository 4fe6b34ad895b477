//! The rate-graph for reading: a short overview, and the same followed by a section for each kind of thing.

use crate::expr::brief;
use crate::graph::{Change, Graph, Intervention, Parameter, Sites, Trait, Transition, Via};

/// A longer list of names is cut short.
const LONGEST_LIST: usize = 20;
/// How many names are left of it then.
const SHORTENED_LIST: usize = 10;

impl Graph {
    /// What was understood, a line for each thing.
    pub fn overview(&self) -> String {
        let mut text = String::new();
        let mut line = |what: &str, phrase: &str| text += &format!("{what:<12} {phrase}\n");

        line("family", self.family_word());
        line("space", &self.space_phrase());
        if let Some(sites) = &self.sites {
            line("sites", &self.sites_phrase(sites));
        }
        if let Some(scale) = self.scale {
            let scale = &self.parameters[scale];
            line("scale", &format!("{} = {}", scale.name, brief(scale.values[0])));
        }

        let traits: Vec<String> = self.traits.iter().map(|declared| self.trait_title(declared)).collect();
        let observables: Vec<String> = self.observables.iter().map(|observable| observable.name.clone()).collect();
        for (what, names) in [("states", &self.states), ("traits", &traits), ("observables", &observables)] {
            if !names.is_empty() {
                line(what, &shortened_list(names));
            }
        }

        line("transitions", &self.transitions.len().to_string());
        match self.interventions.len() {
            0 => {}
            1 => line("when", "1 line"),
            several => line("when", &format!("{several} lines")),
        }
        text
    }

    /// The overview, and then everything in full.
    pub fn to_text(&self) -> String {
        let mut text = self.overview();
        let mut section = |title: &str, lines: Vec<String>| {
            if !lines.is_empty() {
                text += &format!("\n{title}\n  {}\n", lines.join("\n  "));
            }
        };

        let kernels = self.kernels.iter().map(|kernel| format!("{} = {}", kernel.name, self.kernel_phrase(kernel)));
        section("Parameters", self.parameters.iter().map(parameter_line).collect());
        section("Functions", self.function_definitions());
        section("Kernels", kernels.collect());
        section("Traits", self.traits.iter().flat_map(|declared| self.trait_lines(declared)).collect());
        section("Transitions", self.transitions.iter().map(|transition| self.transition_lines(transition)).collect());
        section("Interventions", self.interventions.iter().map(|when| self.intervention_line(when)).collect());
        text
    }

    fn sites_phrase(&self, sites: &Sites) -> String {
        let how = match sites {
            Sites::Drawn { density: Some(_), .. } => ", drawn by their density for each replicate",
            Sites::Drawn { density: None, .. } => ", drawn uniformly for each replicate",
            Sites::Listed(_) => ", from a table",
            Sites::InPlaces(_) | Sites::OnNodes => "",
        };
        format!("{}{how}", sites.count(&self.space))
    }

    /// Such as `Tree.r`.
    fn trait_title(&self, declared: &Trait) -> String {
        format!("{}.{}", self.states[declared.state], self.trait_names[declared.name])
    }

    fn trait_lines(&self, declared: &Trait) -> Vec<String> {
        let title = self.trait_title(declared);
        let mut lines = vec![format!("{title} in {}..{}", declared.range.low, declared.range.high)];
        if let Some(drift) = &declared.drift {
            lines.push(format!("drift {title} = {}", self.code(drift)));
        }
        if let Some(noise) = &declared.noise {
            lines.push(format!("noise {title} = {}", self.code(noise)));
        }
        lines
    }

    fn transition_lines(&self, transition: &Transition) -> String {
        let mut changes = Vec::new();
        for Change { state, by } in transition.local_changes() {
            changes.push(format!("{} {by:+}", self.states[state]));
        }
        if let Some(Via { kernel, state }) = transition.via() {
            changes.push(format!("{} +1 via {}", self.states[state], self.kernels[kernel].name));
        }
        let reads = list_or_nothing(&self.names_read(&transition.rate));
        let changes = list_or_nothing(&changes);
        format!("{} at {}\n      reads {reads}; changes {changes}", transition.title(), self.rate_phrase(transition))
    }

    fn intervention_line(&self, intervention: &Intervention) -> String {
        let mut assignments = Vec::new();
        for assignment in &intervention.assignments {
            assignments.push(format!("{} = {}", self.states[assignment.state], self.code(&assignment.formula)));
        }
        format!("when {}: {}", self.code(&intervention.condition), assignments.join(", "))
    }
}

fn parameter_line(parameter: &Parameter) -> String {
    if parameter.by_patch {
        format!("{} by patch", parameter.name)
    } else {
        format!("{} = {}", parameter.name, parameter.values[0])
    }
}

fn shortened_list(names: &[String]) -> String {
    if names.len() <= LONGEST_LIST {
        return names.join(", ");
    }
    format!("{}, … ({} in all)", names[..SHORTENED_LIST].join(", "), names.len())
}

fn list_or_nothing(names: &[String]) -> String {
    if names.is_empty() { "nothing".to_owned() } else { names.join(", ") }
}
