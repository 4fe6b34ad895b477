//! The seed of a run, and the command that repeats it.

use crate::cli::terminal::note;
use ecoc::Outputs;
use std::hash::{BuildHasher, RandomState};

/// A seed that is drawn is below this, so that it is easy to copy.
const DRAWN_BELOW: u64 = 1_000_000_000;

#[derive(Clone, Copy)]
pub struct Seed {
    pub value: u64,
    was_given: bool,
}

impl Seed {
    /// The seed that was given, or else that of an earlier run, or else a new one.
    pub fn choose(given: Option<u64>, earlier: Option<u64>) -> Self {
        // Each RandomState has keys of its own from the operating system.
        let value = given.or(earlier).unwrap_or_else(|| RandomState::new().hash_one(0) % DRAWN_BELOW);
        Self { value, was_given: given.is_some() }
    }

    /// Records it with the outputs, and shows it unless the user gave it.
    pub fn announce(self, outputs: &Outputs) {
        let seed = self.value;
        let mut command = command_words();
        if !self.was_given {
            note(&format!("seed={seed} (add --seed {seed} to repeat this run)"));
            command.extend(["--seed".into(), seed.to_string()]);
        }
        outputs.record_command(&command, Some(seed));
    }
}

/// This run's command line.
pub fn command_words() -> Vec<String> {
    let arguments = std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
    std::iter::once("ecoc".to_owned()).chain(arguments).collect()
}
