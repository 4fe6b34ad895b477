//! Choosing symbols that cannot be mistaken for a model's own.

use crate::expr::print::{Math, Style};
use crate::graph::Graph;
use std::collections::{HashMap, HashSet};

pub struct Letters {
    /// Each of the model's names as it is set, with the first name to be set that way.
    taken: HashMap<String, String>,
}

fn key(math: &Math) -> String {
    math.set(Style::Latex)
}

impl Letters {
    pub fn new(graph: &Graph) -> Self {
        let mut names: Vec<String> =
            ["t", "x", "y"][..=graph.space.dimensions()].iter().map(|&name| name.into()).collect();
        names.extend(graph.states.iter().cloned());
        names.extend(graph.parameters.iter().map(|parameter| parameter.name.clone()));
        names.extend(graph.kernels.iter().map(|kernel| kernel.name.clone()));
        names.extend(graph.maps.iter().map(|map| map.name.clone()));
        let mut functions = HashSet::new();
        for transition in &graph.transitions {
            transition.rate.visit(&mut |part| match part {
                crate::expr::Expr::Apply(function, _) if functions.insert(function.name.clone()) => {
                    names.push(function.name.clone())
                }
                _ => {}
            });
        }
        // Of `beta` and `β`, the one that is written as it is set keeps that look.
        names.sort_by_key(|name| name.is_ascii());
        Self { taken: names.into_iter().rev().map(|name| (key(&Math::name(&name)), name)).collect() }
    }

    /// A model's name. One that would look like another is set letter for letter.
    pub fn name(&self, name: &str) -> Math {
        let math = Math::name(name);
        if self.taken.get(&key(&math)).is_none_or(|owner| owner == name) { math } else { Math::word(name) }
    }

    pub fn is_free(&self, math: &Math) -> bool {
        !self.taken.contains_key(&key(math))
    }

    pub fn take(&mut self, math: &Math) {
        self.taken.insert(key(math), String::new());
    }

    /// The first of some letters that is free, or else the first with as many primes as it needs.
    pub fn fresh(&mut self, choices: &str) -> Math {
        let mut letters = choices.chars().map(Math::name);
        let primed = std::iter::successors(letters.clone().next(), |letter| Some(letter.clone().primed()));
        let letter = letters.by_ref().chain(primed).find(|letter| self.is_free(letter)).unwrap_or(Math::EMPTY);
        self.take(&letter);
        letter
    }

    /// A letter with each state below it.
    pub fn by_state(&mut self, choices: &str, states: &[String]) -> Vec<Math> {
        let family =
            |letter: char| states.iter().map(|state| Math::name(letter).sub(self.name(state))).collect::<Vec<_>>();
        let mut families = choices.chars().map(family);
        let free = families.clone().find(|family| family.iter().all(|math| self.is_free(math)));
        free.or(families.next()).unwrap_or_default()
    }

    /// The states in lower case, if all of those are free.
    pub fn densities(&mut self, states: &[String]) -> Vec<Math> {
        let lowered: Vec<Math> = states.iter().map(|state| Math::name(state.to_lowercase())).collect();
        let distinct = lowered.iter().map(key).collect::<HashSet<_>>().len() == states.len();
        let usable = distinct && lowered.iter().all(|math| self.is_free(math));
        let densities = if usable { lowered } else { self.by_state("unz", states) };
        densities.iter().for_each(|math| self.take(math));
        densities
    }
}
