//! Which models and checks to run, as the environment says. docs/testing.md lists the variables.

use super::checks::{CHECKS, Check};
use super::dice::Dice;
use super::recipe::Recipe;
use super::tally::Verdict;
use std::ops::Range;
use std::str::FromStr;

#[derive(Clone, Debug)]
pub struct Settings {
    pub seeds: Range<u64>,
    /// If any are named, only these are run, and on every model that they apply to.
    pub checks: Vec<String>,
    pub workers: usize,
    /// Minutes after which no more models are begun.
    pub minutes: f64,
    /// Seconds of work after which one command has hung.
    pub patience: f64,
    /// Whether to cut down each model that does not come out right, and show it.
    pub reduce: bool,
    /// Whether to show the models that are warned of or refused, besides those that are wrong.
    pub show_loud: bool,
}

fn variable<T: FromStr>(name: &str) -> Option<T> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} cannot be {text}")))
}

impl Settings {
    pub fn new(seeds: Range<u64>) -> Self {
        let workers = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            seeds,
            checks: Vec::new(),
            workers,
            minutes: f64::INFINITY,
            patience: 120.0,
            reduce: false,
            show_loud: false,
        }
    }

    pub fn from_environment() -> Self {
        let first = variable("ECOC_SEED").unwrap_or(0);
        let defaults = Self::new(first..first + variable("ECOC_MODELS").unwrap_or(5000));
        let names: String = variable("ECOC_CHECKS").unwrap_or_default();
        let checks: Vec<String> = names.split_terminator(',').map(String::from).collect();
        for name in &checks {
            assert!(CHECKS.iter().any(|check| check.name == name), "there is no check called {name}");
        }
        Self {
            checks,
            workers: variable("ECOC_WORKERS").unwrap_or(defaults.workers),
            minutes: variable("ECOC_MINUTES").unwrap_or(defaults.minutes),
            patience: variable("ECOC_PATIENCE").unwrap_or(defaults.patience),
            reduce: std::env::var_os("ECOC_REDUCE").is_some(),
            show_loud: std::env::var_os("ECOC_LOUD").is_some(),
            ..defaults
        }
    }

    pub fn shows(&self, verdict: Verdict) -> bool {
        let is_single = self.seeds.end - self.seeds.start == 1;
        is_single || verdict == Verdict::Wrong || (self.show_loud && verdict > Verdict::Right)
    }

    pub fn wants(&self, check: &Check, seed: u64, recipe: &Recipe) -> bool {
        let is_chosen = if self.checks.is_empty() {
            // Checks share their results, so a costly model is passed over by all of them or by none.
            let is_affordable = Dice::new(seed, "cost").chance(1.0 / (check.cost)(recipe));
            is_affordable && Dice::new(seed, &format!("share of {}", check.name)).chance(check.share)
        } else {
            self.checks.iter().any(|name| name == check.name)
        };
        is_chosen && (check.applies)(recipe)
    }
}
