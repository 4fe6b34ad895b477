//! Putting models to their checks, in a process of its own so that a hang or an abort loses nothing else.

use super::checks::{CHECKS, Check};
use super::child::processor_seconds;
use super::dice::Dice;
use super::draw::draw;
use super::interpreter::Interpreters;
use super::recipe::Recipe;
use super::reduce::reduce;
use super::render::render;
use super::settings::Settings;
use super::tally::{Outcome, Verdict};
use super::trial::{Known, Stop, Trial};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What starts a line for the campaign, among the test harness's own.
pub const OUTCOME: &str = "outcome ";
pub const RUNNING: &str = "running: ";

pub struct Worker {
    folder: tempfile::TempDir,
    interpreters: Interpreters,
    known: Known,
}

/// Answers each line of input, a seed and a check's number, with the outcome.
pub fn serve(settings: &Settings) {
    let mut worker = Worker::new(settings);
    let mut last_seed = None;
    for line in std::io::stdin().lines().map_while(Result::ok) {
        let (seed, check) = line.split_once(' ').unwrap();
        let seed: u64 = seed.parse().unwrap();
        if last_seed.replace(seed) != Some(seed) {
            worker.known = Known::default();
        }
        let check = &CHECKS[check.parse::<usize>().unwrap()];
        let mut recipe = draw(seed);
        let mut outcome = worker.judge(seed, &recipe, check);
        if settings.reduce && outcome.verdict != Verdict::Right {
            let first = outcome.clone();
            recipe = reduce(recipe, check, |smaller| worker.judge(seed, smaller, check).is_like(&first));
            outcome = worker.judge(seed, &recipe, check);
        }
        println!("\n{OUTCOME}{}", outcome.to_json());
    }
}

impl Worker {
    fn new(settings: &Settings) -> Self {
        let interpreters = Interpreters::new(settings.patience);
        Self { folder: tempfile::tempdir().unwrap(), interpreters, known: Known::default() }
    }

    fn seconds(&self) -> f64 {
        processor_seconds(std::process::id()).unwrap_or(0.0) + self.interpreters.seconds
    }

    fn judge(&mut self, seed: u64, recipe: &Recipe, check: &Check) -> Outcome {
        let began = self.seconds();
        let mut trial = Trial {
            dice: Dice::new(seed, check.name),
            folder: self.folder.path(),
            interpreters: &mut self.interpreters,
            known: &mut self.known,
            warnings: Vec::new(),
            marks: Vec::new(),
            last: String::new(),
        };
        let result = catch_unwind(AssertUnwindSafe(|| (check.run)(recipe, &mut trial))).unwrap_or_else(|panic| {
            let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(Stop::Broke(format!("panic: {}", message.unwrap_or_default())))
        });
        let (verdict, message) = match (result, trial.warnings.first()) {
            (Err(Stop::Broke(message)), _) => (Verdict::Wrong, message),
            (Err(Stop::Refused(message)), _) => (Verdict::Refused, message),
            (Err(Stop::Undecided(reason)), _) => (Verdict::Undecided, reason.to_owned()),
            (Err(Stop::Disagreed(message)), None) => (Verdict::Wrong, message),
            (Err(Stop::Disagreed(_)), Some(warning)) => (Verdict::Warned, warning.clone()),
            (Ok(()), Some(warning)) => (Verdict::WarnedYetAgreed, warning.clone()),
            (Ok(()), None) => (Verdict::Right, String::new()),
        };
        let mut models = render(recipe).to_string();
        if !trial.last.starts_with(&models) {
            models += "--- and as it was last run:\n";
        } else {
            models.clear();
        }
        models += &trial.last;
        let marks = trial.marks;
        Outcome { verdict, message, models, marks, seconds: self.seconds() - began }
    }
}
