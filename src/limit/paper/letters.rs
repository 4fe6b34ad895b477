//! Choosing symbols that cannot be mistaken for a model's own.

use crate::expr::Expr;
use crate::expr::print::{Math, Style};
use crate::graph::{Formula, Graph};
use crate::space::AXIS_NAMES;
use std::collections::{HashMap, HashSet};

/// The symbols that are in use. Two are the same if they are set alike, as `beta` and `β` are.
pub struct Letters {
    /// Each look that is taken, with the model's name that keeps it, or an empty name if it is not the model's.
    owners: HashMap<String, String>,
}

fn look(math: &Math) -> String {
    math.set(Style::Latex)
}

/// The names of a model's states, parameters, kernels and maps, and of the functions that some formulas apply.
pub fn names_in_model<'g>(graph: &'g Graph, formulas: impl Iterator<Item = &'g Formula>) -> Vec<String> {
    let mut names = graph.states.clone();
    names.extend(graph.parameters.iter().map(|parameter| parameter.name.clone()));
    names.extend(graph.kernels.iter().map(|kernel| kernel.name.clone()));
    names.extend(graph.maps.iter().map(|map| map.name.clone()));
    let mut functions = HashSet::new();
    for formula in formulas {
        formula.visit(&mut |part| {
            if let Expr::Apply(function, _) = part
                && functions.insert(function.name.clone())
            {
                names.push(function.name.clone());
            }
        });
    }
    names
}

impl Letters {
    pub fn new(graph: &Graph) -> Self {
        let mut names = vec!["t".to_owned()];
        names.extend(AXIS_NAMES[..graph.space.dimensions()].iter().map(|&axis| axis.to_owned()));
        names.extend(names_in_model(graph, graph.transitions.iter().map(|transition| &transition.rate)));
        // Of `beta` and `β`, the one that is written as it is set keeps that look.
        names.sort_by_key(|name| name.is_ascii());

        let mut owners = HashMap::new();
        for name in names {
            owners.entry(look(&Math::name(&name))).or_insert(name);
        }
        Self { owners }
    }

    /// A model's name. One that would look like another is set letter for letter.
    pub fn name(&self, name: &str) -> Math {
        let math = Math::name(name);
        if self.owners.get(&look(&math)).is_none_or(|owner| owner == name) { math } else { Math::word(name) }
    }

    fn is_free(&self, math: &Math) -> bool {
        !self.owners.contains_key(&look(math))
    }

    fn take(&mut self, math: &Math) {
        self.owners.insert(look(math), String::new());
    }

    /// Takes the first of some letters that is free, or else the first with as many primes as it needs.
    pub fn fresh(&mut self, choices: &str) -> Math {
        let letters = choices.chars().map(Math::name);
        let primed = std::iter::successors(letters.clone().next(), |letter| Some(letter.clone().primed()));
        let letter = letters.chain(primed).find(|letter| self.is_free(letter)).unwrap_or(Math::EMPTY);
        self.take(&letter);
        letter
    }

    /// A letter with each state below it: the first of the choices that is free for all of them, or else the first.
    pub fn by_state(&self, choices: &str, states: &[String]) -> Vec<Math> {
        let with_states =
            |letter: char| states.iter().map(|state| Math::name(letter).sub(self.name(state))).collect::<Vec<_>>();
        let mut candidates = choices.chars().map(with_states);
        let free = candidates.clone().find(|symbols| symbols.iter().all(|symbol| self.is_free(symbol)));
        free.or(candidates.next()).unwrap_or_default()
    }

    /// Takes a symbol for each state's density: its name in lower case, if all of those are free.
    pub fn densities(&mut self, states: &[String]) -> Vec<Math> {
        let lowered: Vec<Math> = states.iter().map(|state| Math::name(state.to_lowercase())).collect();
        let are_distinct = lowered.iter().map(look).collect::<HashSet<_>>().len() == states.len();
        let are_usable = are_distinct && lowered.iter().all(|symbol| self.is_free(symbol));
        let densities = if are_usable { lowered } else { self.by_state("unz", states) };
        for density in &densities {
            self.take(density);
        }
        densities
    }
}
